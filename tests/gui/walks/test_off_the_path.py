"""The wrong order, meddling with the layers, cancelling, other data, and closing in mid-run."""

import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from driving import around, click, drag, drop, mouse, wait_until
from driving_views import open_tab
from PIL import Image
from planted import dice
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QFileDialog, QMenu, QPushButton
from scipy.ndimage import distance_transform_edt

import ionscape
from ionscape.core import silent
from ionscape.register import open_histology


@pytest.fixture
def held_build(window, section_file, monkeypatch):
    """A build that has finished its work, cannot be cancelled, and returns when it is let go."""
    build, ready, let_go = ionscape.build_hierarchy, threading.Event(), threading.Event()

    def held(*arguments, **settings):
        hierarchy = build(*arguments, **settings)
        ready.set()
        let_go.wait(120)
        return hierarchy

    def finish():
        let_go.set()
        wait_until(lambda: not any(thread.is_alive() for thread in window.workspace.jobs._threads))
        window.settle()

    monkeypatch.setattr(ionscape, "build_hierarchy", held)
    window.open(section_file)
    click(window.page("Explore").build_button)
    wait_until(lambda: ready.is_set() and window.dock.status.cancel_button.isVisible())
    return finish


def test_a_stale_map_never_lands_on_new_data(window, held_build, organ_file):
    window.open(organ_file)
    held_build()
    assert window.workspace.dataset.name == "organ.npz" and window.exploration.map is None


def test_closing_the_dock_stops_the_work_and_keeps_the_data(window, held_build):
    window.viewer.window.remove_dock_widget(window.dock)
    assert not window.workspace.jobs.is_running()
    held_build()
    _, dock = window.viewer.window.add_plugin_dock_widget("ionscape", "ionscape")
    assert dock.pages["Data"].name.text() == "section.npz" and window.exploration.map is None


def test_a_bad_file_loses_nothing_and_unsaved_regions_are_asked_about(mapped, organ_file, tmp_path):
    (tmp_path / "<b>.npz").write_text("damaged")
    current = mapped.exploration.map
    mapped.open(tmp_path / "<b>.npz")
    assert mapped.message.startswith("<b>.npz is damaged") and mapped.exploration.map is current
    click(mapped.explore.keep_all_button)
    mapped.settle()
    for answer, name in (("Cancel", "section.npz"), ("Discard", "organ.npz")):
        drop(mapped.dock, organ_file)
        mapped.settle()
        mapped.answer(answer)
        assert mapped.workspace.dataset.name == name
    assert mapped.workspace.regions == () and len(mapped.viewer.layers) == 1


def test_a_map_cancelled_as_it_settles_can_be_built_again_and_with_another_seed(
    window, section_file
):
    window.open(section_file)
    window.exploration.moved.connect(window.workspace.jobs.cancel_all)
    window.build()
    assert window.exploration.map is None
    window.exploration.moved.disconnect(window.workspace.jobs.cancel_all)
    window.build()
    first = window.exploration.map
    click(window.explore.again_button)
    window.explore.seed.setValue(1)
    window.build()
    assert first.settled and window.exploration.map.view is not first.view


def test_layers_are_deleted_renamed_duplicated_and_shuffled(mapped, section):
    from napari.layers._layer_actions import _duplicate_layer

    window, workspace, layers = mapped, mapped.workspace, mapped.viewer.layers
    groups = window.exploration.map.groups
    layers.clear()
    window.lasso(groups == 0)
    layers["Selection"].name = "mine"
    window.lasso(groups == 1)
    window.keep("a")
    assert [layer.name for layer in layers] == ["Regions", "mine"]
    click(window.explore.keep_all_button)
    window.settle()
    layers.remove("Regions")
    assert "Only the layer is gone" in window.message
    editor = window.page("Regions").editor
    assert [layer.name for layer in layers] == ["Total ion count", "Regions", "mine"]
    layer = layers["Regions"]

    def assert_true_colours():
        layer.opacity = 1
        drawn = window.viewer.screenshot(flash=False)
        labels, scale = layer.data, len(drawn) / window.canvas.height()
        for label, region in enumerate(workspace.regions, 1):
            y, x = np.unravel_index(distance_transform_edt(labels == label).argmax(), labels.shape)
            across, down = (scale * window.at_cell(x, y)).astype(int)
            wanted = QColor(region.colour).getRgb()[:3]
            np.testing.assert_allclose(drawn[down, across, :3], wanted, atol=2)

    assert_true_colours()
    layer.new_colormap()
    assert_true_colours()
    window.look("shuffled")

    # The copy is the user's own, and has no say in the regions.
    layers.selection.active = layer
    _duplicate_layer(layers)
    copy = layers["Regions copy"]
    copy.visible, untouched = False, copy.data.copy()
    click(editor.tools["paint"])
    layer.selected_label = 50
    assert layer.selected_label == 9 and editor.region is None
    promised = layer.get_color(9)
    drag(window.canvas, [window.at_cell(x, 50) for x in (40, 50, 60)])
    window.settle()
    assert len(workspace.regions) == 9 and editor.region is workspace.regions[8]
    np.testing.assert_array_equal(layer.get_color(9), promised)
    np.testing.assert_array_equal(copy.data, untouched)
    assert_true_colours()
    window.look("painted")
    click(editor.undo_button)
    assert layer.selected_label == editor.list.currentRow() + 1 == 8
    layers.remove(layer)
    assert not editor.tools["paint"].isChecked()


def test_the_view_changes_under_a_lasso_and_under_a_brush(window, organ, organ_file, tmp_path):
    window.open(organ_file)
    window.build()
    dims, layers = window.viewer.dims, window.viewer.layers
    tumour = organ.truth[window.exploration.map.view.pixels] == "tumour"
    path = around(window.scatter.on_screen()[tumour])
    drag(window.scatter, path[:12], release=False)
    click(window.dock.in_3d)
    for place in path[12:]:
        mouse(window.scatter, "Move", place)
    mouse(window.scatter, "Release", path[-1])
    window.settle()
    lit = layers["Selection"].data.ravel()[organ.dataset.cells] > 0.5
    assert dims.ndisplay == 3 and dice(lit, organ.truth == "tumour") > 0.95
    window.look("lasso in 3D")

    for leave in (lambda: window.press("Ctrl+Y"), lambda: window.page("Regions")):
        click(window.explore.pick_button)
        assert dims.ndisplay == 2 and not window.dock.in_3d.isChecked()
        leave()
        assert "Picked tissue" not in layers and not window.explore.pick_button.isChecked()
        assert layers.selection.active is not None
    page = window.dock.pages["Regions"]
    click(page.draw_button)
    window.click_canvas((200, 300), (260, 300))
    window.press("Ctrl+Y")
    assert window.dock.layers.regions.tool is None and window.workspace.regions == ()

    # A picture shows with its own section, and never on a view from the side.
    Image.new("RGB", (40, 40)).save(tmp_path / "flat.png")
    picture = open_histology(window.workspace.raw, tmp_path / "flat.png", 7, silent)
    window.workspace.histology.set_pictures([replace(picture, matrix=np.eye(3))])
    window.dock.layers.show_section(7)
    window.settle()
    assert "Histology" in layers
    window.press("Ctrl+E")
    assert "Histology" not in layers


def test_two_engines_run_at_once_and_one_cancel_stops_everything(
    window, held_build, regions, monkeypatch
):
    monkeypatch.setattr("ionscape.gui._status._QUIET_S", 0)
    workspace, status = window.workspace, window.dock.status
    page = window.dock.pages["Regions"]
    assert not window.explore.build_button.isEnabled()
    window.dock.show_page("Rates")
    click(
        next(own for own in window.dock.findChildren(QPushButton) if own.text() == "Recover rates")
    )
    wait_until(lambda: "(and 1 more)" in status.bar.format())
    workspace.set_regions(regions)
    window.dock.show_page("Regions")
    markers = page.panels["Markers"].markers
    click(status.cancel_button)
    assert window.message == "Cancelled." and not workspace.jobs.is_running()
    assert "Click this tab" in markers.caption.text()
    held_build()
    assert window.exploration.map is None and not workspace.results
    open_tab(page.tabs, "Markers")
    window.settle()
    assert markers.table.model().rowCount() > 0
    assert window.explore.build_button.isEnabled()
    window.build()
    assert window.exploration.map.groups is not None


def test_every_button_can_be_pressed_too_early(window, section_file, monkeypatch):
    """A fault in any of them is logged or raised, and either fails the test."""
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("", ""))
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([], ""))
    window.press("Ctrl+S")
    assert "nothing to save" in window.message
    picture = section_file.with_suffix(".png")
    for paths in ([picture], [section_file, picture]):
        drop(window.dock, *paths)
        assert "spectra first" in window.message
    window.open(section_file)
    pressed = []

    def next_button(page):
        buttons = (own for own in page.findChildren(QPushButton) if own not in pressed)
        usable = [own for own in buttons if own.isVisible() and own.isEnabled()]
        usable = [own for own in usable if not own.text().startswith(("Sample", "Go to"))]
        return min(usable, key=lambda own: own.text() == "Done", default=None)

    for title in ("Regions", "Explore", "Ions", "Data"):
        page = window.page(title)
        while control := next_button(page):
            pressed.append(control)
            click(control)
            window.workspace.jobs.cancel_all()
            for menu in page.findChildren(QMenu):
                menu.close()
            window.dock.tabs.setCurrentWidget(page)
    window.settle()
    assert {"Report…", "Eraser", "Find peaks", "Open a picture…"} <= {own.text() for own in pressed}
    assert window.workspace.regions == () and len(window.viewer.layers) == 1


def test_faults_are_shown_in_the_window_and_closing_waits_for_a_file(window, caplog):
    jobs = window.workspace.jobs
    for work, done in ((lambda _: 1 / 0, print), (lambda _: 0, lambda zero: 1 / zero)):
        window.workspace.tell("")
        jobs.start("faulty", work, done)
        window.settle()
        assert "ZeroDivisionError" in window.message and window.dock.status.message.isVisible()
    caplog.clear()
    written = threading.Event()
    jobs.start("export", lambda _: written.wait(120), lambda _: None)
    window.main.close()
    written.set()
    assert "still being saved" in window.answer("Wait") and window.main.isVisible()


@pytest.mark.parametrize("ending", ["window.main.close(); viewer.close()", "pass"])
def test_the_program_ends_cleanly_in_mid_run(ending):
    script = f"""
from driving import Window, click, wait_until
from ionscape.gui._launch import open_window
from napari.settings import get_settings
get_settings().application.confirm_close_window = False
viewer = open_window([])
window = Window(viewer)
click(window.dock.pages["Data"].build_button)
wait_until(lambda: "ready" not in (window.workspace.jobs.status() or ["ready"])[0])
{ending}
"""
    folder = Path(__file__).parents[2]
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, text=True
    )
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stderr
