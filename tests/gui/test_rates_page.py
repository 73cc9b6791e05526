import json

import numpy as np
import rates_cases as cases
from driving import LEFT, click
from planted import on_grid, profiles, save_npz
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import ionscape
from ionscape.core import Stored
from ionscape.gui.layers._rates import PANELS


def recover(window):
    page = window.page("Rates")
    click(page.start.recover_button)
    window.settle()
    return page


def test_from_the_sample_to_using_and_saving_the_rates(window, choose_file, tmp_path):
    workspace, layers, case = window.workspace, window.viewer.layers, cases.paper()
    window.page("Rates")  # with no data
    workspace.open_sample(ionscape.samples.sample_competition)
    window.settle()
    page = recover(window)
    assert page.mz.text() == "200.0000" and window.main.height() == 740
    assert layers["Recovered"].data.std() < 0.01 < 0.4 < layers["TIC"].data.std()
    assert [layer.name for layer in layers if layer.visible] == [*PANELS, "Captions"]
    assert layers["As measured"].translate[1] + 100 < layers["TIC"].translate[1]

    QTest.mouseClick(
        page.table.viewport(),
        LEFT,
        pos=page.table.visualRect(page.table.model().index(1, 0)).center(),
    )
    window.settle()
    truth = cases.relative(case.rates)[:, int(float(page.mz.text())) // 100 - 1]
    assert truth.std() > 0.1 and np.std(layers["Recovered"].data.ravel() - truth) < 0.02
    for typed, complaint in (("400,1", ""), ("450", "nearest"), ("ring", "as a number")):
        page.mz.setText(typed)
        QTest.keyClick(page.mz, Qt.Key.Key_Return)
        window.settle()
        assert workspace.rates.ion == 3 and complaint in window.message

    workspace.set_pixel_size((None, 20.0, 20.0))
    window.settle()
    assert 2000 < layers["TIC"].translate[1] < 2300
    choose_file(tmp_path / "rates.npz")
    click(page.save_button)
    window.settle()
    saved = ionscape.read(tmp_path / "rates.npz")
    assert cases.rmse(saved.spectra, case) < 0.005 and saved.pixel_size_um[1] == 20

    click(page.use_button)
    window.settle()
    assert cases.rmse(workspace.dataset.spectra, case) < 0.005 and not workspace.raw.steps
    window.page("Ions")
    assert [layer.name for layer in layers if layer.visible] == ["Total ion count"]
    assert not layers["TIC"].translate.any()
    workspace.show_ion(300)
    window.page("Rates")
    assert page.mz.text() == "300.0000" and layers["TIC"].visible
    click(page.use_button)
    window.settle()
    assert workspace.normalisation == "tic"


def test_a_region_of_a_volume_and_the_round_trip_of_a_project(window, organ, choose_file, tmp_path):
    workspace, layers, dataset = window.workspace, window.viewer.layers, organ.dataset
    few = ionscape.from_arrays(
        dataset.spectra[:, ::20], dataset.mz[::20], dataset.positions[:, ::-1]
    )
    window.open(file := save_npz(tmp_path / "organ.npz", few))
    workspace.set_regions([ionscape.Region("<b>medulla", inside := organ.truth == "medulla")])
    window.page("Rates").start.area.setCurrentIndex(2)
    page = recover(window)
    assert "<b>medulla" in page.notes.text() and "not comparable" in page.notes.text()
    drawn, kept = layers["Recovered"].data, workspace.results["rates"]
    np.testing.assert_array_equal(np.isfinite(drawn.ravel()[dataset.cells]), inside)
    click(window.dock.in_3d)
    assert tuple(filter(None, layers["Captions"].text.values)) == PANELS
    click(window.dock.in_3d)
    window.page("Regions")
    assert layers["Regions"].visible and not layers["Recovered"].visible

    click(window.page("Rates").use_button)
    window.settle()
    corrected = workspace.dataset.spectra
    choose_file(project := tmp_path / "organ.ionscape")
    workspace.saving.save()
    window.settle()
    window.open(file)
    assert "Recovered" not in layers and window.page("Rates").start.isVisible()
    workspace.set_result("rates", Stored(json.loads(json.dumps(kept.facts)), kept.arrays))
    window.settle()
    np.testing.assert_array_equal(layers["Recovered"].data, drawn)
    assert page.table.isVisible() and page.table.model().rowCount() == 10

    window.open(project)
    window.answer("Discard")
    assert workspace.normalisation == "rates" and "TIC" in window.page("Rates").use_button.text()
    np.testing.assert_array_equal(workspace.dataset.spectra, corrected)
    np.testing.assert_array_equal(layers["Recovered"].data, drawn)


def test_profiles_get_an_offer_and_bad_data_a_message(window, tmp_path):
    mz, spectra, planted, _ = profiles(pixels=100)
    coords = on_grid(spectra).positions[:, ::-1]
    window.open(save_npz(tmp_path / "p.npz", ionscape.from_arrays(spectra.clip(0), mz, coords)))
    page = recover(window)
    click(page.start.peaks_button)
    window.settle()
    assert recover(window).table.model().rowCount() == len(planted)

    window.open(save_npz(tmp_path / "two.npz", on_grid(np.ones((100, 2)))))
    window.answer("Discard")
    assert recover(window).start.recover_button.isEnabled()
    assert "too few molecules" in window.message
