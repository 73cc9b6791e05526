from .core import Cancelled as Cancelled
from .core import Dataset as Dataset
from .core import InputError as InputError
from .core import Region as Region
from .core import merge_regions as merge_regions
from .core import set_threads as set_threads
from .hsne import Hierarchy as Hierarchy
from .hsne import View as View
from .hsne import build_hierarchy as build_hierarchy
from .hsne import find_regions as find_regions
from .hsne import write_hsne as write_hsne
from .io import from_arrays as from_arrays
from .io import read as read
from .io import write_label_image as write_label_image
from .io import write_pixel_table as write_pixel_table
from .io import write_table as write_table
from .markers import find_markers as find_markers
from .markers import ion_intensity as ion_intensity
from .markers import mean_spectrum as mean_spectrum
from .prepare import normalise as normalise
from .samples import sample_organ as sample_organ
from .samples import sample_section as sample_section

__version__: str
