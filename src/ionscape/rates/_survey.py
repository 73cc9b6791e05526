"""Checking the input, and choosing the pixels to solve and the ions that vote."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    ScaledSpectra,
    counted,
    iter_blocks,
    map_blocks,
)
from ionscape.io import spectrum_type_of

from ._limits import detected_in

FEWEST_IONS = 3
_MOST_VOTERS, _FEWEST_VOTERS = 512, 48
_VOTING_VALUES = 1 << 27
_STAGE = "Reading the spectra"


class Survey(NamedTuple):
    solved: np.ndarray  # by pixel: inside the mask and not empty
    totals: np.ndarray
    voters: np.ndarray  # columns


def unnormalised(dataset: Dataset) -> Dataset:
    """Take back a last step of normalising, which only hides the noise and the limits."""
    spectra, steps = dataset.spectra, dataset.steps
    if isinstance(spectra, ScaledSpectra) and steps and steps[-1].name == "normalise":
        return replace(dataset, spectra=spectra.raw, steps=steps[:-1])
    return dataset


def in_grid_order(dataset: Dataset, chosen: np.ndarray) -> np.ndarray:
    """The chosen rows, line by line, so that the order of the file changes nothing."""
    rows = np.flatnonzero(chosen)
    return rows[np.argsort(dataset.cells[rows], kind="stable")]


def most_voters(pixels: int) -> int:
    return min(max(_VOTING_VALUES // pixels, _FEWEST_VOTERS), _MOST_VOTERS)


def survey(dataset: Dataset, mask: np.ndarray, progress: Progress) -> Survey:
    def look(rows: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        block = dataset.spectra[rows][mask[rows]]
        if block.min(initial=0) < 0:
            raise InputError(
                "Rates cannot be recovered from negative values. Use the intensities as "
                "measured, not after a logarithm, centring or a projection."
            )
        totals = block.sum(axis=1, dtype=np.float64)
        shares = np.einsum("ij,i->j", block, 1 / np.where(totals > 0, totals, 1))
        return totals, np.count_nonzero(block, axis=0), shares

    totals = np.zeros(dataset.n_pixels)
    seen, shares = np.zeros((2, dataset.n_features))
    blocks = dataset.row_blocks()
    for rows, found in zip(blocks, iter_blocks(look, blocks, progress, _STAGE), strict=True):
        totals[rows][mask[rows]] = found[0]
        seen += found[1]
        shares += found[2]
    if not totals.any():
        raise InputError("Every pixel here is empty, so there are no rates to recover.")
    if spectrum_type_of(dataset) == "profile":
        raise InputError(
            "These are profile spectra, and rates need one value for each molecule. Pick peaks "
            "first: run `ionscape prepare FILE -o peaks.npz`, then recover the rates of peaks.npz."
        )
    present = int(np.count_nonzero(seen))
    if present < FEWEST_IONS:
        raise InputError(
            f"There are too few molecules to vote on the scale: {counted(present, 'ion')} with "
            f"signal, and at least {FEWEST_IONS} are needed. Dozens are better."
        )
    fitting = most_voters(int(np.count_nonzero(totals)))
    voters = np.lexsort([-shares, -seen])[: min(present, fitting)]
    return Survey(totals > 0, totals, np.sort(voters))


def log_shares(
    dataset: Dataset, found: Survey, order: np.ndarray, progress: Progress
) -> np.ndarray:
    """The voters' log shares of the total, in the rows of `order`; NaN where undetected."""
    place = np.empty(dataset.n_pixels, np.intp)
    place[order] = np.arange(len(order))
    values = np.empty((len(order), len(found.voters)), np.float32)

    def gather(rows: slice) -> np.ndarray:
        own = found.solved[rows]
        block = values[place[rows][own]] = dataset.spectra[rows][own].take(found.voters, axis=1)
        return block.min(axis=0, initial=np.inf)

    lowest = np.min(map_blocks(gather, dataset.row_blocks(), progress, _STAGE), axis=0)
    for ion in np.flatnonzero(lowest > 0):
        values[~detected_in(np.ascontiguousarray(values[:, ion])), ion] = 0
    values[values == 0] = np.nan
    np.log(values, out=values)
    values -= np.log(found.totals[order]).astype(np.float32)[:, np.newaxis]
    return values
