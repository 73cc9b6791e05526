"""Figures and the report's section for `ionscape.cohort`."""

from ionscape.core import Dataset, Stored

from .._section import Section


def section(dataset: Dataset, stored: Stored) -> Section:
    raise NotImplementedError
