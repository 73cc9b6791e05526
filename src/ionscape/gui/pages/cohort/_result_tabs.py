"""The tabs that show what was found: the checks, the outcomes and the marker ions."""

from collections.abc import Callable

from qtpy.QtWidgets import QPlainTextEdit, QStackedLayout, QWidget

from ionscape import cohort as engine

from ...model import Workspace
from ...model._cohort import ION
from ...widgets import Chart, Column, IonTable, button, label, yes_or_no
from .._page import invitation
from ._layout import column_in
from ._views import CHART_DPI, Views, figures

_ONE_PATIENT = (
    "Outcomes need several patients, and this map has one. Open a file for each patient, all at "
    "once; or keep a region for each, press Start again, and mark them under Settings."
)


class ChecksTab(QWidget):
    """The score of each k, and everything that the user should know."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._model = workspace.cohort
        self.chart, self.notes = Chart(CHART_DPI), QPlainTextEdit()
        self.notes.setReadOnly(True)
        self.notes.setMinimumHeight(60)
        column = column_in(self)
        column.addWidget(self.chart, 3)
        column.addWidget(self.notes, 2)

    def refresh(self) -> None:
        made, cohort = self._model.map, self._model.cohort
        if made is None:
            return
        self.chart.show_chart(lambda figure: figures().draw_scores(figure.subplots(), made))
        lines = [*(cohort or made).warnings, engine.about_map(made)]
        if len(made.patients) > 1 and not any("Batch check" in line for line in made.warnings):
            lines.append("Batch check: the clusters do not merely follow the patient.")
        if cohort is not None:
            lines += [cohort._batch_check, f"The table has {cohort.clinical.description}"]
        self.notes.setPlainText("\n\n".join(filter(None, dict.fromkeys(lines))))


class OutcomeTab(QWidget):
    def __init__(self, workspace: Workspace, open_table: Callable[[], None]) -> None:
        super().__init__()
        self._model = workspace.cohort
        tip = "CSV or Excel, with a row for each patient"
        self.open_button = button("Open the clinical table…", open_table, tip, main=True)
        self.other_button = button("Other table or outcome…", open_table, tip)
        self.views = Views(self.other_button)
        text = "Does a subpopulation go with shorter survival, or with metastasis?"
        self._panes = QStackedLayout(self)
        self._panes.addWidget(invitation(text, self.open_button))
        self._panes.addWidget(self.views)
        self._panes.addWidget(invitation(_ONE_PATIENT))

    def refresh(self) -> None:
        made, cohort = self._model.map, self._model.cohort
        self._panes.setCurrentIndex(2 if made and len(made.patients) < 2 else cohort is not None)
        if cohort is None:
            return
        drawn = figures()
        charts: dict[str, Callable] = {}
        if cohort.clinical.time is not None:
            charts["Survival curves"] = lambda figure: drawn.draw_survival(figure, cohort, most=8)
        charts["Patients by cluster"] = lambda figure: drawn.draw_bars(
            figure, cohort, [cohort.map.k]
        )
        tables = {
            "All comparisons": lambda: drawn.comparison_table(cohort),
            "Each patient": lambda: cohort.patients,
        }
        self.views.offer(engine.about_comparison(cohort), charts, tables)
        self.views.verdict.setToolTip(f"<p>{drawn.HOW_TO_READ}</p>")


class IonsTab(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._model = workspace, workspace.cohort
        columns = {
            "d": Column("Score", "SAM's d: how far apart the clusters are in this ion"),
            "q": Column("q", "The false discovery rate down to this ion", engine.p_text),
            "significant": Column("Marker", "q is at most 0.001", yes_or_no),
            "highest_in": Column("Highest in", "The cluster with most of it", "cluster {}".format),
        }
        self.about, self.table = label(wrap=True), IonTable(columns, "d")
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
        self.table.show_rows(ions)

    def _show_ion(self, mz: float) -> None:
        self._workspace.show_ion(mz)
        self._model.set_colouring(ION)
