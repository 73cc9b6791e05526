"""What all pages have in common."""

from collections.abc import Callable
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QStackedLayout, QVBoxLayout, QWidget

from ionscape import io, samples
from ionscape.core import Progress

from ..layers import Layers
from ..widgets import ask_where_to_save, button, label, row


def invitation(text: str, *controls: QWidget) -> QWidget:
    """A pane that says what to do next."""
    pane = QWidget()
    message = label(text, wrap=True)
    message.setAlignment(Qt.AlignmentFlag.AlignCenter)
    layout = QVBoxLayout(pane)
    layout.setSpacing(12)
    layout.addStretch(2)
    layout.addWidget(message)
    for control in controls:
        layout.addLayout(row(None, control, None))
    layout.addStretch(3)
    return pane


class Page(QWidget):
    """Shows `body` once there are data and whatever else `waiting_pane` asks for.

    A subclass fills `self.column`, connects to the workspace, and calls `choose_pane` when what
    it waits for may have changed.
    """

    title = ""

    def __init__(self, layers: Layers) -> None:
        super().__init__()
        self.layers, self.workspace = layers, layers.workspace
        self.body = QWidget()
        self.column = QVBoxLayout(self.body)
        self.column.setContentsMargins(4, 4, 4, 2)
        self.column.setSpacing(4)
        self._no_data = invitation(
            "Drop a data file on this window, or open one. "
            "Several files become sections or a cohort.",
            button("Open a file…", self.ask_for_file, main=True),
            *self.sample_buttons(),
        )
        self._panes = QStackedLayout(self)
        self._panes.addWidget(self._no_data)
        self._panes.addWidget(self.body)
        self.workspace.data_changed.connect(self.choose_pane)

    def waiting_pane(self) -> QWidget | None:
        """What to show while the page has data but nothing to say about them."""
        return None

    def choose_pane(self) -> None:
        pane = self._no_data if self.workspace.dataset is None else self.waiting_pane() or self.body
        if self._panes.indexOf(pane) < 0:
            self._panes.addWidget(pane)
        self._panes.setCurrentWidget(pane)

    def sample_buttons(self) -> list[QWidget]:
        open_sample, tip = self.workspace.open_sample, "A generated kidney with a tumour"
        return [
            button("Sample section (2D)", lambda: open_sample(samples.sample_section), tip),
            button("Sample organ (3D)", lambda: open_sample(samples.sample_organ), tip),
        ]

    def _data_path(self) -> Path:
        dataset = self.workspace.dataset
        if dataset is not None and dataset.sources:
            return Path(dataset.sources[0])
        return Path.home() / (dataset.name if dataset else "data")

    def ask_for_file(self) -> None:
        patterns = " ".join(["*.imzML", *(f"*{suffix}" for suffix in io.SUFFIXES), "zarr.json"])
        kinds = f"Imaging data ({patterns});;All files (*)"
        paths, _ = QFileDialog.getOpenFileNames(
            self, "Open data", str(self._data_path().parent), kinds
        )
        if paths:
            self.workspace.open_files(paths)

    def export(
        self,
        what: str,
        suffixes: tuple[str, ...],
        write: Callable[[Path, Progress], None],
        written: Callable[[], None] = lambda: None,
    ) -> None:
        """Ask where to save `what`, and write it in the background."""
        if self.workspace.jobs.is_running("export"):
            self.workspace.complain("Another file is still being saved. Try again in a moment.")
            return
        source = self._data_path()
        suggestion = source.with_name(f"{source.stem} {what}{suffixes[0]}")
        path = ask_where_to_save(self, f"Save the {what}", suggestion, suffixes)
        if path is None:
            return
        workspace = self.workspace  # the page may be closed by the time the file is written

        def work(progress: Progress) -> None:
            progress(f"Saving the {what}", 0.0)
            write(path, progress)

        def done(_: None) -> None:
            written()
            workspace.tell(f"Saved {path.name}.")

        workspace.jobs.start("export", work, done)
