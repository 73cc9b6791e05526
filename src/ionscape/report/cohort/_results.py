"""All figures and tables of a result, and the folder that holds them."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ionscape import io
from ionscape.cohort import (
    RESEARCH_ONLY,
    Cohort,
    SpatialMap,
    by_cluster,
    by_column,
    by_patient,
)

from .._drawing import save_figure
from .._section import Picture
from ._maps import colourings_figure, map_figure
from ._outcomes import draw_bars, draw_stable_ions, draw_survival, draw_validation

Batches = tuple[str, Sequence[str]]  # a heading, and each patient's batch


def _figure(draw: Callable[[Figure], None], height_in: float = 5.0) -> Figure:
    figure = Figure(figsize=(7.5, height_in), layout="constrained")
    draw(figure)
    figure.supxlabel(RESEARCH_ONLY, fontsize=8, color="grey")
    return figure


def _map_pictures(made: SpatialMap, batches: Batches | None) -> dict[str, Picture]:
    caption = "The t-SNE map, the tissue in its colours, the score of each k, and the clusters."
    found = {"tsne": Picture(map_figure(made), caption)}
    if len(made.patients) > 1:
        colourings = {"By cluster": by_cluster(made), "By patient": by_patient(made)}
        if batches is not None:
            colourings[f"Batches: {batches[0]}"] = by_column(made, batches[1])
        caption = "Batch check. A cluster should hold a mixture of patients and of batches."
        found["batches"] = Picture(colourings_figure(made, colourings), caption)
    return found


def pictures(result: SpatialMap | Cohort, batches: Batches | None = None) -> dict[str, Picture]:
    """By the stem of their file's name."""
    if isinstance(result, SpatialMap):
        return _map_pictures(result, batches)
    cohort, heading, counts = result, result.clinical._columns.batch, result._searched
    found = _map_pictures(cohort.map, (heading, cohort._cells(heading)) if heading else None)
    if cohort.clinical.time is not None:
        found["survival"] = Picture(
            _figure(lambda figure: draw_survival(figure, cohort), 4.5 + min(cohort.map.k, 20) / 5),
            "Kaplan-Meier curves of each cluster's patients. A patient can be in several "
            "clusters. Ticks mark patients who were last seen without the event.",
        )
    found["clusters"] = Picture(
        _figure(lambda figure: draw_bars(figure, cohort, counts), 1.5 + 2.2 * len(counts)),
        "The patients of each cluster, and their outcome.",
    )
    if cohort.validation is not None:
        found["validation"] = Picture(
            _figure(lambda figure: draw_validation(figure, cohort)),
            "Outcome by the prediction of a model that was fitted without the patient.",
        )
        found["stable_ions"] = Picture(
            _figure(lambda figure: draw_stable_ions(figure, cohort), 3.5),
            "How often SAM found each ion. Those found in 80% of the folds are stable.",
        )
    return found


def _tables(result: SpatialMap | Cohort) -> dict[str, pd.DataFrame]:
    made = result.map if isinstance(result, Cohort) else result
    z, y, x = made.dataset._input_coordinates.T
    places = pd.DataFrame({"x": x, "y": y, "z": z})
    embedding = np.full((len(places), 3), np.nan, np.float32)
    embedding[made.pixels] = made.embedding
    tables = {
        "labels": places.assign(label=made.labels),
        "embedding": places.assign(**{f"tsne{n + 1}": embedding[:, n] for n in range(3)}),
    }
    if isinstance(result, Cohort):
        tables |= {"patients": result.patients, "comparisons": result.comparisons}
        tables["ions"] = result.ions
        if result.validation is not None:
            tables |= {"folds": result.validation.folds, "stable_ions": result.validation.ions}
    return tables


def write_results(
    result: SpatialMap | Cohort, folder: Path, batches: Batches | None = None
) -> None:
    """Fill a staged folder with the tables, the figures and the classifier."""
    for stem, table in _tables(result).items():
        io.write_table(table, folder / f"{stem}.csv")
    if isinstance(result, Cohort):
        result.classifier.save(folder / "classifier.npz")
    for stem, picture in pictures(result, batches).items():
        save_figure(picture.figure, folder / f"{stem}.png", dpi=110)
