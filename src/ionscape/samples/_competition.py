"""Molecules that compete for detection."""

from ._kidney import Sample


def sample_competition() -> Sample:
    raise NotImplementedError
