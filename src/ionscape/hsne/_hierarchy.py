"""The finished hierarchy, and views of it to lay out, select in and drill into."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ionscape.core import Dataset, InputError, Progress, share_of, silent
from ionscape.embed import tsne_layout

from ._scale import Scale, multiply, strongest_columns, strongest_links

_LAYOUT_LINKS, _ITERATIONS = 32, 500
# Beyond this many landmarks, fewer links and rounds keep a map usable.
_LARGE_VIEW, _LARGE_LINKS, _LARGE_ITERATIONS = 20_000, 12, 250
_HALF = np.float32(0.5 + 1e-5)  # influence moves in hundredths, so exact ties are common


class Hierarchy:
    """Landmarks at several scales; scale 0 is the pixels. Made by `build_hierarchy`."""

    def __init__(
        self,
        dataset: Dataset,
        scales: Sequence[Scale],
        point_of_pixel: np.ndarray,
        seconds: dict[str, float],
        seed: int = 0,
    ) -> None:
        self.dataset = dataset
        self._scales = tuple(scales)
        self._point_of_pixel = point_of_pixel
        self._seconds = seconds
        self._seed = seed

    def _on(self, dataset: Dataset) -> "Hierarchy":
        """The same hierarchy for the same spectra at other places."""
        return Hierarchy(dataset, self._scales, self._point_of_pixel, self._seconds, self._seed)

    @property
    def sizes(self) -> list[int]:
        """The number of non-empty pixels, then the number of landmarks at each higher scale."""
        return [int((self._point_of_pixel >= 0).sum()), *map(len, self._scales[1:])]

    @cached_property
    def _landmark_of_pixel(self) -> np.ndarray:
        """The landmark of scale 1 that holds most of each pixel, or -1 for an empty one."""
        strongest = strongest_columns(self._scales[1].influence)
        return np.append(strongest, -1)[self._point_of_pixel]

    def view(self, scale: int | None = None) -> "View":
        """All landmarks of one scale; of the top scale by default."""
        top = len(self._scales) - 1
        scale = top if scale is None else scale
        if not 0 <= scale <= top:
            raise InputError(f"There is no scale {scale}: these data have scales 0 to {top}.")
        return View(self, scale, np.arange(len(self._scales[scale])))


class View:
    """Some landmarks of one scale: what one map shows.

    A selection is a boolean mask over the view's landmarks, or their numbers within the view.
    Made by `Hierarchy.view` and `View.drill`.
    """

    def __init__(
        self,
        hierarchy: Hierarchy,
        scale: int,
        landmarks: np.ndarray,
        start: np.ndarray | None = None,
    ) -> None:
        self.hierarchy = hierarchy
        self.scale = scale
        self._level = hierarchy._scales[scale]
        self._landmarks = landmarks  # numbers within the scale
        self._start = start

    def __len__(self) -> int:
        return len(self._landmarks)

    @property
    def weights(self) -> np.ndarray:
        """How many pixels each landmark stands for."""
        return self._level.weights[self._landmarks]

    @property
    def pixels(self) -> np.ndarray:
        """The row of the data set that each landmark is."""
        return self._level.pixels[self._landmarks]

    def _links(self, progress: Progress = silent) -> sparse.csr_array:
        """The transitions among the landmarks; in a large view, only the strongest."""
        transitions = self._level.transitions
        if len(self) > _LARGE_VIEW:
            return strongest_links(transitions, self._landmarks, _LARGE_LINKS, progress)
        if len(self) == len(self._level):
            return transitions
        return transitions[self._landmarks][:, self._landmarks]

    def layout(
        self,
        *,
        seed: int = 0,
        progress: Progress = silent,
        on_frame: Callable[[np.ndarray], None] | None = None,
    ) -> np.ndarray:
        """(landmarks, 2) t-SNE positions. `on_frame` receives them as they settle."""
        progress("Arranging the map", 0.0)
        is_large = len(self) > _LARGE_VIEW
        # Coarse landmarks overlap with most of their cloud, which would shrink it to a dot.
        links = _LARGE_LINKS if is_large else _LAYOUT_LINKS
        linking = share_of(progress, 0, 0.02)
        return tsne_layout(
            strongest_links(self._level.transitions, self._landmarks, links, linking),
            start=self._start,
            iterations=_LARGE_ITERATIONS if is_large and self._start is not None else _ITERATIONS,
            seed=seed,
            progress=share_of(progress, 0.02, 1),
            on_frame=on_frame,
        )

    def probability(self, selection: ArrayLike) -> np.ndarray:
        """For every pixel, the probability that it belongs to the selected landmarks."""
        handed = np.clip(self._handed_down(self._mask(selection), 0), 0, 1)
        return np.append(handed, np.float32(0))[self.hierarchy._point_of_pixel]  # empty is -1

    def _rough_probability(self, selected: np.ndarray) -> np.ndarray:
        """Several times quicker: each pixel takes the value of its strongest landmark."""
        if self.scale == 0:
            return self.probability(selected)
        handed = np.clip(self._handed_down(selected, 1), 0, 1)
        return np.append(handed, np.float32(0)).take(self.hierarchy._landmark_of_pixel)

    def average(self, values: np.ndarray) -> np.ndarray:
        """For every landmark, the mean of one value per pixel over its area of influence."""
        points, scales = self.hierarchy._point_of_pixel, self.hierarchy._scales
        if np.shape(values) != points.shape:
            raise InputError(f"One value is needed for each of the {len(points):,} pixels.")
        totals = np.bincount(points + 1, values, len(scales[0]) + 1)[1:].astype(np.float32)
        for scale in scales[1 : self.scale + 1]:
            totals = totals @ scale.influence
        return totals[self._landmarks] / np.maximum(self.weights, np.float32(1e-20))

    def select(self, pixels: np.ndarray) -> np.ndarray:
        """The landmarks of some tissue, given as a mask or a membership per pixel.

        These are the landmarks that lie mostly in it. Where that leaves out more than half of
        the tissue, as for a single pixel, the next most involved are added.
        """
        share = self.average(np.asarray(pixels, np.float32))
        held = share * self.weights
        selected = share > 0.5
        if held.sum() > 0.05 * np.sum(pixels) > 0:  # otherwise the tissue is not in this view
            order = np.argsort(-share, kind="stable")
            selected[order[: np.searchsorted(np.cumsum(held[order]), held.sum() / 2) + 1]] = True
        return selected

    def drill(self, selection: ArrayLike, positions: np.ndarray | None = None) -> "View":
        """The selection one scale finer: all that belongs to it by more than half.

        A few landmarks hold half of hardly anything, and then give the points that they hold
        most of. With this view's `positions`, the new layout starts where the parents were.
        """
        mask = self._mask(selection)
        if not mask.any():
            raise InputError("Select some landmarks to look closer at.")
        if self.scale == 0:
            raise InputError("This map already shows single pixels.")
        chosen = np.zeros(len(self._level), np.float32)
        chosen[self._landmarks[mask]] = 1
        held = multiply(self._level.influence, chosen)
        inside = np.flatnonzero(held > _HALF)
        if len(inside) < max(held.sum() / 2, 1):
            inside = np.sort(np.argsort(-held, kind="stable")[: max(round(float(held.sum())), 1)])
        start = None
        if positions is not None:
            parents = np.zeros((len(self._level), 2), np.float32)
            parents[self._landmarks[mask]] = np.asarray(positions)[mask]
            start = multiply(self._level.influence, parents)[inside]
            start /= np.maximum(held[inside, np.newaxis], 1e-6)
        return View(self.hierarchy, self.scale - 1, inside, start)

    def _mask(self, selection: ArrayLike) -> np.ndarray:
        chosen = np.asarray(selection)
        if chosen.shape == (len(self),) and (
            chosen.dtype == bool or (len(self) > 2 and np.isin(chosen, (0, 1)).all())
        ):
            return chosen.astype(bool, copy=False)
        numbers = chosen.dtype.kind in "iu" and ((chosen >= 0) & (chosen < len(self))).all()
        if chosen.size and not numbers:
            raise InputError(f"The selection does not fit this view of {len(self):,} landmarks.")
        mask = np.zeros(len(self), bool)
        mask[chosen.astype(np.intp)] = True
        return mask

    def _handed_down(self, values: np.ndarray, goal_scale: int) -> np.ndarray:
        """Hand one value per landmark down through the areas of influence."""
        handed = np.zeros(len(self._level), np.float32)
        handed[self._landmarks] = values
        for scale in self.hierarchy._scales[self.scale : goal_scale : -1]:
            handed = multiply(scale.influence, handed)
        return handed
