"""Use tabs, tables and lists by mouse, and read what they show."""

from driving import LEFT
from qtpy.QtTest import QTest


def open_tab(tabs, title):
    place = next(n for n in range(tabs.count()) if title in tabs.tabText(n))
    QTest.mouseClick(tabs.tabBar(), LEFT, pos=tabs.tabBar().tabRect(place).center())
    assert tabs.currentIndex() == place


def select(box, text):
    box.setCurrentText(text)
    assert box.currentText() == text
    box.activated.emit(box.currentIndex())


def _place(table, title):
    model, across = table.model(), table.horizontalHeader().orientation()
    return [model.headerData(n, across, 0) for n in range(model.columnCount())].index(title)


def column(table, title):
    model, place = table.model(), _place(table, title)
    return [model.index(row, place).data() for row in range(model.rowCount())]


def click_heading(table, title):
    header, place = table.horizontalHeader(), _place(table, title)
    at = header.rect().center()
    at.setX(header.sectionViewportPosition(place) + header.sectionSize(place) // 2)
    QTest.mouseClick(header.viewport(), LEFT, pos=at)


def click_row(table, start):
    """The first row whose first cell starts so."""
    cells = (table.model().index(row, 0) for row in range(table.model().rowCount()))
    cell = next(cell for cell in cells if cell.data().startswith(start))
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualRect(cell).center())


def marked_row(table):
    return [cell.data() for cell in table.selectionModel().selectedRows()]


def visible_layers(window):
    return [layer.name for layer in window.viewer.layers if layer.visible]


def save_project(window, choose_file, path):
    choose_file(path)
    window.workspace.saving.save()
    window.settle()
    return path
