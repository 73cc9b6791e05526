"""The stained pictures, one for a section at most."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from qtpy.QtCore import QObject, Signal

from ionscape.core import Dataset, InputError, Progress, share_of
from ionscape.register import Histology, fit_automatically, fit_landmarks, open_histology

if TYPE_CHECKING:
    from ._workspace import Workspace


class HistologyModel(QObject):
    changed = Signal()
    wanted = Signal()  # a picture was dropped on the window

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.pictures: dict[int, Histology] = {}  # by the input's z; replaced, never changed

    def set_pictures(self, pictures: Iterable[Histology]) -> None:
        self.pictures = {own.section: own for own in pictures}
        self.changed.emit()

    def remove(self, section: int) -> None:
        self.set_pictures(own for own in self.pictures.values() if own.section != section)

    def _start(self, work: Callable[[Dataset, Progress], tuple[Histology, str]]) -> None:
        raw = self._workspace.raw
        assert raw is not None

        def done(result: tuple[Histology, str]) -> None:
            self.set_pictures([*self.pictures.values(), result[0]])
            if result[1]:
                self._workspace.complain(result[1])

        self._workspace.tell("")
        self._workspace.jobs.start("histology", lambda progress: work(raw, progress), done)

    def open(self, path: str, section: int) -> None:
        """Open and fit. A picture that finds no place waits beside the tissue for landmarks."""
        old = self.pictures.get(section)

        def work(raw: Dataset, progress: Progress) -> tuple[Histology, str]:
            progress("Reading the picture", 0.0)
            new = open_histology(raw, path, section, share_of(progress, 0, 0.2))
            if old is not None and old.matrix is not None and new._picture.looks_like(old._picture):
                return replace(old, _picture=new._picture), ""
            try:
                return fit_automatically(raw, new, 0, share_of(progress, 0.2, 1)), ""
            except InputError as error:
                if old is not None and old.matrix is not None:
                    keep = f"{old.path.name} stays; remove it to use this one."
                    raise InputError(f"{error} {keep}") from error
                return new, str(error)

        self.wanted.emit()
        self._start(work)

    def fit(self, section: int) -> None:
        own = self.pictures[section]
        self._start(lambda raw, progress: (fit_automatically(raw, own, 0, progress), ""))

    def fit_to(self, section: int, landmarks: np.ndarray) -> None:
        own = self.pictures[section]
        self._start(lambda raw, progress: (fit_landmarks(raw, own, landmarks, progress), ""))
