"""Generated data with known truth."""

from ._kidney import Sample, sample_organ, sample_section

__all__ = ["Sample", "sample_organ", "sample_section"]
