"""The Cohort page."""

from ._page import CohortPage

__all__ = ["CohortPage"]
