"""The way of a clinical table to the Cohort page, whether it is opened there or dropped."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from qtpy.QtCore import QObject, Signal

from ionscape import cohort as engine
from ionscape import samples
from ionscape.core import InputError, Progress

if TYPE_CHECKING:
    from ionscape.io import Sheet

    from ._workspace import Workspace

TABLE_SUFFIXES = (".csv", ".xlsx", ".tsv", ".txt")
_JOB = "clinical table"
_MOST_DROPPED_BYTES = 5_000_000  # a larger table holds spectra


class OpenedTable(NamedTuple):
    sheet: "Sheet"
    source: Path | None


class ClinicalTable(QObject):
    """A table waits here until there is a map, and the page asks how it is to be read."""

    arrived = Signal()

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.waiting: OpenedTable | None = None
        workspace.opened.connect(self.take)

    def take(self) -> OpenedTable | None:
        table, self.waiting = self.waiting, None
        return table

    def open(self, path: Path | None) -> None:
        """With no path, that of the sample cohort."""

        def work(progress: Progress) -> OpenedTable:
            progress("Reading the table", 0.0)
            return OpenedTable(engine.sheet_of(path or samples.sample_cohort().clinical), path)

        self._workspace.tell("")
        self._workspace.jobs.start(_JOB, work, self._arrive)

    def might_be(self, paths: Sequence[str]) -> bool:
        """Whether dropped files are for `open_dropped`."""
        path = Path(paths[0])
        is_table = len(paths) == 1 and path.suffix.lower() in TABLE_SUFFIXES and path.is_file()
        return is_table and path.stat().st_size < _MOST_DROPPED_BYTES

    def open_dropped(self, path: Path) -> None:
        """A table with outcomes goes to the Cohort page; any other is opened as spectra."""
        workspace = self._workspace

        def work(progress: Progress) -> OpenedTable | None:
            progress("Reading the table", 0.0)
            with suppress(InputError):
                sheet = engine.sheet_of(path)
                found = engine.guess_columns(sheet, engine.Columns())
                has_survival = found.event and (found.time or found.start or found.end)
                if has_survival or found.outcome or path.suffix.lower() == ".xlsx":
                    return OpenedTable(sheet, path)
            return None

        def done(table: OpenedTable | None) -> None:
            if table is None:
                workspace.open_files([str(path)])
            elif workspace.dataset is None:
                workspace.complain("Open the patients' spectra first, then this clinical table.")
            else:
                workspace.page_wanted.emit("Cohort")
                self._arrive(table)

        workspace.tell("")
        workspace.jobs.start(_JOB, work, done)

    def _arrive(self, table: OpenedTable) -> None:
        self.waiting = table
        self.arrived.emit()
