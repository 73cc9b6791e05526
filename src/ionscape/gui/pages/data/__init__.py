"""The Data page, with its panes for preparing, aligning and histology."""

from ._page import DataPage

__all__ = ["DataPage"]
