"""What all pages have in common."""

from collections.abc import Callable, Sequence
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QStackedLayout, QVBoxLayout, QWidget

from ionscape import io, samples
from ionscape.core import Progress, check_not_input

from ..layers import Layers
from ..widgets import ask_where_to_save, button, label, row, with_keys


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
            "Drop a data file or a project on this window, or open one. "
            "Several files become sections or a cohort.",
            self.open_button(main=True),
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

    def open_button(self, *, main: bool = False) -> QWidget:
        tip = with_keys("Data, or a project", "Ctrl+O")
        return button("Open a file…", self.ask_for_file, tip, main=main)

    def sample_buttons(self) -> list[QWidget]:
        open_sample, tip = self.workspace.open_sample, "A generated kidney with a tumour"
        return [
            button("Sample section (2D)", lambda: open_sample(samples.sample_section), tip),
            button("Sample organ (3D)", lambda: open_sample(samples.sample_organ), tip),
        ]

    def ask_for_files(self, title: str, suffixes: Sequence[str]) -> list[str]:
        kinds = f"{title} ({' '.join(f'*{suffix}' for suffix in suffixes)});;All files (*)"
        folder = self.workspace.saving.suggestion("").parent
        return QFileDialog.getOpenFileNames(self, title, str(folder), kinds)[0]

    def ask_for_file(self) -> None:
        suffixes = (io.PROJECT_SUFFIX, ".imzML", *io.SUFFIXES, "zarr.json")
        if paths := self.ask_for_files("Data or a project", suffixes):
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
        suggestion = self.workspace.saving.suggestion(f" {what}{suffixes[0]}")
        path = ask_where_to_save(self, f"Save the {what}", suggestion, suffixes)
        if path is None:
            return
        workspace = self.workspace  # the page may be closed by the time the file is written
        pictures = [str(own.path) for own in workspace.histology.pictures.values()]

        def work(progress: Progress) -> None:
            progress(f"Saving the {what}", 0.0)
            check_not_input(path, [*pictures, *(workspace.raw.sources if workspace.raw else ())])
            write(path, progress)

        def done(_: None) -> None:
            written()
            workspace.tell(f"Saved {path.name}.")

        workspace.jobs.start("export", work, done)
