"""Spatially mapped t-SNE, and subpopulations against outcome."""

import lazy_loader

# Late, so that the page can name what it needs without loading it when the dock opens.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
