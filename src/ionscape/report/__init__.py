"""Figures, and the HTML report."""

import lazy_loader

# Late, so that the window can have `contrast_limits` without loading matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
