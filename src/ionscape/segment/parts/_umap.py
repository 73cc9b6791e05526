"""UMAP by umap-learn, on the product's own neighbours."""

import inspect
import io
import threading
import warnings

import numpy as np

from ionscape.core import Progress, random_stream, share_of, silent
from ionscape.embed import nearest_neighbours

from .._method import MethodFailed
from ._columns import inverse, standardised
from ._pca import principal_components

_COSINE_AXES = 50
_STAGE = "Arranging the UMAP"
_PREPARING = "Preparing UMAP (about a minute the first time)"
# umap-learn has parallel kernels, and numba's fallback thread layer aborts if two threads enter.
_one_at_a_time = threading.Lock()


class _EpochReports(io.StringIO):
    """Stands in for the file of umap-learn's progress bar, its only sign of life."""

    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self._progress: Progress | None = progress

    def write(self, text: str) -> int:
        if text.strip().isdigit() and (progress := self._progress):
            self._progress = None  # if this cancels, closing the bar must not cancel again
            progress(_STAGE if int(text) else _PREPARING, int(text) / 100)
            self._progress = progress
        return len(text)


def umap_layout(
    points: np.ndarray,
    dimensions: int,
    *,
    cosine: bool = False,
    neighbours: int = 15,
    min_dist: float = 0.1,
    seed: int = 0,
    progress: Progress = silent,
) -> np.ndarray:
    """A (points, dimensions) map. Cosines are taken on at most 50 principal components."""
    if len(points) < 4:
        raise MethodFailed("UMAP needs at least 4 pixels.")
    if cosine:
        lengths = np.sqrt(np.einsum("ij,ij->i", points, points, dtype=np.float64))
        points = points * inverse(lengths).astype(np.float32)[:, np.newaxis]
    width = _COSINE_AXES if cosine else dimensions
    centred = standardised(points, each=False)
    scores, _ = principal_components(
        centred, width, seed=seed, progress=share_of(progress, 0, 0.05)
    )
    count = min(neighbours, len(points) - 1)
    found = nearest_neighbours(
        scores if cosine else points, count - 1, seed=seed, progress=share_of(progress, 0.05, 0.15)
    )
    # Between unit vectors, the cosine distance is in proportion to the squared distance.
    distances = found.squared_distances if cosine else np.sqrt(found.squared_distances)
    itself = np.arange(len(points), dtype=np.int32)[:, np.newaxis]
    lists = np.hstack([itself, found.indices]), np.pad(distances, ((0, 0), (1, 0)))
    rng = random_stream(seed, 101)
    start = 1e-3 * max(float(scores.std()), 1e-9) * rng.standard_normal((len(points), dimensions))
    start[:, : scores.shape[1]] += scores[found.order, :dimensions]

    progress(_PREPARING, 0.15)
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about transform() and n_jobs, which are not used
        from umap import UMAP

        # Later releases have a second optimiser; keep to the published one.
        has_two = "compatibility_layout" in inspect.signature(UMAP).parameters
        bar = {"file": _EpochReports(share_of(progress, 0.15, 1)), "disable": False}
        model = UMAP(
            count,
            n_components=dimensions,
            min_dist=min_dist,
            init=start.astype(np.float32),
            precomputed_knn=lists,
            force_approximation_algorithm=True,
            random_state=int(rng.integers(2**31)),
            tqdm_kwds=bar | {"bar_format": "{percentage:.0f}"},
            **({"compatibility_layout": True} if has_two else {}),
        )
        layout = np.empty((len(points), dimensions), np.float32)
        layout[found.order] = model.fit_transform(start)  # given neighbours, it reads no data
    if not np.isfinite(layout).all():
        raise MethodFailed("UMAP could not place every pixel.")
    return layout
