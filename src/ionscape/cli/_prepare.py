"""``ionscape prepare``."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from ._options import (
    DataOut,
    Files,
    Normalisation,
    Normalise,
    ReferenceMz,
    Scheduler,
    Sections,
    Seed,
    Thickness,
    Threads,
)


class Picking(StrEnum):
    PIXELS = "pixels"
    BASE_PEAK = "base-peak"


class SpectrumType(StrEnum):
    PROFILE = "profile"
    CENTROID = "centroid"


def prepare(
    files: Files,
    output: DataOut,
    snr: Annotated[float, typer.Option(help="The least signal to noise of a peak.")] = 6.0,
    tolerance_ppm: Annotated[
        float | None, typer.Option(help="For alignment; 10, or more at low resolution.")
    ] = None,
    min_percent: Annotated[
        float, typer.Option(min=0, max=100, help="Of the pixels that must have a peak.")
    ] = 10.0,
    picking: Annotated[
        Picking, typer.Option(help="base-peak keeps the ions of small regions too.")
    ] = Picking.PIXELS,
    spectra: Annotated[
        SpectrumType | None, typer.Option(help="By default as the file says, or as they look.")
    ] = None,
    smooth: Annotated[bool, typer.Option(help="Smooth profile spectra.")] = True,
    baseline: Annotated[bool, typer.Option(help="Remove the baseline of profile spectra.")] = True,
    keep_slide: Annotated[bool, typer.Option("--keep-slide", help="Remove no pixels.")] = False,
    normalise: Normalise = Normalisation.NONE,
    reference_mz: ReferenceMz = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Stop at the size of the peak list.")
    ] = False,
    sections: Sections = False,
    thickness_um: Thickness = None,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Remove the slide, pick and align peaks, and write their areas."""
    import ionscape
    from ionscape.core import share_of
    from ionscape.io import check_target

    from ._run import on_cluster, print_notes, show_progress, stream_inputs

    ionscape.set_threads(threads)
    check_target(output, files)
    with on_cluster(scheduler), show_progress(at_once=False) as progress:
        dataset = stream_inputs(files, sections, thickness_um, share_of(progress, 0, 0.25))
        if not keep_slide:
            tissue = ionscape.find_tissue(
                dataset, seed=seed, progress=share_of(progress, 0.25, 0.35)
            )
            dataset = ionscape.keep_tissue(dataset, tissue)
        peaks = ionscape.pick_peaks(
            dataset,
            snr=snr,
            tolerance_ppm=tolerance_ppm,
            min_percent=min_percent,
            method=picking.value,
            spectrum_type=spectra and spectra.value,
            smooth=smooth,
            baseline=baseline,
            seed=seed,
            progress=share_of(progress, 0.35, 0.5),
        )
        print(peaks.describe(dataset.n_pixels), file=sys.stdout if dry_run else sys.stderr)
        if not dry_run:
            dataset = ionscape.measure_peaks(dataset, peaks, progress=share_of(progress, 0.5, 0.9))
            method = normalise if reference_mz is None else "reference"
            dataset = ionscape.normalise(dataset, method, reference_mz=reference_mz)
            ionscape.write(dataset, output, progress=share_of(progress, 0.9, 1))
    print_notes(dataset.warnings)
    if not dry_run:
        print(f"Wrote {output} after: {'; '.join(map(str, dataset.steps))}")
