"""A generated cohort."""

from ._kidney import Sample


def sample_cohort() -> Sample:
    raise NotImplementedError
