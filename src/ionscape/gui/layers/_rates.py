"""The layers of the Rates page: six images, side by side while that page is open."""

from typing import Any

import numpy as np
from napari.utils.colormaps import Colormap
from qtpy.QtCore import QObject, Qt

from .._images import placement, to_layer
from ..model import Workspace
from ._stack import OVERLAYS, ROLE_KEY, Role, Stack

PANELS = ("As measured", "TIC", "Recovered", "Scale field", "Support", "Interval width")
_PANEL_KEY, _CAPTIONS = "ionscape panel", "Captions"
_SUPPORT_COLOURS = Colormap(["#a50026", "#f46d43", "#ffffbf", "#74add1", "#313695"], name="support")
_WIDE = 1.3  # wider images than this go one above the other
_GAP, _CAPTION_GAP = 0.05, 0.16  # of the panel's longer side


class RatesLayers(QObject):
    """Away from the page the layers lie hidden on the tissue, for the user to switch on."""

    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._workspace = stack, workspace
        self._watchers: set[int] = set()
        self._is_spread = False
        self._covered: tuple[Role, ...] = ()  # what showed before the panels did
        stack.viewer.dims.events.ndisplay.connect(self._on_dimensions)
        workspace.rates.images_changed.connect(self._draw)
        # Queued behind the other layers' own answers to these, which they must overrule.
        for signal in (workspace.placement_changed, workspace.data_changed, workspace.ion_changed):
            signal.connect(self._arrange_again, Qt.ConnectionType.QueuedConnection)

    def watch(self, page_id: int, is_watching: bool) -> None:
        """A Rates page has come into view, or left it."""
        self._watchers = self._watchers | {page_id} if is_watching else self._watchers - {page_id}
        is_open = self._stack.viewer is not None and self._workspace.dataset is not None
        if is_open and self._is_spread != bool(self._watchers):
            self._draw()

    def _layer(self, panel: str) -> Any:
        own = self._stack.of(Role.RATES)
        return next((layer for layer in own if layer.metadata.get(_PANEL_KEY) == panel), None)

    def _draw(self) -> None:
        model = self._workspace.rates
        if model.result is None or model.images is None:
            self._stack.remove(Role.RATES)
        elif self._watchers or self._stack.of(Role.RATES):
            raw, tic, recovered, width = model.images
            scale, shared = model.result.scale, model.images.top
            widest = max(np.nanquantile(width, 0.95), 1e-6)
            for panel, values, colours, top in zip(
                PANELS,
                (raw, tic, recovered, scale, model.result.support, width),
                ("viridis", "viridis", "viridis", "cividis", _SUPPORT_COLOURS, "magma"),
                (shared, shared, shared, np.nanquantile(scale, 0.99), 1, widest),
                strict=True,
            ):
                self._put(panel, values.astype(np.float32), colours, float(top))
        self._arrange()

    def _put(self, panel: str, values: np.ndarray, colours: Any, top: float) -> None:
        data, layer = to_layer(self._stack.dataset, values), self._layer(panel)
        if layer is None:
            layer = self._stack.add(
                Role.RATES, data, name=panel, colormap=colours, contrast_limits=(0, top)
            )
            layer.metadata[_PANEL_KEY] = panel
        else:
            layer.data = data
        layer.contrast_limits_range = 0, max(top, float(np.nanmax(values)))
        layer.contrast_limits = 0, top

    def _corners(self) -> np.ndarray:
        """Each panel's offset in pixels, as (y, x)."""
        scale = np.array(placement(self._stack.dataset)["scale"][-2:])
        size = np.array(self._stack.dataset.shape[1:]) * scale
        places = np.array([divmod(number, 3) for number in range(len(PANELS))])
        places = places[:, ::-1] if size[1] > _WIDE * size[0] else places
        return places * (size + size.max() * np.array([_CAPTION_GAP, _GAP])) / scale

    def _on_dimensions(self, event: Any) -> None:
        self._arrange_again()

    def _arrange_again(self) -> None:
        if self._is_spread and self._stack.viewer is not None:
            self._arrange()

    def _arrange(self) -> None:
        was_spread, moved = self._is_spread, False
        self._is_spread = bool(self._watchers and self._stack.of(Role.RATES))
        where = placement(self._stack.dataset)
        for panel, corner in zip(PANELS, self._corners() * self._is_spread, strict=True):
            translate = np.array(where["translate"])
            translate[-2:] += corner * where["scale"][-2:]
            layer = self._layer(panel)
            if layer is not None and not np.allclose(layer.translate, translate):
                layer.translate, moved = translate, True
        if self._is_spread:
            if not was_spread:
                shown = (
                    layer for layer in self._stack.of(Role.CHANNEL, *OVERLAYS) if layer.visible
                )
                self._covered = tuple({layer.metadata[ROLE_KEY] for layer in shown} - {Role.RATES})
            self._caption()
            self._stack.show(shown=(Role.RATES,), hidden=(Role.ION, Role.CHANNEL))
        elif was_spread:
            if (captions := self._layer(_CAPTIONS)) is not None:
                self._stack.viewer.layers.remove(captions)
            ion = () if Role.CHANNEL in self._covered else (Role.ION,)
            self._stack.show(shown=(*ion, *self._covered), hidden=(Role.RATES,))
            for layer in self._stack.of(Role.ION):
                self._stack.viewer.layers.selection.active = layer
        if moved or was_spread != self._is_spread:
            self._stack.viewer.reset_view(reset_camera_angle=False)

    def _caption(self) -> None:
        dataset, where = self._stack.dataset, placement(self._stack.dataset)
        depth, height, width = dataset.shape
        longer_px = max(height, width * where["scale"][-1] / where["scale"][-2])
        places = self._corners() + np.array([-0.5 - 0.45 * _CAPTION_GAP * longer_px, width / 2])
        if depth > 1:
            sections = np.repeat(np.arange(depth), len(PANELS))
            places = np.column_stack([sections, np.tile(places, (depth, 1))])
        viewer = self._stack.viewer
        is_flat = viewer.dims.ndisplay == 2  # in 3D, every section's captions would show at once
        texts = [panel * (is_flat or z == depth // 2) for z in range(depth) for panel in PANELS]
        if (layer := self._layer(_CAPTIONS)) is not None:
            if list(layer.text.values) != texts:
                layer.text.string = texts
            if not np.allclose(layer.data, places):
                layer.data = places
            return
        layer = viewer.add_points(
            places,
            name=_CAPTIONS,
            size=0.01,
            face_color="transparent",
            border_color="transparent",
            text={"string": texts, "size": 9, "color": "#8c8c8c"},
            metadata={ROLE_KEY: Role.RATES, _PANEL_KEY: _CAPTIONS},
            **where,
        )
        layer.editable = False
        viewer.layers.selection.active = self._layer("Recovered")
