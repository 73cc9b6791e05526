"""One fold of the validation: all of the model that needs no outcome, without one patient.

Workers never see an outcome, so none can leak, and kept folds serve any clinical table.
"""

import os
from dataclasses import asdict

import numpy as np

from ionscape.batch import Job, Status, Task, run_tasks
from ionscape.core import Dataset, InputError, LazySpectra, Progress, Stored, share_of

from .._levels import Normalisation, unscaled
from .._words import listed
from ..mapping._embedding import map_bytes
from ..mapping._map import MapSettings, SpatialMap, make_map
from ..statistics._sam import separating_ions
from ._pixels import known_pixels

_METHOD = 1  # raise it when a fold's result changes, so that kept ones are not reused
_MOST_LOADED_VALUES = 1 << 26


def _training_set(job: Job, rows: np.ndarray) -> Dataset:
    arrays = job.data.arrays
    spectra, shape = arrays["spectra"], (len(rows), len(arrays["mz"]))
    is_small = shape[0] * shape[1] <= _MOST_LOADED_VALUES
    return Dataset(
        spectra=spectra[rows] if is_small else LazySpectra(shape, lambda part: spectra[rows[part]]),
        mz=np.array(arrays["mz"]),
        positions=arrays["positions"][rows],
        spectrum_type="profile" if job.data.facts["normalisation"]["is_profile"] else "centroid",
    )


def fit_fold(job: Job) -> Stored:
    """Normalise, map, cut and choose ions; then find the left-out pixels' nearest neighbours."""
    facts, owner, progress = job.data.facts, job.data.arrays["owner"], job.progress
    left_out, how = owner == job.settings["patient"], Normalisation(**facts["normalisation"])
    training = how.apply(_training_set(job, np.flatnonzero(~left_out)))
    names = [str(number) for number in range(owner.max() + 1)]
    settings = MapSettings(**facts["settings"])
    made = make_map(training, names, owner[~left_out], settings, share_of(progress, 0, 0.9))
    counts = np.zeros((len(names), made.k), np.int64)
    counts[[int(name) for name in made.patients]] = made._counts()
    where = made.pixels, made._owner, made._clusters
    ions = separating_ions(
        training.spectra, training.mz, *where, settings.seed, share_of(progress, 0.9, 0.95)
    )
    unseen = job.data.arrays["spectra"], np.flatnonzero(left_out), np.arange(training.n_features)
    known = known_pixels(training, made, ions)
    near = known.neighbours(*unseen, how, share_of(progress, 0.95, 1))[1]
    neighbours, pixels = np.unique(near, axis=0, return_counts=True)
    arrays = {
        "counts": counts,
        "significant": np.sort(ions.index[ions["significant"]].to_numpy()),
        "d": ions["d"].sort_index().to_numpy(),
        "neighbours": neighbours,
        "pixels": pixels,
    }
    return Stored({}, arrays)


def _fold_bytes(made: SpatialMap) -> int:
    pixels, features = len(made.pixels), made.dataset.n_features
    loaded = 4 * pixels * features * (pixels * features <= _MOST_LOADED_VALUES)
    return loaded + map_bytes(pixels, features, made._settings.perplexity)


def run_folds(
    made: SpatialMap,
    patients: np.ndarray,
    folder: str | os.PathLike[str] | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> list[Stored]:
    """A fold for each of these patients' numbers."""
    normalised = made._normalisation.apply(made.dataset)
    measured = unscaled(normalised)
    how = Normalisation() if measured is normalised else made._normalisation
    spectra, pixels = measured.spectra, made.pixels
    facts = {
        "method": _METHOD,
        "settings": asdict(made._settings),
        "normalisation": asdict(how),
    }
    arrays = {
        "spectra": LazySpectra((len(pixels), spectra.shape[1]), lambda rows: spectra[pixels[rows]]),
        "mz": measured.mz,
        "positions": measured.positions[pixels],
        "owner": made._owner,
    }
    tasks = [Task(f"Without {made.patients[n]}", fit_fold, {"patient": int(n)}) for n in patients]
    ended: list[object] = []
    outcomes = run_tasks(
        tasks,
        Stored(facts, arrays),  # type: ignore[arg-type]
        folder=folder,
        workers=workers,
        scheduler=scheduler,
        task_bytes=_fold_bytes(made),
        progress=lambda _, done: progress(
            f"Leaving out patient {min(len(ended) + 1, len(tasks))} of {len(tasks)}", done
        ),
        on_outcome=ended.append,
    )
    if failed := [outcome for outcome in outcomes if outcome.status != Status.DONE]:
        raise InputError(
            f"The validation did not finish: {listed((repr(each.name) for each in failed), 4)} "
            f"({failed[0].status}). {failed[0].message}"
            + " The finished folds are kept for the next try."
            * (folder is not None)
        )
    return [outcome.result for outcome in outcomes if outcome.result]
