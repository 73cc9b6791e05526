"""The stained picture of the section on display, and the landmarks that mend its fit."""

from typing import Any

import numpy as np
from qtpy.QtCore import QObject, QTimer, Signal

from ionscape.core import region_colour
from ionscape.io import Level
from ionscape.register import Histology, applied, input_to_cells, section_rows

from .._images import placement
from ..model import Workspace
from ._stack import OVERLAYS, Role, Stack

_SWAP = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1]])  # between (x, y) and napari's (y, x)
_SQUARES = 12
_HALF = 0.5
_MARK_PX = 15


def _checkered(level: Any, side: float) -> Level:
    """With every other square transparent."""

    def read(rows: slice, columns: slice) -> np.ndarray:
        down, across = (np.arange(p.start, p.stop, p.step) // side for p in (rows, columns))
        alpha = (255 * (np.add.outer(down, across) % 2)).astype(np.uint8)
        return np.dstack([level[rows, columns], alpha])

    return Level((level.shape[0], level.shape[1], 4), read)


class HistologyLayers(QObject):
    """The picture lies over the ion and under the regions. `blend` is its opacity."""

    changed = Signal()

    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._workspace = stack, workspace
        self.blend, self.checkerboard, self.placing_landmarks = _HALF, False, False
        self._shown: Histology | None = None
        self._shows_unfitted = False
        self._to_world = np.eye(3)
        self._axis, self._divide = 0, 0.0  # beyond this x or y lies a picture that is set aside
        self._turned = QTimer(self)  # the list must not change while napari is slicing
        self._turned.setSingleShot(True)
        self._turned.timeout.connect(self._follow_section)
        self._abandoned = QTimer(self)
        self._abandoned.setSingleShot(True)
        self._abandoned.timeout.connect(self.start_again)
        for signal in (workspace.histology.changed, workspace.placement_changed):
            signal.connect(self.start_again)
        workspace.ion_changed.connect(self._uncover_ion)
        events = stack.viewer.dims.events
        for event in (events.point, events.ndisplay, events.order):
            event.connect(self._on_dims)

    @property
    def current(self) -> Histology | None:
        """The picture of the section on display."""
        if self._workspace.dataset is None:
            return None
        return self._workspace.histology.pictures.get(self._stack.section)

    def _on_dims(self, event: Any) -> None:
        self._turned.start()

    def _wanted(self) -> Histology | None:
        dims = self._stack.viewer.dims  # napari can also show a volume from its side
        is_section = dims.ndisplay == 2 and min(dims.displayed) == dims.ndim - 2
        own = self.current if is_section else None
        if own is None or (own.matrix is None and not self._shows_unfitted):
            return None
        return own if len(section_rows(self._stack.dataset, own.section)) else None

    def show_unfitted(self, wanted: bool) -> None:
        """A picture with no place lies beside the tissue, but only while it can be mended."""
        self._shows_unfitted = wanted
        self._follow_section()

    def bring_back(self) -> None:
        if self._shown is not None and not self._stack.of(Role.HISTOLOGY):
            self.start_again()

    def stop_landmarks(self) -> None:
        """Soon, since napari may be changing its list."""
        if self.placing_landmarks:
            self._abandoned.start()

    def _follow_section(self) -> None:
        if self._stack.viewer is None:
            return
        if self._wanted() is not self._shown:
            self.start_again()
        else:
            self.changed.emit()

    def start_again(self) -> None:
        was_beside, self.placing_landmarks = self._is_beside(), False
        self._draw(look_again=was_beside)
        self.changed.emit()

    def _is_beside(self) -> bool:
        return self._shown is not None and (self.placing_landmarks or self._shown.matrix is None)

    def _input_to_world(self, section: int) -> np.ndarray:
        """(3, 3), in (x, y)."""
        where = placement(self._stack.dataset)
        (down, right), (top, left) = where["scale"][-2:], where["translate"][-2:]
        to_world = np.array([[right, 0, left], [0, down, top], [0, 0, 1]])
        return to_world @ input_to_cells(self._stack.dataset, section)

    def _place(self, own: Histology) -> None:
        where, (height, width) = placement(self._stack.dataset), own._picture.shape
        size = (np.array(self._stack.dataset.shape[1:]) * where["scale"][-2:])[::-1]
        corner = np.array(where["translate"][-2:])[::-1]
        self._to_world = np.diag([*[size.max() / max(height, width)] * 2, 1])
        if own.matrix is not None:
            self._to_world = self._input_to_world(own.section) @ own.matrix
        if self._is_beside():
            corners = applied(
                self._to_world, np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * (width, height)
            )
            # Whichever of below and beside leaves the two larger.
            self._axis = int(size[0] > 1.2 * size[1])
            self._divide = corner[self._axis] + 1.02 * size[self._axis]
            shift = corner + size / 2 - corners.mean(axis=0)
            shift[self._axis] = (
                self._divide + 0.02 * size[self._axis] - corners[:, self._axis].min()
            )
            self._to_world[:2, 2] += shift

    def _draw(self, look_again: bool = False) -> None:
        stack, self._shown = self._stack, self._wanted()
        stack.remove(Role.HISTOLOGY, Role.LANDMARKS)
        if look_again:
            stack.viewer.reset_view()
        if (own := self._shown) is not None:
            self._place(own)
            picture, levels = own._picture, list(own._picture.levels)
            if self.checkerboard and not self._is_beside():
                cell = np.sqrt(abs(np.linalg.det(np.linalg.inv(own.matrix))))  # type: ignore[arg-type]
                side = (
                    cell
                    * max(np.multiply(stack.dataset.shape, stack.dataset.stride)[1:])
                    / _SQUARES
                )
                levels = [_checkered(one, side * one.shape[1] / picture.shape[1]) for one in levels]
            tall, wide = np.array(picture.shape) / levels[0].shape[:2]  # 1 unless it is a stand-in
            to_full = np.array([[wide, 0, (wide - 1) / 2], [0, tall, (tall - 1) / 2], [0, 0, 1]])
            stack.add(
                Role.HISTOLOGY,
                levels if len(levels) > 1 else np.asarray(levels[0]),
                name="Histology",
                rgb=True,
                multiscale=len(levels) > 1,
                contrast_limits=(0, 255),
                interpolation2d="linear",
                affine=_SWAP @ self._to_world @ to_full @ _SWAP,
                **self._flat(),
            )
            if self._is_beside():
                stack.viewer.reset_view()
        self._set_opacity()

    def _flat(self) -> dict[str, Any]:
        units = placement(self._stack.dataset)["units"][-2:]
        return {"scale": (1, 1), "translate": (0, 0), "units": units}

    def _set_opacity(self) -> None:
        for layer in self._stack.of(Role.HISTOLOGY):
            layer.opacity = 1.0 if self.checkerboard or self._is_beside() else self.blend

    def set_view(self, blend: float, checkerboard: bool) -> None:
        redraw = checkerboard != self.checkerboard or not self._stack.of(Role.HISTOLOGY)
        self.blend, self.checkerboard = blend, checkerboard
        if redraw and not self.placing_landmarks:
            self._draw()
        self._set_opacity()
        self.changed.emit()

    def _uncover_ion(self) -> None:
        if self.blend > _HALF and self._shown is not None:
            self.set_view(_HALF, self.checkerboard)

    def show_alone(self) -> None:
        """Hide what covers the picture and the ion."""
        self._stack.viewer.dims.ndisplay = 2
        self.bring_back()
        self._stack.show(shown=(Role.ION, Role.HISTOLOGY), hidden=OVERLAYS)

    def start_landmarks(self) -> None:
        """Lay the picture beside the tissue, and let clicks mark the same places in both."""
        self._stack.viewer.dims.ndisplay = 2
        self.placing_landmarks = True
        self._draw()
        cell = max(placement(self._stack.dataset)["scale"][-2:])
        layer = self._stack.add(
            Role.LANDMARKS,
            np.empty((0, 2)),
            name="Landmarks",
            size=cell * max(self._stack.dataset.shape[1:]) / 50,
            canvas_size_limits=(_MARK_PX, _MARK_PX + 1),  # room for its number at any zoom
            face_color=region_colour(3),
            border_color=region_colour(3),  # napari draws a wide one on enlarged points
            **self._flat(),
        )
        self._stack.viewer.layers.selection.active, layer.mode = layer, "add"
        layer.events.data.connect(self._number_landmarks)
        self.changed.emit()

    def _number_landmarks(self, event: Any) -> None:
        for layer in (
            self._stack.of(Role.LANDMARKS)
            if str(event.action) in ("added", "removed", "changed")
            else ()
        ):
            in_picture = layer.data[:, 1 - self._axis] > self._divide
            numbers = np.where(in_picture, np.cumsum(in_picture), np.cumsum(~in_picture))
            layer.text = {"string": list(map(str, numbers)), "color": "black", "size": 8}
            self.changed.emit()

    def take_back_landmark(self) -> None:
        for layer in self._stack.of(Role.LANDMARKS):
            layer.selected_data = set(range(len(layer.data))[-1:])
            layer.remove_selected()

    def landmarks(self) -> tuple[np.ndarray, np.ndarray]:
        """The clicks in the picture and those in the tissue, each as its own (x, y)."""
        points = np.concatenate(
            [np.empty((0, 2)), *(own.data[:, ::-1] for own in self._stack.of(Role.LANDMARKS))]
        )
        if self._shown is None:
            return points, points
        in_picture = points[:, self._axis] > self._divide
        to_input = np.linalg.inv(self._input_to_world(self._shown.section))
        return applied(np.linalg.inv(self._to_world), points[in_picture]), applied(
            to_input, points[~in_picture]
        )
