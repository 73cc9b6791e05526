"""Run many methods, settings and values of k through the queue."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ionscape.batch import Outcome, run_tasks
from ionscape.core import Dataset, InputError, Progress, share_of, silent

from .._registry import METHODS, find_method
from .._run import shared_form
from .._scores import MAX_PAS, MIN_ETA2
from .._segmentation import Segmentation
from ..ions._selection import select
from ._comparison import Comparison, Run, basis_of, run_names
from ._reference import Reference, reference_labels
from ._tasks import SUGGESTION, plan

#: A method's name, alone or with settings.
Choice = str | tuple[str, Mapping[str, object]]
_MOST_RUNS = 1000


def runs_of(methods: Sequence[Choice] | None, k: int | Iterable[int] | None) -> list[Run]:
    """Every method at every k, each once."""
    if methods is None:
        methods = [method.name for method in METHODS if not method.missing]
    counts = list(k) if isinstance(k, Iterable) and not isinstance(k, str) else [k]
    runs = {}
    for choice in [methods] if isinstance(methods, str) else methods:
        name, settings = (choice, None) if isinstance(choice, str) else choice
        method = find_method(name)
        changed = {} if method.missing else method.check(settings)
        for count in counts:
            run = Run(method.name, count, changed)  # type: ignore[arg-type]
            runs[run.recipe] = run
    if not 1 <= len(runs) <= _MOST_RUNS:
        raise InputError(f"A comparison takes 1 to {_MOST_RUNS:,} runs, not {len(runs):,}.")
    return list(runs.values())


def waiting_board(
    dataset: Dataset,
    runs: Sequence[Run],
    reference: Reference | None,
    max_pas: float,
    min_eta2: float,
) -> Comparison:
    """A comparison for `run_queue` to work through."""
    board = Comparison(max_pas=max_pas, min_eta2=min_eta2, _runs=tuple(runs))
    if reference is None:
        return board
    labels, name, notes = reference_labels(dataset, reference)
    return replace(board, warnings=notes, _reference=labels, _reference_name=name)


def _ended(run: Run, outcome: Outcome, stages: Sequence[Outcome]) -> Run:
    result = Segmentation._restore(outcome.result) if outcome.result else None
    return replace(
        run,
        status=str(outcome.status),
        message=outcome.message,
        seconds=sum(part.seconds for part in (outcome, *stages)),
        peak_mb=max(part.peak_mb for part in (outcome, *stages)),
        result=result,
    )


def run_queue(
    dataset: Dataset,
    board: Comparison,
    *,
    keep_percent: float,
    seed: int,
    hints: Mapping[str, np.ndarray] | None = None,
    folder: str | os.PathLike[str] | None,
    scheduler: str | None,
    progress: Progress,
    log: Callable[[str], object] = lambda line: None,
    on_change: Callable[[Comparison], object] = lambda board: None,
) -> Comparison:
    """Work through the runs of `board`; `on_change` gets it at the start and as each ends."""
    selection = select(dataset, keep_percent, share_of(progress, 0, 0.02))
    counts = {k: selection.check_k(k) for k in {run.k for run in board._runs} if k is not None}
    if not scheduler:
        selection.check_memory()
    runs = [replace(run, k=None if run.k is None else counts[run.k]) for run in board._runs]
    names = run_names(runs)
    tasks, stages = plan(runs)
    board = replace(
        board,
        warnings=(*board.warnings, *selection.notes),
        _basis=basis_of(dataset, keep_percent, seed),
    )
    outcomes: dict[str, Outcome] = {}

    def arrive(outcome: Outcome) -> None:
        # Reductions are large, and only their figures are needed here.
        outcomes[outcome.name] = replace(outcome, result=None)
        if outcome.name == SUGGESTION and outcome.result:
            runs[:] = [replace(run, k=run.k or outcome.result.facts["k"]) for run in runs]
        if outcome.name in stages:
            place = names.index(outcome.name)
            earlier = [outcomes[stage] for stage in stages[outcome.name] if stage in outcomes]
            runs[place] = _ended(runs[place], outcome, earlier)
            on_change(replace(board, _runs=tuple(runs)))

    on_change(replace(board, _runs=tuple(runs)))
    run_tasks(
        tasks,
        shared_form(selection, seed, hints),
        folder=folder,
        scheduler=scheduler,
        progress=share_of(progress, 0.02, 1),
        log=log,
        on_outcome=arrive,
    )
    return replace(board, _runs=tuple(runs))


def compare_methods(
    dataset: Dataset,
    methods: Sequence[Choice] | None = None,
    k: int | Iterable[int] | None = None,
    *,
    keep_percent: float = 100,
    reference: Reference | None = None,
    max_pas: float = MAX_PAS,
    min_eta2: float = MIN_ETA2,
    folder: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Comparison:
    """Segment by each method at each `k` in worker processes, and score all on one matrix.

    A method that fails, runs out of memory or is killed gets that status; the others go on.

    Parameters
    ----------
    methods
        Names, or pairs such as ``("SSC", {"shrinkage": 6})``. By default all that are installed.
    k
        One number or several; by default what `auto` suggests.
    reference
        A file of labels, a list of regions, or a label for each pixel (0 for none).
    folder
        Keeps finished results, so that a rerun resumes.
    scheduler
        The address of a dask.distributed scheduler, whose workers must see `folder`.
    """
    board = waiting_board(dataset, runs_of(methods, k), reference, max_pas, min_eta2)
    return run_queue(
        dataset,
        board,
        keep_percent=keep_percent,
        seed=seed,
        folder=folder,
        scheduler=scheduler,
        progress=progress,
    )
