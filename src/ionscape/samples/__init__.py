"""Generated data with known truth."""

from ._cohort import COHORT_NAME, sample_cohort
from ._competition import sample_competition
from ._kidney import Sample, sample_organ, sample_section

__all__ = [
    "COHORT_NAME",
    "Sample",
    "sample_cohort",
    "sample_competition",
    "sample_organ",
    "sample_section",
]
