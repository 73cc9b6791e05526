"""What the tabs of the Regions page have in common."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ionscape import io
from ionscape.core import Dataset, InputError, Progress, Region

from ...widgets import Chart, label
from .._page import Page


class Panel(QWidget):
    """Works only while it is in view. A subclass fills `column` and writes `refresh`."""

    title = tip = ""

    def __init__(self, page: Page, chosen: Callable[[], Region | None]) -> None:
        super().__init__()
        self.page, self.workspace, self.chosen = page, page.workspace, chosen
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 3, 0, 0)
        self.column.setSpacing(3)
        self.caption = label(small=True, wrap=True)
        self._is_stale = True
        self.workspace.data_changed.connect(self.outdate)
        self.workspace.jobs.interrupted.connect(self._on_interrupted)

    def say(self, text: str) -> None:
        self.caption.setText(text)

    def _on_interrupted(self) -> None:
        if self._is_stale and self.isVisible():
            self.say("Cancelled. Click this tab to go on.")

    def outdate(self) -> None:
        self._is_stale = True
        self.workspace.jobs.cancel(id(self))
        if self.isVisible():
            self.catch_up()

    def showEvent(self, event: QShowEvent) -> None:
        self.catch_up()

    def catch_up(self) -> None:
        if self._is_stale and self.workspace.dataset is not None:
            self._is_stale = False
            self.refresh(self.workspace.dataset)

    def refresh(self, dataset: Dataset) -> None:
        raise NotImplementedError

    def start(self, work: Callable[[Progress], Any], done: Callable[[Any], None]) -> None:
        """What cannot be worked out is said in the caption, since the user asked for nothing."""

        def attempt(progress: Progress) -> Any:
            try:
                return work(progress)
            except InputError as error:
                return error

        def finish(result: Any) -> None:
            self._is_stale = False
            if isinstance(result, InputError):
                self.say(str(result))
            else:
                done(result)

        self._is_stale = True  # until it is done, in case of Cancel
        self.workspace.jobs.start(id(self), attempt, finish)

    def save_table(self, what: str, table: pd.DataFrame | None) -> None:
        if table is not None:
            self.page.export(what, io.TABLE_SUFFIXES, lambda path, _: io.write_table(table, path))

    def save_chart(self, what: str, chart: Chart, inches: tuple[float, float] = (5, 4)) -> None:
        if (draw := chart.draw) is None:
            return

        def write(path: Path, progress: Progress) -> None:
            from matplotlib.figure import Figure

            from ionscape.report import save_figure

            figure = Figure(figsize=inches, layout="constrained")
            draw(figure)
            save_figure(figure, path)

        self.page.export(what, (".png", ".svg"), write)
