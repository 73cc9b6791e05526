"""One button that finds regions, and behind it the comparison of methods."""

from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QComboBox, QSpinBox

from ionscape import io
from ionscape.core import Progress
from ionscape.segment import METHODS, MOST_CLUSTERS, Method, Setting

from ...layers import Layers
from ...model._venue import Venue
from ...widgets import ask, button, label, row
from .._engine_page import EnginePage
from ._board import BoardTabs
from ._dialogs import CompareDialog, SettingsDialog
from ._scribbles import StrokeRow

_STARTS_AGAIN = (
    "The next run starts the list again, since the filter, the normalisation or the seed has "
    "changed."
)


class SegmentPage(EnginePage):
    title = "Segment"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers, layers.segment)
        self.model = self.workspace.segment
        self.run_button = button(
            "Find regions", self._run, "Segment the tissue by the chosen method", main=True
        )
        self.count = QSpinBox()
        self.count.setRange(1, MOST_CLUSTERS)
        self.count.setSpecialValueText("auto")
        self.count.setToolTip("The number of regions (k). With auto, the data suggest one")
        self.compare_button = button(
            "Compare methods…", self._ask_to_compare, "Run several methods, and score them"
        )
        self.methods = QComboBox()
        self.methods.setMaxVisibleItems(20)
        for place, method in enumerate(METHODS):
            self.methods.addItem(method.name)
            tip = method.missing or method.about
            self.methods.setItemData(place, tip, Qt.ItemDataRole.ToolTipRole)
            self.methods.model().item(place).setEnabled(not method.missing)
        self.about = label(small=True, wrap=True)
        self.settings_button = button("Settings…", self._ask_for_settings, "Those of this method")
        self.strokes = StrokeRow(layers, lambda: self.k)
        self.tabs = BoardTabs(self, lambda: self.k)
        self.note = label(small=True, wrap=True)
        self.save_button = button("Save scores…", self._save_scores, "As CSV, or for Excel")
        self.clear_button = button("Clear…", self._ask_to_clear, "Empty the list of results")
        self.keep_button = button(
            "Keep as regions",
            lambda: self.keep(self.model.regions(), self._go_to_regions),
            "The result on display goes to the Regions page, with its marker ions",
            main=True,
            keys="Ctrl+K",
        )

        second = row("Method", self.methods, self.about, self.settings_button)
        second.setStretch(2, 1)
        self.column.addLayout(
            row(self.run_button, " How many", self.count, None, self.compare_button)
        )
        self.column.addLayout(second)
        self.column.addWidget(self.strokes)
        self.column.addWidget(self.tabs, 1)
        self.column.addWidget(self.note)
        self.column.addLayout(row(self.save_button, self.clear_button, None, self.keep_button))
        for signal in (
            self.model.changed,
            self.model.filter.changed,
            self.workspace.jobs.changed,
            self.methods.currentIndexChanged,
        ):
            signal.connect(self._refresh)
        self.tabs.currentChanged.connect(self._on_tab)
        self._refresh()

    @property
    def k(self) -> int | None:
        self.count.interpretText()
        return self.count.value() if self.count.value() > 1 else None

    @property
    def method(self) -> Method:
        return METHODS[self.methods.currentIndex()]

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _on_tab(self) -> None:
        self._refresh()
        if self.tabs.currentWidget() is not self.tabs.filter:  # whose ions cover the result
            self.layers.segment.draw()

    def _refresh(self) -> None:
        model, percent = self.model, self.model.filter.keep_percent
        for starter in (self.run_button, self.compare_button, self.strokes.follow_button):
            starter.setEnabled(not model.is_busy)  # or it would cancel what is running
        self.keep_button.setEnabled(model.current is not None)
        for made in (self.save_button, self.clear_button):
            made.setEnabled(model.board is not None and bool(model.board._runs))
        self.about.setText(self.method.about)
        self.strokes.offer_for(self.method)
        notes = (
            f"The filter keeps the cleanest {percent:g}% of the ions." * (percent < 100),
            _STARTS_AGAIN * (model.starts_again and not model.is_busy),
            model.wait_for([run.method for run in model.pending] or [self.method.name]),
            Venue.of(self.workspace.jobs).describe("A comparison"),
        )
        self.note.setText(" ".join(filter(None, notes)))
        # Not while the slider is in view, which would jump under the mouse.
        self.note.setVisible(any(notes) and self.tabs.currentWidget() is not self.tabs.filter)

    def _start(self, names: list[str], counts: list[int] | None, venue: Venue) -> None:
        choices = [(name, self.model.settings.get(name, {})) for name in names]
        self.model.start(choices, counts, venue=venue)
        self.tabs.show_results()

    def _run(self) -> None:
        self._start([self.method.name], [self.k] if self.k else None, Venue())

    def _ask_to_compare(self) -> None:
        CompareDialog(self, self.k, Venue.of(self.workspace.jobs), self._start).open()

    def _ask_for_settings(self) -> None:
        method = self.method

        def load(progress: Progress) -> tuple[Setting, ...]:
            progress(f"Loading {method.name}", 0.0)
            return method.settings()

        def show(settings: tuple[Setting, ...]) -> None:
            dialog = SettingsDialog(self, self.model, method, settings)
            dialog.accepted.connect(self._refresh)
            dialog.open()

        self.prepare_dialog(load, show)

    def _ask_to_clear(self) -> None:
        question = "Discard all results in the list? Regions that you have kept stay."
        ask(self, question, {"Discard": self.model.clear})

    def _go_to_regions(self) -> None:
        self.layers.segment.remove()  # the Regions layer shows the same
        self.workspace.page_wanted.emit("Regions")

    def _save_scores(self) -> None:
        board, dataset = self.model.board, self.workspace.dataset
        assert board is not None

        def write(path: Path, progress: Progress) -> None:
            io.write_table(board.scores(), path, dataset=dataset)

        self.export("scores", io.TABLE_SUFFIXES, write)
