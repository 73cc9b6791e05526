"""The engine's tables in the window's words."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from qtpy.QtWidgets import QSizePolicy

from ...widgets import Column, Table, or_blank, yes_or_no


def _percent(value: float) -> str:
    return "" if pd.isna(value) else f"{value:.1f}%"


def _plain(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.4g}" if isinstance(value, float) else str(value)


_KNOWN: dict[str, tuple[str, str, Callable[[Any], str]]] = {
    "matched": ("In table", "The clinical table has a row for this patient", yes_or_no),
    "event": ("Event", "Died, or had the event, at that time", yes_or_no),
    "outcome": ("Outcome", "Had the outcome", yes_or_no),
    "clusters": ("Clusters", "A patient is in each that has over its even share of them", _plain),
    "k": ("k", "The number of clusters", _plain),
    "adjusted p": ("Adjusted p", "The one to report: it allows for the whole search", _plain),
    "unadjusted": ("Unadjusted", "As if this were the only test", _plain),
    "ions": ("Ions", "How many separated the clusters, without this patient", _plain),
    "t1_percent": ("Poor over", "The threshold t1 of this round", _percent),
    "t2_percent": ("Favourable under", "The threshold t2 of this round", _percent),
    "poor_percent": ("Poor pixels", "Those like the cluster with the worst outcome", _percent),
    "favourable_percent": ("Favourable pixels", "Those like the best cluster", _percent),
}


def _column(name: str) -> Column:
    if name.startswith("share_"):
        title = f"Cluster {name.removeprefix('share_')}"
        return Column(title, "Its share of the patient's pixels", or_blank(".0%"))
    return Column(*_KNOWN.get(name, (name.replace("_", " ").capitalize(), "", _plain)))


class ResultTable(Table):
    """Shows any of them, with its columns as wide as they need."""

    def __init__(self) -> None:
        super().__init__()
        self.make_compact()
        self.horizontalHeader().setStretchLastSection(True)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def fill(self, rows: pd.DataFrame) -> None:
        first = [name for name in ("patient", "predicted") if name in rows]
        self.set_columns({name: _column(name) for name in (*first, *rows.columns)})
        self.show_rows(rows)
        self.resizeColumnsToContents()
