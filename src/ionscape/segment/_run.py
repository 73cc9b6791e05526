"""Run one method in this process, and score it."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ionscape.core import Dataset, Progress, Stored, random_stream, serial_blas, share_of, silent

from ._method import Found, Method, MethodFailed, Problem, Reduction
from ._registry import find_method
from ._scores import abnormal_share, crumb_warnings, median_eta2
from ._segmentation import Segmentation, under
from ._settings import Value, filled_in
from .ions._selection import Selection, select
from .parts._columns import read_only

_HINT = "hint."


def shared_form(selection: Selection, seed: int, hints: Mapping[str, np.ndarray] | None) -> Stored:
    """All that a method needs to know of the data. The spectra are not read yet."""
    random_stream(seed)  # refuses a bad seed
    dataset = selection.dataset
    facts = {
        "n_pixels": dataset.n_pixels,
        "seed": int(seed),
        "keep_percent": selection.keep_percent,
    }
    arrays = {
        "spectra": selection.spectra,
        "positions": selection.positions,
        "pixels": selection.pixels,
        "mz": dataset.mz[selection.ions],
    }
    given = {_HINT + name: np.asarray(array) for name, array in (hints or {}).items()}
    return Stored(facts, arrays | given)  # type: ignore[arg-type]


def problem_of(data: Stored, k: int, reduced: np.ndarray | None, progress: Progress) -> Problem:
    return Problem(
        spectra=read_only(data.arrays["spectra"]),
        positions=np.array(data.arrays["positions"]),
        k=k,
        seed=data.facts["seed"],
        progress=progress,
        reduced=reduced,
        pixels=data.arrays["pixels"],
        hints=under(_HINT, data.arrays),
    )


def reduce_by(reduction: Reduction, problem: Problem, changed: Mapping[str, Value]) -> np.ndarray:
    with serial_blas():
        return reduction.compute(problem, **filled_in(reduction.settings, changed))


def suggested_k(problem: Problem) -> int:
    from .methods._auto import suggest_k

    with serial_blas():
        return suggest_k(problem)


def _checked(found: Found, problem: Problem, name: str) -> np.ndarray:
    labels = np.asarray(found.labels)
    if labels.shape != (len(problem.spectra),) or labels.dtype.kind not in "iu" or labels.min() < 0:
        raise MethodFailed(f"{name} did not give every pixel a label.")
    if labels.min() == labels.max():
        raise MethodFailed(f"{name} put all pixels into one region.")
    if len(np.unique(labels)) > 1000:
        raise MethodFailed(f"{name} broke the pixels into over 1,000 regions.")
    return labels.astype(np.int64)


def solve(
    method: Method, problem: Problem, changed: Mapping[str, Value], data: Stored
) -> Segmentation:
    """Run the method on a problem whose reduction is ready."""
    module = method.load()
    with serial_blas():
        found: Found = module.run(problem, **filled_in(module.SETTINGS, changed))
        given = _checked(found, problem, method.name)
        sizes = np.bincount(given)
        by_size = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        place = np.zeros(len(sizes), np.int64)
        place[by_size] = np.arange(len(by_size))
        problem.progress("Scoring", 1.0)
        eta2 = median_eta2(place[given], problem.spectra)
    labels, probabilities = np.zeros(data.facts["n_pixels"], np.uint16), None
    labels[problem.pixels] = place[given] + 1
    if found.probabilities is not None:
        used = found.probabilities[:, by_size]
        probabilities = np.zeros((len(labels), len(by_size)), np.float32)
        probabilities[problem.pixels] = used / used.sum(axis=1, keepdims=True)
    notes = [*found.notes, *crumb_warnings(given, problem.positions)]
    if len(by_size) != problem.k and "scribbles" not in problem.hints:  # strokes join and split
        notes.append(
            f"{method.name} found {len(by_size)} regions where {problem.k} were asked for."
        )
    return Segmentation(
        method=method.name,
        k=problem.k,
        seed=problem.seed,
        keep_percent=data.facts["keep_percent"],
        settings=filled_in(method.settings(), changed),
        labels=labels,
        pas=abnormal_share(given, problem.positions),
        eta2=eta2,
        ions_mz=np.array(data.arrays["mz"]),
        probabilities=probabilities,
        details=dict(found.facts),
        warnings=tuple(notes),
        _ion_scores=None if found.ion_scores is None else found.ion_scores[by_size],
        _state=found.state,
    )


def segment_selection(
    selection: Selection,
    method: Method,
    k: int | None,
    changed: Mapping[str, Value],
    *,
    seed: int = 0,
    hints: Mapping[str, np.ndarray] | None = None,
    progress: Progress = silent,
) -> Segmentation:
    k = None if k is None else selection.check_k(k)
    selection.check_memory(method)
    data = shared_form(selection, seed, hints)
    data = Stored(
        data.facts, {**data.arrays, "spectra": selection.load(share_of(progress, 0, 0.05))}
    )
    if k is None:
        k = suggested_k(problem_of(data, 2, None, share_of(progress, 0.05, 0.15)))
    bounds = np.linspace(0.15, 1, len(method.reductions) + 2)
    steps = [share_of(progress, *ends) for ends in pairwise(bounds)]
    reduced = None
    for reduction, step in zip(method.reductions, steps, strict=False):
        reduced = reduce_by(reduction, problem_of(data, k, reduced, step), changed)
    result = solve(method, problem_of(data, k, reduced, steps[-1]), changed, data)
    return replace(result, warnings=(*selection.notes, *result.warnings))


def segment_tissue(
    dataset: Dataset,
    method: str = "auto",
    k: int | None = None,
    *,
    settings: Mapping[str, object] | None = None,
    keep_percent: float = 100,
    seed: int = 0,
    progress: Progress = silent,
) -> Segmentation:
    """Cut the tissue into `k` clusters of similar spectra. Normalise the data set first.

    Parameters
    ----------
    method
        A name from `segmentation_methods`, in any letter case.
    k
        By default, what `auto` suggests.
    settings
        The method's own, such as ``{"shrinkage": 6}`` for SSC.
    keep_percent
        The share of ions to use, from the least noisy by `spatial_noise`.
    """
    chosen = find_method(method)
    chosen.load()
    changed = chosen.check(settings)
    selection = select(dataset, keep_percent, share_of(progress, 0, 0.1))
    rest = share_of(progress, 0.1, 1)
    return segment_selection(selection, chosen, k, changed, seed=seed, progress=rest)
