"""The tabs that show what was found: clusters, outcome, ions and validation."""

from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QStackedLayout,
    QStackedWidget,
    QWidget,
)
from superqt import QCollapsible

from ionscape import cohort as engine

from ...model import Workspace
from ...model._cohort import ION, default_fold_folder
from ...widgets import button, label, row
from .._page import invitation
from ._parts import Chart, Table, choice, column_in


def _figures() -> ModuleType:
    """Late, since it loads matplotlib."""
    import ionscape.report.cohort

    return ionscape.report.cohort


class ChecksTab(QWidget):
    """The score of each k, and everything that the user should know."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._model = workspace.cohort
        self.chart, self.notes = Chart(), QPlainTextEdit()
        self.notes.setReadOnly(True)
        self.notes.setMinimumHeight(60)
        column = column_in(self)
        column.addWidget(self.chart, 3)
        column.addWidget(self.notes, 2)

    def refresh(self) -> None:
        made, cohort = self._model.map, self._model.cohort
        if made is None:
            return
        self.chart.plot(lambda figure: _figures().draw_scores(figure.subplots(), made))
        lines = [*(cohort or made).warnings, engine.about_map(made)]
        if len(made.patients) > 1 and not any("Batch check" in line for line in made.warnings):
            lines.append("Batch check: the clusters do not merely follow the patient.")
        if cohort is not None:
            lines += [cohort._batch_check, f"The table has {cohort.clinical.description}"]
        self.notes.setPlainText("\n\n".join(filter(None, dict.fromkeys(lines))))


class _Views(QWidget):
    """A verdict above a chart or a table, as chosen from a list."""

    def __init__(self, *beside: QWidget) -> None:
        super().__init__()
        self.verdict = label(wrap=True)
        self.verdict.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.view, self.chart, self.table = choice([]), Chart(), Table()
        self._shown = QStackedWidget()
        self._shown.addWidget(self.chart)
        self._shown.addWidget(self.table)
        self._views: dict[str, tuple[Chart | Table, Callable]] = {}
        self.column = column_in(self)
        self.column.addWidget(self.verdict)
        self.column.addWidget(self._shown, 1)
        below = row("Show", self.view, *beside)
        below.setStretch(1, 1)
        self.column.addLayout(below)
        self.view.activated.connect(self._show)

    def offer(self, verdict: str, charts: dict[str, Callable], tables: dict[str, Callable]) -> None:
        self.verdict.setText(verdict)
        self._views = {name: (self.chart, draw) for name, draw in charts.items()}
        self._views |= {name: (self.table, make) for name, make in tables.items()}
        before = self.view.currentText()
        self.view.clear()
        self.view.addItems(list(self._views))
        self.view.setCurrentText(before)
        self._show()

    def _show(self) -> None:
        widget, make = self._views[self.view.currentText()]
        if widget is self.chart:
            self.chart.plot(make)
        else:
            self.table.fill(make())
        self._shown.setCurrentWidget(widget)


class OutcomeTab(QWidget):
    def __init__(self, workspace: Workspace, open_table: Callable[[], None]) -> None:
        super().__init__()
        self._model = workspace.cohort
        tip = "CSV or Excel, with a row for each patient"
        self.open_button = button("Open the clinical table…", open_table, tip, main=True)
        self.other_button = button("Other table or outcome…", open_table, tip)
        self.views = _Views(self.other_button)
        text = "Does a subpopulation go with shorter survival, or with metastasis?"
        self._panes = QStackedLayout(self)
        self._panes.addWidget(invitation(text, self.open_button))
        self._panes.addWidget(self.views)

    def refresh(self) -> None:
        cohort = self._model.cohort
        self._panes.setCurrentIndex(cohort is not None)
        if cohort is None:
            return
        figures = _figures()
        charts: dict[str, Callable] = {}
        if cohort.clinical.time is not None:
            charts["Survival curves"] = lambda figure: figures.draw_survival(figure, cohort, most=8)
        charts["Patients by cluster"] = lambda figure: figures.draw_bars(
            figure, cohort, [cohort.map.k]
        )
        tables = {
            "All comparisons": lambda: figures.comparison_table(cohort),
            "Each patient": lambda: cohort.patients,
        }
        self.views.offer(engine.about_comparison(cohort), charts, tables)
        self.views.verdict.setToolTip(f"<p>{figures.HOW_TO_READ}</p>")


class IonsTab(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._model = workspace, workspace.cohort
        self.about, self.table = label(wrap=True), Table()
        self.about.setToolTip("Significance analysis of microarrays (SAM), on patients' means")
        self.table.picked.connect(self._show_ion)
        column = column_in(self)
        column.addWidget(self.about)
        column.addWidget(self.table, 1)

    def refresh(self) -> None:
        if (cohort := self._model.cohort) is None:
            return
        ions = cohort.ions
        self.about.setText(
            f"{ions['significant'].sum()} of {len(ions)} ions separate the clusters, at a false "
            "discovery rate (q) of 0.001. Click one to see it in the tissue and the map."
        )
        shown = ions.assign(mz=ions["mz"].map("{:.4f}".format), q=ions["q"].map(engine.p_text))
        shown["significant"] = ions["significant"].map({True: "yes", False: "no"})
        self.table.fill(shown.rename(columns={"mz": "m/z", "highest_in": "highest in cluster"}))

    def _show_ion(self, place: int) -> None:
        assert self._model.cohort is not None
        self._workspace.show_ion(float(self._model.cohort.ions["mz"].iloc[place]))
        self._model.set_colouring(ION)


def _percent_box(tip: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setRange(-1, 100)
    box.setDecimals(1)
    box.setSuffix(" %")
    box.setSpecialValueText("auto")
    box.setKeyboardTracking(False)
    box.setToolTip(f"{tip}; Youden's index chooses it unless you do")
    return box


class ValidationTab(QWidget):
    def __init__(self, workspace: Workspace, save_classifier: Callable[[], None]) -> None:
        super().__init__()
        self._workspace, self._model = workspace, workspace.cohort
        self.rule = label(wrap=True, small=True)
        tip = "Leave-one-patient-out validation. After Cancel, it goes on where it stopped."
        self.run_button = button("Validate", self._validate, tip, main=True)
        self.save_button = button("Save classifier…", save_classifier, "To predict new patients")
        self.t1, self.t2 = _percent_box("The threshold t1"), _percent_box("The threshold t2")
        self.scheduler, self.folder = QLineEdit(), QLineEdit()
        self.scheduler.setPlaceholderText("this computer")
        self.scheduler.setToolTip("The address of a Dask scheduler, such as tcp://HOST:8786")
        self.folder.setPlaceholderText("ionscape's cache")
        self.folder.setToolTip("Finished folds are kept here. A scheduler's workers must share it.")
        holder = QWidget()
        form = QFormLayout(holder)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Poor pixels over", self.t1)
        form.addRow("Favourable pixels under", self.t2)
        form.addRow("Run on", self.scheduler)
        form.addRow("Keep folds in", self.folder)
        self.settings = QCollapsible("Settings")
        self.settings.addWidget(holder)
        self.views, self._shown = _Views(), QStackedWidget()
        text = (
            "Would this predict the outcome of a new patient? The whole analysis is repeated "
            "without each patient in turn, which takes as long as one map for each."
        )
        self._shown.addWidget(invitation(text, self.run_button))
        self._shown.addWidget(self.views)
        column = column_in(self)
        column.addWidget(self._shown, 1)
        below = row(self.rule, self.save_button)
        below.setStretch(0, 1)
        column.addLayout(below)
        column.addWidget(self.settings)
        for box in (self.t1, self.t2):
            box.valueChanged.connect(self._set_thresholds)
        workspace.jobs.changed.connect(self._enable)

    def _enable(self) -> None:
        self.run_button.setEnabled(not self._model.is_busy)

    def _validate(self) -> None:
        folder, scheduler = self.folder.text().strip(), self.scheduler.text().strip()
        if scheduler and not folder:
            self._workspace.complain("Name a folder that the scheduler's workers can see too.")
        else:
            self._model.validate(
                Path(folder).expanduser() if folder else default_fold_folder(), scheduler
            )

    def _set_thresholds(self) -> None:
        values = (box.value() if box.value() >= 0 else None for box in (self.t1, self.t2))
        self._model.set_thresholds(engine.Thresholds(*values))

    def refresh(self) -> None:
        if (cohort := self._model.cohort) is None:
            return
        given, judged = cohort._thresholds, cohort.validation
        for box, value in ((self.t1, given.t1_percent), (self.t2, given.t2_percent)):
            box.blockSignals(True)
            box.setValue(-1 if value is None else value)
            box.blockSignals(False)
        self.rule.setText(cohort.classifier.rule)
        self._shown.setCurrentIndex(judged is not None)
        if judged is not None:
            figures = _figures()
            charts = {
                "Outcome by prediction": lambda figure: figures.draw_validation(figure, cohort),
                "Stable ions": lambda figure: figures.draw_stable_ions(figure, cohort),
            }
            self.views.offer(
                engine.about_validation(cohort), charts, {"Each fold": lambda: judged.folds}
            )
