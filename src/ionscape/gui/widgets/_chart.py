"""A matplotlib figure in a page. matplotlib loads when the first one is drawn."""

import warnings
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QSizePolicy, QVBoxLayout, QWidget


class Chart(QWidget):
    """`draw` fills a figure; it is kept, so that the same chart can be saved."""

    clicked = Signal(int, float, float)  # which axes, and where in them

    def __init__(self) -> None:
        super().__init__()
        self.draw: Callable[[Any], None] | None = None
        self.canvas: Any = None
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)
        self.setMinimumSize(200, 130)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_chart(self, draw: Callable[[Any], None] | None) -> None:
        self.draw = draw
        if self.canvas is None and draw is None:
            return
        from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
        from matplotlib.figure import Figure

        from ionscape.report import use_known_fonts

        if self.canvas is None:
            warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
            self.canvas = FigureCanvasQTAgg(Figure(figsize=(2, 1.3), dpi=72, layout="constrained"))
            self.canvas.mpl_connect("button_press_event", self._on_press)
            self.layout().addWidget(self.canvas)
        self.canvas.figure.clear()
        self.canvas.setVisible(draw is not None)
        if draw is not None:
            draw(self.canvas.figure)
            use_known_fonts(self.canvas.figure)
            self.canvas.draw_idle()

    def _on_press(self, event: Any) -> None:
        if event.inaxes is not None:
            self.clicked.emit(self.canvas.figure.axes.index(event.inaxes), event.xdata, event.ydata)
