"""Recover rates and explore the corrected data."""

import numpy as np
import rates_cases as cases
from driving import choose, click
from driving_views import click_row, column, marked_row, save_project, visible_layers
from planted import on_grid, profiles, save_npz
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import ionscape
from ionscape.gui.layers._rates import CHECK_PANELS, ION_PANELS


def recover(window):
    page = window.page("Rates")
    click(page.start.recover_button)
    window.settle()
    return page


def test_the_walk(window, choose_file, tmp_path):
    workspace, layers, case = window.workspace, window.viewer.layers, cases.paper()
    window.open(save_npz(tmp_path / "competing.npz", case.dataset))
    page = recover(window)
    assert marked_row(page.table) == ["200.0000"]  # the flat one
    window.look("rates")
    assert layers["Recovered"].data.std() < 0.01 < 0.4 < layers["Divided by TIC"].data.std()
    assert visible_layers(window) == [*ION_PANELS, "Captions"]
    assert layers["Divided by TIC"].translate.max() > layers["As measured"].translate.max() + 100

    layers["Recovered"].name = "mine"
    del layers["As measured"], layers["Captions"]
    click_row(page.table, "300")
    window.settle()
    truth = cases.relative(case.rates)[:, 2]
    assert truth.std() > 0.1 and np.std(layers["mine"].data.ravel() - truth) < 0.02
    assert len(visible_layers(window)) == 4
    for typed, complaint in (("400,1", ""), ("450", "nearest"), ("ring", "as a number")):
        page.mz.setText(typed)
        QTest.keyClick(page.mz, Qt.Key.Key_Return)
        window.settle()
        assert marked_row(page.table) == ["400.0000"] and complaint in window.message

    workspace.set_pixel_size((None, 20.0, 20.0))
    window.settle()
    assert 2000 < layers["Divided by TIC"].translate.max() < 2400
    choose_file(tmp_path / "rates.npz")
    choose(page.save_button, "Every ion")
    window.settle()
    saved = ionscape.read(tmp_path / "rates.npz")
    assert cases.rmse(saved.spectra, case) < 0.005 and saved.pixel_size_um[1] == 20

    click(page.use_button)
    window.settle()
    assert not workspace.raw.steps and page.use.isVisible()
    window.look("rates in use")
    click(page.explore_button)
    window.settle()
    assert window.explore.isVisible() and visible_layers(window) == ["Total ion count"]
    assert cases.rmse(window.exploration.hierarchy.dataset.spectra, case) < 0.005
    assert not {*ION_PANELS, "mine", "Captions"} & {layer.name for layer in layers}

    workspace.show_ion(300)
    window.page("Rates")
    assert page.mz.text() == "300.0000" and visible_layers(window) == [*ION_PANELS, "Captions"]
    click(page.back_button)
    window.settle()
    assert workspace.normalisation == "tic" and page.use_button.isVisible()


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
    drawn = layers["Recovered"].data
    np.testing.assert_array_equal(np.isfinite(drawn.ravel()[dataset.cells]), inside)
    click(page.checks)
    window.look("rates with checks")
    click(window.dock.in_3d)
    assert tuple(filter(None, layers["Captions"].text.values)) == (*ION_PANELS, *CHECK_PANELS)
    click(window.dock.in_3d)
    window.page("Regions")
    assert visible_layers(window) == ["Total ion count", "Regions"]
    np.testing.assert_array_equal(layers["Support"].translate, layers["Regions"].translate)

    click(window.page("Rates").use_button)
    window.settle()
    corrected = workspace.dataset.spectra
    project = save_project(window, choose_file, tmp_path / "organ.ionscape")
    window.open(file)
    assert len(layers) == 1 and window.page("Rates").start.isVisible()
    window.open(project)
    assert page.back_button.isVisible() and len(column(page.table, "m/z")) == 10
    np.testing.assert_array_equal(workspace.dataset.spectra, corrected)
    np.testing.assert_array_equal(layers["Recovered"].data, drawn)


def test_profiles_get_an_offer_and_bad_data_a_message(window, tmp_path):
    mz, spectra, planted, _ = profiles(pixels=100)
    coords = on_grid(spectra).positions[:, ::-1]
    window.open(save_npz(tmp_path / "p.npz", ionscape.from_arrays(spectra.clip(0), mz, coords)))
    page = recover(window)
    click(page.start.peaks_button)
    window.settle()
    assert len(column(recover(window).table, "m/z")) == len(planted)

    window.open(save_npz(tmp_path / "two.npz", on_grid(np.ones((100, 2)))))
    window.answer("Discard")
    assert recover(window).start.recover_button.isEnabled()
    assert "too few molecules" in window.message
