"""Automatic regions: communities of landmarks, merged until a person can review them."""

import numpy as np

from ionscape.core import (
    InputError,
    Progress,
    Region,
    check_memory,
    map_blocks,
    random_stream,
    region_colour,
    serial_blas,
    share_of,
    silent,
    spans,
    touching_pairs,
)
from ionscape.core._jit import kernel
from ionscape.embed import communities, undirected

from ._hierarchy import View
from ._scale import rows_of

MOST_REGIONS = 60
_MOST_BY_DEFAULT = 15
_RESOLUTION = 2.0
_MOST_PIECES = 400
_FEWEST_SPECTRA, _MOST_SPECTRA = 16, 64  # of a piece
_SAMPLED_VALUES = 1 << 23  # scattered spectra are slow to read from a store
_SLIGHT_DIFFERENCE = 0.05  # of the variance between pieces
_SAME_TISSUE = 0.08
_TINY_SHARE = 0.005
_STAGE = "Grouping similar spectra"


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


@kernel
def _flow_of(
    rows: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    shares: np.ndarray,
    owners: np.ndarray,
    count: int,
) -> np.ndarray:
    flow = np.zeros((count, count))
    for row in rows:
        own = flow[owners[row]]
        for entry in range(starts[row], starts[row + 1]):
            own[owners[columns[entry]]] += shares[entry]
    return flow


def _owners(view: View, pieces: np.ndarray) -> np.ndarray:
    """The piece of each landmark of the scale; those outside the view form one more."""
    owners = np.full(len(view._level), pieces.max() + 1, np.int64)
    owners[view._landmarks] = pieces
    return owners


def _links(view: View, pieces: np.ndarray, progress: Progress) -> np.ndarray:
    """The flow between each two pieces, over all links: the strongest alone seldom cross."""
    owners, arrays = _owners(view, pieces), rows_of(view._level.transitions)
    parts = map_blocks(
        lambda rows: _flow_of(view._landmarks[rows], *arrays, owners, pieces.max() + 2),
        spans(len(view), 1 << 16),
        progress,
        _STAGE,
    )
    flow = np.sum(parts, axis=0)[:-1, :-1]
    return flow + flow.T


def _contacts(view: View, pieces: np.ndarray, progress: Progress) -> np.ndarray:
    """How often the pixels of each two pieces touch in the tissue."""
    outside, owners = pieces.max() + 1, _owners(view, pieces)
    for scale in view.hierarchy._scales[view.scale : 0 : -1]:
        progress(_STAGE, 0)
        owners = _vote(*rows_of(scale.influence), owners, outside + 1)
    owners = np.append(owners, outside)[view.hierarchy._point_of_pixel]
    progress(_STAGE, 1)
    first, second = owners[touching_pairs(view.hierarchy.dataset.positions)]
    counts = np.bincount(first * (outside + 1) + second, minlength=(outside + 1) ** 2)
    contacts = counts.reshape(outside + 1, -1)[:outside, :outside].astype(np.float64)
    return contacts + contacts.T


def _mean_spectra(
    view: View, pieces: np.ndarray, rng: np.random.Generator, progress: Progress
) -> np.ndarray:
    """The mean spectrum of some landmarks of each piece."""
    dataset, count, pixels = view.hierarchy.dataset, pieces.max() + 1, view.pixels
    affordable = _SAMPLED_VALUES // (count * dataset.n_features)
    each = int(np.clip(affordable, _FEWEST_SPECTRA, _MOST_SPECTRA))
    by_piece = np.split(pixels[np.argsort(pieces, kind="stable")], np.cumsum(np.bincount(pieces)))
    samples = [np.sort(rng.permutation(own)[:each]) for own in by_piece[:count]]

    def mean(rows: np.ndarray) -> np.ndarray:
        return dataset.spectra[rows].mean(axis=0, dtype=np.float64)

    return np.stack(map_blocks(mean, samples, progress, _STAGE))


class _Pieces:
    """Communities of landmarks, with what is needed to judge which are the same tissue."""

    def __init__(self, view: View, labels: np.ndarray, seed: int, progress: Progress) -> None:
        self.labels = labels
        self._links = _links(view, labels, share_of(progress, 0, 0.1))
        self._contacts = _contacts(view, labels, share_of(progress, 0.1, 0.2))
        self._sizes = np.bincount(labels, view.weights) + 1e-9
        means = _mean_spectra(view, labels, random_stream(seed, 6), share_of(progress, 0.2, 1))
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


def group_landmarks(
    view: View, count: int | None = None, *, seed: int = 0, progress: Progress = silent
) -> np.ndarray:
    """Number the view's landmarks by region, from 0, the largest region first."""
    if count is not None and not 1 <= count <= MOST_REGIONS:
        raise InputError(f"The number of regions must be from 1 to {MOST_REGIONS}, not {count}.")
    links = view._links(share_of(progress, 0, 0.1))
    check_memory(60 * links.nnz, f"Grouping {len(view):,} landmarks", "Select fewer.")
    graph = undirected(links, lambda *_: progress(_STAGE, 0.1))
    resolution = max(_RESOLUTION, (count or 0) / 3)
    with serial_blas():
        labels = communities(graph, resolution, seed=seed, progress=share_of(progress, 0.1, 0.6))
        labels = np.minimum(_largest_first(labels, view.weights), _MOST_PIECES - 1)
        pieces = _Pieces(view, labels, seed, share_of(progress, 0.6, 0.9))
    while len(pieces) > (count or 1):
        progress(_STAGE, 0.9)
        likeness = pieces.likeness()
        pair = np.argmax(likeness)
        if likeness.max() < _SAME_TISSUE:
            limit = count or _MOST_BY_DEFAULT
            if len(pieces) <= limit:
                break
            pair = np.argmin(pieces.loss(spared=limit // 3))
        pieces.merge(*divmod(int(pair), len(pieces)))
    return _largest_first(pieces.labels, view.weights)


def regions_of_groups(view: View, groups: np.ndarray, progress: Progress = silent) -> list[Region]:
    """One region for each group of `group_landmarks`."""
    made_by, count = f"Automatic region of the HSNE map at scale {view.scale}", groups.max() + 1
    regions = []
    for index in range(count):
        progress("Making regions", index / count)
        membership = view.probability(groups == index)
        name, colour = f"Region {index + 1}", region_colour(index)
        regions.append(Region(name, membership, colour, made_by=made_by))
    return regions


def find_regions(
    view: View, k: int | None = None, *, seed: int = 0, progress: Progress = silent
) -> list[Region]:
    """Cut a view into regions, the largest first.

    By default the data decide how many, up to 15. With `k` there are that many, or fewer
    if the map has fewer communities.
    """
    groups = group_landmarks(view, k, seed=seed, progress=share_of(progress, 0, 0.8))
    return regions_of_groups(view, groups, share_of(progress, 0.8, 1))
