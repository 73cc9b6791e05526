"""The work of ``ionscape cohort``."""

import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ionscape import cohort, io, prepare
from ionscape.core import Stopwatch, counted, share_of, staged_folder
from ionscape.samples import sample_cohort

from . import _tsne
from ._cohort_input import Input, open_cohort
from ._run import check_output, show_progress, write_summary

_VALIDATION = ("folds.csv", "stable_ions.csv", "validation.png", "stable_ions.png")
_RESULTS = (
    *_tsne.RESULTS,
    *("patients.csv", "comparisons.csv", "ions.csv", "classifier.npz"),
    *("survival.png", "clusters.png"),
    *_VALIDATION,
)


@dataclass(frozen=True)
class Request:
    files: list[str]
    output: Path
    patients: Path | None
    within: Path | None

    def open(self, results: Sequence[str], other: Path | None, watch: Stopwatch) -> Input:
        for file in filter(None, (*self.files, other, self.patients, self.within)):
            check_output(self.output, results, str(file))
        sample = sample_cohort().dataset if self.files == ["sample"] else None
        with watch("read"), show_progress(at_once=False) as progress:
            return open_cohort(self.files, sample, self.patients, self.within, progress)


def predict(request: Request, path: Path, tolerance_ppm: float) -> None:
    watch, classifier = Stopwatch(), cohort.read_classifier(path)
    given = request.open(("labels.csv", "predictions.csv", "summary.json"), path, watch)
    with watch("predict"), show_progress(at_once=False) as progress:
        found = classifier.predict(
            given.dataset,
            patients=given.patients,
            within=given.within,
            tolerance_ppm=tolerance_ppm,
            progress=progress,
        )
    with staged_folder(request.output, given.sources) as folder:
        io.write_pixel_table(given.dataset, found.regions(), folder / "labels.csv", names=False)
        io.write_table(found.patients, folder / "predictions.csv")
        settings = {"classifier": str(path), "tolerance_ppm": tolerance_ppm}
        more = {"rule": classifier.rule, "note": cohort.RESEARCH_ONLY}
        file = " ".join(request.files)
        write_summary(folder, file, given.dataset, settings, watch, found.warnings, **more)
    poor = int((found.patients["predicted"] == "poor").sum())
    print(f"Predicted poor: {poor} of {counted(len(found.patients), 'patient')}.")
    print(f"{cohort.RESEARCH_ONLY} The results are in {request.output}")


def _findings(result: cohort.Cohort) -> dict[str, Any]:
    judged = result.validation
    return {
        "k": result.map.k,
        "p_adjusted": result.p_adjusted,
        "p_best_pair": result.p_best_pair,
        "best_pair": [result._best["first"], result._best["second"]],
        "k_searched": result._searched,
        "k_scores": result.map.scores,
        "patients": len(result._matched),
        "events": int(result._outcomes.event.sum()),
        "clinical": result.clinical.description,
        "batch_check": result._batch_check or None,
        "rule": result.classifier.rule,
        "validation": judged
        and {
            "p_adjusted": judged.p_adjusted,
            "p": judged.p,
            "stable_mz": judged.ions.loc[judged.ions["stable"], "mz"].tolist(),
        },
        "note": cohort.RESEARCH_ONLY,
    }


def analyse(
    request: Request,
    table: Path | None,
    columns: cohort.Columns,
    settings: cohort.MapSettings,
    thresholds: cohort.Thresholds,
    *,
    normalise: str,
    reference_mz: float | None,
    also_k: list[int],
    top: int,
    permutations: int,
    queue: dict[str, Any] | None,
) -> None:
    """`queue` holds the options of the validation, if that is wanted."""
    watch, output = Stopwatch(), request.output
    sheet = cohort.sheet_of(table or sample_cohort().clinical)
    given = request.open(_RESULTS, table, watch)
    names, owner = cohort.patients_of_pixels(given.dataset, given.patients, given.within)
    clinical = cohort.interpret(sheet, cohort.guess_columns(sheet, columns, names), table)
    cohort.match_outcomes(names, clinical)  # refuse before the long work
    with show_progress() as progress:
        mapping = share_of(progress, 0, 0.1 if queue else 0.9)
        with watch("tsne"):
            dataset = prepare.normalise(
                given.dataset,
                normalise,
                reference_mz=reference_mz,
                progress=share_of(mapping, 0, 0),
            )
            made = cohort.make_map(dataset, names, owner, settings, mapping)
        with watch("statistics"):
            result = cohort.analyse_cohort(
                made,
                clinical,
                also_k=[*also_k, *list(made.scores)[:top]],
                permutations=permutations,
                seed=settings.seed,
                progress=share_of(progress, *((0.1, 0.1) if queue else (0.9, 1))),
                **asdict(thresholds),
            )
        if queue:
            with watch("validation"):
                validating = share_of(progress, 0.1, 1)
                result = result.validate(folder=output / "folds", progress=validating, **queue)
    from ionscape.report.cohort import write_results

    with staged_folder(output, [*given.sources, *clinical._sources]) as folder:
        with watch("write"):
            write_results(result, folder)
        written = {"summary.json", *(file.name for file in folder.iterdir())}
        stale = [name for name in _RESULTS if name not in written and (output / name).exists()]
        asked = {"normalise": normalise, **asdict(settings), **asdict(thresholds)}
        asked |= {"clinical": table and str(table), "columns": asdict(clinical._columns)}
        asked |= {"permutations": permutations, "lopo": queue is not None}
        write_summary(
            folder,
            " ".join(request.files),
            dataset,
            asked,
            watch,
            [*result.warnings, *[f"From an earlier run: {', '.join(stale)}."] * bool(stale)],
            normalisation_applied=prepare.describe_normalisation(dataset),
            **_findings(result),
        )
    print(f"The clinical table has {clinical.description}", file=sys.stderr)
    print(cohort.about_map(made), cohort.about_comparison(result), sep="\n")
    if queue:
        print(cohort.about_validation(result))
    print(f"{cohort.RESEARCH_ONLY} The results are in {output}")
