"""Cancelling, opening other data and closing in mid-run."""

import subprocess
import sys
import threading
from pathlib import Path

import pytest
from driving import click, drop, wait_until

import ionscape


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


def test_cancel_drops_the_result_and_the_map_can_be_built_after(window, held_build):
    assert not window.explore.build_button.isEnabled()
    click(window.dock.status.cancel_button)
    held_build()
    assert window.exploration.map is None
    window.build()
    assert window.exploration.map.groups is not None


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


def test_deleted_and_renamed_layers_do_no_harm(mapped):
    groups = mapped.exploration.map.groups
    mapped.viewer.layers.clear()
    mapped.lasso(groups == 0)
    mapped.viewer.layers["Selection"].name = "mine"
    mapped.lasso(groups == 1)
    mapped.keep("a")
    assert [layer.name for layer in mapped.viewer.layers] == ["Regions", "mine"]


def test_a_fault_in_an_engine_is_shown_in_the_window(window):
    window.workspace.open(lambda progress: 1 / 0)
    window.settle()
    assert "ZeroDivisionError" in window.message and window.dock.status.message.isVisible()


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
    folder = Path(__file__).parents[1]
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, text=True
    )
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stderr
