"""``ionscape hsne``."""

from typing import Annotated

import typer

from ._options import File, Folder, Normalisation, Normalise, ReferenceMz, Scheduler, Seed, Threads
from ._projects import SaveProject, save_into

_RESULTS = ("labels.csv", "labels.ome.tif", "markers.csv", "overview.png", "summary.json")


def hsne(
    file: File,
    output: Folder,
    normalise: Normalise = Normalisation.TIC,
    reference_mz: ReferenceMz = None,
    count: Annotated[
        int | None,
        typer.Option(
            "-k", "--regions", min=1, max=60, help="How many; by default the data decide."
        ),
    ] = None,
    scale: Annotated[
        int | None, typer.Option(min=0, help="Where to find regions; by default the top scale.")
    ] = None,
    save_hsne: Annotated[bool, typer.Option("--save-hsne", help="Write hierarchy.hsne.")] = False,
    save_project: SaveProject = False,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Build the HSNE map, cut it into regions and find their marker ions."""
    from ionscape import io, prepare
    from ionscape.core import Stopwatch, counted, set_threads, share_of, split_gain, staged_folder
    from ionscape.core._jit import load_runtime
    from ionscape.hsne import build_hierarchy, group_landmarks, regions_of_groups, write_hsne
    from ionscape.markers import P_NOTE, find_markers
    from ionscape.project import Project
    from ionscape.report import write_overview

    from ._run import check_output, on_cluster, open_input, show_progress, write_summary

    set_threads(threads)
    check_output(output, _RESULTS, file)
    watch, method = Stopwatch(), normalise if reference_mz is None else "reference"
    with watch("read"), show_progress(at_once=False) as progress:
        dataset = open_input(file, progress)
    with on_cluster(scheduler), show_progress() as progress:
        with watch("start"):
            load_runtime()
        with watch("hierarchy"):
            dataset = prepare.normalise(
                dataset, method, reference_mz=reference_mz, progress=share_of(progress, 0, 0.05)
            )
            hierarchy = build_hierarchy(dataset, seed=seed, progress=share_of(progress, 0.05, 0.7))
        view = hierarchy.view(scale)
        with watch("layout"):
            points = view.layout(seed=seed, progress=share_of(progress, 0.7, 0.8))
        with watch("regions"):
            groups = group_landmarks(view, count, seed=seed, progress=share_of(progress, 0.8, 0.85))
            regions = regions_of_groups(view, groups)
        with watch("markers"):
            markers = find_markers(dataset, regions, progress=share_of(progress, 0.85, 0.95))
    warnings = []
    if count and len(regions) < count:
        warnings.append(f"The map has only {len(regions)} communities, so not {count} regions.")
    if scheduler and getattr(split_gain(dataset.spectra)[0], "store", None) is None:
        warnings.append("The spectra were in memory, so the scheduler had nothing to do.")
    if not save_hsne and (output / "hierarchy.hsne").exists():
        warnings.append("The hierarchy.hsne in this folder is from an earlier run.")
    with staged_folder(output, dataset.sources) as folder:
        with watch("write"):
            io.write_pixel_table(dataset, regions, folder / "labels.csv", names=False)
            io.write_label_image(dataset, regions, folder / "labels.ome.tif")
            io.write_table(markers, folder / "markers.csv")
            drawn = points, groups, view.weights
            write_overview(folder / "overview.png", dataset, regions, markers, *drawn)
            if save_hsne:
                write_hsne(hierarchy, folder / "hierarchy.hsne")
            if save_project:
                save_into(
                    folder, output, Project(dataset=dataset, regions=regions, hierarchy=hierarchy)
                )
        write_summary(
            folder,
            file,
            dataset,
            {"normalise": method, "regions": count, "scale": scale, "seed": seed},
            watch,
            warnings,
            normalisation_applied=prepare.describe_normalisation(dataset),
            landmarks=hierarchy.sizes,
            regions=len(regions),
            p_note=P_NOTE,
        )
    print(f"Found {counted(len(regions), 'region')}. The results are in {output}")
