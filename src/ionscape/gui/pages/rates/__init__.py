"""The Rates page."""

from ._rates_page import RatesPage

__all__ = ["RatesPage"]
