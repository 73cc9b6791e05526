"""The Rates page."""

from ._page import RatesPage

__all__ = ["RatesPage"]
