"""The data of a project: a reference to the user's files, or spectra that exist nowhere else."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ionscape import io
from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    Reading,
    ScaledSpectra,
    Step,
    Stored,
    iter_blocks,
    share_of,
)

from ._archive import Archive
from ._places import find, name_of, place_of

_fingerprints: WeakKeyDictionary[Reading, str] = WeakKeyDictionary()


class MovedData(InputError):
    """The project's data are not where they were."""


class ChangedData(InputError):
    """The project's data are not what they were."""


def is_as_read(dataset: Dataset) -> bool:
    return dataset._reading is not None and dataset._reading.spectra is dataset.spectra


def _fingerprint(dataset: Dataset, progress: Progress) -> str:
    """Of every value as it was measured, whatever the file's name, format or binning."""
    assert dataset._reading is not None
    if dataset._reading not in _fingerprints:
        ragged, rows, stage = dataset._unbinned, np.arange(dataset.n_pixels), "Checking the data"
        mz, values = hashlib.sha256(), hashlib.sha256()
        if ragged is None:
            mz.update(dataset.mz.astype("<f8").data)
            for block in iter_blocks(
                dataset.spectra.__getitem__, dataset.row_blocks(), progress, stage
            ):
                values.update(np.ascontiguousarray(block, "<f4").data)
        else:
            for own_mz, block in iter_blocks(
                lambda run: ragged.read(rows[run]), ragged.runs(rows), progress, stage
            ):
                mz.update(np.ascontiguousarray(own_mz, "<f8").data)
                values.update(np.ascontiguousarray(block, "<f4").data)
        _fingerprints[dataset._reading] = hashlib.sha256(mz.digest() + values.digest()).hexdigest()
    return _fingerprints[dataset._reading]


def _history(dataset: Dataset) -> dict[str, Any]:
    steps = [{"name": step.name, "settings": dict(step.settings)} for step in dataset.steps]
    return {"steps": steps, "warnings": dataset.warnings}


def _with_history(dataset: Dataset, facts: Mapping[str, Any]) -> Dataset:
    steps = tuple(Step(step["name"], step["settings"]) for step in facts["steps"])
    return replace(dataset, steps=steps, warnings=tuple(facts["warnings"]))


def store_data(raw: Dataset, path: Path, progress: Progress) -> Stored:
    """Without a fingerprint, the spectra go into the project too."""
    reading = raw._reading
    facts = _history(raw) | {
        "name": raw.name,
        "files": [place_of(file, path) for file in reading.files] if reading else [],
        "arrangement": reading.arrangement if reading else None,
        "fingerprint": _fingerprint(raw, progress) if is_as_read(raw) else None,
        "sources": raw.sources,
        "stride": raw.stride,
        "pixel_size_um": raw.pixel_size_um,
        "spectrum_type": raw.spectrum_type,
    }
    arrays = {"coordinates": raw.coordinates, "moved_from": raw._moved_from}
    if not is_as_read(raw):
        arrays |= {"mz": raw.mz, "samples": raw.samples}
    if (
        arrays.get("samples") is not None
        and raw.samples is not None
        and raw.samples.dtype == object
    ):
        arrays["samples"] = raw.samples.astype(str)
    return Stored(facts, {name: array for name, array in arrays.items() if array is not None})


def _files(facts: Mapping[str, Any], project: Path, hint: Path | None) -> list[Path]:
    if hint is not None and len(facts["files"]) == 1 and (hint.is_file() or hint.suffix == ".zarr"):
        return [hint]  # it may have another name now
    found = [find(place, project, hint) for place in facts["files"]]
    if None in found:
        lost = facts["files"][found.index(None)]
        raise MovedData(
            f"{name_of(lost)}, which holds the data of {project.name}, is no longer at "
            f"{lost['absolute']}."
        )
    return [file for file in found if file]


def _held(archive: Archive, stored: Stored, project: Path, progress: Progress) -> Dataset:
    facts, arrays = stored.facts, stored.arrays
    coordinates, mz = arrays.get("moved_from", arrays["coordinates"]), arrays["mz"]
    files = tuple(str(find(place, project, None) or place["absolute"]) for place in facts["files"])
    corner = coordinates.min(axis=0)
    dataset = Dataset(
        spectra=archive.spectra(len(coordinates), len(mz), share_of(progress, 0, 0.7)),
        mz=mz,
        positions=((coordinates - corner) // facts["stride"]).astype(np.int32),
        origin=tuple(corner.tolist()),
        stride=tuple(facts["stride"]),
        samples=arrays.get("samples"),
        spectrum_type=facts["spectrum_type"],
        sources=tuple(dict.fromkeys((*files, *facts["sources"]))),
        _reading=Reading(files, None, facts["arrangement"]) if files else None,
    )
    return io.settle(dataset, progress=share_of(progress, 0.7, 1))


def restore_data(
    archive: Archive, project: Path, hint: Path | None, accept_changes: bool, progress: Progress
) -> tuple[Dataset, np.ndarray | None]:
    """The prepared data. If they have changed, also the saved row of each pixel, or -1."""
    stored = archive.part("data")
    facts, coordinates = stored.facts, stored.arrays["coordinates"]
    measured_at = stored.arrays.get("moved_from", coordinates)
    size = tuple(facts["pixel_size_um"])
    if facts["fingerprint"] is None:
        dataset = _held(archive, stored, project, progress)
    else:
        files = tuple(map(str, _files(facts, project, hint)))
        whole = io.read_again(
            Reading(files, None, facts["arrangement"]), share_of(progress, 0, 0.7)
        )
        rows = whole._rows_at(measured_at)
        wanted = np.zeros(whole.n_pixels, bool)
        wanted[rows[rows >= 0]] = True
        in_order = rows.min() >= 0 and (np.diff(rows) > 0).all()
        dataset = whole.select(wanted) if in_order else whole
        if (
            not in_order
            or _fingerprint(dataset, share_of(progress, 0.7, 1)) != facts["fingerprint"]
        ):
            if not accept_changes:
                raise ChangedData(
                    f"The data in {whole.name} are not those that {project.name} was saved with."
                )
            saved_rows = np.full(whole.n_pixels, -1)
            saved_rows[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
            return replace(whole, pixel_size_um=size), saved_rows
    dataset = replace(dataset._at(coordinates), name=facts["name"], pixel_size_um=size)
    return _with_history(dataset, facts), None


def store_normalisation(raw: Dataset, dataset: Dataset, method: str) -> Stored:
    scaled = dataset.spectra
    has_gain = isinstance(scaled, ScaledSpectra) and scaled.raw is raw.spectra
    arrays = {"gain": scaled.gain} if has_gain and isinstance(scaled, ScaledSpectra) else {}
    return Stored(_history(dataset) | {"method": method}, arrays)


def restore_normalisation(raw: Dataset, stored: Stored) -> Dataset:
    if "gain" in stored.arrays:
        gain = stored.arrays["gain"].reshape(raw.n_pixels)
        raw = replace(raw, spectra=ScaledSpectra(raw.spectra, gain), _unbinned=None)
    return _with_history(raw, stored.facts)


def before_normalising(dataset: Dataset) -> tuple[Dataset, str]:
    """The data less a last step of normalising, and its method."""
    last = dataset.steps[-1] if dataset.steps else None
    if not (last and last.name == "normalise" and isinstance(dataset.spectra, ScaledSpectra)):
        return dataset, "none"
    raw = replace(dataset, spectra=dataset.spectra.raw, steps=dataset.steps[:-1])
    if is_as_read(raw) and raw._reading is not None:
        raw = replace(raw, _unbinned=raw._reading.unbinned)
    return raw, str(last.settings["method"])
