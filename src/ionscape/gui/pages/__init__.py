"""One page for each step of the work."""

from ._data import DataPage
from ._explore import ExplorePage
from ._ions import IonsPage
from ._page import Page
from .cohort import CohortPage
from .rates import RatesPage
from .regions import RegionsPage
from .segment import SegmentPage

__all__ = [
    "CohortPage",
    "DataPage",
    "ExplorePage",
    "IonsPage",
    "Page",
    "RatesPage",
    "RegionsPage",
    "SegmentPage",
]
