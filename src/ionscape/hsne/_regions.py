"""Automatic regions: communities of landmarks, merged until a person can review them."""

import numpy as np
from scipy import sparse

from ionscape.core import (
    InputError,
    Progress,
    Region,
    check_memory,
    random_stream,
    region_colour,
    serial_blas,
    share_of,
    silent,
    touching_pairs,
)
from ionscape.core._jit import kernel
from ionscape.embed import communities

from ._hierarchy import View
from ._scale import rows_of

MOST_REGIONS = 60
_MOST_BY_DEFAULT = 15
_RESOLUTION = 2.0
_MOST_PIECES = 400
_SPECTRA_PER_PIECE = 64
_SLIGHT_DIFFERENCE = 0.05  # of the variance between pieces
_SAME_TISSUE = 0.08
_TINY_SHARE = 0.005


@kernel
def _vote(
    starts: np.ndarray, columns: np.ndarray, shares: np.ndarray, owners: np.ndarray, count: int
) -> np.ndarray:
    """Give each point the owner that holds most of its influence."""
    winners = np.empty(len(starts) - 1, np.int64)
    votes = np.zeros(count, np.float32)
    for i in range(len(winners)):
        best = owners[columns[starts[i]]]
        for entry in range(starts[i], starts[i + 1]):
            owner = owners[columns[entry]]
            votes[owner] += shares[entry]
            if votes[owner] > votes[best]:
                best = owner
        winners[i] = best
        for entry in range(starts[i], starts[i + 1]):
            votes[owners[columns[entry]]] = 0
    return winners


def _contacts(view: View, pieces: np.ndarray) -> np.ndarray:
    """How often the pixels of each two pieces touch in the tissue."""
    outside = pieces.max() + 1
    owners = np.full(len(view._level), outside, np.int64)
    owners[view._landmarks] = pieces
    for scale in view.hierarchy._scales[view.scale : 0 : -1]:
        owners = _vote(*rows_of(scale.influence), owners, outside + 1)
    owners = np.append(owners, outside)[view.hierarchy._point_of_pixel]
    first, second = owners[touching_pairs(view.hierarchy.dataset.positions)]
    counts = np.bincount(first * (outside + 1) + second, minlength=(outside + 1) ** 2)
    contacts = counts.reshape(outside + 1, -1)[:outside, :outside].astype(np.float64)
    return contacts + contacts.T


def _mean_spectra(view: View, pieces: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mean spectrum of some landmarks of each piece."""
    means = []
    for piece in range(pieces.max() + 1):
        pixels = rng.permutation(view.pixels[pieces == piece])[:_SPECTRA_PER_PIECE]
        means.append(view.hierarchy.dataset.spectra[np.sort(pixels)].mean(axis=0, dtype=np.float64))
    return np.stack(means)


class _Pieces:
    """Communities of landmarks, with what is needed to judge which are the same tissue."""

    def __init__(self, view: View, graph: sparse.csr_array, labels: np.ndarray, seed: int) -> None:
        self.labels = labels
        member = _indicator(labels)
        self._links = (member.T @ (graph @ member)).toarray().astype(np.float64)
        self._contacts = _contacts(view, labels)
        self._sizes = np.bincount(labels, view.weights) + 1e-9
        means = _mean_spectra(view, labels, random_stream(seed, 6))
        means -= np.average(means, axis=0, weights=self._sizes)
        totals = means * self._sizes[:, np.newaxis]
        self._products = totals @ totals.T  # sums, so that they merge like links and contacts
        self._variance = max(np.sum(totals * means) / self._sizes.sum(), 1e-300)

    def __len__(self) -> int:
        return len(self._sizes)

    def likeness(self) -> np.ndarray:
        """High for pieces that the map links, if they are intermingled or hardly differ."""
        volume = np.maximum(self._links.sum(axis=1), 1e-30)
        flow = self._links / np.minimum.outer(volume, volume)
        # 1 where two pieces are mixed at random, and near 0 where they only share a border.
        own = np.diag(self._contacts)
        mixing = np.minimum((self._contacts + 1) / (np.sqrt(np.outer(own, own)) + 1), 1)
        closeness = 1 / (1 + self._distances() / (_SLIGHT_DIFFERENCE * self._variance))
        likeness = flow * (mixing + closeness)
        np.fill_diagonal(likeness, -1)
        return likeness

    def loss(self, spared: int) -> np.ndarray:
        """Ward's cost of each merger, which spares the most distinct of the tiny pieces."""
        loss = self._distances() / np.add.outer(1 / self._sizes, 1 / self._sizes)
        np.fill_diagonal(loss, np.inf)
        tiny = np.flatnonzero(self._sizes < _TINY_SHARE * self._sizes.sum())
        apart = self._links.diagonal()[tiny] > 0.9 * self._links.sum(axis=1)[tiny]
        tiny = tiny[apart][np.argsort(-loss[tiny[apart]].min(axis=1), kind="stable")[:spared]]
        loss[tiny, :], loss[:, tiny] = np.inf, np.inf
        return loss

    def _distances(self) -> np.ndarray:
        products = self._products / np.outer(self._sizes, self._sizes)
        return np.maximum(np.add.outer(np.diag(products), np.diag(products)) - 2 * products, 0)

    def merge(self, keep: int, drop: int) -> None:
        def folded(matrix: np.ndarray) -> np.ndarray:
            matrix[keep] += matrix[drop]
            matrix[:, keep] += matrix[:, drop]
            return np.delete(np.delete(matrix, drop, axis=0), drop, axis=1)

        self._links, self._contacts = folded(self._links), folded(self._contacts)
        self._products = folded(self._products)
        self._sizes[keep] += self._sizes[drop]
        self._sizes = np.delete(self._sizes, drop)
        self.labels[self.labels == drop] = keep
        self.labels[self.labels > drop] -= 1


def _largest_first(labels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(-np.bincount(labels, weights), kind="stable"))[labels]


def _indicator(groups: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(groups), np.float32), groups, np.arange(len(groups) + 1)))


def group_landmarks(
    view: View, count: int | None = None, *, seed: int = 0, progress: Progress = silent
) -> np.ndarray:
    """Number the view's landmarks by region, from 0, the largest region first."""
    if count is not None and not 1 <= count <= MOST_REGIONS:
        raise InputError(f"The number of regions must be from 1 to {MOST_REGIONS}, not {count}.")
    check_memory(60 * view._graph.nnz, f"Grouping {len(view):,} landmarks", "Select fewer.")
    graph = sparse.csr_array(view._graph + view._graph.T)
    resolution = max(_RESOLUTION, (count or 0) / 3)
    with serial_blas():
        labels = communities(graph, resolution, seed=seed, progress=share_of(progress, 0, 0.8))
        labels = np.minimum(_largest_first(labels, view.weights), _MOST_PIECES - 1)
        pieces = _Pieces(view, graph, labels, seed)
    while len(pieces) > (count or 1):
        progress("Grouping similar spectra", 0.9)
        likeness = pieces.likeness()
        pair = np.argmax(likeness)
        if likeness.max() < _SAME_TISSUE:
            limit = count or _MOST_BY_DEFAULT
            if len(pieces) <= limit:
                break
            pair = np.argmin(pieces.loss(spared=limit // 3))
        pieces.merge(*divmod(int(pair), len(pieces)))
    return _largest_first(pieces.labels, view.weights)


def regions_of_groups(view: View, groups: np.ndarray) -> list[Region]:
    """One region for each group of `group_landmarks`."""
    maps = view._to_pixels(_indicator(groups).toarray())
    made_by = f"Automatic region of the HSNE map at scale {view.scale}"
    return [
        Region(f"Region {index + 1}", np.clip(column, 0, 1), region_colour(index), made_by=made_by)
        for index, column in enumerate(maps.T)
    ]


def find_regions(
    view: View, count: int | None = None, *, seed: int = 0, progress: Progress = silent
) -> list[Region]:
    """Cut a view into regions, the largest first.

    By default the data decide how many, up to 15. With `count` there are that many, or fewer
    if the map has fewer communities.
    """
    return regions_of_groups(view, group_landmarks(view, count, seed=seed, progress=progress))
