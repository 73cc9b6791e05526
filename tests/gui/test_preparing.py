import numpy as np
from driving import click, drag, drop
from imzml_files import PROFILE, Imzml, raster
from planted import ppm_apart, profiles
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import ionscape
from ionscape.gui.widgets import ArrangementDialog


def test_the_slide_is_found_corrected_removed_and_put_back(mapped, section):
    mapped.lasso(section.truth[mapped.exploration.map.view.pixels] == "pelvis")
    mapped.keep("Pelvis")
    page, workspace = mapped.page("Data"), mapped.workspace
    click(page.prepare_button)
    click(page.preparing.find_slide_button)
    mapped.settle()
    found, painted = (
        mapped.dock.layers.brushes.slide(),
        int(np.flatnonzero(section.truth == "necrotic core")[150]),
    )
    click(page.preparing.paint_button)
    drag(mapped.canvas, [mapped.on_canvas(painted)])
    slide = mapped.dock.layers.brushes.slide()
    assert slide[painted] and not found[painted]
    mapped.look("slide")
    mapped.page("Ions")
    assert "Slide" not in mapped.viewer.layers
    mapped.page("Data")
    np.testing.assert_array_equal(mapped.dock.layers.brushes.slide(), slide)
    click(page.preparing.remove_button)
    mapped.settle()
    assert workspace.dataset.n_pixels == np.sum(~slide) and "Slide" not in mapped.viewer.layers
    np.testing.assert_array_equal(
        workspace.regions[0].membership > 0.5, section.truth[~slide] == "pelvis"
    )
    click(page.preparing.undo_button)
    mapped.settle()
    assert workspace.raw.spectra is workspace.original.spectra
    np.testing.assert_array_equal(
        workspace.regions[0].membership > 0.5, (section.truth == "pelvis") & ~slide
    )


def test_a_dropped_pair_is_picked_saved_and_explored_from_the_cache(
    window, tmp_path, choose_file, monkeypatch
):
    monkeypatch.setenv("IONSCAPE_MEMORY_GB", "0")
    mz, spectra, planted, _ = profiles(100)
    path = Imzml(mz, spectra, raster(100), kind=PROFILE).write(tmp_path)
    drop(window.dock, path, path.with_suffix(".ibd"))
    window.settle()
    page = window.page("Data")
    pane = page.preparing
    click(page.prepare_button)
    click(pane.find_peaks_button)
    window.settle()
    assert pane.peaks_note.text().startswith("25 peaks in 100 pixels")
    assert (
        window.workspace.dataset.n_features == len(mz)
        and 0 < np.mean(pane.plot._mirrored > 0) < 0.1
    )
    pane.settings.expand(animate=False)
    window.look("peaks")
    click(pane.apply_button)
    window.settle()
    click(pane.done_button)
    assert page.steps.text() == "pick peaks"
    choose_file(tmp_path / "peaks.h5ad")
    click(page.save_button)
    window.settle()
    saved = ionscape.read(tmp_path / "peaks.h5ad")
    assert ppm_apart(saved.mz, planted) < 5 and [step.name for step in saved.steps] == [
        "pick peaks"
    ]

    page.normalisation.setCurrentIndex(page.normalisation.findData("median"))
    QTest.keyClick(page.normalisation, Qt.Key.Key_Down)
    assert "reference ion first" in window.message and page.normalisation.currentData() == "tic"
    window.workspace.show_ion(saved.mz[-1])
    window.settle()
    window.workspace.set_normalisation("reference")
    window.settle()
    assert np.ptp(window.workspace.ion.values) < 1e-4
    window.build()
    window.lasso(window.exploration.map.groups == 0)
    assert len(window.exploration.markers) == 25


def test_several_files_are_sections_or_a_cohort_as_the_user_says(window, tmp_path):
    paths = [Imzml(names=(f"s{n}.imzML", f"s{n}.ibd")).write(tmp_path) for n in (10, 2)]
    for choice, depth in (("sections", 2), ("cohort", 1)):
        drop(window.dock, *paths)
        dialog = window.dock.findChildren(ArrangementDialog)[-1]
        dialog.thickness_um.setValue(12)
        click(getattr(dialog, choice))
        dialog.accept()
        window.settle()
        dataset = window.workspace.dataset
        assert dataset.shape[0] == depth and dataset.pixel_size_um[0] == (12 if depth > 1 else None)
    assert dataset.samples[[0, -1]].tolist() == ["s2", "s10"]
    (tmp_path / "run.d").mkdir()
    window.open(tmp_path / "run.d")
    assert "export it as imzML" in window.message
