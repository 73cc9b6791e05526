"""Figures."""

from ._overview import write_overview

__all__ = ["write_overview"]
