"""One page for each step of the work."""

from ._data import DataPage
from ._explore import ExplorePage
from ._ions import IonsPage
from ._page import Page
from ._regions import RegionsPage

__all__ = ["DataPage", "ExplorePage", "IonsPage", "Page", "RegionsPage"]
