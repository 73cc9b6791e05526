"""Arguments that ``tsne`` and ``cohort`` share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Rule(StrEnum):
    COHERENCE = "coherence"
    EDGES = "edges"
    DENSITY = "density"


def heading(text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="COLUMN", help=text)


Count = Annotated[
    int | None, typer.Option("-k", help="How many clusters; by default the data decide.")
]
RuleOption = Annotated[
    Rule, typer.Option(case_sensitive=False, help="How k is chosen; `edges` is the paper's rule.")
]
Perplexity = Annotated[float, typer.Option(help="About how many neighbours a pixel has.")]
SecondRun = Annotated[
    bool, typer.Option("--second-run", help="Run t-SNE again from its result, as in the paper.")
]
Patients = Annotated[
    Path | None,
    typer.Option(metavar="REGIONS", help="Exported regions, each named after its patient."),
]
Within = Annotated[
    Path | None,
    typer.Option(metavar="REGIONS", help="Analyse these exported regions alone, such as tumour."),
]
IdColumn = Annotated[
    str | None, typer.Option("--id", metavar="COLUMN", help="The patients' identifiers.")
]
BatchColumn = Annotated[str | None, heading("The measurement date or batch, for the batch check.")]
