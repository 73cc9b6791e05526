"""Writing that leaves the whole result or nothing, and spares the user's input."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ._errors import InputError


def check_not_input(path: Path, inputs: Iterable[str]) -> None:
    """Refuse to write over a file that the data came from."""
    for source in inputs:
        exists = os.path.lexists(path) and path.exists() and Path(source).exists()
        if (exists and path.samefile(source)) or Path(source) in path.resolve().parents:
            raise InputError(
                f"{path} is your input, which is never overwritten. Choose another place."
            )


@contextmanager
def _scratch_in(folder: Path, goal: Path) -> Iterator[Path]:
    """A hidden folder on the same disk as `goal`. Folders made for it go if they stay empty."""
    missing = [part for part in (folder, *folder.parents) if not os.path.lexists(part)]
    scratch = folder / f".ionscape-{uuid.uuid4().hex[:8]}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
    except OSError as error:
        raise InputError(f"{goal} could not be written: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for part in missing:
            with suppress(OSError):
                part.rmdir()


@contextmanager
def staged_file(path: str | os.PathLike[str], inputs: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a path to write to. It, and any file put beside it, move only if all goes well."""
    path, inputs = Path(path), list(inputs)
    check_not_input(path, inputs)
    with _scratch_in(path.parent, path) as scratch:
        yield scratch / path.name
        _move_out(scratch, path.parent, inputs)


@contextmanager
def staged_folder(path: str | os.PathLike[str], inputs: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a folder to fill, whose files move into `path` only if all goes well."""
    path, inputs = Path(path), list(inputs)
    if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises for a name that is too long)
        raise InputError(f"{path} is a file, but the results need a folder.")
    with _scratch_in(path, path) as scratch:
        yield scratch
        _move_out(scratch, path, inputs)


def _move_out(scratch: Path, folder: Path, inputs: list[str]) -> None:
    written = sorted(scratch.iterdir())
    for file in written:
        check_not_input(folder / file.name, inputs)
        if (folder / file.name).is_dir() and not file.is_dir():
            raise InputError(f"{folder / file.name} is a folder, so it cannot take a result.")
        if os.name == "nt" and (folder / file.name).is_file():
            # Windows cannot replace a file that Excel has open: fail before anything has moved.
            (folder / file.name).open("r+b").close()
    for file in written:
        if file.is_dir() and (folder / file.name).exists():  # a rename cannot replace a folder
            (folder / file.name).rename(scratch / f"{file.name}.old")
        file.replace(folder / file.name)
