"""The page's small plots, painted by Qt in the theme's ink."""

from collections.abc import Sequence

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from qtpy.QtWidgets import QSizePolicy, QWidget

from ionscape.core import region_colour
from ionscape.segment import PURE_NOISE

from ...widgets._stick_plot import _ticks

_ORANGE, _BLUE, _GREEN = map(region_colour, range(3))
_GREY = "#808080"
CENTRE = Qt.AlignmentFlag.AlignCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class Canvas(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(120, 90)
        self.setMouseTracking(True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def _painter(self, points: float = 8) -> QPainter:
        painter, font = QPainter(self), self.font()
        font.setPointSizeF(points)
        painter.setFont(font)
        painter.setPen(self.palette().windowText().color())
        return painter


class _Plot(Canvas):
    """Axes. A subclass sets the limits and paints between them; `empty` is said instead."""

    def __init__(self, x_title: str, y_title: str, empty: str) -> None:
        super().__init__()
        self._titles, self._empty = (x_title, y_title), empty
        self.limits: tuple[float, float, float, float] | None = None

    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(48, 8, -12, -32)

    def place(self, x: float, y: float) -> QPointF:
        assert self.limits is not None
        (left, right, low, high), area = self.limits, self._area()
        across, up = (x - left) / (right - left), (y - low) / (high - low)
        return QPointF(area.left() + area.width() * across, area.bottom() - area.height() * up)

    def paint(self, painter: QPainter) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        with self._painter() as painter:
            if self.limits is None:
                painter.drawText(self.rect(), CENTRE | Qt.TextFlag.TextWordWrap, self._empty)
                return
            (left, right, low, high), area = self.limits, self._area()
            painter.drawLine(area.bottomLeft(), area.bottomRight())
            painter.drawLine(area.bottomLeft(), area.topLeft())
            for x in _ticks(left, right, max(int(area.width()) // 40, 3)):
                box = QRectF(self.place(x, low).x() - 25, area.bottom() + 2, 50, 13)
                painter.drawText(box, CENTRE, f"{x:g}")
            for y in _ticks(low, high, max(int(area.height()) // 25, 3)):
                box = QRectF(0, self.place(left, y).y() - 7, area.left() - 4, 14)
                painter.drawText(box, RIGHT, f"{y:g}")
            painter.drawText(
                QRectF(0, area.bottom() + 15, self.width(), 16), CENTRE, self._titles[0]
            )
            painter.rotate(-90)
            painter.drawText(
                QRectF(-area.bottom() - 8, 0, area.height() + 16, 14), CENTRE, self._titles[1]
            )
            painter.rotate(90)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.paint(painter)

    def _dot(self, painter: QPainter, at: QPointF, colour: str, radius: float) -> None:
        painter.save()
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawEllipse(at, radius, radius)
        painter.restore()

    def _dashes(self, painter: QPainter, start: QPointF, stop: QPointF) -> None:
        painter.save()
        painter.setPen(QPen(QColor(_GREY), 1, Qt.PenStyle.DashLine))
        painter.drawLine(start, stop)
        painter.restore()


class ScorePlot(_Plot):
    """PAS against eta squared. A click picks the nearest result."""

    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__("Speckle (PAS)", "Contrast (median η²)", "No results yet.")
        self.points: dict[str, tuple[float, float]] = {}
        self._rule, self._current = (0.0, 0.0), ""

    def set_data(
        self, points: dict[str, tuple[float, float]], rule: tuple[float, float], current: str
    ) -> None:
        self.points, self._rule, self._current = points, rule, current
        pas, eta2 = np.array([rule, *points.values()]).T
        limits = -0.01, pas.max() * 1.1 + 0.01, eta2.min() - 0.04, eta2.max() + 0.04
        self.limits = limits if points else None
        self.update()

    def paint(self, painter: QPainter) -> None:
        area, corner, tint = self._area(), self.place(*self._rule), QColor(_GREEN)
        tint.setAlpha(45)
        painter.fillRect(QRectF(area.topLeft(), corner), tint)
        painter.drawText(QRectF(area.left(), area.top(), 40, 14), CENTRE, "pass")
        self._dashes(painter, QPointF(corner.x(), area.top()), QPointF(corner.x(), area.bottom()))
        self._dashes(painter, QPointF(area.left(), corner.y()), QPointF(area.right(), corner.y()))
        names = sorted(self.points, key=lambda name: name == self._current)
        places = {name: self.place(*self.points[name]) for name in names}
        taken = [QRectF(at.x() - 3, at.y() - 3, 6, 6) for at in places.values()]
        for name, at in places.items():
            self._dot(painter, at, *((_ORANGE, 5.5) if name == self._current else (_BLUE, 4)))
        for name in reversed(names):  # a name goes where there is room; tooltips give the rest
            at, width = places[name], painter.fontMetrics().horizontalAdvance(name) + 2
            for dx, dy in ((7, -6), (-7 - width, -6), (4, -17), (4, 5), (-width, -17), (-width, 5)):
                box = QRectF(at.x() + dx, at.y() + dy, width, 14)
                if area.adjusted(0, -8, 12, 0).contains(box) and not any(
                    map(box.intersects, taken)
                ):
                    painter.drawText(box, CENTRE, name)
                    taken.append(box)
                    break

    def _near(self, event: QMouseEvent) -> str:
        gaps = {
            n: (self.place(*p) - event.position()).manhattanLength() for n, p in self.points.items()
        }
        return min((name for name in gaps if gaps[name] < 16), key=gaps.__getitem__, default="")

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.setToolTip(self._near(event))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if name := self._near(event):
            self.picked.emit(name)


class NoiseHistogram(_Plot):
    def __init__(self) -> None:
        super().__init__("Noise score", "Ions", "Move the slider to score the ions.")
        self.setToolTip("Spatial noise score (SNS). Blue ions are kept; dashes mark pure noise")
        self._edges = self._all = self._kept = np.empty(0)

    def set_data(self, scores: np.ndarray, kept: np.ndarray) -> None:
        self.limits = None
        if len(scores := scores[np.isfinite(scores)]):
            self._edges = np.linspace(0, max(scores.max(), 0.4), 33)
            self._all, self._kept = (np.histogram(v, self._edges)[0] for v in (scores, kept))
            self.limits = 0, self._edges[-1], 0, max(self._all.max(), 4) * 1.05
        self.update()

    def paint(self, painter: QPainter) -> None:
        for counts, colour in ((self._all, _GREY), (self._kept, _BLUE)):
            for left, right, count in zip(self._edges, self._edges[1:], counts, strict=False):
                bar = QRectF(self.place(left, count), self.place(right, 0))
                painter.fillRect(bar.adjusted(0.5, 0, 0, 0), QColor(colour))
        foot = self.place(PURE_NOISE, 0)
        self._dashes(painter, foot, QPointF(foot.x(), self._area().top()))


class SweepPlot(_Plot):
    def __init__(self) -> None:
        empty = "Suggest tries seven shares, and plots how speckled the regions come out."
        super().__init__("Ions kept, %", "Speckle (PAS)", empty)
        self.setToolTip("PAS of PCA with k-means at each share. The suggested one is orange")
        self.points: Sequence[tuple[float, float, bool]] = ()

    def set_data(self, points: Sequence[tuple[float, float, bool]]) -> None:
        self.points = points
        self.limits = (0, 103, 0, max(p[1] for p in points) * 1.1 + 0.005) if points else None
        self.update()

    def paint(self, painter: QPainter) -> None:
        places = [self.place(percent, pas) for percent, pas, _ in self.points]
        painter.setPen(QColor(_BLUE))
        painter.drawPolyline(places)
        for at, (_, _, is_suggested) in zip(places, self.points, strict=True):
            self._dot(painter, at, *((_ORANGE, 5) if is_suggested else (_BLUE, 3)))
