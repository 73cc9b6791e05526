"""One pass over the spectra that turns each into a short vector."""

from dataclasses import dataclass

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    iter_blocks,
    random_stream,
    share_of,
    silent,
    split_gain,
)
from ionscape.core._jit import kernel

from ._pca import choose_width, principal_axes
from ._rare_ions import RareIons
from ._residual_axes import residual_axes

_GROUP_DISTANCE = 3  # in root-mean-square radii of the data
_FIT_ROWS = 2048
_HELD_OUT_ROWS = 1536
_SAMPLE_VALUES = 1 << 27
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


def _sample_rows(dataset: Dataset, rng: np.random.Generator, progress: Progress) -> np.ndarray:
    """Random non-empty spectra, in random order."""
    wanted = min(_FIT_ROWS + _HELD_OUT_ROWS, max(_SAMPLE_VALUES // dataset.n_features, 64))
    order = rng.permutation(dataset.n_pixels)
    found: list[np.ndarray] = []
    for start in range(0, len(order), wanted):
        progress("Sampling spectra", 0.0)
        rows = dataset.spectra[order[start : start + wanted]]
        filled = rows.any(axis=1)
        found.append(rows if filled.all() else rows[filled])
        if sum(map(len, found)) >= 0.75 * wanted:
            break
    sample = found[0] if len(found) == 1 else np.concatenate(found)[:wanted]
    if len(sample) == 0:
        raise InputError(f"Every intensity in {dataset.name} is zero: there is nothing to analyse.")
    return sample


def reduce_spectra(dataset: Dataset, *, seed: int = 0, progress: Progress = silent) -> Reduced:
    """Project wide spectra onto principal axes, adding axes for what a sample would miss."""
    rng = random_stream(seed, 1)
    n_pixels, n_features = dataset.n_pixels, dataset.n_features
    sample = _sample_rows(dataset, rng, share_of(progress, 0, 0.05))
    # A power of two brings any unit near 1, exactly, so that squares cannot overflow.
    largest = max(float(sample.max()), -float(sample.min()))
    unit = np.float32(2.0 ** np.clip(-np.ceil(np.log2(largest)), -120, 120))
    sample *= unit
    mean = sample.mean(axis=0)
    sample -= mean

    axes, residual_weight = None, 0.0
    if n_features > _NARROW_FEATURES and n_pixels * n_features > _SMALL_VALUES:
        fitting = share_of(progress, 0.05, 0.2)
        split = max(len(sample) * _FIT_ROWS // (_FIT_ROWS + _HELD_OUT_ROWS), 1)
        axes = principal_axes(sample[:split], rng, fitting)
        width, residual_weight = choose_width(sample[split:], axes, fitting)
        axes = np.ascontiguousarray(axes[:, :width])
    rare = RareIons(sample, sample if axes is None else sample @ axes)
    del sample

    raw, gain = split_gain(dataset.spectra)
    gain = gain * unit
    salt = rng.integers(0, 2**64, n_features, np.uint64) | np.uint64(1)
    points = np.empty((n_pixels, n_features if axes is None else axes.shape[1]), np.float32)
    energy = np.empty(n_pixels, np.float32)
    fingerprint = np.empty(n_pixels, np.uint64)

    def project(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        block = np.ascontiguousarray(raw[rows], np.float32)
        centred = points[rows] if axes is None else np.empty_like(block)
        _scan(block, gain[rows], mean, salt, centred, energy[rows], fingerprint[rows])
        if axes is not None:
            np.matmul(centred, axes, out=points[rows])
        return rare.look_at(centred, points[rows])

    reading = share_of(progress, 0.2, 0.95)
    for seen in iter_blocks(project, dataset.row_blocks(), reading, "Reading spectra"):
        rare.note(*seen)
    if not energy.max() < 1e30:
        raise InputError(
            f"A few intensities in {dataset.name} are over 10^15 times the others, which no "
            "instrument records. The file may be damaged."
        )
    first_pixel, point_of_pixel = _merge_identical(fingerprint)
    penalty = np.zeros(len(first_pixel), np.float32)
    radius = float(np.sqrt(energy[first_pixel].mean()))
    groups = rare.groups(dataset, point_of_pixel >= 0, float(unit), mean, radius)
    parts = [points[first_pixel], np.zeros((len(first_pixel), len(groups)), np.float32)]
    for axis, group in enumerate(groups):
        parts[1][point_of_pixel[group], axis] = _GROUP_DISTANCE * radius
    if axes is not None:
        missed = np.maximum(energy[first_pixel] - np.einsum("ij,ij->i", parts[0], parts[0]), 0)

        def residuals(chosen: np.ndarray) -> np.ndarray:
            centred = dataset.spectra[first_pixel[chosen]] * unit - mean
            return centred - parts[0][chosen] @ axes.T

        parts.append(residual_axes(parts[0], missed, residuals, rng))
        missed -= np.einsum("ij,ij->i", parts[-1], parts[-1])
        penalty = np.float32(residual_weight) * np.maximum(missed, 0)
    return Reduced(np.hstack(parts), penalty, point_of_pixel, first_pixel)


def _merge_identical(fingerprint: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct non-empty spectra in order of first appearance."""
    filled = np.flatnonzero(fingerprint)
    _, first, group = np.unique(fingerprint[filled], return_index=True, return_inverse=True)
    is_first = np.zeros(len(filled), bool)
    is_first[first] = True
    point_of_pixel = np.full(len(fingerprint), -1, np.int32)
    point_of_pixel[filled] = (np.cumsum(is_first) - 1)[first[group]]
    return filled[is_first], point_of_pixel
