"""The Segment page."""

from .._page import Page


class SegmentPage(Page):
    title = "Segment"
