"""The one matrix that every method is given and scored on: non-empty pixels by kept ions."""

import numbers
from dataclasses import dataclass

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    LazySpectra,
    Progress,
    counted,
    map_blocks,
    row_blocks,
    share_of,
    split_gain,
)

from .._method import Method, check_method_memory
from ..parts._columns import read_only
from ._extent import extent_of
from ._noise import noise_scores

MOST_CLUSTERS = 100


def ions_kept(n_ions: int, keep_percent: float) -> int:
    return int(n_ions * keep_percent / 100 + 0.5)


def cleanest(scores: np.ndarray, keep_percent: float) -> np.ndarray:
    """The columns of the least noisy ions, from the cleanest. Constant ones are never kept."""
    count = min(ions_kept(len(scores), keep_percent), int(np.isfinite(scores).sum()))
    return np.argsort(scores, kind="stable")[:count]


@dataclass(frozen=True, eq=False)
class Selection:
    """`pixels` and `ions` are ascending rows and columns of the data set."""

    dataset: Dataset
    pixels: np.ndarray
    ions: np.ndarray
    keep_percent: float = 100
    notes: tuple[str, ...] = ()

    @property
    def positions(self) -> np.ndarray:
        return self.dataset.positions[self.pixels]

    @property
    def spectra(self) -> LazySpectra:
        return LazySpectra((len(self.pixels), len(self.ions)), self._read)

    def _read(self, rows: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        raw, gain = split_gain(self.dataset.spectra)
        out = np.empty((len(rows), len(self.ions)), np.float32) if out is None else out
        for part in row_blocks(len(rows), self.dataset.n_features):
            wanted = self.pixels[rows[part]]
            is_run = (np.diff(wanted) == 1).all()
            block = raw[int(wanted[0]) : int(wanted[-1]) + 1] if is_run else raw[wanted]
            if len(self.ions) < self.dataset.n_features:
                block = block[:, self.ions]
            np.multiply(block, gain[wanted, np.newaxis], out=out[part])
        return out

    @property
    def _is_at_hand(self) -> bool:
        spectra = self.dataset.spectra
        return isinstance(spectra, np.ndarray) and spectra.shape == self.spectra.shape

    def check_memory(self, method: Method | None = None) -> None:
        """For the matrix, and for the work of a `method` on it."""
        pixels, ions = self.spectra.shape
        needed = 0 if self._is_at_hand else 4 * pixels * ions
        check_method_memory(method, pixels, ions, needed)

    def load(self, progress: Progress) -> np.ndarray:
        if self._is_at_hand:
            return read_only(np.asarray(self.dataset.spectra))
        self.check_memory()
        shape = self.spectra.shape
        matrix, rows = np.empty(shape, np.float32), np.arange(shape[0])
        blocks = row_blocks(shape[0], self.dataset.n_features)
        map_blocks(lambda b: self._read(rows[b], matrix[b]), blocks, progress, "Reading spectra")
        return read_only(matrix)

    def check_k(self, k: object) -> int:
        if isinstance(k, bool) or not isinstance(k, numbers.Integral) or not int(k) >= 2:
            raise InputError(f"The number of regions must be a whole number from 2, not {k!r}.")
        wanted = int(k)
        if wanted > len(self.pixels):
            pixels = counted(len(self.pixels), "pixel")
            raise InputError(f"{wanted:,} regions cannot be made of {pixels} with a spectrum.")
        if wanted > MOST_CLUSTERS:
            raise InputError(f"The number of regions can be at most {MOST_CLUSTERS}, not {k}.")
        seen: set[bytes] = set()
        for rows in row_blocks(len(self.pixels), max(self.dataset.n_features, 4096)):
            seen.update(row.tobytes() for row in self.spectra[rows] + np.float32(0))
            if len(seen) >= wanted:
                return wanted
        raise InputError(f"{wanted} regions cannot be made of {len(seen)} different spectra.")


def select(dataset: Dataset, keep_percent: float, progress: Progress) -> Selection:
    if not isinstance(keep_percent, numbers.Real) or not 0 <= float(keep_percent) <= 100:
        raise InputError(f"The share of ions to keep must be up to 100%, not {keep_percent!r}.")
    if ions_kept(dataset.n_features, keep_percent) == 0:
        raise InputError(
            f"Keeping {keep_percent:g}% of {counted(dataset.n_features, 'ion')} keeps none. "
            "Give a larger share, in percent."
        )
    filtering = keep_percent < 100
    extent = extent_of(dataset, share_of(progress, 0, 0.2 if filtering else 1))
    ions = np.flatnonzero(extent.varies)
    if len(ions) == 0:
        raise InputError(f"All spectra in {dataset.name} are alike, so there are no regions.")
    notes = []
    if empty := int((~extent.filled).sum()):
        notes.append(f"Left without a label: {counted(empty, 'empty pixel')}.")
    if constant := dataset.n_features - len(ions):
        notes.append(f"Left out: {counted(constant, 'constant ion')}.")
    if filtering:
        scores = noise_scores(dataset, extent, share_of(progress, 0.2, 1))
        ions = np.sort(cleanest(scores, keep_percent))
    return Selection(
        dataset, np.flatnonzero(extent.filled), ions, float(keep_percent), tuple(notes)
    )
