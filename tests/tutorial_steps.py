"""docs/tutorial.md, followed with the mouse. Its test and its pictures both come from here."""

from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
from driving import choose, click
from driving_views import click_row, column, open_tab
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractButton, QFileDialog

from ionscape.samples import sample_organ


def find(window, text):
    """The one button on display that reads so."""
    buttons = window.dock.findChildren(QAbstractButton)
    (found,) = (own for own in buttons if own.isVisible() and own.text().startswith(text))
    return found


def press(window, text):
    click(find(window, text))
    window.settle()


def saving_to(path):
    return patch.object(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))


def follow(window, folder) -> Iterator[str]:
    """Save into `folder`, and yield a name at each place where the reader stops to look."""
    organ = sample_organ()

    def landmarks_of(kind):
        return organ.truth[window.exploration.map.view.pixels] == kind

    window.workspace.open_sample(sample_organ)
    window.settle()
    yield "data"

    press(window, "Explore the tissue")
    window.lasso(landmarks_of("medulla"))
    yield "map"

    press(window, "Pick tissue")
    on_display = organ.dataset.positions[:, 0] == window.viewer.dims.current_step[0]
    tumour = np.flatnonzero(on_display & (organ.truth == "tumour"))
    window.click_canvas(window.on_canvas(tumour[len(tumour) // 5]))
    yield "picked"
    window.lasso(landmarks_of("tumour"))
    window.keep("Tumour")

    table = window.explore.markers.table
    click_row(table, column(table, "m/z")[0])
    window.settle()
    yield "marker"
    window.page("Ions")
    press(window, "All ions")
    yield "ions"

    window.page("Explore")
    window.lasso(landmarks_of("medulla"))
    window.lasso(landmarks_of("inner medulla"), keys=Qt.KeyboardModifier.ShiftModifier)
    press(window, "Look closer")
    window.lasso(landmarks_of("inner medulla"))
    yield "closer"
    window.keep("Inner medulla")
    press(window, "Overview")
    window.lasso(landmarks_of("islets"))
    window.keep("Islets")

    regions = window.page("Regions")
    press(window, "3D view")
    open_tab(regions.tabs, "Versus")
    window.settle()
    yield "regions"

    with saving_to(folder / "kidney.ionscape"):
        press(window, "Save project")
    with saving_to(folder / "markers.csv"):
        choose(find(window, "Export"), "Marker table")
        window.settle()
    with saving_to(folder / "report.html"):
        press(window, "Report…")
    yield "saved"
