"""Take a cohort from files and a clinical table to survival curves."""

import numpy as np
import pandas as pd
import pytest
from driving import RIGHT, around, click, drag, drop, wait_until
from driving_views import (
    click_heading,
    click_row,
    column,
    open_tab,
    save_project,
    select,
    visible_layers,
)
from planted import save_npz
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import ionscape
from ionscape.core import region_colour
from ionscape.gui.pages.cohort._prediction import PredictionDialog
from ionscape.gui.pages.cohort._table_dialog import TableDialog
from ionscape.gui.widgets import ArrangementDialog, RegionDialog
from ionscape.samples._cohort import generated_cohort


@pytest.fixture(scope="module")
def planted():
    return generated_cohort(12, 11, 2)


def tissue(window):
    layer = window.viewer.layers["Subpopulations"]
    return layer.data.reshape(-1, 4)[window.workspace.dataset.cells]


def test_the_walk(window, planted, choose_file, tmp_path):
    dataset, names = planted.dataset, planted.clinical["Patient"]
    files = [save_npz(tmp_path / f"{n}.npz", dataset.select(dataset.samples == n)) for n in names]
    lethal = np.concatenate([planted.truth[dataset.samples == n] == "lethal" for n in names])
    table = pd.DataFrame(planted.clinical).rename(columns={"Age": "<b>$Age$"})
    table["Status"] = table["Status"].map({"dead": 2, "alive": 1})
    table.loc[0, "Patient"] = "stranger"
    table.to_excel(tmp_path / "table.xlsx", index=False)
    drop(window.dock, *files)
    dialog = window.main.findChild(ArrangementDialog)
    click(dialog.cohort)
    dialog.accept()
    window.settle()
    page, workspace = window.page("Cohort"), window.workspace
    click(page.start.map_button)
    window.settle()
    assert page.count.value() == 4 and len(np.unique(tissue(window), axis=0)) > 100

    window.look("cohort map")
    scatter = page.map.scatter
    before = scatter.on_screen()
    for _ in range(30):  # turn until the cloud stands free
        drag(scatter, [(50, 50), (90, 75)], RIGHT)
        drag(scatter, around(scatter.on_screen()[lethal]))
        if np.array_equal(page.model.selected, lethal):
            break
    assert np.abs(scatter.on_screen() - before).max() > 10
    assert tissue(window)[~lethal, :3].max() < 65 < tissue(window)[lethal, :3].max()
    click(page.map.keep_button)
    QTest.keyClick(page.findChild(RegionDialog).name, Qt.Key.Key_Return)
    np.testing.assert_array_equal(workspace.regions[0].membership, lethal)
    drag(scatter, [(5, 5), (5, 5)])

    choose_file(tmp_path / "table.xlsx")
    click(page.map.next_button)
    window.settle()
    dialog = page.findChild(TableDialog)
    assert not dialog.ok_button.isEnabled() and "unclear coding" in dialog.verdict.toPlainText()
    select(dialog.boxes["event_values"], "2")
    assert all(name in dialog.verdict.toPlainText() for name in ("P01", "stranger (row 2)"))
    click(dialog.ok_button)
    assert not page.count.isEnabled()  # another k would cancel the comparison, and lose the table
    window.settle()
    assert "adjusted p" in page.outcome.views.verdict.text() and "⚠" in page.tabs.tabText(1)
    window.look("survival")
    curves = page.outcome.views.chart.canvas.figure.axes[0].lines[::2]
    lowest = min(curves, key=lambda curve: curve.get_ydata()[-1]).get_color()
    assert [curve.get_color() for curve in curves] == [region_colour(n) for n in range(4)]
    assert np.abs(tissue(window)[lethal, :3] - list(bytes.fromhex(lowest[1:]))).max() <= 1
    for k in (3, 4):
        page.count.setValue(k)
        window.settle()
    assert page.outcome.views.verdict.text().endswith("at k = 3 and 4.")
    page.count.setValue(9)
    workspace.jobs.cancel_all()
    assert page.count.value() == page.model.map.k == 4

    open_tab(page.tabs, "Marker ions")
    window.look("cohort's marker ions")
    markers = np.concatenate(list(planted.marker_mz.values()))
    assert set(column(page.ions.table, "m/z")[:12]) == {f"{mz:.4f}" for mz in markers}
    click_row(page.ions.table, marker := column(page.ions.table, "m/z")[1])
    window.settle()
    assert visible_layers(window) == [f"m/z {marker}"]
    select(page.map.colour_by, "Table: Metastasis")
    assert len(np.unique(tissue(window), axis=0)) == 3

    workspace.jobs.scheduler = "inproc://mock"
    open_tab(page.tabs, "Validation")
    click(page.validation.run_button)
    window.settle()
    assert "need a shared folder" in page.validation.venue.text() == window.message
    workspace.jobs.scheduler = ""
    click(page.validation.run_button)
    window.settle()
    verdict = page.validation.views.verdict.text()
    for title, views in (("Outcome", page.outcome.views), ("Validation", page.validation.views)):
        open_tab(page.tabs, title)
        for place in range(views.view.count()):
            select(views.view, views.view.itemText(place))
    assert column(page.outcome.views.table, "In table") == ["no"] + ["yes"] * 11
    assert "in left-out patients" in verdict
    click_heading(views.table, "Predicted")
    predicted = zip(column(views.table, "Patient"), column(views.table, "Predicted"), strict=True)
    click(page.keep_button)
    assert len(workspace.regions) == 4  # the lassoed one is a cluster already
    choose_file(tmp_path / "results")
    click(page.save_button)
    window.settle()
    folds = pd.read_csv(tmp_path / "results" / "folds.csv", index_col="patient")
    assert len(folds) == 11 and dict(predicted) == folds["predicted"].to_dict()
    window.look("validation")

    project = save_project(window, choose_file, tmp_path / "work.ionscape")
    window.open(save_npz(tmp_path / "new.npz", dataset.select(planted.truth == "lethal")))
    assert page.model.map is None and "Subpopulations" not in window.viewer.layers
    choose_file(tmp_path / "results" / "classifier.npz")
    click(window.page("Cohort").predict_button)
    window.settle()
    dialog = page.findChild(PredictionDialog)
    assert column(dialog.table, "Predicted") == ["poor"]
    click(dialog.keep_button)
    assert [region.membership.mean() for region in workspace.regions] == [1]

    window.open(project)
    window.answer("Discard")
    assert page.validation.views.verdict.text() == verdict and tissue(window)[:, 3].all()


def test_patients_from_regions_an_early_table_and_cancel(window, planted, tmp_path):
    dataset, workspace = planted.dataset, window.workspace
    window.open(save_npz(tmp_path / "array.npz", dataset))
    names = planted.clinical["Patient"][:7]
    workspace.set_regions([ionscape.Region(name, dataset.samples == name) for name in names])
    pd.DataFrame(planted.clinical).to_csv(tmp_path / "table.csv", index=False)
    drop(window.dock, tmp_path / "table.csv")
    window.settle()
    page = window.dock.tabs.currentWidget()
    assert "First find the subpopulations" in window.message
    page.start.regions.header().sectionClicked.emit(1)
    assert "these 7 patients" in page.start.about.text()
    click(page.start.map_button)
    workspace.jobs.cancel_all()
    window.settle()
    assert page.model.map is None and page.start.isVisible()

    click(page.start.map_button)
    window.dock.show_page("Ions")
    wait_until(lambda: page.model.map is not None)
    assert "Subpopulations" not in window.viewer.layers  # nothing covers another page's view
    window.page("Cohort")
    assert page.model.map.patients == names
    np.testing.assert_array_equal(tissue(window)[:, 3] > 0, np.isin(dataset.samples, names))
    page.findChild(TableDialog).reject()
    click(page.again_button)
    window.answer("Discard")
    assert page.start.isVisible() and "cohort" not in workspace.results


def test_three_engines_at_once_and_a_table_that_fits_another_k(
    window, planted, choose_file, tmp_path
):
    workspace, pages = window.workspace, window.dock.pages
    starters = {
        "Segment": pages["Segment"].run_button,
        "Rates": pages["Rates"].start.recover_button,
        "Cohort": pages["Cohort"].start.map_button,
    }

    def start_all():
        for title, starter in starters.items():
            window.dock.show_page(title)
            click(starter)

    ionscape.write(planted.dataset, tmp_path / "cohort.npz")
    window.open(tmp_path / "cohort.npz")
    start_all()
    window.settle()
    page = pages["Cohort"]
    assert set(workspace.results) == {"segment", "rates", "cohort"}
    assert [layer.name for layer in window.viewer.layers] == ["Total ion count", "Subpopulations"]
    alone = ionscape.spatial_tsne(workspace.dataset)
    np.testing.assert_array_equal(page.model.map.embedding, alone.embedding)

    pd.DataFrame(planted.clinical)[:6].to_csv(tmp_path / "table.csv", index=False)
    clinical = ionscape.read_clinical(tmp_path / "table.csv")

    def is_refused(k):
        try:
            ionscape.analyse_cohort(alone.with_k(k), clinical, permutations=100)
        except ionscape.InputError:
            return True
        return False

    # Which fine cuts leave too few patients together depends on rounding.
    page.count.setValue(next(filter(is_refused, range(page.count.maximum(), 20, -1))))
    window.settle()
    choose_file(tmp_path / "table.csv")
    click(page.map.next_button)
    window.settle()
    click(page.findChild(TableDialog).ok_button)
    window.settle()
    assert "Try another k" in window.message
    page.count.setValue(4)
    window.settle()
    assert page.model.cohort.map.k == 4 and not page.outdated.isVisible()
    workspace.set_normalisation("rates")
    window.settle()
    assert page.outdated.isVisible()

    for engine in ("segment", "rates", "cohort"):
        workspace.set_result(engine, None)
    window.settle()
    start_all()
    window.viewer.window.remove_dock_widget(window.dock)
    window.settle()
    assert not workspace.results


def test_one_volume_is_coloured_in_3d_and_has_no_outcomes(window, organ, tmp_path):
    window.open(save_npz(tmp_path / "a.npz", organ.dataset.select(organ.truth == "pelvis")))
    page = window.page("Cohort")
    click(page.start.map_button)
    window.settle()
    click(window.dock.in_3d)
    window.settle()
    assert (tissue(window)[:, 3] == 255).all() and window.viewer.layers["Subpopulations"].ndim == 3
    assert not page.map.next_button.isVisible()
    open_tab(page.tabs, "Outcome")
    assert not page.outcome.open_button.isVisible()
