"""The Cohort page: from a map of all pixels to validated survival curves."""

from functools import partial
from pathlib import Path

from qtpy.QtCore import QTimer
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QSpinBox, QTabWidget, QWidget

from ionscape import cohort as engine
from ionscape import samples
from ionscape.core import Progress, counted, staged_folder

from ...layers import Layers
from ...model._clinical import TABLE_SUFFIXES
from ...model._cohort import CLUSTER
from ...widgets import ask, button, label, row
from .._engine_page import EnginePage
from ._map_tab import MapTab
from ._prediction import PredictionDialog
from ._result_tabs import ChecksTab, IonsTab, OutcomeTab
from ._start import StartPane
from ._table_dialog import TableDialog
from ._validation_tab import ValidationTab

_OUTDATED = "This map keeps its old normalisation. Start again to use the new one."


class CohortPage(EnginePage):
    title = "Cohort"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers, layers.cohort)
        workspace = self.workspace
        self.model, self._asked_for_sample = workspace.cohort, False
        self.predict_button = button(
            "Predict with a saved classifier…", self._predict, "For the data that are open now"
        )
        self.start = StartPane(workspace, *self.sample_buttons(), self.predict_button)
        self.map, self.checks = MapTab(workspace, self._ask_for_table), ChecksTab(workspace)
        self.outcome = OutcomeTab(workspace, self._ask_for_table)
        self.ions = IonsTab(workspace)
        self.validation = ValidationTab(workspace, self._save_classifier)
        self.tabs = QTabWidget()
        for tab, name in (
            (self.map, "Map"),
            (self.checks, "Checks"),
            (self.outcome, "Outcome"),
            (self.ions, "Marker ions"),
            (self.validation, "Validation"),
        ):
            self.tabs.addTab(tab, name)
        self.count = QSpinBox()
        self.count.setMaximumWidth(100)
        self.count.setKeyboardTracking(False)
        self.count.setToolTip(
            "The number of clusters (k). Each that you try against outcomes enters the adjusted p."
        )
        self.keep_button = button(
            "Keep all", self._keep_clusters, "Make a region of each cluster", keys="Ctrl+Shift+K"
        )
        self.save_button = button("Save results…", self._save_results, "All tables and figures")
        self.again_button = button(
            "Start again…", self._start_again, "Discard this map, and make another"
        )
        self.outdated = label(_OUTDATED, small=True, wrap=True)
        self.column.addWidget(self.tabs, 1)
        self.column.addWidget(self.outdated)
        self.column.addLayout(
            row("Clusters", self.count, self.keep_button, None, self.again_button, self.save_button)
        )
        self.column.addWidget(label("For research only, not for diagnosis.", small=True))
        self.count.valueChanged.connect(self._set_k)
        self.model.changed.connect(self._refresh)
        self.model.moved.connect(self.choose_pane)
        self.model.table.arrived.connect(self._check_table)
        workspace.page_wanted.connect(self._come_back)
        workspace.jobs.changed.connect(self._enable)
        workspace.data_changed.connect(self._enable)
        self._refresh()

    def sample_buttons(self) -> list[QWidget]:
        tip = "48 generated patients, with a clinical table"
        return [button("Sample cohort", self._open_sample, tip)]

    def _open_sample(self) -> None:
        self._asked_for_sample = True
        self.workspace.open_sample(samples.sample_cohort)

    def _come_back(self, title: str) -> None:
        """Opening data turns to the Data page, but this sample was asked for here."""
        dataset = self.workspace.dataset
        if self._asked_for_sample and dataset is not None and dataset.name == samples.COHORT_NAME:
            self._asked_for_sample = False
            QTimer.singleShot(0, partial(self.workspace.page_wanted.emit, self.title))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self.model.map is not None:
            self._check_table()

    def waiting_pane(self) -> QWidget | None:
        return self.start if self.model.map is None and self.model.frame is None else None

    def _refresh(self) -> None:
        made, cohort = self.model.map, self.model.cohort
        if made is None:
            self.tabs.setCurrentWidget(self.map)
        for tab, needed in (
            (self.checks, made),
            (self.outcome, made),
            (self.ions, cohort),
            (self.validation, cohort),
        ):
            tab.refresh()
            self.tabs.setTabEnabled(self.tabs.indexOf(tab), needed is not None)
        warnings = len((cohort or made).warnings) if made else 0
        self.tabs.setTabText(1, f"⚠ Checks ({warnings})" if warnings else "Checks")
        if made is not None and warnings and self.isVisible():
            self.workspace.tell(f"{counted(warnings, 'warning')}: see Checks.")
        self._enable()
        self.choose_pane()
        if made is not None:
            self._check_table()

    def _enable(self) -> None:
        made = self.model.map
        self.outdated.setVisible(self.model.is_outdated)
        for widget in (self.keep_button, self.save_button, self.again_button):
            widget.setEnabled(made is not None)
        is_free = made is not None and made._settings.rule != "density"
        self.count.setEnabled(is_free and not self.model.is_locked)
        # Also after a k that failed.
        k = made.k if made else 0
        if made is None or (not self.model.is_busy and self.count.value() != k):
            self.count.blockSignals(True)
            self.count.setSpecialValueText("" if made else "auto")
            self.count.setRange(min(k, 2), max(k, engine.MOST_CLUSTERS))
            self.count.setValue(k)
            self.count.blockSignals(False)

    def _set_k(self, k: int) -> None:
        made = self.model.map
        assert made is not None
        self.model.set_colouring(CLUSTER)
        self.model.set_k(None if k == next(iter(made.scores)) else k)

    def _start_again(self) -> None:
        also = ", and its comparison of outcomes" * (self.model.cohort is not None)
        ask(self, f"Discard this map{also}?", {"Discard": self.model.discard})

    def _ask_for_file(self, title: str, *suffixes: str) -> Path | None:
        paths = self.ask_for_files(title, suffixes)
        if len(paths) > 1:
            self.workspace.complain("Choose one file.")
        return Path(paths[0]) if len(paths) == 1 else None

    def _ask_for_table(self) -> None:
        assert self.model.map is not None
        if self.model.map.dataset.name == samples.COHORT_NAME:
            self.model.table.open(None)
        elif path := self._ask_for_file("Clinical table", *TABLE_SUFFIXES):
            self.model.table.open(path)

    def _check_table(self) -> None:
        """Ask whether a table that has arrived is read correctly."""
        made = self.model.map
        if self.model.table.waiting is None or not self.isVisible():
            return
        if made is None:
            self.workspace.tell("The table is next. First find the subpopulations.")
        elif table := self.model.table.take():

            def compare(clinical: "engine.Clinical") -> None:
                if self.model.map is not None and self.model.map.pixels is made.pixels:
                    self.tabs.setCurrentWidget(self.outcome)
                    self.model.compare(clinical)

            TableDialog(self, *table, made.patients, compare).open()

    def _keep_clusters(self) -> None:
        assert self.model.map is not None
        self.keep(self.model.map.regions())

    def _save_results(self) -> None:
        made, cohort = self.model.map, self.model.cohort
        assert made is not None
        inputs = made.dataset.sources + (cohort.clinical._sources if cohort else ())

        def write(path: Path, progress: Progress) -> None:
            from ionscape.report.cohort import write_results

            with staged_folder(path, inputs) as folder:
                write_results(cohort or made, folder)

        self.export("cohort results", ("",), write)

    def _save_classifier(self) -> None:
        assert self.model.cohort is not None
        classifier = self.model.cohort.classifier
        self.export("classifier", (".npz",), lambda path, _: classifier.save(path))

    def _predict(self) -> None:
        path, dataset = self._ask_for_file("Classifier", ".npz"), self.workspace.dataset
        if path is not None and dataset is not None:
            tissue = self.start.tissue()
            self.prepare_dialog(
                lambda progress: engine.read_classifier(path).predict(
                    dataset, **tissue, progress=progress
                ),
                lambda found: PredictionDialog(self, found).open(),
            )
