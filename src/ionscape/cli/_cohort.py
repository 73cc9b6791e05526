"""``ionscape cohort``."""

from pathlib import Path
from typing import Annotated

import typer

from . import _cohort_options as shared
from ._cohort_options import heading
from ._options import Folder, Normalisation, Normalise, ReferenceMz, Seed, Threads


def cohort(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="A cohort, a file for each patient, or `sample`.",
        ),
    ],
    output: Folder,
    clinical: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="CSV or XLSX, a row for each patient.")
    ] = None,
    id_column: shared.IdColumn = None,
    time: Annotated[str | None, heading("The survival time.")] = None,
    start: Annotated[str | None, heading("Instead of --time: the first date.")] = None,
    end: Annotated[str | None, heading("Instead of --time: death or last contact.")] = None,
    event: Annotated[str | None, heading("Who died: 1/0, yes/no or dead/alive.")] = None,
    outcome: Annotated[str | None, heading("A yes-or-no outcome, instead of survival.")] = None,
    batch: shared.BatchColumn = None,
    event_value: Annotated[
        list[str] | None, typer.Option(help="What marks the event or outcome; may be repeated.")
    ] = None,
    date_order: Annotated[str | None, typer.Option(metavar="day-first|month-first")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma")] = None,
    count: shared.Count = None,
    also_k: Annotated[
        list[int] | None, typer.Option(help="Also compare at this k, and adjust p for it.")
    ] = None,
    top: Annotated[
        int, typer.Option(min=0, max=19, help="Also compare at this many best-scoring k.")
    ] = 0,
    rule: shared.RuleOption = shared.Rule.COHERENCE,
    permutations: Annotated[int, typer.Option(min=1, max=10_000_000)] = 10_000,
    t1: Annotated[float | None, typer.Option(help="Poor: over this % of poor pixels,")] = None,
    t2: Annotated[float | None, typer.Option(help="and under this % of favourable ones.")] = None,
    lopo: Annotated[
        bool, typer.Option("--lopo", help="Validate by leaving out each patient. It resumes.")
    ] = False,
    workers: Annotated[int | None, typer.Option(min=1, help="Folds to run at once.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the folds on this Dask scheduler.")
    ] = None,
    classifier: Annotated[
        Path | None, typer.Option(metavar="NPZ", help="Instead, predict new patients with this.")
    ] = None,
    tolerance_ppm: Annotated[
        float, typer.Option(min=0, help="For finding the classifier's ions.")
    ] = 20.0,
    patients: shared.Patients = None,
    within: shared.Within = None,
    normalise: Normalise = Normalisation.TIC,
    reference_mz: ReferenceMz = None,
    perplexity: shared.Perplexity = 30.0,
    second_run: shared.SecondRun = False,
    seed: Seed = 0,
    threads: Threads = None,
) -> None:
    """Test tumour subpopulations against patient outcome. For research, not diagnosis."""
    from ionscape import cohort as engine
    from ionscape.core import InputError, set_threads

    from ._cohort_run import Request, analyse, predict

    set_threads(threads)
    if classifier is not None and (clinical or lopo):
        raise InputError("--classifier predicts new patients, so it takes no --clinical or --lopo.")
    if classifier is None and clinical is None and files != ["sample"]:
        raise InputError("Give the patients' outcomes with --clinical TABLE.")
    if (scheduler or workers) and not lopo:
        raise InputError("--scheduler and --workers are for the folds of --lopo.")
    request = Request(files, output, patients, within)
    if classifier is not None:
        predict(request, classifier, tolerance_ppm)
        return
    for k in also_k or ():
        engine.MapSettings(k, rule.value)
    coding = tuple(event_value or ()), date_order, decimal
    analyse(
        request,
        clinical,
        engine.Columns(id_column, time, start, end, event, outcome, batch, *coding),
        engine.MapSettings(count, rule.value, perplexity, second_run, seed),
        engine.Thresholds(t1, t2),
        normalise=normalise if reference_mz is None else "reference",
        reference_mz=reference_mz,
        also_k=also_k or [],
        top=top,
        permutations=permutations,
        queue={"workers": workers, "scheduler": scheduler} if lopo else None,
    )
