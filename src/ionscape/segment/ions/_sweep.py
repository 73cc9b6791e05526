"""How the share of ions kept changes the coherence of a plain clustering."""

from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import Dataset, InputError, Progress, share_of, silent

from .._method import Problem
from .._registry import find_method
from .._run import segment_selection, suggested_k
from ._noise import spatial_noise
from ._selection import Selection, cleanest, select

if TYPE_CHECKING:
    import pandas as pd

SHARES_PERCENT = (5, 10, 20, 40, 60, 80, 100)
_AS_GOOD_FACTOR, _AS_GOOD_PAS = 1.1, 0.005


def sweep_ion_filter(
    dataset: Dataset, k: int | None = None, *, seed: int = 0, progress: Progress = silent
) -> "pd.DataFrame":
    """Run pca_Kmeans on the cleanest 5, 10, 20, 40, 60, 80 and 100% of the ions.

    Returns
    -------
    DataFrame
        ``keep_percent, ions, k, pas, eta2, suggested``. The suggested row keeps the most ions
        among those whose PAS is within a tenth, plus 0.005, of the lowest. Shares that keep too
        little to make `k` clusters are left out.
    """
    import pandas as pd

    whole = select(dataset, 100, share_of(progress, 0, 0.02))
    scores = spatial_noise(dataset, progress=share_of(progress, 0.02, 0.1))
    if k is None:
        step = share_of(progress, 0.1, 0.15)
        spectra, positions = whole.load(step), whole.positions
        k = suggested_k(
            Problem(spectra=spectra, positions=positions, k=2, seed=seed, progress=step)
        )
    k, method, rows = whole.check_k(k), find_method("pca_Kmeans"), []
    bounds = np.linspace(0.15, 1, len(SHARES_PERCENT) + 1)
    for percent, start, stop in zip(SHARES_PERCENT, bounds, bounds[1:], strict=False):
        selection = Selection(dataset, whole.pixels, np.sort(cleanest(scores, percent)), percent)
        try:
            selection.check_k(k)
        except InputError:
            continue
        step = share_of(progress, start, stop)
        result = segment_selection(selection, method, k, {}, seed=seed, progress=step)
        rows.append((percent, len(selection.ions), k, result.pas, result.eta2))
    table = pd.DataFrame(rows, columns=["keep_percent", "ions", "k", "pas", "eta2"])
    as_good = table["pas"] <= _AS_GOOD_FACTOR * table["pas"].min() + _AS_GOOD_PAS
    return table.assign(suggested=table["keep_percent"] == table["keep_percent"][as_good].max())
