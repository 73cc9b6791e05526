"""The buttons with which strokes steer isegMSI."""

from collections.abc import Callable

from qtpy.QtGui import QHideEvent
from qtpy.QtWidgets import QComboBox, QWidget

from ionscape.segment import Method, find_method
from ionscape.segment._scribbles import SCRIBBLED_METHOD

from ...layers import Layers
from ...layers._scribbles import STROKE_COLOURS
from ...model._scribbles import follow_strokes, followed_strokes
from ...widgets import button, row, swatch

_HOW = "One colour on two regions joins them. Two colours on one region split it."


class StrokeRow(QWidget):
    def __init__(self, layers: Layers, k: Callable[[], int | None]) -> None:
        super().__init__()
        self._workspace, self._layer, self._k = layers.workspace, layers.segment.strokes, k
        self.paint_button = button("Paint strokes", self._paint, f"Scribbles. {_HOW}")
        self.colours = QComboBox()
        self.colours.setToolTip("Use one colour for each kind of tissue")
        for number, colour in enumerate(STROKE_COLOURS, 1):
            self.colours.addItem(swatch(colour), f"Kind {number}", number)
        self.colours.addItem("Eraser", 0)
        self.clear_button = button("Erase all", self._erase, "Remove every stroke")
        self.follow_button = button(
            "Follow my strokes", self._follow, "Train isegMSI on, until its regions follow them"
        )
        layout = row(self.paint_button, self.colours, self.clear_button, None, self.follow_button)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.colours.activated.connect(self._paint)

    def offer_for(self, chosen: Method) -> None:
        """Show while isegMSI is chosen, or its result is on display."""
        run = self._workspace.segment.current
        wanted = SCRIBBLED_METHOD in (chosen.name, run and run.method)
        self.setVisible(wanted and not find_method(SCRIBBLED_METHOD).missing)

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self._layer.put_away()

    def _paint(self) -> None:
        self._layer.paint(self.colours.currentData(), followed_strokes(self._workspace))
        self._workspace.tell(f"Paint on the tissue. {_HOW}")

    def _erase(self) -> None:
        self._paint()
        self._layer.clear()

    def _follow(self) -> None:
        self._paint()
        follow_strokes(self._workspace, self._layer.values(), self._k())
