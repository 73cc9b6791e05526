"""One viewer's layers as a whole: new data, scale, the 3D view and the cursor."""

from typing import Any

import numpy as np
from qtpy.QtCore import QObject, QTimer, Signal

from .._images import OFFERED, placement, to_layer
from ..model import Ion, Workspace
from ._brushes import Brushes
from ._cohort import CohortLayers
from ._histology import HistologyLayers
from ._ions import IonLayers
from ._rates import RatesLayers
from ._regions import RegionLayers
from ._segment import SegmentLayers
from ._selection import SelectionLayer
from ._stack import ROLE_KEY, Role, Stack

_OBLIQUE_DEG = (0, 35, 20)


class Layers(QObject):
    """Keeps napari's layers in step with the workspace."""

    hovered = Signal(int, int)  # the pixel under the cursor, or -1, and the label there
    dimensions_changed = Signal()
    other_layer_chosen = Signal(bool)  # whether the active layer is the user's own

    def __init__(self, viewer: Any, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.workspace, self._stack = workspace, Stack(viewer, workspace)
        workspace.opened.connect(self._start_again)  # first, since the parts add to what it clears
        workspace.placement_changed.connect(self._place)
        self.ions = IonLayers(self._stack, workspace)
        self.regions = RegionLayers(self._stack, workspace)
        self.selection = SelectionLayer(self._stack, workspace)
        self.histology = HistologyLayers(self._stack, workspace)
        self.brushes = Brushes(self._stack, workspace)
        self.segment = SegmentLayers(self._stack, workspace)
        self.rates = RatesLayers(self._stack, workspace)
        self.cohort = CohortLayers(self._stack, workspace)
        self._pixel_at = np.empty((0, 0), np.int32)
        self._section_left: int | None = None  # for the 3D view
        workspace.saving.describing.connect(self._describe_view)
        workspace.saving.restoring.connect(self._restore_view)
        self._offered = QTimer(self)  # the list must not change while napari is inserting
        self._offered.setSingleShot(True)
        self._offered.timeout.connect(self._take_offered_data)
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removed.connect(self._on_removed)
        viewer.layers.selection.events.active.connect(self._on_active)
        self._went_3d = QTimer(self)  # nor while it is slicing
        self._went_3d.setSingleShot(True)
        self._went_3d.timeout.connect(self._put_down_tools)
        viewer.dims.events.ndisplay.connect(self._on_dimensions)
        viewer.mouse_move_callbacks.append(self._on_hover)
        self._offered.start()

    @property
    def viewer(self) -> Any:
        return self._stack.viewer

    @property
    def section(self) -> int:
        """The input's z of the section on display."""
        return self._stack.section

    def show_section(self, z: int) -> None:
        self.viewer.dims.ndisplay = 2
        self._stack.go_to_section(z)

    def _describe_view(self, view: dict[str, Any]) -> None:
        camera, ion = self.viewer.scene.camera, self.workspace.ion
        shown = [(ion.mz, ion.tolerance_da)] if ion and ion.mz is not None else []
        view["ions"], view["channels"] = [*self.ions.channels(), *shown], len(self.ions.channels())
        view["camera"] = {"center": camera.center, "zoom": camera.zoom, "angles": camera.angles}
        view["section"], view["in_3d"] = self.section, self.viewer.dims.ndisplay == 3
        view["blend"] = self.histology.blend
        view["visible"] = [
            layer.metadata[ROLE_KEY] for layer in self._stack.of(*Role) if layer.visible
        ]

    def _restore_view(self, view: dict[str, Any], ions: list[Ion]) -> None:
        if "camera" not in view:  # not saved from the window
            return
        for ion in ions[: view["channels"]]:
            self.ions.add_channel(ion)
        for ion in ions[view["channels"] :]:
            self.workspace.set_ion(ion)
        self._stack.go_to_section(view["section"])
        self.histology.set_view(view["blend"], checkerboard=False)
        self._stack.show(
            shown=tuple(role for role in Role if role in view["visible"]), hidden=tuple(Role)
        )
        self.viewer.dims.ndisplay = 3 if view["in_3d"] else 2
        for name in ("center", "zoom", "angles"):
            setattr(self.viewer.scene.camera, name, view["camera"][name])

    def _on_inserted(self, event: Any) -> None:
        if OFFERED in event.value.metadata:
            self._offered.start()
        elif not self._stack.is_changing:  # napari copies the metadata into a duplicate
            event.value.metadata.pop(ROLE_KEY, None)

    def _on_active(self, event: Any) -> None:
        self.other_layer_chosen.emit(
            event.value is not None and ROLE_KEY not in event.value.metadata
        )

    def _on_removed(self, event: Any) -> None:
        role = None if self._stack.is_changing else event.value.metadata.get(ROLE_KEY)
        if role in (Role.ION, Role.HISTOLOGY, Role.REGIONS):
            page = "the Regions page" if role == Role.REGIONS else "another page"
            self.workspace.tell(f"Only the layer is gone. Turn to {page} to bring it back.")
        if role in (Role.HISTOLOGY, Role.LANDMARKS):
            self.histology.stop_landmarks()
        elif role == Role.REGIONS:
            self.regions.tool_changed.emit()

    def bring_back(self) -> None:
        """Draw the tissue and its picture again, if the user has deleted them."""
        if self.workspace.dataset is not None:
            if not self._stack.of(Role.ION):
                self.ions.draw_ion()
                self._name_axes()
                self._stack.show()
            self.histology.bring_back()

    def _take_offered_data(self) -> None:
        """Open the data set that napari's File menu put into a layer."""
        layers = self.viewer.layers if self.viewer is not None else []
        offered = [layer for layer in layers if OFFERED in layer.metadata]
        if offered:
            dataset = [layer.metadata.pop(OFFERED) for layer in offered][-1]
            offered[-1].metadata[ROLE_KEY] = Role.STAND_IN
            if self.workspace.dataset is not None:  # the two may be in different units
                self._stack.remove(Role.STAND_IN)
            self.workspace.open(lambda progress: dataset)

    def _start_again(self) -> None:
        self._stack.remove(*Role)
        self._section_left = None
        dataset = self._stack.dataset
        self._pixel_at = to_layer(dataset, np.arange(dataset.n_pixels, dtype=np.int32), -1)
        self.viewer.dims.ndisplay = 2
        self.ions.show_ion()
        if dataset.shape[0] > 1:
            self._name_axes()
            middle = np.quantile(dataset.positions[:, 0], 0.5, method="lower")  # never an empty one
            self._stack.go_to_section(dataset.origin[0] + dataset.stride[0] * int(middle))
        self.viewer.canvas.overlays.scale_bar.visible = True
        self.viewer.reset_view()
        self.histology.start_again()

    def _name_axes(self) -> None:
        if self._stack.dataset.shape[0] > 1:
            self.viewer.dims.axis_labels = (*self.viewer.dims.axis_labels[:-3], "z", "y", "x")

    def _place(self) -> None:
        self._stack.remove(Role.HISTOLOGY, Role.LANDMARKS)  # drawn again, by their own transform
        section = self.viewer.dims.current_step
        for layer in self._stack.of(*Role):
            for name, value in placement(self._stack.dataset).items():
                setattr(layer, name, value)
        self.viewer.dims.current_step = section
        self.viewer.reset_view(reset_camera_angle=False)

    def _on_dimensions(self, event: Any) -> None:
        if self.workspace.dataset is not None and self.viewer.dims.ndisplay == 3:
            self._section_left = self.section
        elif self._section_left is not None:  # napari would go to the camera's depth
            self._stack.go_to_section(self._section_left)
        self._went_3d.start()
        self.dimensions_changed.emit()

    def _put_down_tools(self) -> None:
        """They need a section to draw on."""
        if self.viewer is not None and self.viewer.dims.ndisplay == 3:
            self.brushes.stop_picking()
            self.brushes.paint_slide("pan_zoom")
            self.regions.draw(None)

    def show_in_3d(self, wanted: bool) -> None:
        """Show the whole volume, turned a little so that it reads as one, or a single section."""
        self.viewer.dims.ndisplay = 3 if wanted else 2
        if wanted:
            self.viewer.scene.camera.angles = _OBLIQUE_DEG
        self.viewer.reset_view(reset_camera_angle=False)

    def _on_hover(self, viewer: Any, event: Any) -> None:
        if self.workspace.dataset is None:
            return
        pixel, label = -1, 0
        where = placement(self._stack.dataset)
        world = np.array(event.position[-self._pixel_at.ndim :])
        if viewer.dims.ndisplay == 2 and len(world) == self._pixel_at.ndim:
            cell = np.floor((world - where["translate"]) / where["scale"] + 0.5).astype(int)
            if ((cell >= 0) & (cell < self._pixel_at.shape)).all():
                pixel = int(self._pixel_at[tuple(cell)])
        for layer in self._stack.of(Role.REGIONS):
            ray = {"view_direction": event.view_direction, "dims_displayed": event.dims_displayed}
            label = int(layer.get_value(event.position, world=True, **ray) or 0)
        self.hovered.emit(pixel, label)
