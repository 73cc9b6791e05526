"""The window's work as a project: saving it, and asking before it is lost."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QWidget

from ionscape.core import Stored
from ionscape.io import PROJECT_SUFFIX
from ionscape.project import (
    Normalised,
    Project,
    save_project,
)

from ..widgets import ask, ask_where_to_save
from ._autosave import Autosave
from ._maps import store_trail

if TYPE_CHECKING:
    from ._workspace import Workspace


def _same(first: tuple[Any, ...], second: tuple[Any, ...]) -> bool:
    return len(first) == len(second) and all(a is b for a, b in zip(first, second, strict=True))


class Saving(QObject):
    """Pages and layers add their view to `describing`'s dict, and get it back in `restoring`."""

    describing = Signal(object)
    restoring = Signal(object, object)  # with the images of its "ions"

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.path: Path | None = None
        self._saved: tuple[Any, ...] = ()
        self.save_count = 0
        self.autosave = Autosave(workspace, self)

    def _state(self) -> tuple[Any, ...]:
        own = self._workspace
        return own.dataset, own.regions, own.histology.pictures, own.results

    @property
    def is_unsaved(self) -> bool:
        """Whether the user would lose something that they made."""
        own = self._workspace
        is_sized = own.raw and own.original and own.raw.pixel_size_um != own.original.pixel_size_um
        has_work = bool(any(self._state()[1:]) or self.path or own.preparation.can_undo or is_sized)
        return has_work and not _same(self._state(), self._saved)

    def start_from(self, path: Path | None) -> None:
        """Count the present state as saved."""
        self.path, self._saved = path, self._state()
        self.autosave.discard()

    def count_as_unsaved(self, path: Path | None) -> None:
        """The work belongs at `path`, but is not what that file holds."""
        self.path, self._saved = path, ()

    def watch(self) -> Callable[[], bool]:
        """A function that says whether the work is still as it is now."""
        state = self._state()
        return lambda: _same(state, self._state())

    def project(self) -> Project:
        own = self._workspace
        assert own.raw is not None and own.dataset is not None
        trail, view = store_trail(own.exploration.trail), dict[str, Any]()
        self.describing.emit(view)
        return Project(
            dataset=own.dataset,
            regions=own.regions,
            histology=tuple(own.histology.pictures.values()),
            hierarchy=own.exploration.hierarchy,
            _kept=own.results,
            _raw=Normalised(own.raw, own.normalisation, own.dataset),
            _window=Stored(
                {**trail.facts, **view, "path": self.path and str(self.path)}, trail.arrays
            ),
        )

    def suggestion(self, what: str) -> Path:
        """A name for a file that is made from these data."""
        dataset = self._workspace.dataset
        source = Path.home() / (dataset.name if dataset else "data")
        source = self.path or (Path(dataset.sources[0]) if dataset and dataset.sources else source)
        return source.with_name(f"{source.stem}{what}")

    def save(
        self,
        then: Callable[[], None] = lambda: None,
        *,
        elsewhere: bool = False,
        parent: QWidget | None = None,
    ) -> None:
        own, path = self._workspace, None if elsewhere else self.path
        if own.dataset is None:
            own.tell("There is nothing to save yet. Open a data file first.")
            return
        if own.jobs.is_running("save"):
            own.complain("The project is still being saved. Try again in a moment.")
            return
        suffixes, parent = (PROJECT_SUFFIX,), parent or own.dialog_parent
        if path := path or ask_where_to_save(
            parent, "Save the project", self.suggestion(PROJECT_SUFFIX), suffixes
        ):
            self._save(path, then)

    def _save(self, path: Path, then: Callable[[], None]) -> None:
        own, project, state, before = self._workspace, self.project(), self._state(), self._saved

        def done(_: None) -> None:
            if self._saved is before:  # or other data have been opened since
                self.start_from(path)
                self._saved = state
            self.save_count += 1
            own.tell(f"Saved {path.name}.")
            then()

        own.jobs.start(
            "save", lambda progress: save_project(project, path, progress=progress), done
        )

    def ask_first(self, go_on: Callable[[], None], parent: QWidget | None = None) -> None:
        """Call `go_on` once the work is saved, or the user has let it go."""
        parent = parent or self._workspace.dialog_parent
        if not self.is_unsaved or parent is None:
            go_on()
            return
        again = partial(self.ask_first, go_on, parent)  # more may be done while it is written
        answers = {"Save": lambda: self.save(again, parent=parent), "Discard": go_on}
        ask(parent, "Your work has not been saved as a project.", answers)
