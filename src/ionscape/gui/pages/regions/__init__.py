"""The Regions page."""

from ._page import RegionsPage

__all__ = ["RegionsPage"]
