"""Finishing a case in the window: histology, drawing, saving, reopening and exports."""

import os
from pathlib import Path

import numpy as np
import pytest
from driving import LEFT, choose, click, drag, drop
from planted import dice
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from slides import cube_of, misfit_px, scattered

import ionscape
from ionscape.gui.widgets import RegionDialog
from ionscape.register import applied


def open_tab(window, title):
    page = window.page("Regions")
    bar = page.tabs.tabBar()
    QTest.mouseClick(bar, LEFT, pos=bar.tabRect(list(page.panels).index(title)).center())
    window.settle()
    return page.panels[title]


def at_cell(window, x, y):
    return window.at_world(window.viewer.layers[0].data_to_world((y, x)))


def test_overlay_annotate_save_reopen_export_and_report(
    mapped, section, stained, choose_file, tmp_path, monkeypatch
):
    window, workspace, layers = mapped, mapped.workspace, mapped.viewer.layers
    window.lasso(section.truth[window.exploration.map.view.pixels] == "tumour")
    window.keep("=1+1")
    click(window.explore.closer_button)
    window.open(stained[0])
    pane = window.dock.pages["Data"].staining
    assert pane.isVisible() and "mirrored" in pane.summary.text()
    shown_at = layers["Histology"].data_to_world(
        applied(np.linalg.inv(stained[1]), np.array([60, 40]))[::-1]
    )
    np.testing.assert_allclose(
        shown_at, layers[0].data_to_world((40, 60)), atol=0.7 * layers[0].scale[0]
    )
    click(pane.checkerboard)
    assert layers["Histology"].data[..., 3].mean() == pytest.approx(127, abs=10)

    page = window.page("Regions")
    click(page.editor.new_button)
    window.click_canvas(
        *(at_cell(window, *xy) for xy in ((40, 30), (59, 30), (59, 49), (40, 49))), double=True
    )
    assert [region.membership.sum() for region in workspace.regions[1:]] == [400]
    click(page.editor.edit_button)
    dialog = page.findChildren(RegionDialog)[-1]
    dialog.name.setText("<b>胰</b> a/b")
    dialog.note.setPlainText("Drawn on the stain")
    QTest.keyClick(dialog.name, Qt.Key.Key_Return)
    workspace.show_ion(section.dataset.mz[5])
    window.settle()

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

    for engine in (
        "ionscape.build_hierarchy",
        "ionscape.hsne.View.layout",
        "ionscape.hsne.group_landmarks",
    ):
        monkeypatch.setattr(engine, None)
    window.open(tmp_path / "case.ionscape")
    assert page.isVisible() and not workspace.saving.is_unsaved and window.message == ""
    assert [(r.name, r.note) for r in workspace.regions] == [(r.name, r.note) for r in before]
    assert layers["Regions"].features["region"].tolist() == ["=1+1", "<b>胰</b> a/b"]
    np.testing.assert_array_equal(window.exploration.trail[1].positions, trail[1].positions)
    np.testing.assert_array_equal(window.exploration.trail[0].selected, trail[0].selected)
    assert workspace.ion.mz == section.dataset.mz[
        5
    ] and window.viewer.scene.camera.zoom == pytest.approx(zoom)
    assert layers["Histology"].data.shape[2] == 4

    for number, (entry, _) in enumerate(page._exports()):
        choose_file(tmp_path / "out" / str(number))
        choose(page.export_button, entry)
        window.settle()
        assert window.message.startswith("Saved"), entry
    choose_file(tmp_path / "report")
    click(page.report_button)
    window.settle()
    assert "&lt;b&gt;胰&lt;/b&gt; a/b" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for name in ("2.geojson", "0.ome.tif"):
        window.open(tmp_path / "out" / name)
        np.testing.assert_array_equal(workspace.regions[-1].membership, before[1].membership)

    layers.selection.active = layers["Regions"]
    layers.save(str(tmp_path / "menu.geojson"), selected=True, plugin="ionscape")
    layers.save(str(tmp_path / "menu.ome.tif"), selected=True, plugin="ionscape")
    layers.save(str(tmp_path / "menu.ionscape"), plugin="ionscape")
    assert len(ionscape.read_regions(section.dataset, tmp_path / "menu.ome.tif")) == 6
    assert len(ionscape.open_project(tmp_path / "menu.ionscape").regions) == 6
    assert (
        (tmp_path / "menu.geojson").exists()
        and window.main.width() == 1366
        and window.main.height() <= 768
    )


def test_editing_with_undo_and_the_statistics_tabs(
    window, section, section_file, regions, choose_file, tmp_path
):
    window.open(section_file)
    workspace, page = window.workspace, window.page("Regions")
    workspace.set_regions(regions)
    editor, start = page.editor, workspace.regions

    def sizes():
        return [int((region.membership > 0.5).sum()) for region in workspace.regions]

    tumour, core, cortex, islets = sizes()
    choose(editor.subtract_button, "Take away <b>x</b>")
    assert sizes() == [tumour - core, core, cortex, islets]
    choose(editor.merge_button, "With a/b")
    assert sizes() == [tumour - core + cortex, core, islets]
    editor.list.setCurrentRow(2)
    click(editor.split_button)
    window.settle()
    assert len(sizes()) > 8 and sum(sizes()[2:]) == islets
    for _ in range(3):
        click(editor.undo_button)
    assert workspace.regions is start
    click(editor.redo_button)
    assert sizes()[0] == tumour - core

    editor.list.setCurrentRow(1)
    click(editor.tools["paint"])
    drag(window.canvas, [at_cell(window, x, 50) for x in (30, 40, 50)])
    window.settle()
    assert sizes()[1] > core + 40 and sizes()[2] < cortex and not editor.redo_button.isEnabled()
    QTest.keyClick(window.canvas, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert sizes()[1:3] == [core, cortex]
    assert (
        dice(
            window.viewer.layers["Regions"].data.ravel()[section.dataset.cells] == 2,
            regions[1].membership > 0,
        )
        == 1
    )

    best = section.marker_mz["necrotic core"]
    versus = open_tab(window, "Versus")
    assert float(versus.table.model().index(0, 0).data()) in best
    axes = versus.chart.canvas.figure.axes[0]
    versus.chart.canvas.draw()
    x, y = axes.transData.transform(axes.collections[0].get_offsets()[0])
    drag(versus.chart.canvas, [(x, versus.chart.canvas.height() - y)])
    window.settle()
    assert workspace.ion.mz in best
    ion = open_tab(window, "Ion")
    assert ion.found["mz"][1] in best
    assert [text.get_text() for text in ion.chart.canvas.figure.axes[0].get_xticklabels()] == [
        r.name for r in regions
    ]
    assert open_tab(window, "Spectrum").plot._values == pytest.approx(
        ionscape.mean_spectrum(workspace.dataset, regions[1])
    )
    compounds = open_tab(window, "Compounds")
    (tmp_path / "list.csv").write_text(
        f"name;mass\n<i>x</i>;{best[0] - 1.007276:.5f}\n".replace(".", ",")
    )
    choose_file(tmp_path / "list.csv")
    click(compounds.open_button)
    window.settle()
    assert (
        compounds.table.model().index(0, 2).data() == "<i>x</i>"
        and "Putative" in compounds.caption.text()
    )


def test_a_failed_fit_is_mended_with_landmarks(
    window, section, section_file, stained, tmp_path, monkeypatch
):
    window.open(section_file)
    (tmp_path / "broken.png").write_bytes(stained[0].read_bytes()[:5000])
    window.open(tmp_path / "broken.png")
    assert "damaged" in window.message and not window.workspace.histology.pictures
    monkeypatch.setattr("ionscape.register._histology_fit._best", lambda *_: None)
    monkeypatch.setattr("ionscape.register._slide_search.Search.run", lambda *_: [])
    window.open(stained[0])
    assert "fit it with landmarks" in window.message
    pane = window.dock.pages["Data"].staining
    click(pane.mend_button)
    window.settle()
    for number, xy in enumerate(np.array([[20, 20], [150, 30], [80, 90], [30, 70], [140, 80]])):
        if number == 2:
            click(pane.apply_button)
            window.settle()
            assert "three pairs" in window.message and pane.mend_button.isChecked()
        in_picture = window.viewer.layers["Histology"].data_to_world(
            applied(np.linalg.inv(stained[1]), xy)[::-1]
        )
        window.click_canvas(window.at_world(in_picture), at_cell(window, *xy))
    window.click_canvas(at_cell(window, 5, 5))
    click(pane.back_button)
    click(pane.apply_button)
    window.settle()
    assert misfit_px(section.dataset, window.workspace.histology.pictures[0].matrix, stained[1]) < 2
    assert "Landmarks" not in window.viewer.layers and "5 landmarks" in pane.summary.text()


def test_sections_are_aligned_undone_and_left_out_under_their_regions(window, organ, tmp_path):
    stack, _ = scattered(
        cube_of(organ.dataset)[6:12, ..., ::4],
        organ.dataset.mz[::4],
        [(30 * z, z, 0) for z in range(6)],
    )
    ionscape.write(stack, tmp_path / "stack.npz")
    window.open(tmp_path / "stack.npz")
    window.build()
    workspace, positions = window.workspace, window.exploration.map.positions
    region = ionscape.Region("bright", stack.spectra[:, 0] > np.median(stack.spectra[:, 0]))
    workspace.set_regions([region])
    data = window.page("Data")
    click(data.align_button)
    window.settle()
    pane = data.aligning
    assert "z = 4." in pane.findings.text()
    click(pane.align_button)
    window.settle()
    assert "turned -30" in pane.list.item(1).text() or "turned -29" in pane.list.item(1).text()
    np.testing.assert_array_equal(workspace.regions[0].membership, region.membership)
    assert window.exploration.map.positions is positions
    assert window.viewer.layers["Regions"].data.shape == workspace.dataset.shape != stack.shape
    pane.list.item(4).setCheckState(Qt.CheckState.Checked)
    click(pane.leave_button)
    window.settle()
    assert "lose pixels for good: bright" in window.answer("Go on")
    click(pane.undo_button)
    window.settle()
    kept = stack.positions[:, 0] != 4
    np.testing.assert_array_equal(workspace.dataset.coordinates, stack.coordinates[kept])
    np.testing.assert_array_equal(workspace.regions[0].membership, region.membership[kept])
    slices = open_tab(window, "Slices")
    slices.chart.canvas.draw()
    x, y = slices.chart.canvas.figure.axes[2].transData.transform((20, 1))
    drag(slices.chart.canvas, [(x, slices.chart.canvas.height() - y)])
    assert slices.point[0] == window.dock.layers.section == 1


def test_autosave_is_recovered_and_moved_data_are_asked_for(
    window, section, regions, choose_file, tmp_path, monkeypatch
):
    ionscape.write(section.dataset, tmp_path / "d.npz")
    window.open(tmp_path / "d.npz")
    workspace, saving, closed = window.workspace, window.workspace.saving, []
    workspace.set_regions(regions)
    assert saving.autosave.timer.isActive()
    saving.autosave.timer.timeout.emit()
    window.settle()
    # As if another ionscape had written it and then died.
    left = saving.autosave.path.rename(
        saving.autosave.path.with_name(f"{os.getpid()}-0-dead.ionscape")
    )
    workspace.region_list.undo()
    (tmp_path / "d.npz").rename(tmp_path / "e.npz")
    workspace.reopening._has_offered = False
    workspace.reopening.offer_recovery()
    window.answer("Recover")
    choose_file(tmp_path / "e.npz")
    assert "d.npz" in window.answer("Find it…")
    assert len(workspace.regions) == 4 and saving.is_unsaved and not left.exists()

    choose_file(tmp_path / "p")
    drop(window.dock, tmp_path / "e.npz")
    window.settle()
    window.answer("Save")
    assert workspace.regions == () and not saving.autosave.path.exists()
    ionscape.write(ionscape.sample_section(1).dataset, tmp_path / "e.npz")
    window.open(tmp_path / "p.ionscape")
    assert "not those" in window.answer("Open anyway")
    assert len(workspace.regions) == 4 and saving.path is None
    window.main.close()
    with monkeypatch.context() as patch:  # the fixture still needs the window
        patch.setattr(window.main, "close", lambda: closed.append(saving.is_unsaved))
        window.answer("Discard")
    assert closed == [False]


def test_no_way_round_a_save_loses_work(window, section_file, regions, choose_file, tmp_path):
    window.open(section_file)
    workspace, saving = window.workspace, window.workspace.saving
    assert not saving.is_unsaved
    workspace.set_pixel_size((None, 7, 7))
    assert saving.is_unsaved
    choose_file(tmp_path / "p")
    saving.save()
    window.settle()
    workspace.set_regions(regions[:2])
    window.open(tmp_path / "p.ionscape")
    window.answer("Save")
    assert len(workspace.regions) == 2 and not saving.is_unsaved

    left = []
    workspace.set_regions(regions[:3])
    saving.ask_first(lambda: left.append(len(ionscape.open_project(saving.path).regions)))

    def edit_while_saving():
        if workspace.jobs.is_running("save") and len(workspace.regions) == 3:
            workspace.set_regions(regions)

    workspace.jobs.changed.connect(edit_while_saving)
    window.answer("Save")
    assert not left
    window.answer("Save")
    assert left == [4]


def test_a_project_of_version_1_opens_on_every_page(window):
    window.open(Path(__file__).parents[1] / "project" / "fixtures" / "v1.ionscape")
    assert window.exploration.map.settled and window.workspace.ion.mz is not None
    assert set(window.workspace.results) == {"segment", "rates", "cohort"}
    for title in window.dock.pages:
        window.page(title)
        assert window.dock.status.dismiss_button.isHidden() and window.main.height() <= 768
