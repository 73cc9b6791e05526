"""``ionscape info``."""

import json
from typing import Annotated

import typer

from ._options import File, Threads


def info(
    file: File,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    threads: Threads = None,
) -> None:
    """Describe a data file."""
    from ionscape.core import set_threads
    from ionscape.io import describe

    from ._run import open_input, show_progress

    set_threads(threads)
    with show_progress(at_once=False) as progress:
        dataset = open_input(file, progress, stream=True)
    facts = describe(dataset)
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    sizes = (f"{size:g} um" if size else "unknown" for size in dataset.pixel_size_um)
    print(dataset.name)
    print(f"  pixels      {dataset.n_pixels:,}")
    print(f"  features    {dataset.n_features:,}, m/z {dataset.mz[0]:.4f} to {dataset.mz[-1]:.4f}")
    print(f"  grid        {' x '.join(map(str, dataset.shape))} (z, y, x)")
    print(f"  pixel size  {', '.join(sizes)} (z, y, x)")
    print(f"  spectra     {facts['spectrum_type']}")
    if facts["samples"]:
        print(f"  samples     {facts['samples']:,}")
    for step in dataset.steps:
        print(f"  step        {step}")
    for warning in dataset.warnings:
        print(f"  note        {warning}")
