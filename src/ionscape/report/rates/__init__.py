"""Figures and the report's section for `ionscape.rates`."""

from ._figures import write_figures
from ._section import section

__all__ = ["section", "write_figures"]
