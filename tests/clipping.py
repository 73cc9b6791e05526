"""Find text that does not fit in its widget, and widgets that do not fit in theirs."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractScrollArea,
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QStyle,
    QStyleOptionComboBox,
    QTabBar,
    QWidget,
)
from superqt import QElidingLabel


def _cut_texts(widget):
    width_of = widget.fontMetrics().horizontalAdvance
    if isinstance(widget, QLabel) and widget.wordWrap():
        if widget.text() and widget.height() < widget.heightForWidth(widget.width()):
            yield widget.text()
    elif isinstance(widget, QLabel | QAbstractButton) and not isinstance(widget, QElidingLabel):
        wanted = widget.sizeHint()
        if widget.text() and (widget.width() < wanted.width() or widget.height() < wanted.height()):
            yield widget.text()
    elif isinstance(widget, QComboBox) and not widget.isEditable():
        option = QStyleOptionComboBox()
        widget.initStyleOption(option)
        parts = QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField
        if widget.style().subControlRect(*parts, widget).width() < width_of(widget.currentText()):
            yield widget.currentText()
    elif isinstance(widget, QLineEdit) and not isinstance(widget.parent(), QComboBox):
        text = widget.placeholderText() or widget.text()
        if widget.width() < width_of(text):
            yield text
    elif isinstance(widget, QTabBar):
        for place in filter(widget.isTabVisible, range(widget.count())):
            tab = widget.tabRect(place)
            if tab.right() > widget.width() or tab.width() < width_of(widget.tabText(place)):
                yield widget.tabText(place)
    elif isinstance(widget, QHeaderView) and widget.orientation() == Qt.Orientation.Horizontal:
        for place in range(widget.count()):
            title = str(widget.model().headerData(place, widget.orientation(), 0))
            if 0 < widget.sectionSize(place) < max(map(width_of, title.split("\n"))):
                yield title


def clipped(root):
    """What is cut off among the widgets on display."""
    found = []
    for widget in root.findChildren(QWidget):
        if not widget.isVisible() or widget.isWindow() or widget.visibleRegion().isEmpty():
            continue
        found += _cut_texts(widget)
        parent = widget.parentWidget()
        scrolls = isinstance(parent.parentWidget(), QAbstractScrollArea)
        if not scrolls and not parent.rect().adjusted(-2, -2, 2, 2).contains(widget.geometry()):
            found.append(f"a {type(widget).__name__} in a {type(parent).__name__}")
    return found
