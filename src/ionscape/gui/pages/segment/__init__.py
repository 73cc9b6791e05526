"""The Segment page."""

from ._page import SegmentPage

__all__ = ["SegmentPage"]
