"""The three-channel picture of the tissue that isegMSI and dcDeepMSI start from."""

from dataclasses import replace

import numpy as np

from ionscape.core import share_of

from ._method import Problem, Reduction
from ._settings import Setting, filled_in
from .parts._columns import inverse
from .parts._reductions import PCA, TSNE
from .parts._umap import umap_layout


def _colours(problem: Problem, *, colours: str) -> np.ndarray:
    if (earlier := problem.hints.get("colours")) is not None:
        return np.array(earlier)  # a trained network knows only the picture that it was shown
    if colours == "UMAP":
        points = umap_layout(
            problem.spectra, 3, cosine=True, seed=problem.seed, progress=problem.progress
        )
    else:
        first = replace(problem, progress=share_of(problem.progress, 0, 0.1))
        points = PCA.compute(first, **filled_in(PCA.settings, {}))
        if colours == "t-SNE":
            rest = replace(problem, reduced=points, progress=share_of(problem.progress, 0.1, 1))
            settings = filled_in(TSNE.settings, {"dimensions": 3})
            points = TSNE.compute(rest, **settings)
    points = np.pad(points[:, :3], ((0, 0), (0, max(3 - points.shape[1], 0))))
    return ((points - points.min(axis=0)) * inverse(np.ptp(points, axis=0))).astype(np.float32)


COLOURS = Reduction(
    "Colour picture",
    _colours,
    (
        Setting(
            "colours", "UMAP", "How a spectrum becomes a colour", choices=("UMAP", "PCA", "t-SNE")
        ),
    ),
)
