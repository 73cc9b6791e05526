"""What the commands that take a project share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ionscape.core import Progress
    from ionscape.project import Project

PROJECT_NAME = "project.ionscape"
ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT", help="A saved .ionscape project.")]
MovedTo = Annotated[
    Path | None,
    typer.Option("--data", help="Where the project's data are now, if they were moved."),
]
SaveProject = Annotated[
    bool, typer.Option("--save-project", help=f"Write {PROJECT_NAME}, for the window and reports.")
]


def open_saved(path: Path, data: Path | None, progress: "Progress") -> "Project":
    from ionscape.core import InputError
    from ionscape.project import ChangedData, MovedData, open_project

    from ._run import print_notes

    try:
        project = open_project(path, data=data, progress=progress)
    except MovedData as error:
        raise InputError(f"{error} Say where it is with --data.") from error
    except ChangedData as error:
        raise InputError(f"{error} To keep its regions, open it in the window.") from error
    print_notes(project.warnings)
    return project


def save_into(folder: Path, output: Path, project: "Project") -> None:
    """Save in the staging `folder`, with paths as they will be seen from `output`."""
    from ionscape.project import write_project

    write_project(project, folder / PROJECT_NAME, output / PROJECT_NAME)
