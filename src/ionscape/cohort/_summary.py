"""The findings in words, for the command line, the page and the report."""

import numpy as np

from ionscape.core import counted

from ._cohort import Cohort
from ._words import listed, p_text
from .mapping._map import SpatialMap
from .statistics._search import OTHERS

_LEVEL = 0.05


def ratio_text(name: str, ratio: float, low: float, high: float) -> str:
    if not np.isfinite(low):
        return f"no {name} can be estimated"
    return f"{name} {ratio:.2g} ({low:.2g} to {high:.3g})"


def about_map(made: SpatialMap) -> str:
    patients = f" of {len(made.patients)} patients" * (len(made.patients) > 1)
    how = "as asked" if made._settings.k else "chosen from the data"
    best = f" The best scores are at k = {listed(list(made.scores)[:3])}." * (len(made.scores) > 2)
    return f"{len(made.pixels):,} pixels{patients} in {counted(made.k, 'cluster')}, {how}.{best}"


def about_comparison(cohort: Cohort) -> str:
    best, is_survival = cohort._best, cohort.clinical.time is not None
    name = "hazard ratio" if is_survival else "odds ratio"
    ratio, low, high = best[name.replace(" ", "_")], best["low"], best["high"]
    first, second = best["first"], best["second"]
    other = "the other patients" if second == OTHERS else f"cluster {second}"
    verdict = "Significant" if cohort.p_adjusted < _LEVEL else "Not significant"
    tests = counted(len(cohort.comparisons), "comparison")
    return (
        f"{verdict}: adjusted p = {p_text(cohort.p_adjusted)} (unadjusted "
        f"{p_text(cohort.p_best_pair)}). The best comparison is cluster {first} against {other}: "
        f"{ratio_text(name, ratio, low, high)}. Adjusted for {tests} at k = "
        f"{listed(cohort._searched)}."
    )


def about_validation(cohort: Cohort) -> str:
    judged = cohort.validation
    if judged is None:
        return "Not yet validated by leaving out each patient."
    name = "odds ratio" if cohort.clinical.time is None else "hazard ratio"
    predicted = judged.folds["predicted"]
    verdict = "The prediction holds" if judged.p_adjusted < _LEVEL else "Not confirmed"
    return (
        f"{verdict} in left-out patients: adjusted p = {p_text(judged.p_adjusted)} (unadjusted "
        f"{p_text(judged.p)}). {(predicted == 'poor').sum()} predicted poor against "
        f"{(predicted == 'favourable').sum()} favourable, {ratio_text(name, *judged.ratio)}; "
        f"{counted(int(judged.ions['stable'].sum()), 'stable ion')}."
    )
