"""A matplotlib figure in a page. matplotlib loads when the first one is seen."""

import warnings
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QSizePolicy, QVBoxLayout, QWidget


class Chart(QWidget):
    """`draw` fills a figure; it is kept, so that the same chart can be saved."""

    clicked = Signal(int, float, float)  # which axes, and where in them

    def __init__(self, dpi: int = 72) -> None:
        super().__init__()
        self.draw: Callable[[Any], None] | None = None
        self.canvas: Any = None
        self._dpi, self._is_stale = dpi, False
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.setMinimumSize(200, 130)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_chart(self, draw: Callable[[Any], None] | None) -> None:
        self.draw, self._is_stale = draw, True
        if self.isVisible():
            self._catch_up()

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def _catch_up(self) -> None:
        is_stale, self._is_stale = self._is_stale, False
        if not is_stale or (self.canvas is None and self.draw is None):
            return
        from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
        from matplotlib.figure import Figure

        from ionscape.report import use_known_fonts

        if self.canvas is None:
            warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
            self.canvas = FigureCanvasQTAgg(Figure((2, 1.3), self._dpi, layout="constrained"))
            self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            self.canvas.mpl_connect("button_press_event", self._on_press)
            self.layout().addWidget(self.canvas)
        self.canvas.figure.clear()
        self.canvas.setVisible(self.draw is not None)
        if self.draw is not None:
            self.draw(self.canvas.figure)
            use_known_fonts(self.canvas.figure)
            self.canvas.draw_idle()

    def _on_press(self, event: Any) -> None:
        if event.inaxes is not None:
            self.clicked.emit(self.canvas.figure.axes.index(event.inaxes), event.xdata, event.ydata)
