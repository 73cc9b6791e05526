"""The report's section."""

import pandas as pd

from ionscape import cohort as engine
from ionscape.cohort import Cohort, SpatialMap, p_text
from ionscape.core import Dataset, Stored

from .._section import Picture, Section
from ._results import pictures

_MOST_ROWS = 30
_RULES = {
    "coherence": "the k whose clusters were best separated in the map, coherent in the tissue "
    "beyond chance, and shared between patients; separate islands of the map were kept whole",
    "edges": "the k whose Canny edge image correlated best with that of the t-SNE image",
}
HOW_TO_READ = (
    "Report the adjusted p. It is the share of runs with shuffled outcomes in which the best "
    "comparison of the whole search looked at least as good. The unadjusted p treats the best "
    "of many comparisons as the only one, and so raises too many false alarms."
)


def comparison_table(cohort: Cohort) -> pd.DataFrame:
    """The comparisons as text, for people."""
    table = cohort.comparisons
    ratio = "hazard_ratio" if "hazard_ratio" in table else "odds_ratio"
    return pd.DataFrame(
        {
            "k": row["k"],
            "clusters": f"{row['first']} vs {row['second'] or 'others'}",
            "adjusted p": p_text(row["p_adjusted"]),
            "unadjusted": p_text(row["p"]),
            ratio.replace("_", " "): f"{row[ratio]:.2g} ({row['low']:.2g}–{row['high']:.3g})"
            if row["low"] > 0
            else "no estimate",
            "patients": f"{row['n_first']}, {row['n_second']}",
            "in both": row["n_both"],
        }
        for row in table.to_dict("records")
    ).drop(columns=["k"] * (len(cohort._searched) == 1) + ["in both"] * (ratio == "odds_ratio"))


def _map_methods(made: SpatialMap) -> str:
    settings = made._settings
    if settings.rule == "density":
        cut = f"The map was cut at the valleys of its density, into {made.k} clusters."
    else:
        how = "was set by the user" if settings.k else f"was, from 2 to 20, {_RULES[settings.rule]}"
        cut = f"The map was cut by k-means; k = {made.k} {how}."
    return (
        f"Spectra (normalisation: {made._normalisation.method}) were mapped into three dimensions "
        f"by t-SNE (perplexity {settings.perplexity:g}, seed {settings.seed}"
        f"{', run twice' * settings.second_run}), after Abdelmoula et al. (2016). {cut}"
    )


def _cohort_methods(cohort: Cohort) -> str:
    test = "Fisher's exact test" if cohort.clinical.time is None else "pairwise log-rank tests"
    given = cohort._thresholds
    chosen = None in (given.t1_percent, given.t2_percent)
    text = (
        " A patient belonged to each cluster that held over 1/k of their pixels. Clusters of at "
        f"least three patients were compared by {test}, and p was adjusted for the search by "
        f"{cohort._permutations:,} permutations of outcomes among patients (seed {cohort._seed}). "
        "Ions were selected by SAM on the patients' mean spectra (FDR 0.001), and pixels were "
        "classified by their five nearest neighbours. The patient rule's thresholds were "
        f"{'chosen by the Youden index where not given' if chosen else 'given'}."
    )
    if cohort.validation is not None:
        text += (
            " Map, clusters, ions, classifier and thresholds were fitted again without each "
            "patient, and the predictions were tested by permutation, one-sided."
        )
    return text


def section(dataset: Dataset, stored: Stored) -> Section:
    result = engine.restore(dataset, stored)
    made, drawn = result.map if isinstance(result, Cohort) else result, pictures(result)

    def shown(*stems: str) -> list[Picture]:
        return [drawn[stem] for stem in stems if stem in drawn]

    blocks: list[str | pd.DataFrame | Picture] = [engine.RESEARCH_ONLY, engine.about_map(made)]
    blocks += [*result.warnings, *shown("tsne", "batches")]
    if isinstance(result, SpatialMap):
        return Section("Spatially mapped t-SNE", blocks, _map_methods(made))
    if result._batch_check and result._batch_check not in result.warnings:
        blocks.append(result._batch_check)
    blocks += [f"The clinical table has {result.clinical.description}"]
    blocks += [engine.about_comparison(result), HOW_TO_READ]
    blocks += [comparison_table(result).head(_MOST_ROWS), *shown("survival", "clusters")]
    ions = result.ions[result.ions["significant"]]
    blocks.append(f"Ions that separate the clusters: {len(ions)} of {len(result.ions)}.")
    if len(ions):
        names = {"mz": "m/z", "highest_in": "highest in cluster"}
        blocks.append(ions.drop(columns="significant").rename(columns=names).head(_MOST_ROWS))
    blocks += [result.classifier.rule, engine.about_validation(result)]
    blocks += shown("validation", "stable_ions")
    return Section(
        "Subpopulations and outcome", blocks, _map_methods(made) + _cohort_methods(result)
    )
