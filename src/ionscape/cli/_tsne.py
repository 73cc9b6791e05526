"""``ionscape tsne``."""

from pathlib import Path
from typing import Annotated

import typer

from . import _cohort_options as shared
from ._options import Files, Folder, Normalisation, Normalise, ReferenceMz, Seed, Threads

RESULTS = ("labels.csv", "embedding.csv", "tsne.png", "batches.png", "summary.json")


def tsne(
    files: Files,
    output: Folder,
    count: shared.Count = None,
    rule: shared.RuleOption = shared.Rule.COHERENCE,
    normalise: Normalise = Normalisation.TIC,
    reference_mz: ReferenceMz = None,
    perplexity: shared.Perplexity = 30.0,
    second_run: shared.SecondRun = False,
    patients: shared.Patients = None,
    within: shared.Within = None,
    clinical: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Each sample's batch, for the batch check.")
    ] = None,
    id_column: shared.IdColumn = None,
    batch: shared.BatchColumn = None,
    seed: Seed = 0,
    threads: Threads = None,
) -> None:
    """Map all pixels by t-SNE in 3D, colour the tissue by the map, and cut it into clusters."""
    from dataclasses import asdict

    from ionscape import cohort, prepare
    from ionscape.core import InputError, Stopwatch, set_threads, share_of, staged_folder

    from ._cohort_input import open_cohort
    from ._run import check_output, show_progress, write_summary

    set_threads(threads)
    settings = cohort.MapSettings(count, rule.value, perplexity, second_run, seed)
    if clinical is None and (batch or id_column):
        raise InputError("--batch and --id name columns of a table: give it with --clinical.")
    for file in filter(None, (*files, clinical, patients, within)):
        check_output(output, RESULTS, str(file))
    watch, method = Stopwatch(), normalise if reference_mz is None else "reference"
    with watch("read"), show_progress(at_once=False) as progress:
        given = open_cohort(files, None, patients, within, progress)
        names, owner = cohort.patients_of_pixels(given.dataset, given.patients, given.within)
        columns = cohort.Columns(id=id_column, batch=batch)
        batches = cohort.batches_of(clinical, columns, names) if clinical else None
    with watch("tsne"), show_progress() as progress:
        dataset = prepare.normalise(
            given.dataset, method, reference_mz=reference_mz, progress=share_of(progress, 0, 0.03)
        )
        made = cohort.make_map(dataset, names, owner, settings, share_of(progress, 0.03, 1))
    warnings, verdict = list(made.warnings), None
    if batches is not None:
        batch_of = dict(zip(names, batches[1], strict=True))
        batches = batches[0], [batch_of[name] for name in made.patients]
        verdict, is_warning = cohort.check_batches(made._counts(), batches[1], batches[0], seed)
        warnings += [verdict] * is_warning
    from ionscape.report.cohort import write_results

    with staged_folder(output, given.sources) as folder:
        with watch("write"):
            write_results(made, folder, batches)
        write_summary(
            folder,
            " ".join(files),
            dataset,
            {"normalise": method, **asdict(settings)},
            watch,
            warnings,
            normalisation_applied=prepare.describe_normalisation(dataset),
            k=made.k,
            k_scores=made.scores,
            batch_check=verdict,
        )
    print(f"{cohort.about_map(made)} The results are in {output}")
