"""``ionscape rates``."""

from pathlib import Path
from typing import Annotated

import typer

from ._options import File, Folder, Seed, Threads

_BOUNDS = ("rates-low.npz", "rates-high.npz")
_RESULTS = ("rates.npz", "field.csv", "distortion.csv", "ions.png", "field.png", "summary.json")


def rates(
    file: File,
    output: Folder,
    tissue: Annotated[
        bool, typer.Option("--tissue", help="Find the slide, and leave it out.")
    ] = False,
    mask: Annotated[
        Path | None, typer.Option(metavar="TIFF", help="Work where this label image is not 0.")
    ] = None,
    label: Annotated[int | None, typer.Option(min=0, help="Only this label of the mask.")] = None,
    denoise: Annotated[bool, typer.Option(help="Smooth within edges, and fill in gaps.")] = True,
    intervals: Annotated[
        bool, typer.Option("--intervals", help="Also write the ends of the 90% intervals.")
    ] = False,
    seed: Seed = 0,
    threads: Threads = None,
) -> None:
    """Recover each ion's relative rate, free of the imprint of normalisation."""
    import numpy as np
    import pandas as pd

    from ionscape import io, prepare
    from ionscape.core import InputError, Stopwatch, counted, set_threads, share_of, staged_folder
    from ionscape.rates import LIMITS, recover_rates
    from ionscape.report.rates import write_figures

    from ._run import check_output, open_input, show_progress, write_summary

    if label is not None and mask is None:
        raise InputError("--label picks one region of a label image. Name that with --mask.")
    set_threads(threads)
    check_output(output, _RESULTS + _BOUNDS * intervals, file)
    watch, warnings = Stopwatch(), []
    with show_progress(at_once=False) as progress:
        with watch("read"):
            dataset = open_input(file, share_of(progress, 0, 0.1))
            within = np.ones(dataset.n_pixels, bool)
            within = io.read_mask(dataset, mask, label) if mask else within
        with watch("slide"):
            part = share_of(progress, 0.1, 0.15)
            is_tissue = prepare.find_tissue(dataset, seed=seed, progress=part)
        with watch("rates"):
            within = within & is_tissue if tissue else within
            part = share_of(progress, 0.15, 0.8)
            found = recover_rates(dataset, within, denoise=denoise, seed=seed, progress=part)
        solved = found.pieces > 0
        if slide := int(np.sum(solved & ~is_tissue)):
            warnings.append(
                f"What looks like slide was solved too ({counted(slide, 'pixel')}). Most ions "
                "change at its edge, which misleads the vote: --tissue leaves it out."
            )
        if not intervals and any((output / name).exists() for name in _BOUNDS):
            warnings.append("The intervals in this folder are from an earlier run.")
        with staged_folder(output, [*dataset.sources, *[str(mask)] * bool(mask)]) as folder:
            with watch("write"):
                io.write(
                    found.relative, folder / "rates.npz", progress=share_of(progress, 0.8, 0.9)
                )
                for side, name in enumerate(_BOUNDS * intervals):
                    bound = found._bound_of_all(side, share_of(progress, 0.9, 0.9))
                    io.write(bound, folder / name)
                z, y, x = dataset.coordinates.T
                field = {"scale": found.scale, "support": found.support, "piece": found.pieces}
                io.write_table(pd.DataFrame({"x": x, "y": y, "z": z} | field), folder / "field.csv")
                io.write_table(found.distortion, folder / "distortion.csv")
                write_figures(folder, dataset, found)
            area = {"tissue": tissue, "mask": mask and str(mask), "label": label}
            write_summary(
                folder,
                file,
                found.dataset,
                area | {"denoise": denoise, "intervals": intervals, "seed": seed},
                watch,
                warnings,
                pixels_solved=int(solved.sum()),
                pieces=int(found.pieces.max()),
                median_support=round(float(np.median(found.support[solved])), 4),
                limits=LIMITS,
            )
    ions = counted(dataset.n_features, "ion")
    print(f"Recovered the rates of {ions}. The results are in {output}")
