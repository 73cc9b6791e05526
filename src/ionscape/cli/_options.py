"""Arguments that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Normalisation(StrEnum):
    TIC = "tic"
    RMS = "rms"
    MEDIAN = "median"
    NONE = "none"


File = Annotated[
    str, typer.Argument(metavar="FILE", help="A data file, or `sample` for a generated volume.")
]
Folder = Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where results go.")]
Normalise = Annotated[
    Normalisation, typer.Option(case_sensitive=False, help="What each spectrum is divided by.")
]
Seed = Annotated[int, typer.Option(min=0, help="One seed always gives the same result.")]
Threads = Annotated[int | None, typer.Option(min=1, max=1024, help="By default, one per core.")]
Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Data files; several become one cohort.")
]
DataOut = Annotated[
    Path,
    typer.Option("-o", "--output", metavar="OUT", help="A .imzML, .npz, .csv, .h5ad or .zarr."),
]
Sections = Annotated[
    bool, typer.Option("--sections", help="Stack the files as sections instead, in natural order.")
]
Thickness = Annotated[
    float | None, typer.Option(help="From one section to the next; implies --sections.")
]
ReferenceMz = Annotated[
    float | None, typer.Option(help="Divide by this ion, whatever --normalise says.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers can see the data."),
]
