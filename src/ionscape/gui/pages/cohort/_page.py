"""The Cohort page: from a map of all pixels to validated survival curves."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QDialog, QSpinBox, QTabWidget, QWidget

from ionscape import cohort as engine
from ionscape import io, samples
from ionscape.core import Progress, Region, counted, staged_folder

from ...layers import Layers
from ...model._cohort import CLUSTER
from ...widgets import ask, button, label, row
from .._page import Page
from ._map_tab import MapTab
from ._parts import Table, column_in
from ._result_tabs import ChecksTab, IonsTab, OutcomeTab, ValidationTab
from ._start import StartPane
from ._table_dialog import TableDialog

if TYPE_CHECKING:
    from ionscape.io import Sheet

_MOST_CLUSTERS = 60


class CohortPage(Page):
    title = "Cohort"

    def __init__(self, layers: Layers) -> None:
        super().__init__(layers)
        workspace = self.workspace
        self.model, self._asked_for_sample = workspace.cohort, False
        self.predict_button = button(
            "Predict with a saved classifier…", self._predict, "For the data that are open now"
        )
        self.start = StartPane(workspace, *self.sample_buttons(), self.predict_button)
        self.map, self.checks = MapTab(workspace), ChecksTab(workspace)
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
        self.count.setRange(1, _MOST_CLUSTERS)
        self.count.setKeyboardTracking(False)
        self.count.setToolTip(
            "k. Each one that you try against the outcomes enters the adjusted p."
        )
        self.keep_button = button("Keep clusters", self._keep_clusters, "Make a region of each")
        self.save_button = button("Save results…", self._save_results, "All tables and figures")
        self.again_button = button("↻", self._start_again, "Discard this map, and make another")
        self.column.addWidget(self.tabs, 1)
        self.column.addLayout(
            row("Clusters", self.count, None, self.keep_button, self.save_button, self.again_button)
        )
        self.column.addWidget(label("For research only, not for diagnosis.", small=True))
        self.count.valueChanged.connect(self._set_k)
        self.model.changed.connect(self._refresh)
        self.model.moved.connect(self.choose_pane)
        workspace.page_wanted.connect(self._come_back)
        workspace.jobs.changed.connect(self._enable)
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
        if made is not None and warnings:
            self.workspace.tell(f"{counted(warnings, 'warning')}: see Checks.")
        self._enable()
        self.choose_pane()

    def _enable(self) -> None:
        made = self.model.map
        for widget in (self.keep_button, self.save_button, self.again_button):
            widget.setEnabled(made is not None)
        self.count.setEnabled(made is not None and made._settings.rule != "density")
        if made is not None and not self.model.is_busy:  # also after a k that failed
            self.count.blockSignals(True)
            self.count.setMinimum(min(made.k, 2))
            self.count.setValue(made.k)
            self.count.blockSignals(False)

    def _set_k(self, k: int) -> None:
        made = self.model.map
        assert made is not None
        self.model.set_colouring(CLUSTER)
        self.model.set_k(None if k == next(iter(made.scores)) else k)

    def _start_again(self) -> None:
        if self.model.cohort is None:
            self.model.discard()
        else:
            question = "Discard this map, and its comparison of outcomes?"
            ask(self, question, {"Discard": self.model.discard})

    def _ask_for_file(self, title: str, *suffixes: str) -> Path | None:
        paths = self.ask_for_files(title, suffixes)
        if len(paths) > 1:
            self.workspace.complain("Choose one file.")
        return Path(paths[0]) if len(paths) == 1 else None

    def _ask_for_table(self) -> None:
        made, path = self.model.map, None
        assert made is not None
        if made.dataset.name != samples.COHORT_NAME:
            path = self._ask_for_file("Clinical table", ".csv", ".xlsx", ".tsv", ".txt")
            if path is None:
                return

        def compare(clinical: "engine.Clinical") -> None:
            if self.model.map is not None and self.model.map.pixels is made.pixels:
                self.model.compare(clinical)

        def read(progress: Progress) -> "Sheet":
            progress("Reading the table", 0.0)
            return engine.sheet_of(path or samples.sample_cohort().clinical)

        self._in_background(
            read, lambda sheet: TableDialog(self, sheet, path, made.patients, compare).open()
        )

    def _in_background(self, work: Callable, done: Callable) -> None:
        def deliver(found: object) -> None:
            with suppress(RuntimeError):  # the page may have been closed meanwhile
                done(found)

        self.workspace.tell("")
        self.workspace.jobs.start("cohort dialog", work, deliver)

    def _add(self, regions: list[Region]) -> None:
        kept = self.workspace.regions
        new = [
            region
            for region in regions
            if region.membership.any()
            and not any(np.array_equal(region.membership, old.membership) for old in kept)
        ]
        taken, named = {region.name for region in kept}, []
        for region in new:
            names = (f"{region.name} ({number})" for number in range(2, len(taken) + 3))
            name = next(name for name in (region.name, *names) if name not in taken)
            named.append(replace(region, name=name))
        if named:
            self.workspace.set_regions([*kept, *named])
        self.workspace.tell(
            f"Kept {counted(len(named), 'region')}." if named else "These are kept already."
        )

    def _keep_clusters(self) -> None:
        assert self.model.map is not None
        self._add(self.model.map.regions())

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
            self._in_background(
                lambda progress: engine.read_classifier(path).predict(
                    dataset, **tissue, progress=progress
                ),
                self._show_prediction,
            )

    def _show_prediction(self, found: "engine.Prediction") -> None:
        self._add(found.regions())
        dialog, table, dataset = QDialog(self), Table(), self.workspace.dataset
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("Predicted prognosis")
        dialog.resize(560, 320)
        table.fill(found.patients)

        def save() -> None:
            self.export(
                "predictions",
                (".csv",),
                lambda path, _: io.write_table(found.patients, path, dataset=dataset),
            )

        column = column_in(dialog)
        column.addWidget(label(" ".join([engine.RESEARCH_ONLY, *found.warnings]), wrap=True))
        column.addWidget(table, 1)
        column.addLayout(row(None, button("Save…", save), button("Close", dialog.accept)))
        dialog.open()
