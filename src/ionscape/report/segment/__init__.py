"""Figures and the report's section for `ionscape.segment`."""

from ._figures import write_leaderboard, write_overview
from ._section import section

__all__ = ["section", "write_leaderboard", "write_overview"]
