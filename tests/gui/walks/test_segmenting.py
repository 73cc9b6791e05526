"""Filter ions, compare methods, adopt the best result."""

from dataclasses import replace

import numpy as np
import pytest
from driving import click, drag, mouse, wait_until
from driving_views import (
    click_heading,
    click_row,
    column,
    marked_row,
    open_tab,
    save_project,
    select,
    visible_layers,
)
from planted import save_npz
from segmentation_phantoms import phantom
from sklearn.metrics import normalized_mutual_info_score as nmi

from ionscape import segment
from ionscape.core import InputError, merge_regions
from ionscape.gui.model._venue import Venue
from ionscape.gui.pages.segment._dialogs import CompareDialog, SettingsDialog
from ionscape.segment._method import Requirement

# Only the first 12 of the 20 ions differ between the kinds.
DATASET, TRUTH = phantom(shape=(1, 30, 36), k=3, ions=20, contrast=0.9, noise=0.15)


@pytest.fixture
def file(tmp_path):
    return save_npz(tmp_path / "patches.npz", DATASET)


def compare(page, names):
    click(page.compare_button)
    dialog = page.findChildren(CompareDialog)[-1]
    click(dialog.none_button)
    for name in names:
        click(dialog.boxes[name])
    dialog.accept()
    return dialog


def on_tissue(window, name):
    return window.viewer.layers[name].data.ravel()[DATASET.cells]


def test_the_walk(window, file, choose_file, tmp_path):
    window.open(file)
    page, workspace = window.page("Segment"), window.workspace
    table, pane = page.tabs.table, page.tabs.filter
    open_tab(page.tabs, "Ion filter")
    window.settle()
    page.count.setValue(3)
    click(pane.suggest_button)
    window.settle()
    assert [pane.slider.value()] == [p[0] for p in pane.sweep.points if p[2]]
    assert window.message.startswith("Suggested: keep")
    pane.slider.setValue(50)
    noise = page.model.filter.noise
    ranked = [f"m/z {mz:.3f}" for mz in DATASET.mz[np.argsort(noise, kind="stable")]]
    wait_until(lambda: [example.text() for example in pane.examples] == ranked[8:12])
    assert pane.share.text() == "Keep 50%: 10 of 20"
    window.look("ion filter")

    select(page.methods, "SSC")
    click(page.settings_button)
    window.settle()
    dialog = page.findChildren(SettingsDialog)[-1]
    dialog.fields["shrinkage"].setText("much")
    dialog.accept()
    assert dialog.isVisible() and "must be a number" in dialog.complaint.text()
    dialog.fields["shrinkage"].setText("1000")
    dialog.accept()
    compare(page, ["auto", "Banksy", "SSC"])
    assert not page.run_button.isEnabled()
    window.settle()
    assert column(table, "Method") == ["auto", "Banksy", "SSC (failed)"]
    assert window.message.startswith("auto ranks first of 2. No result from SSC")
    assert nmi(on_tissue(window, "Found by auto"), TRUTH) > 0.95
    assert len(page.model.current.result.ions_mz) == 10 and "50%" in page.note.text()

    window.look("comparison")
    click_heading(table, "Contrast")
    assert column(table, "Method") == ["Banksy", "auto", "SSC (failed)"]
    click_row(table, "SSC")
    assert "lower shrinkage" in window.message and marked_row(table) == ["auto"]
    del window.viewer.layers["Found by auto"]
    click_row(table, "Banksy")
    assert visible_layers(window) == ["Total ion count", "Found by Banksy"]
    click(page.keep_button)
    assert window.dock.tabs.currentWidget().title == "Regions"
    assert [layer.name for layer in window.viewer.layers] == ["Total ion count", "Regions"]

    open_tab(window.page("Segment").tabs, "Scores")
    window.settle()
    window.look("scores")
    at = page.tabs.plot.place(*page.tabs.plot.points["auto"])
    mouse(page.tabs.plot, "Press", (at.x(), at.y()))
    page.tabs.min_eta2.setValue(0.99)
    assert column(table, "Pass") == ["no", "no", ""]
    click(page.keep_button)
    assert "3 regions on this tissue" in window.answer("Replace all")
    assert [region.name for region in workspace.regions] == ["Region 1", "Region 2", "Region 3"]
    assert nmi(merge_regions(workspace.regions, len(TRUTH)), TRUTH) > 0.95
    click(window.page("Segment").keep_button)
    assert len(workspace.regions) == 3 and "kept already" in window.message

    open_tab(window.page("Segment").tabs, "Agreement")
    click(page.tabs.regions_button)
    window.settle()
    assert column(table, "Match")[1] == "1.00" and page.tabs.heat_map.names == ["auto", "Banksy"]
    window.look("agreement")

    before = [column(table, title) for title in ("Method", "Speckle", "Pass", "Match")]
    project = save_project(window, choose_file, tmp_path / "work.ionscape")
    window.open(file)
    assert page.model.board is None and visible_layers(window) == ["Total ion count"]
    assert pane.slider.value() == 100
    window.open(project)
    assert [column(table, title) for title in ("Method", "Speckle", "Pass", "Match")] == before
    assert "Found by auto" in visible_layers(window) and pane.slider.value() == 50
    pane.slider.setValue(60)
    assert "starts the list again" in page.note.text()


def test_off_the_path(window, file, tmp_path, monkeypatch):
    window.open(file)
    page, jobs = window.page("Segment"), window.workspace.jobs
    compare(page, ["auto", "eLIMS"])
    window.dock.show_page("Ions")
    wait_until(lambda: page.model.current is not None)
    assert visible_layers(window) == ["Total ion count"]  # nothing covers another page's view
    window.dock.show_page("Segment")
    assert column(page.tabs.table, "Method") == ["auto", "eLIMS (waiting)"]
    assert "UMAP compiles" in page.note.text() and page.note.isVisible()
    click_row(page.tabs.table, "eLIMS")
    jobs.cancel_all()
    assert column(page.tabs.table, "Method") == ["auto"] and page.run_button.isEnabled()
    assert "Found by auto" in visible_layers(window) and not page.note.isVisible()

    page.model.change(_runs=(run := page.model.current, replace(run, method="Leiden")))
    page.model._conclude(page.model.board)
    assert window.message.startswith("auto ranks first of 2, in a tie with 1 other.")

    select(page.methods, "SSC")
    page.model.settings["SSC"] = {"shrinkage": 8}
    page.count.setValue(4)
    click(page.run_button)
    window.settle()
    assert window.message == "SSC found 3 regions where 4 were asked for."
    assert "3, not 4" in column(page.tabs.table, "Regions")

    asked = []

    def refuse(*_, **given):
        asked.append(given)
        raise InputError("The mock runs nothing.")

    monkeypatch.setattr(segment, "run_queue", refuse)
    window.page("Data").scheduler.setText("inproc://mock")
    assert "Data page" in window.page("Segment").note.text()
    dialog = compare(page, ["auto"])
    assert "need a shared folder" in dialog.complaint.text() and not jobs.is_running()
    dialog.reject()
    window.page("Data").shared_folder.setText(str(tmp_path / "absent"))
    assert "at inproc://mock" in window.page("Segment").note.text()
    compare(page, ["auto"])
    window.settle()
    assert "There is no folder" in window.message and not asked
    (tmp_path / "absent").mkdir()
    compare(page, ["auto"])
    window.settle()
    assert (asked[0]["scheduler"], asked[0]["folder"].parent.name) == ("inproc://mock", "absent")

    grey = segment.Method("Grey", "", "", requires=Requirement("an_absent_package", "pip it"))
    segment.METHODS.append(grey)
    try:
        box = CompareDialog(page, None, Venue(), print).boxes["Grey"]
    finally:
        segment.METHODS.pop()
    assert not box.isEnabled() and "pip it" in box.toolTip()


def test_strokes_join_two_regions_and_return_with_the_project(window, file, choose_file, tmp_path):
    pytest.importorskip("torch")
    window.open(file)
    page, positions = window.page("Segment"), DATASET.positions
    row, model = page.strokes, page.model
    assert not row.isVisible()
    select(page.methods, "isegMSI")
    page.count.setValue(3)
    model.settings["isegMSI"] = {"colours": "PCA", "epochs": 60}
    click(page.run_button)
    window.settle()
    before = model.current.result
    click(row.follow_button)
    assert "Paint a stroke or two" in window.message

    click(row.paint_button)
    for kind in (1, 2):
        inside = np.flatnonzero(kind == TRUTH)
        gaps = np.linalg.norm(positions[inside, None] - positions[kind != TRUTH], axis=2).min(1)
        beside = np.linalg.norm(positions - positions[inside[gaps.argmax()]], axis=1).argsort()[:4]
        drag(window.canvas, [window.on_canvas(pixel) for pixel in beside])
    painted = on_tissue(window, "Strokes")
    click(row.follow_button)
    window.settle()
    after = model.current.result
    assert window.message == "isegMSI with strokes found 2 regions."
    assert set(column(page.tabs.table, "Regions")) == {"3", "2"}
    assert nmi(TRUTH == 3, after.labels) > 0.75
    assert len(after.details["epochs"]) == 1  # it did not train from the start
    assert [run.result for run in model.board._runs] == [before, after]
    window.look("strokes")

    window.open(save_project(window, choose_file, tmp_path / "work.ionscape"))
    assert "Strokes" not in window.viewer.layers
    click(row.paint_button)
    assert painted.any() and (on_tissue(window, "Strokes") == painted).all()
    click(row.clear_button)
    drag(window.canvas, [window.on_canvas(pixel) for pixel in beside])
    repainted = on_tissue(window, "Strokes")
    assert 0 < repainted.sum() < painted.sum()
    window.page("Ions")
    assert "Strokes" not in window.viewer.layers
    click(window.page("Segment").strokes.paint_button)
    np.testing.assert_array_equal(on_tissue(window, "Strokes"), repainted)
