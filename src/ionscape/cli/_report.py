"""``ionscape report``."""

from pathlib import Path
from typing import Annotated

import typer

from ._options import Threads
from ._projects import MovedTo, ProjectFile, open_saved


def report(
    project: ProjectFile,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE.html")],
    data: MovedTo = None,
    threads: Threads = None,
) -> None:
    """Write the report of a saved project, as one HTML file."""
    from ionscape.core import set_threads, share_of
    from ionscape.report import write_report

    from ._run import show_progress

    set_threads(threads)
    with show_progress(at_once=False) as progress:
        opened = open_saved(project, data, share_of(progress, 0, 0.3))
        write_report(opened, output, progress=share_of(progress, 0.3, 1))
    print(f"The report is in {output}")
