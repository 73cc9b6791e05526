"""``ionscape histology``."""

from pathlib import Path
from typing import Annotated

import typer

from ._options import Folder, Seed, Threads
from ._projects import PROJECT_NAME, MovedTo, open_saved, save_into

_RESULTS = ("overlay.png", PROJECT_NAME, "summary.json")


def histology(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A data file, or a project.")],
    picture: Annotated[Path, typer.Argument(metavar="PICTURE", help="TIFF, SVS, PNG or JPEG.")],
    output: Folder,
    section: Annotated[int | None, typer.Option(metavar="Z", help="Which one it shows.")] = None,
    landmark: Annotated[
        list[str] | None,
        typer.Option(metavar="X,Y,X,Y", help="In the picture, then in the data; three or more."),
    ] = None,
    outlines: Annotated[
        Path | None, typer.Option(help="GeoJSON from QuPath, to become regions.")
    ] = None,
    data: MovedTo = None,
    seed: Seed = 0,
    threads: Threads = None,
) -> None:
    """Fit a stained picture to a section, and save both as a project."""
    from dataclasses import replace

    from ionscape.core import InputError, Stopwatch, set_threads, share_of, staged_folder
    from ionscape.io import is_project
    from ionscape.markers import total_ion_count
    from ionscape.prepare import normalise
    from ionscape.project import Project, inputs_of
    from ionscape.register import fit_histology, import_outlines
    from ionscape.report import fit_figure, save_figure

    from ._run import check_output, open_input, show_progress, write_summary

    set_threads(threads)
    for given in (file, str(picture)):
        check_output(output, _RESULTS, given)
    try:
        pairs = [[float(part) for part in text.split(",", 3)] for text in landmark or ()]
        if any(len(pair) != 4 for pair in pairs):
            raise ValueError
    except ValueError as error:
        raise InputError("Each --landmark is four numbers, such as 410,220.5,31,17.") from error
    watch, notes = Stopwatch(), list[str]()
    with show_progress(at_once=False) as progress:
        with watch("read"):
            part = share_of(progress, 0, 0.3)
            project = (
                open_saved(Path(file), data, part)
                if is_project(file)
                else Project(dataset=normalise(open_input(file, part)))
            )
        raw, part = project._before_normalising()[0], share_of(progress, 0.3, 0.9)
        with watch("fit"):
            fitted = fit_histology(
                raw, picture, section=section, landmarks=pairs or None, seed=seed, progress=part
            )
        others = [own for own in project.histology if own.section != fitted.section]
        project = replace(project, histology=(*others, fitted))
        if outlines is not None:
            regions, notes = import_outlines(raw, fitted, outlines)
            project = replace(project, regions=(*project.regions, *regions))
    with staged_folder(output, [file, *inputs_of(project)]) as folder:
        with watch("write"):
            save_figure(fit_figure(raw, fitted, total_ion_count(raw)), folder / "overlay.png")
            save_into(folder, output, project)
        assert fitted.matrix is not None
        settings = {
            "picture": str(picture),
            "section": fitted.section,
            "landmarks": pairs,
            "seed": seed,
        }
        write_summary(
            folder, file, raw, settings, watch, notes, matrix=fitted.matrix.tolist(), r=fitted.r
        )
    print(f"{fitted.summary} The results are in {output}")
