"""The Cohort page."""

from .._page import Page


class CohortPage(Page):
    title = "Cohort"
