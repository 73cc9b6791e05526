"""The Explore page."""

from ._page import ExplorePage

__all__ = ["ExplorePage"]
