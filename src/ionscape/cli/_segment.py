"""``ionscape segment``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._options import File, Folder, Normalisation, Normalise, ReferenceMz, Seed, Threads
from ._projects import SaveProject, save_into
from ._segment_options import KeepIons, ListMethods, with_settings

if TYPE_CHECKING:
    from ionscape.core import Dataset
    from ionscape.segment import Segmentation

_RESULTS = ("labels.csv", "labels.ome.tif", "markers.csv", "overview.png", "summary.json")
_EXTRAS = ("probabilities.csv", "selected_ions.csv")


def write_labels(folder: Path, dataset: "Dataset", result: "Segmentation") -> None:
    """labels.csv, and the probabilities and selected ions of a method that has them."""
    import pandas as pd

    from ionscape import io

    io.write_pixel_table(dataset, result.regions(), folder / "labels.csv", names=False)
    if result.probabilities is not None:
        table = pd.DataFrame(dataset.coordinates[:, ::-1], columns=list("xyz"))
        columns = {f"p{n}": p.round(5) for n, p in enumerate(result.probabilities.T, 1)}
        io.write_table(table.join(pd.DataFrame(columns)), folder / _EXTRAS[0])
    if (ions := result.selected_ions()) is not None:
        io.write_table(ions, folder / _EXTRAS[1])


def segment(
    file: File,
    output: Folder,
    method: Annotated[str, typer.Option(metavar="M", help="See --list-methods.")] = "auto",
    count: Annotated[
        int | None, typer.Option("-k", "--regions", help="How many; by default it is suggested.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A setting of the method; repeatable."),
    ] = None,
    scribbles: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Strokes for isegMSI to follow, as x, y and label."),
    ] = None,
    keep_ions: KeepIons = 100,
    normalise: Normalise = Normalisation.TIC,
    reference_mz: ReferenceMz = None,
    save_project: SaveProject = False,
    seed: Seed = 0,
    threads: Threads = None,
    list_methods: ListMethods = False,
) -> None:
    """Cut the tissue into regions by one method, and find their marker ions."""
    from ionscape import io, prepare
    from ionscape.core import InputError, Stopwatch, counted, set_threads, share_of, staged_folder
    from ionscape.markers import P_NOTE, find_markers
    from ionscape.project import Project
    from ionscape.report.segment import write_overview
    from ionscape.segment import (
        SCRIBBLED_METHOD,
        find_method,
        follow_scribbles,
        read_scribbles,
        segment_tissue,
    )

    from ._run import check_output, open_input, show_progress, write_summary

    set_threads(threads)
    [(method, given)] = with_settings([method], settings or [], several=False)
    find_method(method).settings()  # refuses a method that is not installed
    changed = find_method(method).check(given)
    if scribbles and method != SCRIBBLED_METHOD:
        raise InputError(f"--scribbles needs --method {SCRIBBLED_METHOD}.")
    for source in (file, *([str(scribbles)] if scribbles else [])):
        check_output(output, _RESULTS + _EXTRAS, source)
    watch, scaling = Stopwatch(), normalise if reference_mz is None else "reference"
    with show_progress(at_once=False) as progress:
        with watch("read"):
            dataset = open_input(file, share_of(progress, 0, 0.1))
            strokes = read_scribbles(dataset, scribbles) if scribbles else None
        with watch("segment"):
            dataset = prepare.normalise(
                dataset, scaling, reference_mz=reference_mz, progress=share_of(progress, 0.1, 0.12)
            )
            result = segment_tissue(
                dataset,
                method,
                count,
                settings=changed,
                keep_percent=keep_ions,
                seed=seed,
                progress=share_of(progress, 0.12, 0.9 if strokes is None else 0.7),
            )
            if strokes is not None:
                following = share_of(progress, 0.7, 0.9)
                result = follow_scribbles(dataset, result, strokes, progress=following)
        with watch("markers"):
            regions = result.regions()
            markers = find_markers(dataset, regions, progress=share_of(progress, 0.9, 0.95))
    with staged_folder(output, dataset.sources) as folder:
        with watch("write"):
            write_labels(folder, dataset, result)
            io.write_label_image(dataset, regions, folder / "labels.ome.tif")
            io.write_table(markers, folder / "markers.csv")
            write_overview(folder / "overview.png", dataset, result, markers)
            if save_project:
                case = Project(dataset=dataset, regions=regions, results=[result])
                save_into(folder, output, case)
        stale = [name for name in _EXTRAS if (output / name).exists() > (folder / name).exists()]
        asked = {"method": method, "k": count, "keep_ions": keep_ions, "normalise": scaling}
        write_summary(
            folder,
            file,
            dataset,
            asked | {"method_settings": dict(result.settings), "seed": seed},
            watch,
            [*result.warnings, *(f"The {name} here is from an earlier run." for name in stale)],
            normalisation_applied=prepare.describe_normalisation(dataset),
            k=result.k,
            regions=len(regions),
            pas=result.pas,
            eta2=result.eta2,
            details=dict(result.details),
            ions_mz=result.ions_mz.tolist(),
            p_note=P_NOTE,
        )
    scores = f"PAS {result.pas:.3f}, median eta squared {result.eta2:.3f}"
    print(f"Found {counted(len(regions), 'region')} ({scores}). The results are in {output}")
