"""Editing regions, mending a fit, aligning sections, and not losing work."""

import os

import numpy as np
import pytest
from driving import LEFT, choose, click, drag, drop
from planted import dice
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from slides import cube_of, misfit_px, scattered

import ionscape
from ionscape.register import applied


def open_tab(window, title):
    page = window.page("Regions")
    bar = page.tabs.tabBar()
    QTest.mouseClick(bar, LEFT, pos=bar.tabRect(list(page.panels).index(title)).center())
    window.settle()
    window.look(title)
    return page.panels[title]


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
    drag(window.canvas, [window.at_cell(x, 50) for x in (30, 40, 50)])
    window.settle()
    assert sizes()[1] > core + 40 and sizes()[2] < cortex and not editor.redo_button.isEnabled()
    window.press("Ctrl+Z")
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
    window.look("no fit")
    click(pane.done_button)
    assert [layer.name for layer in window.viewer.layers] == ["Total ion count"]
    click(window.dock.pages["Data"].histology_button)
    click(pane.mend_button)
    window.viewer.layers.remove("Landmarks")
    window.settle()
    assert not pane.mend_button.isChecked()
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
        window.click_canvas(window.at_world(in_picture), window.at_cell(*xy))
    window.click_canvas(window.at_cell(5, 5))
    window.look("landmarks")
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
    window.look("aligned")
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
