"""Overlay histology, annotate, save, quit, reopen, export and report."""

import numpy as np
import pytest
import tifffile
from driving import choose, click
from PIL import Image
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

import ionscape
from ionscape.gui.widgets import RegionDialog
from ionscape.register import applied


def as_pyramid(picture, path):
    full = np.asarray(Image.open(picture))
    with tifffile.TiffWriter(path) as file:
        file.write(full, tile=(128, 128), subifds=2)
        for step in (2, 4):
            file.write(full[::step, ::step], tile=(128, 128), subfiletype=1)
    return path


def test_overlay_annotate_save_reopen_export_and_report(
    mapped, new_window, section, stained, choose_file, tmp_path, monkeypatch
):
    window, workspace, layers = mapped, mapped.workspace, mapped.viewer.layers
    window.lasso(section.truth[window.exploration.map.view.pixels] == "tumour")
    window.keep("=1+1")
    click(window.explore.closer_button)
    monkeypatch.setattr("ionscape.io._picture.OVERVIEW_SIDE", 400)  # so that it counts as large
    window.open(as_pyramid(stained[0], tmp_path / "stain.tif"))
    pane = window.dock.pages["Data"].staining
    assert pane.isVisible() and "mirrored" in pane.summary.text()
    shown_at = layers["Histology"].data_to_world(
        applied(np.linalg.inv(stained[1]), np.array([60, 40]))[::-1]
    )
    np.testing.assert_allclose(
        shown_at, layers[0].data_to_world((40, 60)), atol=0.7 * layers[0].scale[0]
    )
    assert layers["Histology"].multiscale
    window.look("3a overlaid")
    assert not layers["Selection"].visible  # though the closer map came after the picture
    pane.blend.setValue(30)
    click(pane.checkerboard)
    window.look("3b checkerboard")
    assert np.asarray(layers["Histology"].data[0])[..., 3].mean() == pytest.approx(127, abs=10)

    page = window.page("Regions")
    click(page.editor.new_button)
    window.click_canvas(
        *(window.at_cell(*xy) for xy in ((40, 30), (59, 30), (59, 49), (40, 49))), double=True
    )
    assert [region.membership.sum() for region in workspace.regions[1:]] == [400]
    click(page.editor.edit_button)
    dialog = page.findChildren(RegionDialog)[-1]
    dialog.name.setText("<b>胰</b> a/b")
    dialog.note.setPlainText("Drawn on the stain")
    QTest.keyClick(dialog.name, Qt.Key.Key_Return)
    workspace.show_ion(section.dataset.mz[5])
    window.settle()

    window.look("3c annotated")
    window.main.close()
    choose_file(tmp_path / "case")
    assert "not been saved" in window.answer("Cancel") and window.main.isVisible()
    click(window.dock.status.save_button)
    window.settle()
    before, trail, zoom = (
        workspace.regions,
        window.exploration.trail,
        window.viewer.scene.camera.zoom,
    )
    workspace.open_sample(ionscape.sample_organ)
    window.settle()
    assert len(layers) == 1
    window = new_window()
    workspace, layers, page = window.workspace, window.viewer.layers, window.dock.pages["Regions"]

    for engine in (
        "ionscape.build_hierarchy",
        "ionscape.hsne.View.layout",
        "ionscape.hsne.group_landmarks",
    ):
        monkeypatch.setattr(engine, None)
    window.open(tmp_path / "case.ionscape")
    window.look("3d reopened")
    assert page.isVisible() and not workspace.saving.is_unsaved and window.message == ""
    assert [(r.name, r.note) for r in workspace.regions] == [(r.name, r.note) for r in before]
    assert layers["Regions"].features["region"].tolist() == ["=1+1", "<b>胰</b> a/b"]
    np.testing.assert_array_equal(window.exploration.trail[1].positions, trail[1].positions)
    np.testing.assert_array_equal(window.exploration.trail[0].selected, trail[0].selected)
    assert workspace.ion.mz == section.dataset.mz[
        5
    ] and window.viewer.scene.camera.zoom == pytest.approx(zoom)
    assert layers["Histology"].opacity == 0.3 and layers["Histology"].data.shape[2] == 3

    for number, (entry, _) in enumerate(page._exports()):
        choose_file(tmp_path / "out" / str(number))
        choose(page.export_button, entry)
        window.settle()
        assert window.message.startswith("Saved"), entry
    choose_file(tmp_path / "report")
    click(page.report_button)
    window.settle()
    assert "&lt;b&gt;胰&lt;/b&gt; a/b" in (tmp_path / "report.html").read_text(encoding="utf-8")
    window.look("3e reported")
    for name in ("2.geojson", "0.ome.tif"):
        window.open(tmp_path / "out" / name)
        np.testing.assert_array_equal(workspace.regions[-1].membership, before[1].membership)

    layers.selection.active = layers["Regions"]
    layers.save(str(tmp_path / "menu.geojson"), selected=True, plugin="ionscape")
    layers.save(str(tmp_path / "menu.ome.tif"), selected=True, plugin="ionscape")
    layers.save(str(tmp_path / "menu.ionscape"), plugin="ionscape")
    assert len(ionscape.read_regions(section.dataset, tmp_path / "menu.ome.tif")) == 6
    assert len(ionscape.open_project(tmp_path / "menu.ionscape").regions) == 6
    assert (tmp_path / "menu.geojson").exists()
