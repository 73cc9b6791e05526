"""Values against m/z as sticks, quick enough to follow the cursor."""

import math

import numpy as np
from qtpy.QtCore import QLineF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from qtpy.QtWidgets import QSizePolicy, QWidget

_STICKS, _MIRRORED, _MARK = QColor("#3d9bd6"), QColor("#009e73"), QColor("#e66f00")
_REACH_PX = 6
_DRAG_PX = 4


def _ticks(low: float, high: float, most: int) -> list[float]:
    rough = (high - low) / max(most, 1)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class StickPlot(QWidget):
    """Scroll to zoom, drag to pan, double-click to see all, click to pick a peak."""

    picked = Signal(float)

    def __init__(self, title: str, limits: tuple[float, float] | None = None) -> None:
        """With `limits`, the vertical axis is fixed; otherwise it fits the visible peaks."""
        super().__init__()
        self._title, self._limits = title, limits
        self._mz = self._values = np.empty(0)
        self._mirrored: np.ndarray | None = None
        self._mark: float | None = None
        self._press: tuple[float, tuple[float, float]] | None = None
        self._dragged = False
        self.span = (0.0, 1.0)
        self.setMinimumSize(150, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setToolTip(
            "Click a peak to see its image. Scroll to zoom, drag to pan, double-click for all."
        )

    def set_data(self, mz: np.ndarray, values: np.ndarray) -> None:
        """`mz` ascends. The zoom is kept while the axis stays the same."""
        same_axis = np.array_equal(mz, self._mz)
        self._mz, self._values, self._mirrored = mz, values, None
        self._set_span(*(self.span if same_axis else self._whole()))

    def set_mirrored(self, values: np.ndarray | None) -> None:
        """A second spectrum, hanging below the first."""
        self._mirrored = values
        self.update()

    def set_mark(self, mz: float | None) -> None:
        self._mark = mz
        self.update()

    def x_of(self, mz: float | np.ndarray) -> np.ndarray:
        area, (low, high) = self._area(), self.span
        return area.left() + area.width() * (np.asarray(mz) - low) / (high - low)

    def _mz_at(self, x: float) -> float:
        area, (low, high) = self._area(), self.span
        return low + (high - low) * (x - area.left()) / area.width()

    def _whole(self) -> tuple[float, float]:
        if len(self._mz) == 0:
            return 0.0, 1.0
        margin = 0.03 * (self._mz[-1] - self._mz[0]) or 1.0
        return self._mz[0] - margin, self._mz[-1] + margin

    def _set_span(self, low: float, high: float) -> None:
        first, last = self._whole()
        width = min(max(high - low, 1e-6 * abs(last), 1e-4), last - first)
        low = min(max(low, first), last - width)
        self.span = low, low + width
        self.update()

    def _area(self) -> QRectF:
        line = self.fontMetrics().height()
        left = self.fontMetrics().horizontalAdvance("-0.5" if self._limits else "2.5e+05") + 6
        return QRectF(left, line + 4, self.width() - left - 6, self.height() - 2 * line - 10)

    def _within(self, low: float, high: float) -> slice:
        return slice(*np.searchsorted(self._mz, [low, high]))

    def paintEvent(self, event: QPaintEvent) -> None:
        if len(self._mz) == 0:
            return
        area, shown = self._area(), self._within(*self.span)
        values = self._values[shown]
        series = [(values, _STICKS)]
        bottom, top = 1.05 * float(values.min(initial=0)), 1.05 * float(values.max(initial=0))
        bottom, top = self._limits or (bottom, top if top > bottom else 1.0)
        levels = _ticks(bottom, top, 5)
        if self._mirrored is not None:  # at its own scale, so that the first keeps its axis
            below = np.abs(self._mirrored[shown])
            bottom = min(bottom, -top)
            series.append((below * (0.95 * bottom / (below.max(initial=0) or 1)), _MIRRORED))

        def y_of(values: np.ndarray | float) -> np.ndarray:
            return area.bottom() - area.height() * (np.asarray(values) - bottom) / (top - bottom)

        painter = QPainter(self)
        self._paint_axes(painter, area, [(v, float(y_of(v))) for v in levels])
        columns, starts = np.unique(self.x_of(self._mz[shown]).astype(int), return_index=True)
        for values, colour in series if len(columns) else ():
            highs = y_of(np.maximum(np.maximum.reduceat(values, starts), 0))
            lows = y_of(np.minimum(np.minimum.reduceat(values, starts), 0))
            painter.setPen(QPen(colour, 3 if len(columns) < area.width() / 12 else 1))
            painter.drawLines(
                [QLineF(x, a, x, b) for x, a, b in zip(columns.tolist(), lows, highs, strict=True)]
            )
        if self._mark is not None and self.span[0] <= self._mark <= self.span[1]:
            x = int(self.x_of(self._mark))
            painter.setPen(QPen(_MARK, 1, Qt.PenStyle.DashLine))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
        painter.end()

    def _paint_axes(
        self, painter: QPainter, area: QRectF, levels: list[tuple[float, float]]
    ) -> None:
        ink = self.palette().windowText().color()
        faint = QColor(ink.red(), ink.green(), ink.blue(), 50)
        line, align = self.fontMetrics().height(), Qt.AlignmentFlag
        for value, y in levels:
            painter.setPen(faint)
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            painter.setPen(ink)
            text = f"{value:.4g}"
            painter.drawText(
                QRectF(0, y - line, area.left() - 4, 2 * line),
                align.AlignRight | align.AlignVCenter,
                text,
            )
        painter.drawText(QRectF(0, 0, self.width(), line), align.AlignCenter, self._title)
        for mz in _ticks(*self.span, int(area.width() / 55) + 2):
            x, text = float(self.x_of(mz)), f"{mz:.9g}"
            painter.drawLine(QLineF(x, area.bottom(), x, area.bottom() + 3))
            if x + self.fontMetrics().horizontalAdvance(text) / 2 < self.width():
                painter.drawText(
                    QRectF(x - 50, area.bottom() + 4, 100, line), align.AlignCenter, text
                )

    def wheelEvent(self, event: QWheelEvent) -> None:
        factor, centre = 0.8 ** (event.angleDelta().y() / 120), self._mz_at(event.position().x())
        self._set_span(*(centre + factor * (edge - centre) for edge in self.span))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._set_span(*self._whole())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._press, self._dragged = (event.position().x(), self.span), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._press is not None:
            start, (low, high) = self._press
            moved = event.position().x() - start
            self._dragged = self._dragged or abs(moved) > _DRAG_PX
            shift = moved * (high - low) / self._area().width() * self._dragged
            self._set_span(low - shift, high - shift)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        clicked, self._press = self._press is not None and not self._dragged, None
        if not clicked or len(self._mz) == 0:
            return
        x = event.position().x()
        near = self._within(self._mz_at(x - _REACH_PX), self._mz_at(x + _REACH_PX))
        if near.stop > near.start:  # the tallest peak in reach, or else the nearest
            self.picked.emit(float(self._mz[near][np.argmax(np.abs(self._values[near]))]))
        else:
            self.picked.emit(float(self._mz[np.argmin(np.abs(self._mz - self._mz_at(x)))]))
