"""Find a section in its stained picture, at any scale and angle, and mirrored.

A stain and an ion have no fixed relation, so a fit is scored by canonical correlation: how
well some mixture of the molecular patterns predicts some mixture of the colours.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from PIL import Image
from scipy import fft, ndimage

from ionscape.core import Progress, map_blocks, share_of

from ._channels import Channels, band_of, draw_channels
from ._rigid import turn

_COARSE_SIDE = 32
_JUDGED_SIDE = 110
# The side of the grid, how many fits go on to it, and whether they may stretch and shear there.
_ROUNDS = ((_COARSE_SIDE, 48, False), (56, 16, False), (56, 8, True), (_JUDGED_SIDE, 6, True))
_FINEST_SIDE = 220
_ANGLES = np.radians(np.arange(0, 360, 10))
_SCALE_STEP = 1.12
_SMALLEST_SHARE, _LARGEST_SHARE = 0.16, 1.7  # the section's length, in lengths of the picture
_MOST_FRAME_CELLS = 900
_MOST_ROUNDS = 12
_EDGE_CELLS, _FEWEST_INNER_CELLS = 6, 200
_MOST_STRETCH = 1.35
_STAGE = "Fitting the image"


@dataclass(frozen=True, eq=False)
class Fit:
    """`matrix` (2, 3) takes a centred point of the section to (row, column) of the picture.

    `information` is in nats per cell, from all canonical correlations, and `r` is the first.
    """

    matrix: np.ndarray
    information: float
    r: float = 0.0

    def of(self, points: np.ndarray) -> np.ndarray:
        return points @ self.matrix[:, :2].T + self.matrix[:, 2]

    @property
    def scale(self) -> float:
        return float(np.sqrt(abs(np.linalg.det(self.matrix[:, :2]))))


def _whitening(values: np.ndarray, ridge: float) -> np.ndarray:
    """The mixing that makes (channels, cells) unrelated and of unit variance."""
    energy, axes = np.linalg.eigh(values @ values.T / values.shape[1])
    return (axes / np.sqrt(np.maximum(energy, 0) + ridge * energy.max() + 1e-20)).T.astype(
        np.float32
    )


class Search:
    """One section, as centred points with pattern scores, against one RGB overview."""

    def __init__(
        self, points: np.ndarray, scores: np.ndarray, cell: np.ndarray, rgb: np.ndarray
    ) -> None:
        self._points, self._scores, self._cell = points, scores, cell
        self.extent = float(np.ptp(points, axis=0).max() + 1)
        flat = rgb.reshape(-1, 3)[:: max(rgb.size // 300_000, 1)].astype(np.float32)
        # Two stains make two directions of colour; the third is noise.
        axes = np.linalg.eigh(np.cov(flat.T))[1][:, :0:-1].astype(np.float32)
        self._colours = [Image.fromarray(rgb @ axis) for axis in axes.T]
        self._shape = np.array(rgb.shape[:2])
        self._section, self._picture = cache(self._draw_section), cache(self._draw_picture)

    def _draw_section(self, side: int) -> Channels:
        step = max(self.extent / side, self._cell.max())
        drawn = draw_channels(self._points, self._scores, self._cell, step, 0.9)
        inside = drawn.values[:, drawn.mask]
        inside /= (
            np.linalg.norm(inside, axis=1, keepdims=True) + 1e-3 * np.linalg.norm(inside) + 1e-20
        )
        drawn.values[:, drawn.mask] = _whitening(inside, 1e-3) @ inside
        return drawn

    def _shrunk(self, level: int) -> np.ndarray:
        step = _SCALE_STEP**level
        height, width = np.maximum((self._shape / step).astype(int), 2).tolist()
        box = (0, 0, min(width * step, self._shape[1]), min(height * step, self._shape[0]))
        kind = Image.Resampling.BILINEAR
        return np.stack(
            [np.asarray(own.resize((width, height), kind, box)) for own in self._colours]
        )

    def _draw_picture(self, level: int) -> Channels:
        step, small = _SCALE_STEP**level, self._shrunk(level)
        band = np.pad(
            band_of(small, np.ones(small.shape[1:], np.float32), 0.9), ((0, 0), (1, 1), (1, 1))
        )
        band /= band.std() + 1e-6
        return Channels(band, np.ones(band.shape[1:], bool), np.full(2, -step / 2 - 0.5), step)

    def _level(self, scale: float, section: Channels) -> int:
        return max(round(np.log(scale * section.step) / np.log(_SCALE_STEP)), 0)

    def levels(self, scale: float | None) -> list[int]:
        """The sizes to try: around a known scale, or all that a section may have in a picture."""
        section = self._section(_COARSE_SIDE)
        whole = self._shape.max() / self.extent
        low, high = (
            (scale / 1.07, scale * 1.07)
            if scale
            else (_SMALLEST_SHARE * whole, _LARGEST_SHARE * whole)
        )
        levels = range(self._level(low, section), self._level(high, section) + 1)
        return [n for n in levels if self._shape.max() / _SCALE_STEP**n < _MOST_FRAME_CELLS]

    def _scan(self, level: int, turned: list[tuple[np.ndarray, np.ndarray]]) -> list[Fit]:
        """The best place for each angle and side, by Fourier transforms."""
        picture, section = self._picture(level), self._section(_COARSE_SIDE)
        side, count = turned[0][1].shape[-1], section.mask.sum()
        shape = [fft.next_fast_len(size + side // 2, True) for size in picture.mask.shape]
        shape = [max(size, side) for size in shape]
        first, second = picture.values
        colours = fft.rfft2(np.stack([first, second, first**2, first * second, second**2]), shape)
        floor = np.float32(0.05)  # an empty part of the picture must not pass for a match
        fits = []
        for linear, frames in turned:
            own = np.conj(fft.rfft2(frames / np.float32(count), shape))
            xx, xy, yy = fft.irfft2(own[-1] * colours[2:], shape)
            u, v = fft.irfft2(own[np.newaxis, :-1] * colours[:2, np.newaxis], shape)
            xx, yy = xx + floor, yy + floor
            explained = yy * (u * u).sum(0) - 2 * xy * (u * v).sum(0) + xx * (v * v).sum(0)
            explained /= np.maximum(xx * yy - xy**2, floor**2)
            best = np.array(np.unravel_index(explained.argmax(), shape))
            centre = picture.corner + picture.step * ((best + side // 2) % shape)
            matrix = np.column_stack([linear * picture.step / section.step, centre])
            fits.append(Fit(matrix, float(explained.max())))
        return fits

    def _turned_sections(self) -> list[tuple[np.ndarray, np.ndarray]]:
        section = self._section(_COARSE_SIDE)
        side = 2 * int(np.linalg.norm(section.points, axis=1).max() / section.step) + 3
        offsets = (np.arange(side) - side // 2) * section.step
        frame = np.stack(np.meshgrid(offsets, offsets, indexing="ij"), axis=-1).reshape(-1, 2)
        values = np.concatenate([section.values, section.mask[np.newaxis]], dtype=np.float32)
        moves = [turn(angle) * [1, mirror] for mirror in (1, -1) for angle in _ANGLES]
        return [(m, section.at(frame @ m, values).reshape(-1, side, side)) for m in moves]

    def refine(
        self, fit: Fit, side: int, *, affine: bool = False, rounds: int = _MOST_ROUNDS
    ) -> Fit:
        """Alternate between the best mixture of patterns and a Gauss-Newton step of the pose."""
        section = self._section(side)
        picture = self._picture(self._level(fit.scale, section))
        points, own = section.points, section.values[:, section.mask]
        values = np.concatenate([picture.values, *np.gradient(picture.values, axis=(1, 2))])
        y, x = points.T.astype(np.float32)
        start = fit
        for left in range(rounds, -1, -1):
            colours, down, right = picture.at(fit.of(points), values).reshape(3, 2, -1)
            energy, axes = np.linalg.eigh(colours @ colours.T / len(points))
            white = (axes / np.sqrt(np.maximum(energy, 0) + 0.02)).T.astype(np.float32)
            mixing, r, patterns = np.linalg.svd(white @ colours @ own.T / len(points), False)
            r = np.minimum(r, 0.995)
            fit = Fit(fit.matrix, float(-np.log1p(-(r**2)).sum() / 2), float(r[0]))
            if left == 0:
                break
            mix, weights = mixing.T @ white, (r / np.sqrt(1 - r**2))[:, np.newaxis]
            seen, wanted = mix @ colours, patterns @ own
            linear = (fit.matrix[:, :2] / picture.step).astype(np.float32)
            dy, dx = (weights * (mix @ (down * a + right * b)) for a, b in linear.T)
            parts = (
                [dy * y, dy * x, dx * y, dx * x] if affine else [dy * y + dx * x, dy * x - dx * y]
            )
            jacobian = np.stack([*parts, dy, dx]).reshape(len(parts) + 2, -1)
            gap = weights * (wanted - r[:, np.newaxis] * seen) / np.maximum(r, 0.4)[:, np.newaxis]
            step = np.linalg.lstsq((jacobian @ jacobian.T).astype(float), jacobian @ gap.ravel())[0]
            a, b, c, d = step[:4] if affine else (step[0], step[1], -step[1], step[0])
            change = np.array([[1 + a, b, step[-2]], [c, 1 + d, step[-1]], [0, 0, 1]])
            stretches = np.linalg.svd((fit.matrix @ change)[:, :2])[1] / start.scale
            if not 1 / _MOST_STRETCH < stretches[1] <= stretches[0] < _MOST_STRETCH:
                break
            fit = Fit(fit.matrix @ change, fit.information, fit.r)
            if (
                np.abs(step[:-2]).max() * self.extent + np.abs(step[-2:]).max()
                < 0.05 * section.step
            ):
                break
        return fit

    def distinct(self, fits: list[Fit], count: int) -> list[Fit]:
        """The best fits, less those that are a better one over again."""
        probes = np.array([[-1, -1], [-1, 1], [1, 0]]) * self.extent / 3
        kept: list[Fit] = []
        for fit in sorted(fits, key=lambda fit: -fit.information):
            apart = (np.abs(fit.of(probes) - old.of(probes)).max() / old.scale for old in kept)
            if len(kept) < count and all(gap > 0.12 * self.extent for gap in apart):
                kept.append(fit)
        return kept

    def run(self, levels: list[int], progress: Progress) -> list[Fit]:
        """Distinct fits, the best first."""
        turned = self._turned_sections()
        work = [
            (level, turned[start : start + 12])
            for level in levels
            for start in range(0, len(turned), 12)
        ]
        scans = map_blocks(lambda part: self._scan(*part), work, share_of(progress, 0, 0.7), _STAGE)
        fits = [fit for scan in scans for fit in scan]
        for stage, (side, survivors, affine) in enumerate(_ROUNDS):
            part = share_of(progress, 0.7 + 0.075 * stage, 0.775 + 0.075 * stage)
            refine = partial(self.refine, side=side, affine=affine)
            fits = map_blocks(refine, self.distinct(fits, survivors), part, _STAGE)
        return self.distinct(fits, len(fits))

    def finish(self, fit: Fit) -> Fit:
        return self.refine(fit, _FINEST_SIDE, affine=True)

    def inner_r(self, fit: Fit) -> float:
        """The canonical correlation away from the tissue's edge, which any two ovals share."""
        section = self._section(_JUDGED_SIDE)
        level = self._level(fit.scale, section)
        picture, small = (
            self._picture(level),
            ndimage.gaussian_filter(self._shrunk(level), (0, 1, 1)),
        )
        rim = np.concatenate(
            [small[:, [0, -1]].reshape(2, -1), small[:, :, [0, -1]].reshape(2, -1)], axis=1
        )
        stain = np.linalg.norm(small - np.median(rim, axis=1)[:, np.newaxis, np.newaxis], axis=0)
        tissue = ndimage.binary_fill_holes(stain > 0.15 * np.percentile(stain, 99))
        depth = ndimage.distance_transform_edt(np.pad(tissue, 1)).astype(np.float32)
        places = fit.of(section.points)
        inner = picture.at(places, depth[np.newaxis])[0] > _EDGE_CELLS
        if inner.sum() < _FEWEST_INNER_CELLS:
            return 0.0
        own, colours = section.values[:, section.mask][:, inner], picture.at(places[inner])
        own, colours = (_whitening(part, 1e-3) @ part for part in (own, colours))
        return float(np.linalg.norm(colours @ own.T / inner.sum(), 2))
