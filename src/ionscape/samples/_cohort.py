"""A made-up tissue array in which one tumour subpopulation shortens survival."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ionscape.core import Dataset, random_stream

from ._kidney import Sample
from ._spectra import measure, smooth_field

COHORT_NAME = "sample cohort"
_KINDS = ("common", "glandular", "inflamed", "lethal")
_N_IONS = 60
_MARKER_LEVELS = (4.0, 3.0, 2.0)
_CORES_PER_ROW = 8
_PATIENT_EFFECT = 0.04  # of the log of each ion
_MEAN_SURVIVAL_MONTHS = {False: 110.0, True: 14.0}  # by whether the lethal kind is present
_FOLLOW_UP_MONTHS = 30.0, 72.0


@dataclass(frozen=True, eq=False)
class CohortSample(Sample):
    """`clinical` holds the columns of the patients' table, which `read_clinical` accepts."""

    clinical: dict[str, list[Any]]


def sample_cohort(seed: int = 0) -> CohortSample:
    """48 patients' cores, each of one or two kinds of tumour. A third hold the lethal kind."""
    return generated_cohort(48, 20, seed)


def _core(kinds: np.ndarray, side: int, rng: np.random.Generator) -> np.ndarray:
    """A rough disc of two kinds, in a square of -1."""
    y, x = np.mgrid[:side, :side] - (side - 1) / 2
    inside = np.hypot(y, x) < (side / 2 - 2) * (1 + 0.06 * smooth_field(y.shape, side / 8, rng))
    field = smooth_field(y.shape, side / 5, rng)
    first = field < np.quantile(field[inside], rng.uniform(0.35, 0.65))
    return np.where(inside, np.where(first, *kinds), -1)


def _kinds_of_tumour(rng: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Mean spectra of one total, which differ in their marker ions and in no others."""
    markers = rng.permutation(_N_IONS)[: len(_KINDS) * len(_MARKER_LEVELS)].reshape(len(_KINDS), -1)
    means = np.tile(np.exp(rng.normal(0, 0.6, _N_IONS)), (len(_KINDS), 1))
    means[:, markers.ravel()] = 0.5
    np.put_along_axis(means, markers, _MARKER_LEVELS, axis=1)
    return means, dict(zip(_KINDS, markers, strict=True))


def generated_cohort(patients: int, side: int, seed: int) -> CohortSample:
    """Each patient's core fills a square of `side` pixels."""
    rng = random_stream(seed, 390)
    carries = rng.permutation(patients) < patients // 3
    shape = 1, side * -(-patients // _CORES_PER_ROW), side * _CORES_PER_ROW
    kinds, owner = np.full(shape, -1), np.zeros(shape, int)
    for patient in range(patients):
        pair = rng.choice(3, 2, p=[0.45, 0.3, 0.25])
        pair[0] = 3 if carries[patient] else pair[0]
        top, left = (side * place for place in divmod(patient, _CORES_PER_ROW))
        square = np.s_[0, top : top + side, left : left + side]
        kinds[square], owner[square] = _core(pair, side, rng), patient
    measured = kinds >= 0
    means, markers = _kinds_of_tumour(rng)
    own_level = np.exp(rng.normal(0, _PATIENT_EFFECT, (patients, 1, _N_IONS)))
    by_patient = (own_level * means).reshape(-1, _N_IONS)
    mz = np.round(np.geomspace(2800, 16000, _N_IONS) + rng.uniform(-20, 20, _N_IONS), 1)
    names = np.array([f"P{number + 1:02d}" for number in range(patients)])
    positions = np.argwhere(measured)
    dataset = Dataset(
        spectra=measure(by_patient, owner * len(_KINDS) + kinds, measured, rng),
        mz=mz,
        positions=(positions - positions.min(axis=0)).astype(np.int32),
        pixel_size_um=(None, 70.0, 70.0),
        samples=names[owner[measured]],
        spectrum_type="centroid",
        name=COHORT_NAME,
    )
    death = rng.exponential([_MEAN_SURVIVAL_MONTHS[bool(each)] for each in carries])
    last_seen = rng.uniform(*_FOLLOW_UP_MONTHS, patients)
    spread = rng.random(patients) < np.where(carries, 0.9, 0.2)
    clinical = {
        "Patient": names.tolist(),
        "Survival (months)": np.round(np.minimum(death, last_seen), 1).tolist(),
        "Status": np.where(death <= last_seen, "dead", "alive").tolist(),
        "Metastasis": np.where(spread, "yes", "no").tolist(),
        "Age": rng.integers(45, 85, patients).tolist(),
        "Measurement date": [f"2024-03-{11 + day}" for day in rng.permutation(patients) % 5],
    }
    truth = np.array(_KINDS)[kinds[measured]]
    return CohortSample(dataset, truth, {kind: mz[markers[kind]] for kind in _KINDS}, clinical)
