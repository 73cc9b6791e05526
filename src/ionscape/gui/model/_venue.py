"""Where a queue of runs is worked through: on this computer, or on those of the Data page."""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ionscape.core import InputError
from ionscape.io.store import cache_folder

from ._jobs import Jobs

_WHERE = "on the Data page, under Other computers"
_KEPT_BYTES = 500_000_000
_KEPT_S = 24 * 3600


@dataclass(frozen=True)
class Venue:
    """With no scheduler, this computer."""

    scheduler: str = ""
    shared_folder: str = ""

    @classmethod
    def of(cls, jobs: Jobs) -> "Venue":
        return cls(jobs.scheduler, jobs.shared_folder)

    @property
    def obstacle(self) -> str:
        if self.scheduler and not self.shared_folder:
            return f"The other computers need a shared folder. Name one {_WHERE}."
        return ""

    def describe(self, work: str) -> str:
        """Nothing for this computer."""
        elsewhere = f"{work} will run on the other computers, at {self.scheduler}."
        return self.scheduler and (self.obstacle or elsewhere)

    def folder(self, engine: str) -> Path:
        """Where finished runs wait for a rerun."""
        if not self.scheduler:
            return _pruned(cache_folder() / engine)
        if self.obstacle:
            raise InputError(self.obstacle)
        shared = Path(self.shared_folder.strip('"')).expanduser()  # Windows copies paths in quotes
        if not shared.is_dir():
            raise InputError(f"There is no folder {shared}. Correct it {_WHERE}.")
        return shared / f"ionscape-{engine}"


def _pruned(folder: Path) -> Path:
    """The oldest results go when the folder grows large."""
    size = 0
    with suppress(OSError):
        for file in sorted(folder.glob("*.npz"), key=lambda file: -file.stat().st_mtime):
            size += file.stat().st_size
            if size > _KEPT_BYTES and time.time() - file.stat().st_mtime > _KEPT_S:
                file.unlink()
    return folder
