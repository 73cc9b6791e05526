"""Use the real window as a person does: with mouse and key events."""

import os
import time
import warnings
from pathlib import Path

import numpy as np
from clipping import clipped
from qtpy.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from qtpy.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QMouseEvent, QWheelEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QMenu, QMessageBox

from ionscape.gui._launch import show_dock
from ionscape.gui.widgets import RegionDialog

LEFT, RIGHT, NO_BUTTON = (
    Qt.MouseButton.LeftButton,
    Qt.MouseButton.RightButton,
    Qt.MouseButton.NoButton,
)
NO_KEY = Qt.KeyboardModifier.NoModifier


def mouse(widget, kind, place, button=LEFT, keys=NO_KEY):
    """Send "Press", "Move", "Release" or "DblClick"; with NO_BUTTON a move is a hover."""
    point = QPointF(*map(float, place))
    event = QMouseEvent(
        getattr(QEvent.Type, "MouseMove" if kind == "Move" else f"MouseButton{kind}"),
        point,
        widget.mapToGlobal(point),
        NO_BUTTON if kind == "Move" else button,
        NO_BUTTON if kind == "Release" else button,
        keys,
    )
    QApplication.sendEvent(widget, event)


def drag(widget, path, button=LEFT, keys=NO_KEY, release=True):
    mouse(widget, "Press", path[0], button, keys)
    for place in path[1:]:
        mouse(widget, "Move", place, button, keys)
        QApplication.processEvents()
    if release:
        mouse(widget, "Release", path[-1], button, keys)


def scroll(widget, place, notches):
    point, turn = QPointF(*map(float, place)), QPoint(0, 120 * notches)
    phase = Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(
        point, widget.mapToGlobal(point), QPoint(), turn, NO_BUTTON, NO_KEY, phase, False
    )
    QApplication.sendEvent(widget, event)


def click(widget):
    assert widget.isEnabled() and widget.isVisible()
    QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))


def choose(menu_button, start):
    """Open a button's menu and click the entry that starts so."""
    click(menu_button)
    menu = menu_button.findChildren(QMenu)[-1]
    entry = next(action for action in menu.actions() if action.text().startswith(start))
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(entry).center())


def drop(widget, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    copy = Qt.DropAction.CopyAction
    QApplication.sendEvent(widget, QDragEnterEvent(QPoint(20, 20), copy, data, LEFT, NO_KEY))
    QApplication.sendEvent(widget, QDropEvent(QPointF(20, 20), copy, data, LEFT, NO_KEY))


def around(points, margin=4):
    """A closed path just outside the convex hull of some points."""
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return points[np.argmax(points @ directions.T, axis=0)] + margin * directions


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the window never got there"
        QApplication.processEvents()
        time.sleep(0.002)


class Window:
    """A viewer with the ionscape dock, at the size of a small laptop screen."""

    def __init__(self, viewer):
        self.viewer = viewer
        self.workspace = show_dock(viewer)
        self.dock = viewer.window.dock_widgets["ionscape (ionscape)"]
        self.main = self.dock.window()
        self.main.setGeometry(0, 0, 1366, 740)
        self.canvas = viewer.window._qt_viewer.canvas.native
        self.exploration = self.workspace.exploration
        self.explore = self.dock.pages["Explore"]
        self.scatter = self.explore.scatter
        self.settle()

    def settle(self):
        for _ in range(3):
            QTest.qWait(30)
            wait_until(lambda: not self.workspace.jobs.is_running())

    def page(self, title):
        bar = self.dock.tabs.tabBar()
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(list(self.dock.pages).index(title)).center())
        self.settle()
        return self.dock.pages[title]

    def open(self, path):
        drop(self.viewer.window._qt_viewer, path)
        self.settle()

    def build(self):
        click(self.page("Explore").build_button)
        self.settle()

    def lasso(self, landmarks, keys=NO_KEY):
        drag(self.scatter, around(self.scatter.on_screen()[landmarks]), keys=keys)
        self.settle()

    def keep(self, name):
        click(self.explore.keep_button)
        dialog = self.explore.findChildren(RegionDialog)[-1]
        dialog.name.setText(name)
        QTest.keyClick(dialog.name, Qt.Key.Key_Return)
        self.settle()

    def answer(self, text):
        """Press a button of the question that is open; return the question."""
        box = [box for box in self.main.findChildren(QMessageBox) if box.isVisible()][-1]
        question = box.text()
        click(next(button for button in box.buttons() if button.text() == text))
        self.settle()
        return question

    def click_canvas(self, *places, double=False):
        for place in places:
            mouse(self.canvas, "Move", place, NO_BUTTON)
            drag(self.canvas, [place])
            QApplication.processEvents()
        if double:
            mouse(self.canvas, "DblClick", places[-1])
            mouse(self.canvas, "Release", places[-1])
        self.settle()

    def at_world(self, yx):
        camera = self.viewer.scene.camera
        offset = (np.array(yx) - camera.center[-2:]) * camera.zoom
        return np.array([self.canvas.width(), self.canvas.height()]) / 2 + offset[::-1]

    def on_canvas(self, pixel):
        """Where a pixel is drawn, after turning to its section."""
        layer = self.viewer.layers[0]
        world = layer.data_to_world(self.workspace.dataset.positions[pixel][-layer.ndim :])
        if layer.ndim == 3:
            self.viewer.dims.set_point(0, world[0])
        return self.at_world(world[-2:])

    def press(self, keys):
        """Such as "Ctrl+K", with the focus on the canvas."""
        with warnings.catch_warnings():  # the way that needs no window manager is deprecated
            warnings.simplefilter("ignore", DeprecationWarning)
            QApplication.setActiveWindow(self.main)
        self.canvas.setFocus()
        combination = QKeySequence(keys)[0]
        QTest.keyClick(self.canvas, combination.key(), combination.keyboardModifiers())
        self.settle()

    def at_cell(self, x, y):
        return self.at_world(self.viewer.layers[0].data_to_world((y, x)))

    def look(self, step):
        """Check that all fits. IONSCAPE_SCREENSHOTS names a folder for pictures in both themes."""
        for _ in range(10):  # nested layouts take a turn of the event loop each
            QTest.qWait(10)
            if not (cut := clipped(self.dock)):
                break
        if folder := os.environ.get("IONSCAPE_SCREENSHOTS"):
            for theme in ("light", "dark") if self.viewer.theme == "dark" else ("dark", "light"):
                self.viewer.theme = theme
                self.screenshot(Path(folder) / f"{step} {theme}.png")
        assert not cut, (step, cut)
        assert self.main.width() == 1366 and self.main.height() <= 768, step
        assert self.canvas.width() >= 480, step

    @property
    def message(self):
        return self.dock.status.message.text()

    def screenshot(self, path):
        self.settle()
        QTest.qWait(150)
        self.main.screen().grabWindow(self.main.winId()).save(str(path))
