"""One pass over the spectra that turns each into a short vector."""

from dataclasses import dataclass

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Spectra,
    check_memory,
    iter_pass,
    map_blocks,
    random_stream,
    row_blocks,
    share_of,
    silent,
    split_gain,
)
from ionscape.core._jit import kernel

from ._pca import choose_width, principal_axes
from ._rare_ions import RareIons
from ._residual_axes import residual_axes

_GROUP_DISTANCE = 3  # in root-mean-square radii of the data
_LARGEST_GATHERED, _GATHERED_SHARE = 200, 0.05
_FIT_ROWS = 2048
_HELD_OUT_ROWS = 1536
_SAMPLE_VALUES = 1 << 27
_HUGE_VALUES, _RUN_ROWS = 4_000_000_000, 4  # on disk, each scattered spectrum costs many reads
_NARROW_FEATURES = 128  # up to here, and
_SMALL_VALUES = 10_000_000  # up to here, searching the full spectra is cheap enough


@dataclass(frozen=True, eq=False)
class Reduced:
    """The distinct non-empty spectra, as points whose distances stand for theirs.

    Attributes
    ----------
    points : (points, axes) float32
    penalty : (points,) float32
        What to add to every squared distance to this point, for the part that the axes miss.
    point_of_pixel : (pixels,) int32
        Identical spectra share a point. Empty pixels have -1.
    first_pixel : (points,) int
    """

    points: np.ndarray
    penalty: np.ndarray
    point_of_pixel: np.ndarray
    first_pixel: np.ndarray


@kernel
def _scan(
    block: np.ndarray,
    gain: np.ndarray,
    mean: np.ndarray,
    salt: np.ndarray,
    centred: np.ndarray,
    energy: np.ndarray,
    fingerprint: np.ndarray,
) -> None:
    """Centre each row, and note its energy and a hash, which is 0 if it is empty."""
    scaled = np.empty(block.shape[1], np.float32)
    bits = scaled.view(np.uint32)
    for i in range(block.shape[0]):
        row, out, factor = block[i], centred[i], gain[i]
        total = np.float32(0)
        for j in range(len(row)):
            scaled[j] = row[j] * factor
            out[j] = scaled[j] - mean[j]
            total += out[j] * out[j]
        code = np.uint64(0)
        for j in range(len(row)):
            word = bits[j] if bits[j] != 0x80000000 else np.uint32(0)  # -0.0 is 0.0
            code += (np.uint64(word) ^ np.uint64(word >> 15)) * salt[j]
        energy[i], fingerprint[i] = total, code


def _read(dataset: Dataset, rows: np.ndarray, progress: Progress) -> np.ndarray:
    """Scattered rows, fetched in the order in which they are stored."""
    out, order = (
        np.empty((len(rows), dataset.n_features), np.float32),
        np.argsort(rows, kind="stable"),
    )

    def fetch(part: slice) -> None:
        out[order[part]] = dataset.spectra[rows[order[part]]]

    map_blocks(fetch, row_blocks(*out.shape), lambda *_: progress("Sampling spectra", 0.0))
    return out


def _sample_rows(dataset: Dataset, rng: np.random.Generator, progress: Progress) -> np.ndarray:
    """Random non-empty spectra, in random order. From a great many, short runs of them."""
    wanted = min(_FIT_ROWS + _HELD_OUT_ROWS, max(_SAMPLE_VALUES // dataset.n_features, 64))
    run = _RUN_ROWS if dataset.n_pixels * dataset.n_features > _HUGE_VALUES else 1
    order = (rng.permutation(dataset.n_pixels // run)[:, np.newaxis] * run + np.arange(run)).ravel()
    found: list[np.ndarray] = []
    for start in range(0, len(order), wanted):
        rows = _read(dataset, order[start : start + wanted], progress)
        filled = rows.any(axis=1)
        found.append(rows if filled.all() else rows[filled])
        if sum(map(len, found)) >= 0.75 * wanted:
            break
    sample = found[0] if len(found) == 1 else np.concatenate(found)[:wanted]
    if len(sample) == 0:
        raise InputError(f"Every intensity in {dataset.name} is zero: there is nothing to analyse.")
    return sample


@dataclass(frozen=True, eq=False)
class _Projection:
    raw: Spectra
    gain: np.ndarray
    mean: np.ndarray
    salt: np.ndarray
    axes: np.ndarray | None
    rare: RareIons

    def __call__(self, blocks: list[slice]) -> tuple[np.ndarray, ...]:
        """Each pixel's point, energy, fingerprint and kind, and the tallies of rare ions."""
        first, count, features = blocks[0].start, blocks[-1].stop - blocks[0].start, len(self.mean)
        points = np.empty(
            (count, features if self.axes is None else self.axes.shape[1]), np.float32
        )
        energy, fingerprint = np.empty(count, np.float32), np.empty(count, np.uint64)
        kind, tallies = np.empty(count, np.int32), np.zeros((4, features))
        room = np.empty((blocks[0].stop - first, features), np.float32)
        for rows in blocks:
            own = slice(rows.start - first, rows.stop - first)
            block = np.ascontiguousarray(self.raw[rows], np.float32)
            centred = points[own] if self.axes is None else room[: len(block)]
            _scan(
                block, self.gain[rows], self.mean, self.salt, centred, energy[own], fingerprint[own]
            )
            if self.axes is not None:
                np.matmul(centred, self.axes, out=points[own])
            kind[own] = self.rare.look_at(centred, points[own], tallies)
        return points, energy, fingerprint, kind, tallies


def reduce_spectra(dataset: Dataset, *, seed: int = 0, progress: Progress = silent) -> Reduced:
    """Project wide spectra onto principal axes, adding axes for what a sample would miss."""
    rng = random_stream(seed, 1)
    n_pixels, n_features = dataset.n_pixels, dataset.n_features
    sample = _sample_rows(dataset, rng, share_of(progress, 0, 0.05))
    # A power of two brings any unit near 1, exactly, so that squares cannot overflow.
    pieces = [sample[rows] for rows in row_blocks(*sample.shape)]
    largest = max(map_blocks(lambda piece: max(float(piece.max()), -float(piece.min())), pieces))
    unit = np.float32(2.0 ** np.clip(-np.ceil(np.log2(largest)), -120, 120))
    sums = map_blocks(lambda piece: np.multiply(piece, unit, out=piece).sum(axis=0), pieces)
    mean = np.asarray(np.sum(sums, axis=0, dtype=np.float64) / len(sample), np.float32)
    map_blocks(lambda piece: np.subtract(piece, mean, out=piece), pieces)

    axes, residual_weight = None, 0.0
    if n_features > _NARROW_FEATURES and n_pixels * n_features > _SMALL_VALUES:
        fitting = share_of(progress, 0.05, 0.2)
        split = max(len(sample) * _FIT_ROWS // (_FIT_ROWS + _HELD_OUT_ROWS), 1)
        axes = principal_axes(sample[:split], rng, fitting)
        width, residual_weight = choose_width(sample[split:], axes, fitting)
        axes = np.ascontiguousarray(axes[:, :width])
    rare = RareIons(sample, axes)
    del sample, pieces

    raw, gain = split_gain(dataset.spectra)
    salt = rng.integers(0, 2**64, n_features, np.uint64) | np.uint64(1)
    project = _Projection(raw, gain * unit, mean, salt, axes, rare)
    width = n_features if axes is None else axes.shape[1]
    check_memory(
        12 * width * n_pixels, "Summarising the spectra", "Remove the slide, or leave out sections."
    )
    points = np.empty((n_pixels, width), np.float32)
    energy, fingerprint = np.empty(n_pixels, np.float32), np.empty(n_pixels, np.uint64)
    kind, tallies, done = np.empty(n_pixels, np.int32), np.zeros((4, n_features)), 0
    for *parts, tallied in iter_pass(project, raw, share_of(progress, 0.2, 0.9), "Reading spectra"):
        wholes: list[np.ndarray] = [points, energy, fingerprint, kind]
        for whole, part in zip(wholes, parts, strict=True):
            whole[done : done + len(part)] = part
        tallies, done = tallies + tallied, done + len(parts[0])
    if not energy.max() < 1e30:
        raise InputError(
            f"A few intensities in {dataset.name} are over 10^15 times the others, which no "
            "instrument records. The file may be damaged."
        )
    first_pixel, point_of_pixel = _merge_identical(fingerprint)
    penalty = np.zeros(len(first_pixel), np.float32)
    radius = float(np.sqrt(energy[first_pixel].mean()))
    looking = share_of(progress, 0.9, 1)
    groups = rare.groups(
        dataset,
        np.where(point_of_pixel >= 0, kind, -1),
        tallies,
        (float(unit), mean),
        radius,
        looking,
    )
    if len(first_pixel) < n_pixels:
        points = points[first_pixel]
    more = [np.zeros((len(first_pixel), len(groups)), np.float32)]
    for axis, group in enumerate(groups):
        more[0][point_of_pixel[group], axis] = _GROUP_DISTANCE * radius
    if axes is not None:
        missed = np.maximum(energy[first_pixel] - np.einsum("ij,ij->i", points, points), 0)

        def residuals(chosen: np.ndarray) -> np.ndarray:
            centred = _read(dataset, first_pixel[chosen], lambda *_: looking("", 1)) * unit - mean
            return centred - points[chosen] @ axes.T

        more.append(residual_axes(points, missed, residuals, rng))
        missed -= np.einsum("ij,ij->i", more[-1], more[-1])
        penalty = np.float32(residual_weight) * np.maximum(missed, 0)
    for group in (own for own in groups if len(own) <= _LARGEST_GATHERED):
        # Gathered, since the search for neighbours is local and they would not find each other.
        members = point_of_pixel[group]
        centre = points[members].mean(axis=0)
        points[members] = centre + _GATHERED_SHARE * (points[members] - centre)
    if any(part.size for part in more):
        points = np.hstack([points, *more])
    return Reduced(points, penalty, point_of_pixel, first_pixel)


def _merge_identical(fingerprint: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct non-empty spectra in order of first appearance."""
    filled = np.flatnonzero(fingerprint)
    _, first, group = np.unique(fingerprint[filled], return_index=True, return_inverse=True)
    is_first = np.zeros(len(filled), bool)
    is_first[first] = True
    point_of_pixel = np.full(len(fingerprint), -1, np.int32)
    point_of_pixel[filled] = (np.cumsum(is_first) - 1)[first[group]]
    return filled[is_first], point_of_pixel
