"""The report's section on segmentation."""

import pandas as pd
from matplotlib.figure import Figure

from ionscape.core import Dataset, Stored, counted
from ionscape.segment import Comparison, restore_as_comparison

from .._section import Picture, Section
from ._figures import draw_agreement, draw_maps, draw_scores, tissue_figure

_HEADINGS = {
    "method": "Method",
    "pas": "PAS",
    "eta2": "Median η²",
    "passes": "Passes",
    "rank": "Rank",
    "seconds": "Seconds",
    "peak_mb": "Peak MB",
    "status": "Status",
    "nmi_truth": "NMI with reference",
}


def _table(board: Comparison) -> pd.DataFrame:
    table = board.scores().sort_values("rank", kind="stable").reset_index(drop=True)
    table["passes"] = table["passes"].map({True: "yes", False: "no"})
    table = table.round({"pas": 3, "eta2": 3, "nmi_truth": 3, "seconds": 1, "peak_mb": 0})
    return table.dropna(axis=1, how="all").rename(columns=_HEADINGS)


def _side_by_side(dataset: Dataset, board: Comparison) -> list[Picture]:
    maps = Figure(figsize=(10, min(2.5 + 0.3 * len(board.results), 12)), layout="constrained")
    draw_maps(maps, dataset, board, 10 / maps.get_figheight())
    plots = Figure(figsize=(10, 4.4), layout="constrained")
    left, right = plots.subplots(1, 2)
    draw_scores(left, board)
    draw_agreement(right, board)
    which = " in the fullest section" if dataset.shape[0] > 1 else ""
    return [
        Picture(maps, f"Every result{which}, with colours matched by overlap."),
        Picture(
            plots,
            "Left: coherence against contrast; results in the shaded corner pass. "
            "Right: how far each pair of results agrees, and the number of each.",
        ),
    ]


def _methods(board: Comparison) -> str:
    runs = []
    for result in board.results.values():
        settings = "".join(f", {name} {value}" for name, value in result.settings.items())
        runs.append(f"{result.method} (k {result.k}{settings})")
    ions = counted(len(next(iter(board.results.values())).ions_mz), "ion")
    return (
        f"Pixels were clustered by {'; '.join(runs)}. All used the same matrix ({board._basis}); "
        "where ions were filtered, those with the lowest spatial noise score were kept. Results "
        "were scored by the share of pixels unlike most of their 8 neighbours (PAS) and by the "
        f"median share of variance between regions (η²) over {ions}. A result passed with PAS "
        f"under {board.max_pas:g} and η² over {board.min_eta2:g}."
    )


def section(dataset: Dataset, stored: Stored) -> Section:
    board = restore_as_comparison(dataset, stored)
    if not board.results:
        return Section("Segmentation", ["No method finished.", *board._notes()])
    chosen = None if board._shown is None else board._names[board._shown]
    name = chosen if chosen in board.results else next(iter(board.results))
    result = board.results[name]
    blocks: list[str | pd.DataFrame | Picture] = [
        Picture(
            tissue_figure(dataset, result, board._colours(result)),
            f"{counted(int(result.labels.max()), 'region')} found by {name}.",
        ),
        "A low PAS means coherent regions, and a high η² means regions whose spectra differ. "
        "Rank is the mean of a result's places by the two. Neither score says that a map is right.",
        _table(board),
    ]
    if board._reference is not None:
        blocks.append(f"The reference is {board._reference_name}.")
    if len(board.results) > 1:
        blocks += _side_by_side(dataset, board)
    return Section("Segmentation", [*blocks, *board._notes()], _methods(board))
