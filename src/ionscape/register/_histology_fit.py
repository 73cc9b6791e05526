"""Fit a stained picture to its section, by a search or by landmarks."""

import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ionscape.core import Dataset, InputError, Progress, check_memory, serial_blas, share_of, silent

from ._channels import cell_size, pattern_bytes, pattern_scores
from ._histology import Histology, applied, least_squares, open_histology, section_rows
from ._slide_search import Fit, Search

_PATTERNS = 5
_FEWEST_PIXELS = 200
_LEAST_R = 0.5
# The best fit's information, in times the next best's.
_LEAST_LEAD, _CLEAR_LEAD, _LEAD_OF_OUTLINE = 1.1, 1.5, 2.0
_FEWEST_PAIRS, _PAIRS_FOR_AFFINE = 3, 5
_PIXEL_BYTES, _OVERVIEW_PIXEL_BYTES, _SEARCH_BYTES = 200, 40, 50_000_000  # at the peak


def _check_memory(dataset: Dataset, pixels: int, histology: Histology) -> None:
    in_memory = isinstance(dataset.spectra, np.ndarray)
    copied = 4 * pixels * dataset.n_features * (in_memory and pixels < dataset.n_pixels)
    searching = _SEARCH_BYTES + _OVERVIEW_PIXEL_BYTES * histology._picture.overview.size // 3
    check_memory(
        copied + _PIXEL_BYTES * pixels + max(pattern_bytes(pixels, dataset.n_features), searching),
        f"Fitting {histology.path.name}",
        "Close other programs, or pick peaks first.",
    )


class _Frames:
    """A search, and the way between its coordinates and a `Histology`'s."""

    def __init__(
        self, dataset: Dataset, histology: Histology, seed: int, progress: Progress
    ) -> None:
        wanted = np.zeros(dataset.n_pixels, bool)
        wanted[section_rows(dataset, histology.section)] = True
        _check_memory(dataset, int(wanted.sum()), histology)
        part, cell, picture = dataset.select(wanted), cell_size(dataset), histology._picture
        scores = pattern_scores(part, _PATTERNS, seed, progress)
        filled = ~np.isnan(scores[:, 0])
        self.pixels = int(filled.sum())
        per_unit = cell / dataset.stride[1:]
        points = part._input_coordinates[filled, 1:] * per_unit
        (y, x), (down, right) = points.mean(axis=0), per_unit
        self.search = Search(points - (y, x), scores[filled], cell, picture.overview)
        self._to_section = np.array([[0, down, -y], [right, 0, -x], [0, 0, 1]])
        tall, wide = np.array(picture.shape) / picture.overview.shape[:2]
        self._to_picture = np.array(
            [[0, wide, (wide - 1) / 2], [tall, 0, (tall - 1) / 2], [0, 0, 1]]
        )
        width_um = dataset.pixel_size_um[2]
        known = width_um and picture.pixel_size_um and width_um / (picture.pixel_size_um * wide)
        self.scale = known or None

    def matrix_of(self, fit: Fit) -> np.ndarray:
        return np.linalg.inv(
            self._to_picture @ np.vstack([fit.matrix, [0, 0, 1]]) @ self._to_section
        )

    def fit_of(self, matrix: np.ndarray) -> Fit:
        return Fit(np.linalg.inv(self._to_section @ matrix @ self._to_picture)[:2], 0.0)


def _best(search: Search, fits: list[Fit]) -> tuple[Fit, bool] | None:
    """The best fit and whether it stands alone; None if chance could have given it."""
    if not fits:
        return None
    lead = fits[0].information / max([1e-9, *(fit.information for fit in fits[1:])])
    by_structure = lead >= _LEAST_LEAD and search.inner_r(fits[0]) >= _LEAST_R
    by_outline = lead >= _LEAD_OF_OUTLINE and fits[0].r >= _LEAST_R
    return (fits[0], lead >= _CLEAR_LEAD) if by_structure or by_outline else None


def fit_automatically(
    dataset: Dataset, histology: Histology, seed: int, progress: Progress
) -> Histology:
    with serial_blas():
        frames = _Frames(dataset, histology, seed, share_of(progress, 0, 0.2))
        search, found = frames.search, None
        if frames.pixels < _FEWEST_PIXELS:
            raise InputError("The section has too few pixels for an automatic fit. Use landmarks.")
        if frames.scale:
            found = _best(
                search, search.run(search.levels(frames.scale), share_of(progress, 0.2, 0.4))
            )
        if found is None or not found[1]:  # the size that a file states may be wrong
            fits = search.run(search.levels(None), share_of(progress, 0.4, 0.95))
            found = _best(
                search, search.distinct(fits + ([found[0]] if found else []), len(fits) + 1)
            )
        if found is None:
            raise InputError(
                f"No place in {histology.path.name} looks clearly like this section. "
                "Check that it is the right picture, or fit it with landmarks."
            )
        fit = search.finish(found[0])
        r = search.inner_r(fit)
    matrix = frames.matrix_of(fit)
    summary = f"Fitted automatically{_mirror_note(matrix)}. {_agreement(r)}"
    if not found[1]:
        summary += " Another position fits nearly as well, so check it closely."
    return replace(histology, matrix=matrix, r=r, summary=summary)


def _mirror_note(matrix: np.ndarray) -> str:
    return ", mirrored" if np.linalg.det(matrix) < 0 else ""


def _agreement(r: float) -> str:
    if r == 0:
        return "The tissue is too narrow to tell how well its inside agrees."
    word = "good" if r >= 0.6 else "fair" if r >= 0.4 else "poor"
    return f"Inside the tissue, colours and molecules agree with r = {r:.2f} ({word})."


def _similarity(source: np.ndarray, goal: np.ndarray) -> np.ndarray:
    """The best turn, scale and shift, mirrored if that is better."""
    own, other = source - source.mean(axis=0), goal - goal.mean(axis=0)
    left, strengths, right = np.linalg.svd(other.T @ own)
    linear = left @ right * strengths.sum() / np.square(own).sum()
    return least_squares(source, (source - source.mean(axis=0)) @ linear.T + goal.mean(axis=0))


def fit_landmarks(
    dataset: Dataset, histology: Histology, landmarks: ArrayLike, progress: Progress
) -> Histology:
    pairs = np.asarray(landmarks, float)
    if pairs.size and (pairs.shape[1:] != (4,) or not np.isfinite(pairs).all()):
        raise InputError("A landmark is four numbers: x and y in the picture, then in the data.")
    if len(pairs) < _FEWEST_PAIRS:
        raise InputError(f"A fit needs at least three pairs of landmarks, not {len(pairs)}.")
    per_unit = (cell_size(dataset) / dataset.stride[1:])[::-1]
    source, goal = pairs[:, :2], pairs[:, 2:] * per_unit
    for points in (source, goal):
        length, width = np.linalg.svd(points - points.mean(axis=0))[1]
        if width <= 0.05 * length:
            raise InputError("The landmarks lie along one line. Spread them over the section.")
    matrix = (_similarity if len(pairs) < _PAIRS_FOR_AFFINE else least_squares)(source, goal)
    off = np.sqrt(np.square(applied(matrix, source) - goal).sum(axis=1).mean())
    longest, shortest = np.linalg.svd(matrix[:2, :2])[1]
    if off > 0.25 * np.sqrt(goal.var(axis=0).sum()) or longest > 2 * shortest:
        raise InputError("The landmarks contradict each other. Check that each pair is one place.")
    matrix = np.diag([*(1 / per_unit), 1]) @ matrix
    with serial_blas():
        frames = _Frames(dataset, histology, 0, progress)
        r = frames.search.inner_r(frames.fit_of(matrix))
    summary = (
        f"Fitted to {len(pairs)} landmarks{_mirror_note(matrix)}, "
        f"which are {off:.1f} pixels off. {_agreement(r)}"
    )
    return replace(histology, matrix=matrix, r=r, summary=summary)


def fit_histology(
    dataset: Dataset,
    path: str | os.PathLike[str],
    *,
    section: int | None = None,
    landmarks: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Histology:
    """Open a TIFF, SVS, PNG or JPEG picture and lay it on a section.

    Parameters
    ----------
    section
        The z of the input; needed where there are several.
    landmarks : (pairs, 4)
        x and y in the picture, then x and y of the input: three pairs for a similarity, five
        for an affine fit. Without them the place is searched for.

    Raises
    ------
    InputError
        Also if no place stands out.
    """
    histology = open_histology(dataset, path, section, share_of(progress, 0, 0.2))
    if landmarks is not None:
        return fit_landmarks(dataset, histology, landmarks, share_of(progress, 0.2, 1))
    return fit_automatically(dataset, histology, seed, share_of(progress, 0.2, 1))
