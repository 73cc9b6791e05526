"""The one lasso scatter plot."""

import numpy as np
from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from qtpy.QtWidgets import QSizePolicy, QVBoxLayout, QWidget
from skimage.draw import polygon2mask
from skimage.measure import points_in_poly
from vispy import scene
from vispy.color import Color
from vispy.visuals.transforms import STTransform

_BACKGROUND = "#14161a"  # dark in both themes, so that one set of colours serves
_MARGIN_PX = 14
_STEP_PX = 3
_LEAST_LASSO_PX = 3
_REACH_PX = 12
_KEYS = Qt.KeyboardModifier
_DIMMED = 0.5  # so that the selection shows by brightness, not by its colour alone
_TURN_RAD_PER_PX = 0.01
_MOST_DRAWN, _MOST_MOVING = 20_000, 6_000  # the lasso still takes all


def _place(event: QMouseEvent | QWheelEvent) -> np.ndarray:
    return np.array([event.position().x(), event.position().y()])


def _turn(across_px: float, down_px: float) -> np.ndarray:
    """The rotation of row vectors that drags the near side along with the mouse."""
    angles = _TURN_RAD_PER_PX * np.array([across_px, down_px])
    (sin_x, sin_y), (cos_x, cos_y) = np.sin(angles), np.cos(angles)
    about_y = np.array([[cos_x, 0, -sin_x], [0, 1, 0], [sin_x, 0, cos_x]])
    return about_y @ np.array([[1, 0, 0], [0, cos_y, -sin_y], [0, sin_y, cos_y]])


class LassoScatter(QWidget):
    """Drag to lasso (Shift adds; Ctrl, Cmd or Alt removes), right-drag to pan, scroll to zoom.

    Points with three coordinates turn under a right-drag, and pan if Shift is held.
    """

    lassoed = Signal(object, bool)  # the selection, and whether it is still being drawn

    def __init__(self, selection_colour: str) -> None:
        super().__init__()
        self._selection_colour = Color(selection_colour).rgba
        self.canvas = scene.SceneCanvas(bgcolor=_BACKGROUND, size=(300, 200))
        self._markers = scene.visuals.Markers(parent=self.canvas.scene, scaling="fixed")
        self._markers.set_gl_state("translucent", depth_test=False)
        self._markers.transform = STTransform()
        self._outline = scene.visuals.Line(parent=self.canvas.scene, color="white", width=1.5)
        self._outline.set_gl_state("translucent", depth_test=False)
        self._outline.order = 1
        self._markers.visible = self._outline.visible = False
        self._positions = np.empty((0, 2), np.float32)
        self._sizes, self._colours = np.empty(0), np.empty((0, 4))
        self._selected = self._selected_before = np.empty(0, bool)
        self.groups: np.ndarray | None = None  # a double click selects a point's whole group
        self.drag_turns = False  # whether the left button turns 3D points too, with no lasso
        self._solid: np.ndarray | None = None  # 3D points, of which `_positions` is a view
        self._rotation, self._depth, self._turning = _turn(60, 40), np.empty(0), False
        self._lasso: list[np.ndarray] = []
        self._held_keys = _KEYS.NoModifier
        self._most_drawn = _MOST_DRAWN
        self._pan_from: np.ndarray | None = None
        self._zoom, self._shift, self._fitted = 1.0, np.zeros(2), True
        # vispy drops fast mouse moves and redraws to pick at each, so Qt's events are used.
        self.canvas.native.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.canvas.native)
        self.setMinimumSize(200, 150)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def set_points(self, weights: np.ndarray) -> None:
        """Start again with points of these weights, which show once they have positions."""
        typical = np.clip(140 / np.sqrt(max(len(weights), 1)), 2.0, 8.0)
        relative = weights / weights.mean() if len(weights) else weights
        self._sizes = typical * np.sqrt(np.clip(relative, 0.5, 4))
        self._colours = np.broadcast_to(np.float32(1), (len(weights), 4))
        self._selected = np.zeros(len(weights), bool)
        self._positions, self._lasso, self._fitted = self._positions[:0], [], True
        self._markers.visible = self._outline.visible = False
        self._solid = None

    def set_positions(self, positions: np.ndarray, *, is_moving: bool = False) -> None:
        """(points, 2) or (points, 3). While they move, fewer are drawn."""
        self._most_drawn = _MOST_MOVING if is_moving else _MOST_DRAWN
        self._solid = positions - positions.mean(axis=0) if positions.shape[1] == 3 else None
        self._positions = positions
        self._project()
        self._fit()
        self._draw()

    def _project(self) -> None:
        if self._solid is not None:
            turned = np.einsum("ij,jk->ik", self._solid, self._rotation.astype(np.float32))
            self._positions, self._depth = turned[:, :2], turned[:, 2]

    def set_colours(self, colours: np.ndarray) -> None:
        self._colours = colours
        self._draw()

    def set_selected(self, selected: np.ndarray) -> None:
        self._selected = selected
        self._draw()

    def on_screen(self) -> np.ndarray:
        """(points, 2) positions in the canvas's pixels."""
        return np.stack(
            [a * self._zoom + s for a, s in zip(self._positions.T, self._shift, strict=True)]
        ).T

    def _draw(self) -> None:
        if len(self._positions) == 0:
            return
        order = np.arange(0, len(self._colours), 1 + len(self._colours) // self._most_drawn)
        if self._solid is not None:
            order = order[np.argsort(self._depth[order])]
        order = order[np.argsort(self._selected[order], kind="stable")]  # the selected on top
        colours, selected = self._colours[order].astype(np.float32), self._selected[order]
        if self._selected.any():
            colours[~selected, :3] *= _DIMMED
        edges = colours.copy()
        edges[selected] = self._selection_colour
        self._markers.set_data(
            self._positions[order],
            size=self._sizes[order],
            face_color=colours,
            edge_color=edges,
            edge_width=0.4,
        )
        self._markers.visible = True

    def _look(self, zoom: float, shift: np.ndarray) -> None:
        self._zoom, self._shift = zoom, shift
        self._markers.transform.scale = zoom, zoom
        self._markers.transform.translate = shift
        self.canvas.update()

    def _fit(self) -> None:
        if self._fitted and len(self._positions) and not self._lasso:
            low, high = np.array([(axis.min(), axis.max()) for axis in self._positions.T]).T
            if self._solid is not None:  # a ball, so that it fits however it is turned
                radius = np.quantile(np.linalg.norm(self._solid, axis=1), 0.995)
                low, high = np.full(2, -radius), np.full(2, radius)
            size = np.array([self.width(), self.height()], float)
            zoom = float(
                np.min(np.maximum(size - 2 * _MARGIN_PX, 1) / np.maximum(high - low, 1e-3))
            )
            self._look(zoom, size / 2 - zoom * (low + high) / 2)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        factor, place = 1.2 ** (event.angleDelta().y() / 120), _place(event)
        if 1e-3 < self._zoom * factor < 1e6 and not self._lasso:
            self._fitted = False
            self._look(self._zoom * factor, place + factor * (self._shift - place))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        distances = np.hypot(*(self.on_screen() - _place(event)).T)
        if self.groups is not None and len(distances) and distances.min() < _REACH_PX:
            self._held_keys, self._selected_before = event.modifiers(), self._selected
            self.lassoed.emit(
                self._combined(self.groups == self.groups[np.argmin(distances)]), False
            )
        else:
            self._fitted = True
            self._fit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or self.drag_turns:
            self._pan_from = _place(event)
            self._turning = self._solid is not None and not event.modifiers() & _KEYS.ShiftModifier
        elif len(self._positions):
            self._lasso, self._selected_before = [_place(event)], self._selected
            self._held_keys = event.modifiers()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        place = _place(event)
        if self._lasso and np.abs(place - self._lasso[-1]).max() >= _STEP_PX:
            self._lasso.append(place)
            self._outline.set_data(np.array([*self._lasso, self._lasso[0]]))
            self._outline.visible = True
            selected = self._under_lasso()
            if (selected != self._selected).any():
                self.lassoed.emit(selected, True)
        elif self._pan_from is not None and not self._lasso and self._turning:
            self._rotation = self._rotation @ _turn(*(place - self._pan_from))
            self._pan_from = place
            self._project()
            self._draw()
        elif self._pan_from is not None and not self._lasso:
            self._fitted = False
            self._look(self._zoom, self._shift + place - self._pan_from)
            self._pan_from = place

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._pan_from = None
        if self._lasso and event.button() == Qt.MouseButton.LeftButton:
            selected = self._under_lasso()
            self._lasso, self._outline.visible = [], False
            self.lassoed.emit(selected, False)

    def _under_lasso(self) -> np.ndarray:
        """The selection if the lasso ended now. A click or a straight line encloses nothing."""
        corners, points = np.array(self._lasso), self.on_screen()
        inside = np.zeros(len(points), bool)
        centred = corners - corners.mean(axis=0)
        across = np.linalg.eigh(centred.T @ centred)[1][:, 0]
        if np.ptp(centred @ across) >= _LEAST_LASSO_PX:
            (x, y), (left, top), (right, bottom) = (
                points.T,
                corners.min(axis=0),
                corners.max(axis=0),
            )
            near = (x >= left) & (x <= right) & (y >= top) & (y <= bottom)
            if near.sum() <= _MOST_DRAWN:
                inside[near] = points_in_poly(points[near], corners)
            else:  # to the nearest pixel of the screen, whatever the number of points
                cells, outline = points[near] - corners.min(axis=0), corners - corners.min(axis=0)
                enclosed = polygon2mask(np.ptp(corners, axis=0).astype(int) + 2, outline)
                inside[near] = enclosed[tuple(np.rint(cells).astype(int).T)]
        return self._combined(inside)

    def _combined(self, inside: np.ndarray) -> np.ndarray:
        if self._held_keys & (_KEYS.ControlModifier | _KEYS.AltModifier):
            return self._selected_before & ~inside
        return self._selected_before | inside if self._held_keys & _KEYS.ShiftModifier else inside
