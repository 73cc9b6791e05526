"""Keep napari's layers in step with the workspace.

Each of our layers has a role in its metadata, so the user may rename or delete any of them.
"""

import weakref
from typing import Any

import numpy as np
from napari.utils.colormaps import Colormap, DirectLabelColormap
from qtpy.QtCore import QObject, QTimer, Signal

from ionscape.core import Dataset, Region, merge_regions

from .._images import OFFERED, TOTAL_NAME, contrast_limits, placement, to_layer
from ._workspace import Workspace

SELECTION_COLOUR = "#ff2bd6"
_ROLE = "ionscape role"
_ION, _CHANNEL, _REGIONS, _PROBABILITY, _SELECTION, _SLIDE, _PAINT = _BOTTOM_TO_TOP = (
    "ion", "channel", "regions", "probability", "selection", "slide", "paint",
)  # fmt: skip
_OBLIQUE_DEG = (0, 35, 20)
_CHANNEL_COLOURS = ("green", "magenta", "cyan", "yellow", "red", "blue")


def _glow(colour: str) -> Colormap:
    """From transparent to a colour."""
    return Colormap([f"{colour}00", f"{colour}ff"], name=f"glow {colour}")


class Layers(QObject):
    """The only code that changes layers."""

    hovered = Signal(int, int)  # the pixel under the cursor, or -1, and the label there
    picking_changed = Signal(bool)
    dimensions_changed = Signal()

    def __init__(self, viewer: Any, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.workspace = workspace
        self.clip_hot_spots = True
        self._viewer = weakref.ref(viewer)
        self._pixel_at = np.empty((0, 0), np.int32)
        workspace.opened.connect(self._start_again)
        workspace.data_changed.connect(self.clear_channels)
        workspace.placement_changed.connect(self._place)
        workspace.ion_changed.connect(self.show_ion)
        workspace.regions_changed.connect(self._update_regions)
        workspace.exploration.lit.connect(self._show_selection)
        workspace.exploration.map_changed.connect(self.stop_picking)
        self._painted = self._timer(60, self._select_painted)
        self._offered = self._timer(0, self._take_offered_data)
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removed.connect(self._on_removed)
        viewer.dims.events.ndisplay.connect(self._on_dimensions)
        viewer.mouse_move_callbacks.append(self._on_hover)
        self._offered.start()

    @property
    def viewer(self) -> Any:
        return self._viewer()

    @property
    def _dataset(self) -> Dataset:
        assert self.workspace.dataset is not None
        return self.workspace.dataset

    def _timer(self, delay_ms: int, slot: Any) -> QTimer:
        timer = QTimer(self)
        timer.setSingleShot(True)
        timer.setInterval(delay_ms)
        timer.timeout.connect(slot)
        return timer

    def _all(self, *roles: str) -> list[Any]:
        return [layer for layer in self.viewer.layers if layer.metadata.get(_ROLE) in roles]

    def _remove(self, *roles: str) -> None:
        for layer in self._all(*roles):
            layer.mode = "pan_zoom"  # or napari leaves the brush's outline on the canvas
            self.viewer.layers.remove(layer)

    def _add(self, role: str, data: np.ndarray, **settings: Any) -> Any:
        add = (
            self.viewer.add_labels if role in (_REGIONS, _SLIDE, _PAINT) else self.viewer.add_image
        )
        if add == self.viewer.add_image:
            settings["rendering"] = "attenuated_mip"  # a plain projection has no depth
        painting = self._all(_PAINT)
        layer = add(data, metadata={_ROLE: role}, **placement(self._dataset), **settings)
        if above := self._all(*_BOTTOM_TO_TOP[_BOTTOM_TO_TOP.index(role) + 1 :]):
            self.viewer.layers.move(len(self.viewer.layers) - 1, self.viewer.layers.index(above[0]))
        if painting:  # a new layer takes the mouse from the brush
            self.viewer.layers.selection.active = painting[0]
        return layer

    def _put(self, role: str, data: np.ndarray, **settings: Any) -> Any:
        """Give the role's layer this data, making the layer with `settings` if need be."""
        for layer in self._all(role):
            layer.data = data
            return layer
        return self._add(role, data, **settings)

    def _show(self, *, shown: tuple[str, ...] = (), hidden: tuple[str, ...] = ()) -> None:
        for layer in self._all(*shown, *hidden):
            if layer.visible != (layer.metadata[_ROLE] in shown):
                layer.visible = not layer.visible
        # Under coloured regions the ion turns grey, or the two sets of colours would mix.
        covered = any(layer.visible for layer in self._all(_REGIONS, _PROBABILITY, _SELECTION))
        ion = self.workspace.ion
        wanted = "gray" if covered or ion is None or ion.mz is None else "viridis"
        for layer in self._all(_ION):
            if layer.colormap.name in {"gray", "viridis"} - {wanted}:  # else it is the user's own
                layer.colormap = wanted

    def _on_inserted(self, event: Any) -> None:
        if OFFERED in event.value.metadata:
            self._offered.start()

    def _on_removed(self, event: Any) -> None:
        if event.value.metadata.get(_ROLE) == _PAINT:
            self.picking_changed.emit(False)

    def _on_dimensions(self, event: Any) -> None:
        self.dimensions_changed.emit()

    def show_in_3d(self, wanted: bool) -> None:
        """Show the whole volume, turned a little so that it reads as one, or a single section."""
        self.stop_picking()
        self.viewer.dims.ndisplay = 3 if wanted else 2
        if wanted:
            self.viewer.scene.camera.angles = _OBLIQUE_DEG
        self.viewer.reset_view(reset_camera_angle=False)

    def _take_offered_data(self) -> None:
        """Open the data set that napari's File menu put into a layer."""
        layers = self.viewer.layers if self.viewer is not None else []
        offered = [layer for layer in layers if OFFERED in layer.metadata]
        if offered:
            dataset = [layer.metadata.pop(OFFERED) for layer in offered][-1]
            offered[-1].metadata[_ROLE] = OFFERED  # it stands in until our own layers replace it
            if self.workspace.dataset is not None:  # the two may be in different units
                self._remove(OFFERED)
            self.workspace.open(lambda progress: dataset)

    def _start_again(self) -> None:
        self._remove(*_BOTTOM_TO_TOP, OFFERED)
        dataset = self._dataset
        self._pixel_at = to_layer(dataset, np.arange(dataset.n_pixels, dtype=np.int32), -1)
        self.viewer.dims.ndisplay = 2
        self.show_ion()
        if dataset.shape[0] > 1:
            self.viewer.dims.axis_labels = (*self.viewer.dims.axis_labels[:-3], "z", "y", "x")
            middle = np.quantile(dataset.positions[:, 0], 0.5, method="lower")  # never an empty one
            where = placement(dataset)
            depth = where["translate"][0] + where["scale"][0] * middle
            self.viewer.dims.set_point(self.viewer.dims.ndim - 3, depth)
        self.viewer.canvas.overlays.scale_bar.visible = True
        self.viewer.reset_view()

    def _place(self) -> None:
        section = self.viewer.dims.current_step
        for layer in self._all(*_BOTTOM_TO_TOP):
            for name, value in placement(self._dataset).items():
                setattr(layer, name, value)
        self.viewer.dims.current_step = section
        self.viewer.reset_view(reset_camera_angle=False)

    def show_ion(self) -> None:
        """Draw the current ion, and hide what would cover it."""
        ion = self.workspace.ion
        assert ion is not None
        name = TOTAL_NAME if ion.mz is None else f"m/z {ion.mz:.4f}"
        layer = self._put(_ION, to_layer(self._dataset, ion.values), name=name)
        layer.name = name
        low, high = contrast_limits(ion.values, self.clip_hot_spots)
        layer.contrast_limits_range = low, max(high, float(ion.values.max()))
        layer.contrast_limits = low, high
        self._show(shown=(_ION,), hidden=(_CHANNEL, _REGIONS, _PROBABILITY, _SELECTION))

    def set_clipping(self, clip_hot_spots: bool) -> None:
        self.clip_hot_spots = clip_hot_spots
        for layer in self._all(_ION, _CHANNEL):
            values = layer.data.ravel()[self._dataset.cells]
            layer.contrast_limits = contrast_limits(values, clip_hot_spots)

    def add_channel(self) -> None:
        """Add the current ion to the overlay of ions in colours."""
        ion = self.workspace.ion
        assert ion is not None
        taken = [layer.colormap.name for layer in self._all(_CHANNEL)]
        colour = next((colour for colour in _CHANNEL_COLOURS if colour not in taken), None)
        if colour is None:
            self.workspace.complain(
                "Six ions are all that colours can tell apart. Clear them first."
            )
            return
        self._add(
            _CHANNEL,
            to_layer(self._dataset, ion.values),
            name=f"{'Total' if ion.mz is None else format(ion.mz, '.4f')} in {colour}",
            colormap=colour,
            blending="additive",
            contrast_limits=contrast_limits(ion.values, self.clip_hot_spots),
        )
        self._show(shown=(_CHANNEL,), hidden=(_ION, _REGIONS, _PROBABILITY, _SELECTION))

    def clear_channels(self) -> None:
        self._remove(_CHANNEL)
        self._show(shown=(_ION,))

    def _show_selection(self) -> None:
        """Light the selection; with none, faintly, the tissue that a closer map covers."""
        current, lit = self.workspace.exploration.map, self.workspace.exploration.probability
        was_lit, opacity = any(layer.visible for layer in self._all(_SELECTION)), 0.85
        if current is None:
            self._remove(_SELECTION)
        else:
            if lit is None:
                lit, opacity = current.scope, 0.3
            # Made as soon as there is a map: adding a layer would stall the first lasso.
            self._light(
                np.zeros(self._dataset.n_pixels, np.float32) if lit is None else lit, opacity
            )
        if lit is None:
            self._show(shown=(_REGIONS,) if was_lit else (), hidden=(_SELECTION,))
        else:
            self._show(shown=(_SELECTION,), hidden=(_REGIONS, _PROBABILITY))

    def _light(self, probability: np.ndarray, opacity: float) -> None:
        layer = self._put(
            _SELECTION,
            to_layer(self._dataset, probability, 0),
            name="Selection",
            colormap=_glow(SELECTION_COLOUR),
            blending="translucent_no_depth",
            contrast_limits=(0, 1),
        )
        if layer.opacity != opacity:
            layer.opacity = opacity
        # A few landmarks hold only a small share of any pixel, and would otherwise not show.
        brightest = max(round(float(probability.max()), 2), 0.01)
        if layer.contrast_limits[1] != brightest:
            layer.contrast_limits = 0, brightest

    def _update_regions(self) -> None:
        regions = self.workspace.regions
        self._remove(_PROBABILITY)
        if not regions:
            self._remove(_REGIONS)
            self._show()
            return
        labels = merge_regions(regions, self._dataset.n_pixels).astype(np.uint16)
        layer = self._put(_REGIONS, to_layer(self._dataset, labels, 0), name="Regions", opacity=0.8)
        colours: dict[int | None, str] = {None: "transparent", 0: "transparent"}
        colours.update((label, region.colour) for label, region in enumerate(regions, 1))
        layer.colormap = DirectLabelColormap(color_dict=colours)
        names = [region.name for region in regions]
        layer.features = {"index": np.arange(1, len(regions) + 1), "region": names}
        layer.editable = False  # strokes here would not reach the regions
        self.show_regions()

    def show_regions(self) -> None:
        if self.workspace.regions and not self._all(_REGIONS):
            self._update_regions()
        self._show(shown=(_REGIONS,), hidden=(_SELECTION, _PROBABILITY))

    def show_probability(self, region: Region) -> None:
        data = to_layer(self._dataset, region.membership, 0)
        layer = self._put(
            _PROBABILITY, data, blending="translucent_no_depth", contrast_limits=(0, 1)
        )
        layer.name, layer.colormap = "Probability", _glow(region.colour)
        self._show(shown=(_PROBABILITY,), hidden=(_REGIONS, _SELECTION))

    def start_picking(self) -> None:
        """Hand the user a brush; what they paint selects landmarks."""
        self._remove(_PAINT)
        self.viewer.dims.ndisplay = 2  # napari's brush needs a slice
        layer = self._add(_PAINT, np.zeros(self._pixel_at.shape, np.uint8), name="Picked tissue")
        layer.colormap = DirectLabelColormap(color_dict={None: "white", 0: "transparent"})
        layer.brush_size = max(2, max(self._pixel_at.shape) // 50)
        layer.mode = "paint"
        for event in (layer.events.paint, layer.events.labels_update):
            event.connect(self._on_painted)
        self.picking_changed.emit(True)

    def stop_picking(self) -> None:
        self._remove(_PAINT)

    def show_slide(self, slide: np.ndarray | None) -> None:
        """Tint these pixels, for the user to correct by painting; None removes the tint."""
        self._remove(_SLIDE)
        if slide is not None:
            self.viewer.dims.ndisplay = 2
            self._show(shown=(_ION,), hidden=(_REGIONS, _PROBABILITY, _SELECTION))
            layer = self._add(
                _SLIDE,
                to_layer(self._dataset, slide.astype(np.uint8), 0),
                name="Slide",
                opacity=0.5,
            )
            layer.colormap = DirectLabelColormap(color_dict={None: "#e69f00", 0: "transparent"})
            layer.brush_size = max(2, max(self._pixel_at.shape) // 25)

    def paint_slide(self, mode: str) -> None:
        """Hand the user napari's "paint" or "erase" tool."""
        for layer in self._all(_SLIDE):
            self.viewer.layers.selection.active, layer.mode = layer, mode

    def slide(self) -> np.ndarray | None:
        """The tinted pixels as they are now."""
        return next(
            (layer.data.ravel()[self._dataset.cells] > 0 for layer in self._all(_SLIDE)), None
        )

    def _on_painted(self, event: Any) -> None:
        if not self._painted.isActive():
            self._painted.start()

    def _select_painted(self) -> None:
        for layer in self._all(_PAINT):
            self.workspace.exploration.select_tissue(layer.data.ravel()[self._dataset.cells] > 0)

    def _on_hover(self, viewer: Any, event: Any) -> None:
        if self.workspace.dataset is None:
            return
        pixel, label = -1, 0
        where = placement(self._dataset)
        world = np.array(event.position[-self._pixel_at.ndim :])
        if viewer.dims.ndisplay == 2 and len(world) == self._pixel_at.ndim:
            cell = np.floor((world - where["translate"]) / where["scale"] + 0.5).astype(int)
            if ((cell >= 0) & (cell < self._pixel_at.shape)).all():
                pixel = int(self._pixel_at[tuple(cell)])
        for layer in self._all(_REGIONS):
            ray = {"view_direction": event.view_direction, "dims_displayed": event.dims_displayed}
            label = int(layer.get_value(event.position, world=True, **ray) or 0)
        self.hovered.emit(pixel, label)
