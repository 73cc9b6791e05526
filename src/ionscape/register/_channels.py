"""The molecular picture of a section: a few channels that hold its main patterns."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ionscape.core import Dataset, InputError, Progress, map_blocks, random_stream
from ionscape.embed import principal_axes

_SAMPLE_VALUES = 20_000_000
_SAMPLE_ROWS = 20_000
_EXACT_FEATURES = 400
_BACKGROUND_SIGMAS = 4.0


def sample_rows(rows: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    return rows if len(rows) <= count else np.sort(rng.choice(rows, count, replace=False))


def rows_by_section(dataset: Dataset) -> dict[int, np.ndarray]:
    """The pixels of each section that has any, by its place in the bounding box."""
    order = np.argsort(dataset.positions[:, 0], kind="stable")
    sections, starts = np.unique(dataset.positions[order, 0], return_index=True)
    return dict(zip(sections.tolist(), np.split(order, starts[1:]), strict=True))


def compressed(spectra: np.ndarray) -> np.ndarray:
    """Square roots, so that a few abundant ions do not make the whole picture."""
    return np.copysign(np.sqrt(np.abs(spectra)), spectra)


def main_axes(
    centred: np.ndarray, count: int, rng: np.random.Generator, progress: Progress
) -> np.ndarray:
    """(features, at most `count`) principal axes."""
    centred = centred / max(float(np.abs(centred).max()), 1e-30)
    if centred.shape[1] > _EXACT_FEATURES:
        return principal_axes(centred, rng, lambda stage, done: progress("", 0.0))[:, :count]
    return np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :count]


def _sample_size(features: int) -> int:
    return min(_SAMPLE_ROWS, max(_SAMPLE_VALUES // features, 300))


def pattern_bytes(pixels: int, features: int) -> int:
    """What `pattern_scores` needs for the copies of its sample."""
    return 16 * min(pixels, _sample_size(features)) * features


def pattern_scores(dataset: Dataset, count: int, seed: int, progress: Progress) -> np.ndarray:
    """(pixels, patterns) principal components of what varies within sections; NaN if empty."""
    rng = random_stream(seed, 9)
    rows = sample_rows(np.arange(dataset.n_pixels), _sample_size(dataset.n_features), rng)
    sample, sections = compressed(dataset.spectra[rows]), dataset.positions[rows, 0]
    filled = sample.any(axis=1)
    sample, sections = sample[filled], sections[filled]
    if len(sample) < 16:
        raise InputError("There are too few spectra to make a picture of the tissue.")
    for section in np.unique(sections):  # or an odd section would be the main pattern
        sample[sections == section] -= sample[sections == section].mean(axis=0)
    axes = main_axes(sample, count, rng, progress)
    # Halfway to equal weights: lesser patterns count, and noise does not take over.
    spread = (sample @ axes).std(axis=0, dtype=np.float64)
    largest = max(spread.max(), 1e-30)
    axes = (axes / np.sqrt(np.maximum(spread, 1e-3 * largest) * largest)).astype(np.float32)

    def project(block: slice) -> np.ndarray:
        spectra = dataset.spectra[block]
        return np.where(spectra.any(axis=1, keepdims=True), compressed(spectra) @ axes, np.nan)

    stage = "Drawing the molecular picture"
    return np.concatenate(map_blocks(project, dataset.row_blocks(), progress, stage))


def cell_size(dataset: Dataset) -> np.ndarray:
    """A pixel's height and width, in widths."""
    _, height_um, width_um = dataset.pixel_size_um
    return np.array([height_um / width_um if height_um and width_um else 1.0, 1.0])


@dataclass(frozen=True, eq=False)
class Channels:
    """(channels, rows, columns) `values`, zero outside `mask`, on a square grid.

    The centre of cell (0, 0) lies at `corner`, and cells are `step` apart.
    """

    values: np.ndarray
    mask: np.ndarray
    corner: np.ndarray
    step: float

    @property
    def points(self) -> np.ndarray:
        """(cells of the mask, 2) places."""
        return self.corner + self.step * np.argwhere(self.mask)

    def at(self, points: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """(channels, points) by linear interpolation; of other `values` on this grid if given."""
        values = self.values if values is None else values
        height, width = self.mask.shape
        cells = (points - self.corner) / self.step
        rows = np.clip(cells[:, 0], 0, height - 1.001)  # the grid has an empty margin
        columns = np.clip(cells[:, 1], 0, width - 1.001)
        top, left = rows.astype(np.intp), columns.astype(np.intp)
        down, right = (rows - top).astype(np.float32), (columns - left).astype(np.float32)
        flat, first = values.reshape(len(values), -1), top * width + left
        upper, lower = flat.take(first, axis=1), flat.take(first + width, axis=1)
        upper += right * (flat.take(first + 1, axis=1) - upper)
        lower += right * (flat.take(first + width + 1, axis=1) - lower)
        return upper + down * (lower - upper)


def band_of(values: np.ndarray, weights: np.ndarray, sigma: float) -> np.ndarray:
    """Detail of about `sigma` cells. Flat areas, such as bare slide, become zero."""

    def local_mean(width: float) -> np.ndarray:
        total = ndimage.gaussian_filter(values, (0, width, width), mode="constant", truncate=3)
        seen = ndimage.gaussian_filter(weights, width, mode="constant", truncate=3)
        return total / np.maximum(seen, 1e-6)

    return (local_mean(sigma) - local_mean(_BACKGROUND_SIGMAS * sigma)).astype(np.float32)


def draw_channels(
    points: np.ndarray, scores: np.ndarray, cell: np.ndarray, step: float, sigma: float
) -> Channels:
    """Put pixels on a grid of `step`. The last channel is the outline of what was measured.

    That is zero for a rectangle, which is the operator's outline and not the tissue's.
    """
    margin = int(3 * sigma) + 3
    corner = points.min(axis=0) - margin * step
    # Each pixel is shared among four cells, so that the grid does not move it.
    place = (points - corner) / step
    shape = tuple(place.max(axis=0).astype(int) + margin + 2)
    first, beyond = place.astype(np.intp), place % 1
    sums = np.zeros((scores.shape[1] + 1, shape[0] * shape[1]))
    for down, right in ((0, 0), (0, 1), (1, 0), (1, 1)):
        share = np.abs(1 - down - beyond[:, 0]) * np.abs(1 - right - beyond[:, 1])
        cells = (first[:, 0] + down) * shape[1] + first[:, 1] + right
        for channel, values in zip(sums, (*scores.T, 1.0), strict=True):
            channel += np.bincount(cells, share * values, len(channel))
    grids = (sums.reshape(-1, *shape) * cell.prod() / step**2).astype(np.float32)
    cover = ndimage.gaussian_filter(grids[-1], sigma)
    values = band_of(grids[:-1], grids[-1], sigma) * np.clip(cover, 0, 1)
    filled_share = len(points) / np.prod(np.ptp(points, axis=0) / cell + 1)
    outline = band_of(grids[-1:], np.ones(shape, np.float32), sigma) * (filled_share < 0.95)
    mask = cover > (0.5 if filled_share >= 0.95 else 0.02)
    mask[[0, -1]] = mask[:, [0, -1]] = False
    return Channels(np.concatenate([values, outline]) * mask, mask, corner, step)
