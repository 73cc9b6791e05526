"""The ion on display, and the overlay of ions in colours."""

from qtpy.QtCore import QObject, Signal

from ionscape.report import contrast_limits

from .._images import TOTAL_NAME, to_layer
from ..model import Ion, Workspace
from ._stack import OVERLAYS, Role, Stack

_WINDOW_KEY = "ionscape m/z and tolerance"
# Green with magenta is the pair that colour-blind readers can tell apart.
_CHANNEL_COLOURS = ("green", "magenta", "cyan", "yellow", "red", "blue")


class IonLayers(QObject):
    changed = Signal()

    def __init__(self, stack: Stack, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._stack, self._workspace = stack, workspace
        self.clip_hot_spots = True
        workspace.data_changed.connect(self.clear_channels)
        workspace.ion_changed.connect(self.show_ion)

    def show_ion(self) -> None:
        """Draw the current ion, and hide what would cover it."""
        self.draw_ion()
        self._stack.show(shown=(Role.ION,), hidden=(Role.CHANNEL, *OVERLAYS))
        self.changed.emit()

    def uncover(self) -> None:
        """Show the ion, or the ions in colours if they were on display."""
        shown = () if self.shows_channels else (Role.ION,)
        self._stack.show(shown=shown, hidden=OVERLAYS)

    @property
    def shows_channels(self) -> bool:
        return any(layer.visible for layer in self._stack.of(Role.CHANNEL))

    def draw_ion(self) -> None:
        ion = self._workspace.ion
        assert ion is not None
        name = TOTAL_NAME if ion.mz is None else f"m/z {ion.mz:.4f}"
        layer = self._stack.put(Role.ION, to_layer(self._stack.dataset, ion.values), name=name)
        layer.name = name
        low, high = contrast_limits(ion.values, self.clip_hot_spots)
        layer.contrast_limits_range = low, max(high, float(ion.values.max()))
        layer.contrast_limits = low, high

    def set_clipping(self, clip_hot_spots: bool) -> None:
        self.clip_hot_spots = clip_hot_spots
        for layer in self._stack.of(Role.ION, Role.CHANNEL):
            values = layer.data.ravel()[self._stack.dataset.cells]
            layer.contrast_limits = contrast_limits(values, clip_hot_spots)

    def channels(self) -> list[tuple[float, float]]:
        """The m/z and tolerance of the ions in colours."""
        windows = (layer.metadata[_WINDOW_KEY] for layer in self._stack.of(Role.CHANNEL))
        return [window for window in windows if window[0] is not None]

    def add_channel(self, ion: Ion | None = None) -> None:
        """Add an ion, or the current one, to the overlay of ions in colours."""
        ion = ion or self._workspace.ion
        assert ion is not None
        channels = self._stack.of(Role.CHANNEL)
        if any(own.metadata[_WINDOW_KEY] == (ion.mz, ion.tolerance_da) for own in channels):
            self._show_channels()
            self._workspace.tell("This ion has a colour already. Choose another to add.")
            return
        taken = [layer.colormap.name for layer in channels]
        colour = next((colour for colour in _CHANNEL_COLOURS if colour not in taken), None)
        if colour is None:
            self._workspace.complain(
                "Six ions are all that colours can tell apart. Clear them first."
            )
            return
        layer = self._stack.add(
            Role.CHANNEL,
            to_layer(self._stack.dataset, ion.values),
            name=f"{'Total' if ion.mz is None else format(ion.mz, '.4f')} in {colour}",
            colormap=colour,
            blending="additive",
            contrast_limits=contrast_limits(ion.values, self.clip_hot_spots),
        )
        layer.metadata[_WINDOW_KEY] = ion.mz, ion.tolerance_da
        self._show_channels()

    def _show_channels(self) -> None:
        self._stack.show(shown=(Role.CHANNEL,), hidden=(Role.ION, *OVERLAYS))
        self.changed.emit()

    def clear_channels(self) -> None:
        self._stack.remove(Role.CHANNEL)
        self._stack.show(shown=(Role.ION,))
        self.changed.emit()
