import numpy as np
import pandas as pd
import pytest
from driving import RIGHT, around, click, drag, wait_until
from planted import save_npz
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QDialog

import ionscape
from ionscape.gui.pages.cohort._parts import Table
from ionscape.gui.pages.cohort._table_dialog import TableDialog
from ionscape.gui.widgets import RegionDialog
from ionscape.samples._cohort import generated_cohort


@pytest.fixture(scope="module")
def planted():
    return generated_cohort(12, 11, 2)


def choose(box, text):
    box.setCurrentText(text)
    assert box.currentText() == text
    box.activated.emit(box.currentIndex())


def tissue(window):
    return window.viewer.layers["t-SNE map"].data.reshape(-1, 4)[window.workspace.dataset.cells]


def test_from_file_to_validation_and_back_from_a_project(window, planted, choose_file, tmp_path):
    ionscape.write(planted.dataset, tmp_path / "cohort.npz")
    table = pd.DataFrame(planted.clinical).rename(columns={"Age": "<b>$Age$"})
    table["Status"] = table["Status"].map({"dead": 2, "alive": 1})
    table.loc[0, "Patient"] = "stranger"
    table.to_excel(tmp_path / "table.xlsx", index=False)
    window.open(tmp_path / "cohort.npz")
    page, workspace = window.page("Cohort"), window.workspace
    click(page.start.map_button)
    window.settle()
    assert page.count.value() == 4 and len(np.unique(tissue(window), axis=0)) > 100

    scatter, lethal = page.map.scatter, planted.truth == "lethal"
    before = scatter.on_screen()
    for _ in range(30):  # turn until the cloud stands free
        drag(scatter, [(50, 50), (90, 75)], RIGHT)
        drag(scatter, around(scatter.on_screen()[lethal]))
        if np.array_equal(page.model.selected, lethal):
            break
    np.testing.assert_array_equal(page.model.selected, lethal)
    assert np.abs(scatter.on_screen() - before).max() > 10
    assert tissue(window)[~lethal, :3].max() < 65 < tissue(window)[lethal, :3].max()
    click(page.map.keep_button)
    QTest.keyClick(page.findChild(RegionDialog).name, Qt.Key.Key_Return)
    np.testing.assert_array_equal(workspace.regions[0].membership, lethal)
    drag(scatter, [(5, 5), (5, 5)])

    page.tabs.setCurrentWidget(page.outcome)
    choose_file(tmp_path / "table.xlsx")
    click(page.outcome.open_button)
    window.settle()
    dialog = page.findChild(TableDialog)
    assert not dialog.ok_button.isEnabled() and "unclear coding" in dialog.verdict.toPlainText()
    choose(dialog.boxes["event_values"], "2")
    assert all(name in dialog.verdict.toPlainText() for name in ("P01", "stranger (row 2)"))
    click(dialog.ok_button)
    window.settle()
    assert "adjusted p" in page.outcome.views.verdict.text() and "⚠" in page.tabs.tabText(1)
    assert len(page.outcome.views.chart.canvas.figure.axes[0].lines) == 8
    for k in (3, 4):
        page.count.setValue(k)
        window.settle()
    assert page.outcome.views.verdict.text().endswith("at k = 3 and 4.")
    page.count.setValue(9)
    workspace.jobs.cancel_all()
    assert page.count.value() == page.model.map.k == 4
    choose(page.map.colour_by, "Table: Metastasis")
    assert len(np.unique(tissue(window), axis=0)) == 3

    page.tabs.setCurrentWidget(page.validation)
    click(page.validation.run_button)
    window.settle()
    verdict = page.validation.views.verdict.text()
    assert "in left-out patients" in verdict and len(page.model.cohort.validation.folds) == 11
    for views in (page.validation.views, page.outcome.views):
        page.tabs.setCurrentWidget(
            page.validation if views is page.validation.views else page.outcome
        )
        for place in range(views.view.count()):
            choose(views.view, views.view.itemText(place))
    assert views.table.rowCount() == 12
    click(page.keep_button)
    assert len(workspace.regions) == 4  # the lassoed one is a cluster already
    choose_file(tmp_path / "results")
    click(page.save_button)
    window.settle()
    assert len(pd.read_csv(tmp_path / "results" / "folds.csv")) == 11
    assert window.main.width() == 1366 and window.main.height() == 740

    choose_file(tmp_path / "work.ionscape")
    workspace.saving.save()
    window.settle()
    window.open(save_npz(tmp_path / "new.npz", planted.dataset.select(lethal)))
    assert page.model.map is None and "t-SNE map" not in window.viewer.layers
    choose_file(tmp_path / "results" / "classifier.npz")
    click(window.page("Cohort").predict_button)
    window.settle()
    assert page.findChildren(QDialog)[-1].findChild(Table).item(0, 4).text() == "poor"
    page.findChildren(QDialog)[-1].accept()

    workspace.set_regions([])
    window.open(tmp_path / "work.ionscape")
    assert page.validation.views.verdict.text() == verdict and "t-SNE map" in window.viewer.layers
    assert page.model.cohort.validation is not None


def test_patients_from_regions_and_cancel(window, planted, tmp_path):
    dataset = planted.dataset
    window.open(save_npz(tmp_path / "array.npz", dataset))
    names = planted.clinical["Patient"][:7]
    window.workspace.set_regions([ionscape.Region(name, dataset.samples == name) for name in names])
    page = window.page("Cohort")
    page.start.regions.header().sectionClicked.emit(1)
    assert "these 7 patients" in page.start.about.text()
    click(page.start.map_button)
    window.workspace.jobs.cancel_all()
    window.settle()
    assert page.model.map is None and page.start.isVisible()
    click(page.start.map_button)
    wait_until(lambda: page.model.map is not None)
    assert page.model.map.patients == names
    np.testing.assert_array_equal(tissue(window)[:, 3] > 0, np.isin(dataset.samples, names))
    click(page.again_button)
    assert page.start.isVisible() and "cohort" not in window.workspace.results


def test_a_volume_is_coloured_in_3d_too(window, organ, tmp_path):
    window.open(save_npz(tmp_path / "a.npz", organ.dataset.select(organ.truth == "pelvis")))
    click(window.page("Cohort").start.map_button)
    window.settle()
    click(window.dock.in_3d)
    window.settle()
    assert (tissue(window)[:, 3] == 255).all() and window.viewer.layers["t-SNE map"].ndim == 3
