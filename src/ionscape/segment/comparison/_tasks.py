"""A comparison as tasks of the queue, and the functions that its workers run."""

from collections.abc import Sequence

import numpy as np

from ionscape.batch import Job, Task
from ionscape.core import Stored

from .._method import Problem, check_method_memory
from .._registry import METHODS, find_method
from .._run import problem_of, reduce_by, solve, suggested_k
from ._comparison import Run, run_names

SUGGESTION = "Number of regions"


def _problem(job: Job, k: int) -> Problem:
    reduced: np.ndarray | None = None
    for earlier in job.earlier.values():
        reduced, k = earlier.arrays.get("points", reduced), earlier.facts.get("k", k)
    return problem_of(job.data, k, reduced, job.progress)


def suggest(job: Job) -> Stored:
    return Stored({"k": suggested_k(_problem(job, 2))})


def reduce(job: Job) -> Stored:
    reductions = {step.name: step for method in METHODS for step in method.reductions}
    reduction = reductions[job.settings["reduction"]]
    return Stored({}, {"points": reduce_by(reduction, _problem(job, 2), job.settings["changed"])})


def cluster(job: Job) -> Stored:
    method, problem = find_method(job.settings["method"]), _problem(job, job.settings["k"])
    check_method_memory(method, *problem.spectra.shape)
    return solve(method, problem, job.settings["changed"], job.data)._stored()


def plan(runs: Sequence[Run]) -> tuple[list[Task], dict[str, list[str]]]:
    """The tasks, with each reduction once; and for each run's task, those of its reductions."""
    tasks: dict[str, Task] = {}
    stages = {}
    for name, run in zip(run_names(runs), runs, strict=True):
        if run.k is None:
            tasks.setdefault(SUGGESTION, Task(SUGGESTION, suggest))
        chain: list[str] = []
        changed: dict[str, object] = {}
        for reduction in find_method(run.method).reductions:
            own = {setting.name for setting in reduction.settings}
            changed |= {key: value for key, value in run.changed.items() if key in own}
            title = " ".join(
                [reduction.name, *(f"{key}={value}" for key, value in changed.items())]
            )
            settings = {"reduction": reduction.name, "changed": dict(changed)}
            tasks.setdefault(title, Task(title, reduce, settings, tuple(chain[-1:])))
            chain.append(title)
        needs = (*chain[-1:], *([SUGGESTION] if run.k is None else []))
        recipe = {"method": run.method, "k": run.k, "changed": run.changed}
        tasks[name], stages[name] = Task(name, cluster, recipe, needs), chain
    return list(tasks.values()), stages
