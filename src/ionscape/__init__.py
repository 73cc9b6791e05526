"""Find tissue regions and their marker ions in mass spectrometry imaging data.

The names listed here are the public interface; the subpackages are internal.
"""

import lazy_loader

__version__ = "0.1.0"

# Names load on first use, so that `ionscape --help` and napari's start-up stay quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
