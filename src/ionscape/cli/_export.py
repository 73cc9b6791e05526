"""``ionscape export``."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._options import Folder, Seed, Threads
from ._projects import MovedTo, ProjectFile, open_saved

if TYPE_CHECKING:
    import pandas as pd

    from ionscape.core import Progress, Region
    from ionscape.project import Project


class SpectraFormat(StrEnum):
    CSV = "csv"
    IMZML = "imzML"
    H5AD = "h5ad"


def _named(regions: Sequence["Region"], text: str) -> "Region":
    """By its name, or else by its label."""
    from ionscape.core import InputError

    found = [region for region in regions if region.name == text]
    found = found or [region for label, region in enumerate(regions, 1) if str(label) == text]
    if len(found) != 1:
        known = ", ".join(f"{label} {region.name!r}" for label, region in enumerate(regions, 1))
        raise InputError(f"{text!r} is not the name or label of one region. They are: {known}.")
    return found[0]


def _write_images(project: "Project", folder: Path, progress: "Progress") -> Iterator[str]:
    """Yields notes."""
    from ionscape import io
    from ionscape.core import InputError
    from ionscape.register import write_geojson
    from ionscape.report import FIGURE_SUFFIXES, write_figure, write_slices

    dataset, regions = project.dataset, project.regions
    io.write_label_image(dataset, regions, folder / "labels.ome.tif")
    io.write_probability_maps(dataset, regions, folder / "probabilities.ome.tif")
    for suffix in FIGURE_SUFFIXES:
        write_figure(dataset, regions, folder / f"regions{suffix}", histology=project.histology)
    if dataset.shape[0] > 1:
        io.write_surfaces(dataset, regions, folder / "surfaces.glb", progress=progress)
        write_slices(dataset, regions, folder / "slices.png")
    for own in project.histology:
        name = "regions.geojson" if dataset.shape[0] == 1 else f"regions-z{own.section}.geojson"
        try:
            write_geojson(dataset, regions, own, folder / name)
        except InputError as error:
            if isinstance(error.__cause__, OSError):
                raise
            yield f"{name} was not written. {error}"


def export(
    project: ProjectFile,
    output: Folder,
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Write tables for Excel, not CSV.")] = False,
    spectra: Annotated[
        SpectraFormat | None,
        typer.Option(case_sensitive=False, help="Write each region's spectra."),
    ] = None,
    versus: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="A B", help="Compare two regions, by name or label; B may be `rest`."),
    ] = None,
    like: Annotated[
        float | None, typer.Option(metavar="MZ", help="Rank ions by likeness to this.")
    ] = None,
    compounds: Annotated[Path | None, typer.Option(help="Match ions against this list.")] = None,
    adducts: Annotated[
        str, typer.Option(help="positive, negative, or [M+H]+,[M+Na]+.")
    ] = "positive",
    tolerance_ppm: Annotated[float, typer.Option(help="The tolerance for --compounds.")] = 5.0,
    data: MovedTo = None,
    seed: Seed = 0,
    threads: Threads = None,
) -> None:
    """Write a project's regions as images, outlines, surfaces, tables and figures."""
    from matplotlib.figure import Figure

    from ionscape import io, markers
    from ionscape.core import InputError, Stopwatch, counted, set_threads, share_of, staged_folder
    from ionscape.project import inputs_of, putative_matches
    from ionscape.report import draw_volcano, save_figure

    from ._run import check_output, show_progress, write_summary

    set_threads(threads)
    check_output(output, (), str(project))
    watch, suffix = Stopwatch(), ".xlsx" if xlsx else ".csv"
    with show_progress(at_once=False) as progress:
        with watch("read"):
            opened = open_saved(project, data, share_of(progress, 0, 0.3))
        dataset, regions, part = opened.dataset, opened.regions, share_of(progress, 0.3, 1)
        if not regions:
            raise InputError(f"{project.name} has no regions to export.")
        inputs = [str(project), *inputs_of(opened), *([str(compounds)] if compounds else [])]
        with staged_folder(output, inputs) as folder:
            tables: dict[str, pd.DataFrame | None] = {"compounds": putative_matches(opened)}
            with watch("write"):
                if compounds is not None:
                    tables["compounds"] = markers.match_compounds(
                        dataset.mz, compounds, adducts, tolerance_ppm=tolerance_ppm
                    )
                if like is not None:
                    tables["colocalised"] = markers.colocalised_ions(
                        dataset, markers.ion_intensity(dataset, like), progress=part
                    )
                if versus is not None:
                    is_rest = versus[1] == "rest" and all(r.name != "rest" for r in regions)
                    sides = (
                        _named(regions, versus[0]),
                        None if is_rest else _named(regions, versus[1]),
                    )
                    tables["versus"] = compared = markers.compare_regions(
                        dataset, *sides, seed=seed, progress=part
                    )
                    figure = Figure(figsize=(5, 4), layout="constrained")
                    draw_volcano(figure.subplots(), compared, *sides)
                    save_figure(figure, folder / "volcano.png")
                tables["regions"] = markers.measure_regions(dataset, regions)
                tables["markers"] = markers.find_markers(dataset, regions, progress=part)
                tables["mean_spectra"] = markers.mean_spectra(dataset, regions, part)
                for name, table in tables.items():
                    if table is not None:
                        io.write_table(table, folder / f"{name}{suffix}")
                io.write_pixel_table(dataset, regions, folder / "labels.csv")
                notes = list(_write_images(opened, folder, part))
                for label, region in enumerate(regions, 1) if spectra else ():
                    if (region.membership > 0.5).any():
                        io.write(
                            dataset,
                            folder / f"region-{label}.{spectra}",
                            within=region,
                            progress=part,
                        )
            settings = {
                "spectra": spectra,
                "versus": versus,
                "like": like,
                "adducts": adducts,
                "tolerance_ppm": tolerance_ppm,
                "seed": seed,
            }
            write_summary(folder, str(project), dataset, settings, watch, notes)
    print(f"Exported {counted(len(regions), 'region')}. The results are in {output}")
