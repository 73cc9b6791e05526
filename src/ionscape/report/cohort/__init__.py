"""Figures and the report's section for `ionscape.cohort`."""

from ._maps import draw_scores
from ._outcomes import draw_bars, draw_stable_ions, draw_survival, draw_validation
from ._results import write_results
from ._section import HOW_TO_READ, comparison_table, section

__all__ = [
    "HOW_TO_READ",
    "comparison_table",
    "draw_bars",
    "draw_scores",
    "draw_stable_ions",
    "draw_survival",
    "draw_validation",
    "section",
    "write_results",
]
