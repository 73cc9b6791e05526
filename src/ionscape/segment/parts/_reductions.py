"""The first stages that methods share: PCA, and t-SNE and UMAP of its scores."""

import numpy as np

from ionscape.core import share_of
from ionscape.embed import nearest_neighbours, transition_matrix, tsne_layout

from .._method import Problem, Reduction
from .._settings import Setting
from ._columns import standardised
from ._pca import principal_components
from ._umap import umap_layout

_DIMENSIONS = Setting("dimensions", 2, "Axes of the map", 2, 3)


def _pca(problem: Problem, *, components: int, scale_ions: bool) -> np.ndarray:
    data = standardised(problem.spectra, each=scale_ions)
    return principal_components(data, components, seed=problem.seed, progress=problem.progress)[0]


def _tsne(problem: Problem, *, dimensions: int, perplexity: float, iterations: int) -> np.ndarray:
    points, seed, progress = problem.points, problem.seed, problem.progress
    count = min(round(3 * perplexity), len(points) - 1)
    found = nearest_neighbours(points, count, seed=seed, progress=share_of(progress, 0, 0.1))
    graph = transition_matrix(found, min(perplexity, max(count / 3, 1)))
    layout = np.empty((len(points), dimensions), np.float32)
    layout[found.order] = tsne_layout(
        graph,
        dimensions=dimensions,
        start=points[found.order, :dimensions] if points.shape[1] >= dimensions else None,
        iterations=iterations,
        seed=seed,
        progress=share_of(progress, 0.1, 1),
    )
    return layout


def _umap(problem: Problem, *, dimensions: int, map_neighbours: int, min_dist: float) -> np.ndarray:
    return umap_layout(
        problem.points,
        dimensions,
        neighbours=map_neighbours,
        min_dist=min_dist,
        seed=problem.seed,
        progress=problem.progress,
    )


PCA = Reduction(
    "PCA",
    _pca,
    (
        Setting("components", 30, "Principal components kept", 1, 500),
        Setting("scale_ions", True, "Weak ions count as much as strong ones (z-scores)"),
    ),
)
TSNE = Reduction(
    "t-SNE",
    _tsne,
    (
        _DIMENSIONS,
        Setting("perplexity", 30.0, "About how many similar spectra each stays near", 2, 200),
        Setting("iterations", 500, "Steps of the layout", 50, 10_000),
    ),
    PCA,
)
UMAP = Reduction(
    "UMAP",
    _umap,
    (
        _DIMENSIONS,
        Setting("map_neighbours", 15, "How many similar spectra each stays near", 3, 200),
        Setting("min_dist", 0.1, "How tightly the map packs similar spectra", 0, 1),
    ),
    PCA,
)
