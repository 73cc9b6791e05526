"""The input of ``tsne`` and ``cohort``: data, and regions that were exported from the window."""

from dataclasses import dataclass
from pathlib import Path

from ionscape import io
from ionscape.core import Dataset, InputError, Progress, Region
from ionscape.project import read_regions

from ._run import open_input


@dataclass(frozen=True, eq=False)
class Input:
    dataset: Dataset
    patients: list[Region] | None
    within: list[Region] | None
    sources: list[str]


def _regions(dataset: Dataset, path: Path | None) -> list[Region] | None:
    if path is None:
        return None
    regions = read_regions(dataset, path)
    if not regions:
        raise InputError(f"{path.name} holds no regions.")
    return regions


def open_cohort(
    files: list[str],
    sample: Dataset | None,
    patients: Path | None,
    within: Path | None,
    progress: Progress,
) -> Input:
    """Several files are a patient each."""
    if sample is not None:
        dataset = sample
    elif len(files) == 1:
        dataset = open_input(files[0], progress)
    else:
        dataset = io.read(files, progress=progress)
    sources = [*dataset.sources, *(str(path) for path in (patients, within) if path)]
    return Input(dataset, _regions(dataset, patients), _regions(dataset, within), sources)
