import json

import numpy as np
import pytest
from driving import click, mouse, wait_until
from planted import save_npz
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from segmentation_phantoms import phantom

from ionscape.core import Stored
from ionscape.gui.pages.segment._dialogs import CompareDialog, SettingsDialog
from ionscape.segment import METHODS, Method
from ionscape.segment._method import Requirement
from ionscape.segment._scores import nmi

DATASET, TRUTH = phantom(shape=(1, 30, 36), k=3, ions=20, contrast=0.9, noise=0.15)


@pytest.fixture
def file(tmp_path):
    return save_npz(tmp_path / "patches.npz", DATASET)


def column(table, place):
    return [table.item(row, place).text() for row in range(table.rowCount())]


def pick_row(table, name):
    cell = table.visualItemRect(table.item(column(table, 0).index(name), 0))
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=cell.center())


def compare(page, names):
    click(page.compare_button)
    dialog = page.findChildren(CompareDialog)[-1]
    for name, box in dialog.boxes.items():
        box.setChecked(name in names)
    dialog.accept()


def test_from_one_button_to_a_leaderboard_regions_and_back_from_a_project(window, file):
    window.open(file)
    page, workspace = window.page("Segment"), window.workspace
    table = page.tabs.table
    click(page.run_button)
    window.settle()
    assert nmi(window.viewer.layers["auto"].data.ravel()[DATASET.cells], TRUTH) > 0.95

    page.methods.setCurrentText("SSC")
    click(page.settings_button)
    window.settle()
    dialog = page.findChildren(SettingsDialog)[-1]
    dialog.fields["shrinkage"].setText("much")
    dialog.accept()
    assert dialog.isVisible() and "must be a number" in dialog.complaint.text()
    dialog.fields["shrinkage"].setText("1000")
    dialog.accept()
    compare(page, ["auto", "Banksy", "SSC"])
    window.settle()
    assert column(table, 0)[-1] == "SSC" and column(table, 2)[-1] == "failed"
    table.sortByColumn(3, Qt.SortOrder.AscendingOrder)
    assert column(table, 0) == ["Banksy", "auto", "SSC"]
    pick_row(table, "SSC")
    assert "lower shrinkage" in window.message
    pick_row(table, "Banksy")
    assert window.viewer.layers["Banksy"].visible
    page.tabs.setCurrentIndex(2)
    window.settle()
    plot = page.tabs.plot
    at = plot.place(*plot.points["auto"])
    mouse(plot, "Press", (at.x(), at.y()))
    page.tabs.min_eta2.setValue(0.99)
    assert page.model.current.method == "auto" and not any(column(table, 4))

    click(page.keep_button)
    window.settle()
    assert len(workspace.regions) == 3 and window.dock.tabs.currentWidget().title == "Regions"
    window.page("Segment").tabs.setCurrentIndex(3)
    click(page.tabs.regions_button)
    window.settle()
    assert column(table, 6)[1] == "1.00" and page.tabs.heat_map.names == ["auto", "Banksy"]
    assert window.main.width() <= 1366 and window.main.height() <= 740

    stored, before = workspace.results["segment"], [column(table, n) for n in range(9)]
    np.savez(file.with_name("kept.npz"), **stored.arrays)
    arrays = dict(np.load(file.with_name("kept.npz"), allow_pickle=False))
    workspace.set_regions([])
    workspace.set_result("segment", None)
    window.open(file)
    assert page.model.board is None and "auto" not in window.viewer.layers
    workspace.set_result("segment", Stored(json.loads(json.dumps(stored.facts)), arrays))
    assert [column(table, n) for n in range(9)] == before
    assert window.viewer.layers["auto"].visible and page.tabs.min_eta2.value() == 0.99


def test_the_filter_cancel_and_a_missing_requirement(window, file):
    window.open(file)
    page = window.page("Segment")
    pane = page.tabs.filter
    page.tabs.setCurrentWidget(pane)
    window.settle()
    pane.slider.setValue(50)
    wait_until(lambda: all(example.isEnabled() for example in pane.examples))
    ranked = DATASET.mz[np.argsort(page.model.noise, kind="stable")]
    assert [e.text() for e in pane.examples] == [f"m/z {mz:.3f}" for mz in ranked[8:12]]
    assert pane.share.text() == "Keep 50%: 10 of 20"
    page.count.setValue(3)
    click(pane.suggest_button)
    window.settle()
    assert [(pane.slider.value())] == [p[0] for p in pane.sweep.points if p[2]]

    pane.slider.setValue(50)
    compare(page, ["auto", "eLIMS"])
    wait_until(lambda: page.model.current is not None)
    assert "waiting" in column(page.tabs.table, 2)
    window.workspace.jobs.cancel_all()
    assert column(page.tabs.table, 0) == ["auto"] and len(page.model.current.result.ions_mz) == 10

    METHODS.append(Method("Grey", "", "", requires=Requirement("an_absent_package", "pip it")))
    try:
        dialog = CompareDialog(page, page.model, None, print)
    finally:
        METHODS.pop()
    assert not dialog.boxes["Grey"].isEnabled() and "pip it" in dialog.boxes["Grey"].toolTip()
