"""The Rates page."""

from .._page import Page


class RatesPage(Page):
    title = "Rates"
