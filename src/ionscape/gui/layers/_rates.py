"""The layers of the Rates page: images side by side, for as long as that page is open."""

from typing import Any

import numpy as np
from napari.utils.colormaps import Colormap
from qtpy.QtCore import Qt

from .._images import placement, to_layer
from ..model import Workspace
from ._page_layers import PageLayers
from ._stack import OVERLAYS, ROLE_KEY, Role, Stack

ION_PANELS = ("As measured", "Divided by TIC", "Recovered")
CHECK_PANELS = ("Scale field", "Support", "Interval width")
_PANEL_KEY, _CAPTIONS = "ionscape panel", "Captions"
_SUPPORT_COLOURS = Colormap(["#a50026", "#f46d43", "#ffffbf", "#74add1", "#313695"], name="support")
# Above and beside a panel, as shares of its longer side. A turned volume needs more room.
_GAPS = {2: (0.16, 0.05), 3: (0.5, 0.2)}


class RatesLayers(PageLayers):
    """Away from the page only the checks stay, hidden on the tissue, for the user to switch on."""

    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(stack, workspace)
        self.has_checks = self._is_spread = False
        self._covered: tuple[Role, ...] = ()  # what showed before the panels did
        stack.viewer.dims.events.ndisplay.connect(self._on_dimensions)
        workspace.rates.images_changed.connect(self.draw)
        # Queued behind the other layers' own answers to these, which they must overrule.
        for signal in (workspace.placement_changed, workspace.data_changed, workspace.ion_changed):
            signal.connect(self._arrange_again, Qt.ConnectionType.QueuedConnection)

    def show_checks(self, wanted: bool) -> None:
        self.has_checks = wanted
        self.draw()

    def leave(self) -> None:
        self.draw()

    @property
    def _panels(self) -> tuple[str, ...]:
        if self._workspace.rates.images is None:
            return ()
        return ION_PANELS * self.is_watched + CHECK_PANELS * self.has_checks

    @property
    def _gaps(self) -> tuple[float, float]:
        return _GAPS[self._stack.viewer.dims.ndisplay]

    def _layer(self, panel: str) -> Any:
        own = self._stack.of(Role.RATES)
        return next((layer for layer in own if layer.metadata.get(_PANEL_KEY) == panel), None)

    def draw(self) -> None:
        model, wanted = self._workspace.rates, self._panels
        self._remove_all_but((*wanted, _CAPTIONS) if wanted and self.is_watched else wanted)
        if model.result is not None and model.images is not None:
            raw, tic, recovered, width = model.images
            scale, shared = model.result.scale, model.images.top
            for panel, values, colours, top in zip(
                (*ION_PANELS, *CHECK_PANELS),
                (raw, tic, recovered, scale, model.result.support, width),
                ("viridis", "viridis", "viridis", "cividis", _SUPPORT_COLOURS, "magma"),
                (shared, shared, shared, None, 1, None),
                strict=True,
            ):
                if panel in wanted and (self.is_watched or self._layer(panel) is not None):
                    top = top or max(np.nanquantile(values, 0.98), 1e-6)
                    self._put(panel, values.astype(np.float32), colours, float(top))
        self._arrange()

    def _remove_all_but(self, panels: tuple[str, ...]) -> None:
        own, layers = self._stack.of(Role.RATES), self._stack.viewer.layers
        if spare := [layer for layer in own if layer.metadata.get(_PANEL_KEY) not in panels]:
            with self._stack.changing(), layers.batched_update():
                for layer in spare:
                    layers.remove(layer)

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
        """Each panel's offset in pixels, as (y, x): in rows or columns, whichever fits better."""
        scale = np.array(placement(self._stack.dataset)["scale"][-2:])
        size = np.array(self._stack.dataset.shape[1:]) * scale
        step = size + size.max() * np.array(self._gaps)
        rows = np.array([divmod(number, len(ION_PANELS)) for number in range(len(self._panels))])
        canvas = np.maximum(self._stack.viewer.canvas.size, 1)
        best = min(rows, rows[:, ::-1], key=lambda own: max((own.max(axis=0) + 1) * step / canvas))
        return best * step / scale

    def _on_dimensions(self, event: Any) -> None:
        self._arrange_again()

    def _arrange_again(self) -> None:
        if self._is_spread and self._stack.viewer is not None:
            self._arrange()

    def _arrange(self) -> None:
        was_spread, moved = self._is_spread, False
        self._is_spread = self.is_watched and bool(self._panels and self._stack.of(Role.RATES))
        where = placement(self._stack.dataset)
        corners = self._corners() if self._is_spread else np.zeros((len(self._panels), 2))
        for panel, corner in zip(self._panels, corners, strict=True):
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
            moved |= self._caption(corners)
            self._stack.show(shown=(Role.RATES,), hidden=(Role.ION, Role.CHANNEL))
        elif was_spread:
            ion = () if Role.CHANNEL in self._covered else (Role.ION,)
            self._stack.show(shown=(*ion, *self._covered), hidden=(Role.RATES,))
            for layer in self._stack.of(Role.ION):
                self._stack.viewer.layers.selection.active = layer
        if moved or was_spread != self._is_spread:
            self._stack.viewer.reset_view(reset_camera_angle=False)

    def _caption(self, corners: np.ndarray) -> bool:
        """Name the panels, and return whether the captions have moved."""
        dataset, where, panels = self._stack.dataset, placement(self._stack.dataset), self._panels
        depth, height, width = dataset.shape
        longer_px = max(height, width * where["scale"][-1] / where["scale"][-2])
        places = corners + np.array([-0.5 - 0.45 * self._gaps[0] * longer_px, width / 2])
        if depth > 1:
            sections = np.repeat(np.arange(depth), len(panels))
            places = np.column_stack([sections, np.tile(places, (depth, 1))])
        viewer = self._stack.viewer
        is_flat = viewer.dims.ndisplay == 2  # in 3D, every section's captions would show at once
        texts = [panel * (is_flat or z == depth // 2) for z in range(depth) for panel in panels]
        if (layer := self._layer(_CAPTIONS)) is not None:
            if np.array_equal(layer.data, places):
                if list(layer.text.values) != texts:
                    layer.text.string = texts
                return False
            viewer.layers.remove(layer)
        with self._stack.changing():
            layer = viewer.add_points(
                places,
                name=_CAPTIONS,
                size=0.01,
                face_color="transparent",
                border_color="transparent",
                blending="translucent_no_depth",  # or a turned volume covers its caption
                text={"string": texts, "size": 9, "color": "#8c8c8c"},
                metadata={ROLE_KEY: Role.RATES, _PANEL_KEY: _CAPTIONS},
                **where,
            )
        layer.editable = False
        viewer.layers.selection.active = self._layer("Recovered")
        return True
