"""How far each pair of results agrees."""

import numpy as np
from qtpy.QtCore import QRectF, Qt, Signal
from qtpy.QtGui import QColor, QMouseEvent, QPaintEvent

from ._pictures import image_of, ramp
from ._plots import CENTRE, RIGHT, Canvas


class HeatMap(Canvas):
    """Agreement from 0 to 1 between each pair. A click picks the row's result."""

    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []
        self._values = np.empty((0, 0))

    def set_data(self, names: list[str], values: np.ndarray) -> None:
        self.names, self._values = names, values
        self.update()

    def area(self) -> QRectF:
        side = max(min(self.width() - 175, self.height() - 20, 60 * len(self.names)), 1)
        return QRectF(130 + (self.width() - 175 - side) / 2, 4, side, side)

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.area()
        cell = area.width() / max(len(self.names), 1)
        if len(self.names) < 2:
            with self._painter() as painter:
                painter.drawText(self.rect(), CENTRE, "Run two methods to see how far they agree.")
            return
        with self._painter(min(8, max(0.62 * cell, 4))) as painter:
            painter.drawImage(area, image_of(ramp(self._values)))
            scale = QRectF(area.right() + 10, area.top(), 10, area.height())
            painter.drawImage(scale, image_of(ramp(np.linspace(1, 0, 64)[:, np.newaxis])))
            for text, y in (("1", scale.top()), ("0", scale.bottom() - 12)):
                painter.drawText(QRectF(scale.right(), y, 16, 12), CENTRE, text)
            room = int(area.left()) - 24
            for row, name in enumerate(self.names):
                name = painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, room)
                beside = QRectF(0, area.top() + (row + 0.5) * cell - 7, area.left() - 4, 14)
                painter.drawText(beside, RIGHT, f"{row + 1}. {name}")
                below = QRectF(area.left() + (row + 0.5) * cell - 10, area.bottom(), 20, 14)
                painter.drawText(below, CENTRE, str(row + 1))
            for (row, column), value in np.ndenumerate(self._values) if cell >= 28 else ():
                painter.setPen(QColor("black" if value > 0.6 else "white"))
                box = QRectF(area.left() + column * cell, area.top() + row * cell, cell, cell)
                painter.drawText(box, CENTRE, f"{value:.2f}")

    def _cell(self, event: QMouseEvent) -> tuple[int, int] | None:
        area = self.area()
        place = (event.position() - area.topLeft()) * (len(self.names) / area.width())
        inside = all(0 <= value < len(self.names) for value in (place.x(), place.y()))
        return (int(place.y()), int(place.x())) if inside else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        cell = self._cell(event)
        pair = " and ".join(self.names[place] for place in cell or ())
        self.setToolTip(f"{pair}: NMI {self._values[cell]:.2f}" if cell else "")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if cell := self._cell(event):
            self.picked.emit(self.names[cell[0]])
