"""The turn and shift that lay one section on another.

Points are (y, x). A pose is (angle, dy, dx), and takes a point p to ``turn(angle) @ p + d``.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ._channels import Channels, draw_channels

COARSE_SIDE, _MIDDLE_SIDE, _FINE_SIDE = 36, 64, 128
_ANGLES = np.radians(np.arange(0, 360, 6))
_BROAD_SIGMA = 2.5
_CANDIDATES = 3
_OUTLINE_SHARE = 0.25  # of a picture's energy; the rest is its molecules'
_MOST_ROUNDS = 12
_MOST_GROWTH = 1.3


def turn(angle: float) -> np.ndarray:
    """A positive angle turns x toward y."""
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def moved(points: np.ndarray, pose: np.ndarray) -> np.ndarray:
    return points @ turn(pose[0]).T + pose[1:]


@dataclass(frozen=True, eq=False)
class Pyramid:
    """A section around its own centre, from coarse to fine."""

    levels: tuple[Channels, ...]
    broad: Channels
    radius: float


def _balanced(channels: Channels) -> Channels:
    values = channels.values
    for part, share in ((values[:-1], 1 - _OUTLINE_SHARE), (values[-1:], _OUTLINE_SHARE)):
        part *= np.sqrt(share) / max(float(np.linalg.norm(part)), 1e-3)
    return replace(channels, values=values / max(float(np.linalg.norm(values)), 1e-12))


def pyramid_of(points: np.ndarray, scores: np.ndarray, cell: np.ndarray, extent: float) -> Pyramid:
    """`points` are centred. All sections of a stack share `extent`, and so their grids' steps."""
    steps = sorted(
        {max(extent / side, cell.max()) for side in (COARSE_SIDE, _MIDDLE_SIDE, _FINE_SIDE)}
    )
    levels = (_balanced(draw_channels(points, scores, cell, step, 1.0)) for step in steps[::-1])
    broad = _balanced(draw_channels(points, scores, cell, steps[-1], _BROAD_SIGMA))
    return Pyramid(tuple(levels), broad, float(np.sqrt(np.square(points).sum(axis=1).mean())) + 1)


def _spectra(channels: Channels, angles: np.ndarray, side: int) -> np.ndarray:
    """The Fourier transforms of the section at each angle, with its centre in mid-frame."""
    offsets = (np.arange(side) - side // 2) * channels.step
    frame = np.stack(np.meshgrid(offsets, offsets, indexing="ij"), axis=-1).reshape(-1, 2)
    reach = np.linalg.norm(channels.points, axis=1).max(initial=0) + channels.step
    near = np.linalg.norm(frame, axis=1) <= reach
    turned = np.zeros((len(angles), len(channels.values), side * side), np.float32)
    for place, angle in enumerate(angles):
        turned[place][:, near] = channels.at(frame[near] @ turn(angle))
    return fft.rfft2(turned.reshape(len(angles), -1, side, side))


def _refine(
    moving: Channels, fixed: Channels, pose: np.ndarray, rounds: int = _MOST_ROUNDS
) -> tuple[np.ndarray, float]:
    """Gauss-Newton steps up the correlation of the two pictures, which is returned too.

    The pose has a fourth number here, a scale. Where an organ narrows, a rigid fit would lay
    one edge on the other's and be off centre.
    """
    points, own = moving.points, moving.values[:, moving.mask]
    down, right = (s[:, moving.mask] / moving.step for s in np.gradient(moving.values, axis=(1, 2)))
    y, x = points.T.astype(np.float32)
    jacobian = np.stack([down * x - right * y, down, right, down * y + right * x + own]).reshape(
        4, -1
    )
    curvature = (jacobian @ jacobian.T).astype(float)
    reach, score = np.abs(points).max(initial=1), 0.0
    for _ in range(rounds):
        other = fixed.at(moved(points * pose[3], pose[:3])) * np.float32(pose[3])
        score = float(np.vdot(own, other))
        # Only the part that the two share pulls, so the step is larger where that is small.
        pull = jacobian @ (other / np.float32(max(score, 0.3)) - own).ravel()
        step = np.linalg.lstsq(curvature, pull)[0]
        angle, scale = (
            pose[0] - step[0],
            np.clip(pose[3] * (1 - step[3]), 1 / _MOST_GROWTH, _MOST_GROWTH),
        )
        pose = np.array([angle, *(pose[1:3] - scale * turn(angle) @ step[1:3]), scale])
        if np.abs(step[::3]).max() * reach + np.abs(step[1:3]).max() < 0.03 * moving.step:
            break
    return pose, score


def _best_of(poses: list[np.ndarray], moving: Pyramid, fixed: Pyramid) -> tuple[np.ndarray, float]:
    """By the mean correlation at all sizes: across a gap, little but the broad layout is shared."""
    scores = np.array([_refine(moving.broad, fixed.broad, pose, 1)[1] for pose in poses])
    for own, other in zip(moving.levels, fixed.levels, strict=True):
        refined = [_refine(own, other, pose) for pose in poses]
        scores += [score for _, score in refined]
        going_on = np.flatnonzero(scores >= scores.max() - 0.3 * abs(scores.max()))
        poses, scores = [refined[place][0] for place in going_on], scores[going_on]
    return poses[scores.argmax()][:3], float(scores.max()) / (len(moving.levels) + 1)


def match(moving: Pyramid, others: list[Pyramid]) -> list[tuple[np.ndarray, float]]:
    """For each of the others, the best pose of `moving` on it and its correlation."""
    side = 2 * COARSE_SIDE
    turned, step = np.conj(_spectra(moving.levels[0], _ANGLES, side)), moving.levels[0].step
    found = []
    for fixed in others:
        product = np.einsum(
            "acij,cij->aij", turned, _spectra(fixed.levels[0], _ANGLES[:1], side)[0]
        )
        fits = fft.irfft2(product, (side, side)).reshape(len(_ANGLES), -1)
        best = fits.max(axis=1)
        peaks = np.flatnonzero((best >= np.roll(best, 1)) & (best >= np.roll(best, -1)))
        tried = []
        for peak in peaks[np.argsort(-best[peaks], kind="stable")[:_CANDIDATES]]:
            shift = np.array(divmod(fits[peak].argmax(), side))
            pose = np.array([_ANGLES[peak], *(((shift + side // 2) % side - side // 2) * step), 1])
            tried.append(pose)
        found.append(_best_of(tried, moving, fixed))
    return found
