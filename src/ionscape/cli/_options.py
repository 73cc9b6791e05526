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
