"""One button that finds regions, and behind it the comparison of methods."""

from functools import partial
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QComboBox, QHBoxLayout, QSpinBox

from ionscape import io
from ionscape.core import Progress
from ionscape.segment import METHODS, MOST_CLUSTERS, Method, Setting

from ...layers import Layers
from ...widgets import button, label, row
from .._page import Page
from ._board import BoardTabs
from ._dialogs import CompareDialog, SettingsDialog
from ._scribbles import ScribbleRow


class SegmentPage(Page):
    """`method_row` is the row under the first, for the buttons of one method."""

    title = "Segment"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers)
        self.model = self.workspace.segment
        self.run_button = button(
            "Find regions", self._run, "Segment the tissue by the chosen method", main=True
        )
        self.count = QSpinBox()
        self.count.setRange(1, MOST_CLUSTERS)
        self.count.setSpecialValueText("suggest")
        self.count.setStyleSheet("QSpinBox { min-width: 100px; }")
        self.count.setToolTip("The number of regions (k)")
        self.methods = QComboBox()
        self.methods.setMaxVisibleItems(20)
        self.methods.setMinimumWidth(100)
        for place, method in enumerate(METHODS):
            self.methods.addItem(method.name)
            tip = method.missing or method.about
            self.methods.setItemData(place, tip, Qt.ItemDataRole.ToolTipRole)
            self.methods.model().item(place).setEnabled(not method.missing)
        self.settings_button = button("Settings…", self._ask_for_settings)
        self.method_row = QHBoxLayout()
        self.method_row.addWidget(ScribbleRow(layers, self.methods, lambda: self.k))
        self.tabs = BoardTabs(self.workspace, lambda: self.k)
        self.filter_note = label(small=True)
        self.compare_button = button(
            "Compare methods…", self._ask_to_compare, "Run several methods, and score them"
        )
        self.save_button = button("Save…", self._save_scores, "The table of scores, as CSV")
        self.clear_button = button("Clear", self.model.clear, "Empty the list of results")
        self.keep_button = button(
            "Keep as regions",
            self.model.keep_as_regions,
            "The result on display goes to the Regions page, with its marker ions",
        )

        first = row(self.run_button, self.count, self.methods, self.settings_button)
        first.setStretch(2, 1)
        self.column.addLayout(first)
        self.column.addLayout(self.method_row)
        self.column.addWidget(self.filter_note)
        self.column.addWidget(self.tabs, 1)
        self.column.addLayout(
            row(self.compare_button, self.save_button, self.clear_button, None, self.keep_button)
        )
        self.model.changed.connect(self._enable)
        self.model.filter_changed.connect(self._enable)
        self.tabs.currentChanged.connect(self._enable)
        self._enable()

    @property
    def k(self) -> int | None:
        self.count.interpretText()
        return self.count.value() if self.count.value() > 1 else None

    @property
    def method(self) -> Method:
        return METHODS[self.methods.currentIndex()]

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self.layers.segment.show_result()

    def _enable(self) -> None:
        board, percent = self.model.board, self.model.keep_percent
        self.keep_button.setEnabled(self.model.current is not None)
        for made in (self.save_button, self.clear_button):
            made.setEnabled(board is not None and bool(board._runs))
        self.filter_note.setText(f"The next run uses the cleanest {percent:g}% of the ions.")
        # Not while the slider is in view, which would jump under the mouse.
        self.filter_note.setVisible(percent < 100 and not self.tabs.filter.isVisible())

    def _start(self, names: list[str], counts: list[int] | None, on_cluster: bool = False) -> None:
        choices = [(name, self.model.settings.get(name, {})) for name in names]
        self.model.start(choices, counts, on_cluster=on_cluster)
        self.tabs.show_results()

    def _run(self) -> None:
        self._start([self.method.name], [self.k] if self.k else None)

    def _ask_to_compare(self) -> None:
        CompareDialog(self, self.model, self.k, partial(self._start, on_cluster=True)).open()

    def _ask_for_settings(self) -> None:
        method = self.method

        def load(progress: Progress) -> tuple[Setting, ...]:
            progress(f"Loading {method.name}", 0.0)
            return method.settings()

        self.workspace.jobs.start(
            "method settings",
            load,
            lambda settings: SettingsDialog(self, self.model, method, settings).open(),
        )

    def _save_scores(self) -> None:
        board, dataset = self.model.board, self.workspace.dataset
        assert board is not None

        def write(path: Path, progress: Progress) -> None:
            io.write_table(board.scores(), path, dataset=dataset)

        self.export("scores", (".csv",), write)
