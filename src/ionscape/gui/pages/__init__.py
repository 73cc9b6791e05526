"""One page for each step of the work."""

from ._ions import IonsPage
from ._page import Page
from .cohort import CohortPage
from .data import DataPage
from .explore import ExplorePage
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
