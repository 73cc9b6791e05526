"""Small pictures of one section."""

import math
from collections.abc import Sequence

import numpy as np
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor, QIcon, QImage, QPixmap

from ionscape.core import Dataset
from ionscape.segment import fullest_section

_LONGEST_SIDE = 400
_RAMP = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")  # stops of viridis


def _argb(colours: Sequence[str]) -> np.ndarray:
    return np.array([QColor(colour).rgba() for colour in colours], np.uint32)


def ramp(shares: np.ndarray) -> np.ndarray:
    """Opaque ARGB colours for values from 0 to 1."""
    stops, colours = np.linspace(0, 1, len(_RAMP)), np.full(shares.shape, 0xFF000000, np.uint32)
    for shift in (0, 8, 16):
        colours |= np.interp(shares, stops, _argb(_RAMP) >> shift & 255).astype(np.uint32) << shift
    return colours


def image_of(argb: np.ndarray) -> QImage:
    height, width = argb.shape
    data = argb.astype(np.uint32).tobytes()
    return QImage(data, width, height, 4 * width, QImage.Format.Format_ARGB32).copy()


class Painter:
    """Paints a value for each pixel as the fullest section."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self._step = math.ceil(max(dataset.shape[1:]) / _LONGEST_SIDE)
        z, y, x = dataset.positions.T
        on_lattice = (y % self._step == 0) & (x % self._step == 0)
        self._rows = np.flatnonzero((z == fullest_section(dataset)) & on_lattice)
        self._cells = y[self._rows] // self._step, x[self._rows] // self._step

    def _picture(self, argb: np.ndarray, size: QSize) -> QPixmap:
        canvas = np.zeros([-(-side // self._step) for side in self.dataset.shape[1:]], np.uint32)
        canvas[self._cells] = argb
        shrinks = canvas.shape[1] > size.width() or canvas.shape[0] > size.height()
        modes = Qt.TransformationMode
        mode = modes.SmoothTransformation if shrinks else modes.FastTransformation
        image = image_of(canvas).scaled(size, Qt.AspectRatioMode.KeepAspectRatio, mode)
        return QPixmap.fromImage(image)

    def labels(self, labels: np.ndarray, colours: Sequence[str], size: QSize) -> QIcon:
        return _icon_of(self._picture(_argb(["transparent", *colours])[labels[self._rows]], size))

    def ion(self, values: np.ndarray, size: QSize) -> QIcon:
        values = values[self._rows]
        low, high = np.quantile(values, [0, 0.99]) if len(values) else (0, 1)
        high = high if high > low else values.max(initial=low)
        return _icon_of(self._picture(ramp((values - low) / max(high - low, 1e-30)), size))


def _icon_of(pixmap: QPixmap) -> QIcon:
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)  # or Qt tints it
    return icon
