"""What holds on every page: text fits, and shortcuts work and are told."""

from pathlib import Path

import numpy as np
from clipping import clipped
from driving_views import open_tab
from qtpy.QtGui import QAction, QKeySequence, QShortcut
from qtpy.QtWidgets import QFileDialog, QTabWidget
from superqt import QCollapsible

from ionscape.gui.widgets import RegionDialog

ROOT = Path(__file__).parents[2]


def test_nothing_is_clipped_on_any_page_or_tab(window, section_file):
    def look_at_every_page(state):
        for title in window.dock.pages:
            page = window.page(title)
            for settings in page.findChildren(QCollapsible):
                if settings.isVisible():
                    settings.expand(animate=False)
            window.look(f"{state} {title}")
            for tabs in filter(QTabWidget.isVisible, page.findChildren(QTabWidget)):
                for place in range(1, tabs.count()):
                    if tabs.isTabVisible(place) and tabs.isTabEnabled(place):
                        open_tab(tabs, tabs.tabText(place))
                        window.settle()
                        window.look(f"{state} {title} {place}")
            assert window.dock.status.dismiss_button.isHidden()

    window.open(section_file)
    look_at_every_page("new")
    window.open(ROOT / "tests" / "project" / "fixtures" / "v1.ionscape")
    assert window.exploration.map.settled and window.workspace.ion.mz is not None
    assert set(window.workspace.results) == {"segment", "rates", "cohort"}
    look_at_every_page("saved")
    window.dock.pages["Regions"].report_button.setFixedWidth(40)
    assert clipped(window.dock) == ["Report…"]


def test_shortcuts_work_from_the_canvas_and_are_in_the_manual(mapped, tmp_path, monkeypatch):
    window, workspace, asked = mapped, mapped.workspace, []
    overview = window.exploration.map
    window.lasso(overview.groups == 3)
    window.press("Ctrl+L")
    assert window.exploration.map is not overview

    ours = {own.key().toString() for own in window.dock.findChildren(QShortcut)}
    menus = [own.menu() for own in window.main.menuBar().actions()]
    actions = [*window.main.findChildren(QAction), *(a for menu in menus for a in menu.actions())]
    theirs = {keys.toString() for action in actions for keys in action.shortcuts()}
    assert "Ctrl+S" in theirs and not ours & theirs
    manual = (ROOT / "docs" / "window.md").read_text(encoding="utf-8")
    assert [keys for keys in ours if keys not in manual and keys[-1] not in "23456"] == []
    native = QKeySequence("Ctrl+L").toString(QKeySequence.SequenceFormat.NativeText)
    assert native in window.explore.closer_button.toolTip()

    window.press("Ctrl+B")
    assert window.exploration.map is overview
    window.press("Ctrl+K")
    window.explore.findChildren(RegionDialog)[-1].accept()
    window.press("Ctrl+Shift+K")
    assert len(workspace.regions) == 8
    window.press("Ctrl+7")
    window.press("Ctrl+L")  # that page is out of sight
    window.press("Ctrl+D")
    assert window.exploration.map is overview and window.dock.layers.regions.tool == "polygon"
    window.viewer.layers.selection.active = window.viewer.layers[0]
    window.press("Ctrl+Z")
    assert len(workspace.regions) == 1
    mine = window.viewer.add_labels(np.zeros((5, 5), int))
    mine.paint((2, 2), 1)
    window.press("Ctrl+Z")
    assert len(workspace.regions) == 1 and not mine.data.any()

    def answer(parent, title, *_, **__):
        asked.append(title)
        return (str(tmp_path / "p"), "") if "Save" in title else ([], "")

    for dialog in ("getSaveFileName", "getOpenFileNames"):
        monkeypatch.setattr(QFileDialog, dialog, answer)
    window.press("Ctrl+S")
    window.press("Ctrl+O")
    assert asked == ["Save the project", "Data or a project"]
    assert window.message == "Saved p.ionscape."
