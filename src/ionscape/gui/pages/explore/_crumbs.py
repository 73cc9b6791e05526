"""The buttons that lead back from a closer map to the overview."""

from collections.abc import Callable, Sequence
from functools import partial

from qtpy.QtWidgets import QHBoxLayout

from ...model import Map
from ...widgets import button


class Crumbs(QHBoxLayout):
    def __init__(self, go_back: Callable[[int], None]) -> None:
        super().__init__()
        self._go_back = go_back
        self.setSpacing(2)

    def show_trail(self, trail: Sequence[Map]) -> None:
        while self.count():
            crumb = self.takeAt(0).widget()
            crumb.hide()
            crumb.deleteLater()
        closer = "› " if len(trail) > 2 else "› Closer "
        for depth, step in enumerate(trail):
            crumb = button(
                f"{closer}{depth}" if depth else "Overview",
                partial(self._go_back, depth),
                f"A map of {len(step.view):,} points",
                keys="Ctrl+B" if depth == len(trail) - 2 else "",
            )
            crumb.setEnabled(step is not trail[-1])
            self.addWidget(crumb)
