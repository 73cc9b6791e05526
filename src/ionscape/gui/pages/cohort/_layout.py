"""Small parts of the page's tabs."""

from qtpy.QtWidgets import QComboBox, QVBoxLayout, QWidget


def column_in(widget: QWidget) -> QVBoxLayout:
    layout = QVBoxLayout(widget)
    layout.setContentsMargins(2, 4, 2, 0)
    layout.setSpacing(4)
    return layout


def choice(items: list[str], tip: str = "") -> QComboBox:
    """A list that long items cannot widen."""
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(12)
    box.addItems(items)
    box.setToolTip(tip)
    return box
