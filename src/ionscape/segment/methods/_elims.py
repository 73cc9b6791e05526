"""eLIMS (Shah et al. 2024): the consensus of clusterings of UMAPs of random subsets of ions."""

import numpy as np
import scipy.linalg
from scipy.cluster.hierarchy import cut_tree, linkage

from ionscape.core import Progress, random_stream, row_blocks, share_of

from .._method import Found, Problem
from .._settings import Setting
from ..parts._columns import inverse
from ..parts._heads import repeatable_sklearn
from ..parts._umap import umap_layout

SETTINGS = (
    Setting("members", 5, "How many clusterings vote", 1, 50),
    Setting("ion_share", 0.8, "The share of the ions that each of them sees", 0.05, 1),
    Setting("least_agreement", 0.4, "Pixels paired by a smaller share count as unpaired", 0, 1),
)
_MIXTURE_STARTS, _MIXTURE_ROUNDS, _MIXTURE_PIXELS = 20, 10, 10_000
_MOST_PATTERNS = 3000
_MOST_AXES, _EXPLAINED = 50, 0.99


def _vote(layout: np.ndarray, k: int, rng: np.random.Generator, progress: Progress) -> np.ndarray:
    from sklearn.cluster import KMeans
    from sklearn.mixture import GaussianMixture

    progress("Grouping the map", 1.0)
    layout = (layout - layout.min(axis=0)) * inverse(np.ptp(layout, axis=0))
    mixture = GaussianMixture(
        k, n_init=_MIXTURE_STARTS, max_iter=_MIXTURE_ROUNDS, random_state=rng.integers(2**31)
    )
    with repeatable_sklearn():
        means = mixture.fit(rng.permutation(layout)[:_MIXTURE_PIXELS]).means_
        return KMeans(k, init=means, n_init=1).fit(layout).labels_


def _agreement(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    counts = np.zeros((len(first), len(second)), np.uint8)
    for mine, theirs in zip(first.T, second.T, strict=True):
        counts += mine[:, np.newaxis] == theirs
    return counts


def consensus(votes: np.ndarray, k: int, least_agreement: float) -> np.ndarray:
    """Labels from (pixels, members) votes. Pixels with the same votes are treated as one."""
    patterns, pattern_of, sizes = np.unique(votes, axis=0, return_inverse=True, return_counts=True)
    pattern_of = pattern_of.ravel()
    if len(patterns) > _MOST_PATTERNS:  # the rare ones join the common one that they agree with
        common = patterns[np.argsort(-sizes, kind="stable")[:_MOST_PATTERNS]]
        blocks = row_blocks(len(patterns), _MOST_PATTERNS)
        nearest = [_agreement(patterns[rows], common).argmax(axis=1) for rows in blocks]
        patterns, pattern_of = common, np.concatenate(nearest)[pattern_of]
        sizes = np.bincount(pattern_of)
    if len(patterns) <= k:
        return pattern_of
    together = _agreement(patterns, patterns).astype(np.float64)
    together[together < least_agreement * votes.shape[1]] = 0
    root, shares = np.sqrt(sizes), sizes / sizes.sum()
    values, vectors = scipy.linalg.eigh(root[:, np.newaxis] * together * root)
    order = np.argsort(-np.abs(values))
    scores = vectors[:, order] * values[order] / root[:, np.newaxis]
    variances = shares @ np.square(scores - shares @ scores)
    explained = np.cumsum(variances)[:_MOST_AXES] / variances.sum()
    width = max(int(np.argmin(np.abs(explained - _EXPLAINED))) + 1, k)
    scores = scores[:, :width] * inverse(np.linalg.norm(scores[:, :width], axis=1, keepdims=True))
    # Between unit vectors, Euclidean distances are in the order of cosine distances.
    return cut_tree(linkage(scores, "complete"), k).ravel()[pattern_of]


def run(problem: Problem, *, members: int, ion_share: float, least_agreement: float) -> Found:
    width, votes = problem.spectra.shape[1], []
    for member in range(members):
        rng = random_stream(problem.seed, 120, member)
        progress = share_of(problem.progress, member / members, (member + 1) / members)
        ions = np.sort(rng.permutation(width)[: max(round(ion_share * width), 2)])
        seed = int(rng.integers(2**31))
        subset = problem.spectra.take(ions, axis=1)
        layout = umap_layout(subset, 3, cosine=True, seed=seed, progress=progress)
        votes.append(_vote(layout, problem.k, rng, progress))
    return Found(consensus(np.stack(votes, axis=1), problem.k, least_agreement))
