"""A case as a whole: saving it, and opening it again."""

import importlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ionscape import io
from ionscape.core import Dataset, InputError, Progress, Region, Stored, carried, share_of, silent
from ionscape.hsne import Hierarchy, restore_hierarchy, store_hierarchy
from ionscape.prepare import normalise
from ionscape.register import Histology, section_rows

from ._archive import Archive, open_archive, write_archive
from ._data import (
    before_normalising,
    is_as_read,
    restore_data,
    restore_normalisation,
    store_data,
    store_normalisation,
)
from ._places import find, name_of, place_of

ENGINES = ("segment", "rates", "cohort")
_PREVIEW_SIDE = 1024


class Normalised(NamedTuple):
    """`dataset` is `raw` after `method`, which may have left it as it was."""

    raw: Dataset
    method: str
    dataset: Dataset


@dataclass(frozen=True, eq=False, kw_only=True)
class Project:
    """All the work on one data set.

    Attributes
    ----------
    dataset
        As it was analysed: prepared, aligned and normalised.
    histology
        One picture for a section at most.
    results
        What the segmentation, rate and cohort functions returned, one of each kind at most.
        In an opened project, ask for them with `result`.
    warnings
        What was amiss on opening.
    """

    dataset: Dataset
    regions: Sequence[Region] = ()
    histology: Sequence[Histology] = ()
    hierarchy: Hierarchy | None = None
    results: Sequence[Any] = ()
    warnings: Sequence[str] = ()
    _kept: Mapping[str, Stored] = field(default_factory=dict)  # by engine, also unknown ones
    _raw: Normalised | None = None
    _window: Stored | None = None  # what was on display

    def _results(self) -> dict[str, Stored]:
        if not all(hasattr(result, "_stored") for result in self.results):
            raise InputError("A project holds the results of segmentation, rates and cohorts only.")
        return {**self._kept, **{result._ENGINE: result._stored() for result in self.results}}

    def _before_normalising(self) -> tuple[Dataset, str]:
        if self._raw is not None and self._raw.dataset is self.dataset:
            return self._raw.raw, self._raw.method
        return before_normalising(self.dataset)

    def result(self, engine: str) -> Any:
        """The result of "segment", "rates" or "cohort"; None if there is none."""
        if engine not in ENGINES:
            raise InputError(f"There is no engine {engine!r}. Choose {', '.join(ENGINES)}.")
        stored = self._results().get(engine)
        if stored is None:
            return None
        dataset = self._before_normalising()[0] if engine == "rates" else self.dataset
        return importlib.import_module(f"ionscape.{engine}").restore(dataset, stored)


def _store_regions(regions: Sequence[Region]) -> Stored:
    words = [
        {key: getattr(r, key) for key in ("name", "colour", "note", "made_by")} for r in regions
    ]
    return Stored({"regions": words}, {str(i): r.membership for i, r in enumerate(regions)})


def _store_histology(histology: Histology, path: Path) -> Stored:
    picture = histology._picture
    facts = {key: getattr(histology, key) for key in ("section", "matrix", "r", "summary")}
    facts |= {"file": place_of(picture.path, path), "shape": picture.shape}
    return Stored(facts, {"preview": picture.preview(_PREVIEW_SIDE)})


def _restore_histology(
    stored: Stored, path: Path, hint: Path | None, warnings: list[str]
) -> Histology:
    """If the picture is lost or changed, a small copy stands in and the fit is kept."""
    facts, preview = stored.facts, stored.arrays["preview"]
    file, (height, width) = find(facts["file"], path, hint), facts["shape"]
    picture = io.Picture(facts["file"]["absolute"], (preview,), full_shape=(height, width))
    try:
        found = io.open_picture(file) if file else None
    except InputError:
        found = None
    if found is not None and found.looks_like(picture):
        picture = found
    else:
        warnings.append(
            f"{name_of(facts['file'])} has {'changed' if file else 'been moved'}, so a small copy "
            "is shown. Open the picture again, and it keeps its fit."
        )
    matrix = None if facts["matrix"] is None else np.array(facts["matrix"], float).reshape(3, 3)
    return Histology(picture, facts["section"], matrix, facts["r"], facts["summary"])


def inputs_of(project: Project) -> list[str]:
    """The user's files, which are never written over."""
    return [*project.dataset.sources, *(str(histology.path) for histology in project.histology)]


def save_project(
    project: Project, path: str | os.PathLike[str], *, progress: Progress = silent
) -> None:
    """Save a ``.ionscape`` file. If that fails or is cut off, the last save stays as it was.

    It refers to the data files and pictures. Spectra that no file has, such as picked peaks,
    go into it.
    """
    if not io.is_project(path):
        raise InputError(f"End the name of a project in {io.PROJECT_SUFFIX}.")
    write_project(project, Path(path), Path(path), progress)


def write_project(project: Project, target: Path, path: Path, progress: Progress = silent) -> None:
    """Write into `target` a project that is going to lie at `path`."""
    raw, method = project._before_normalising()
    for region in project.regions:
        region.check_fits(raw.n_pixels)
    parts = {
        "data": store_data(raw, path, share_of(progress, 0, 0.4)),
        "normalisation": store_normalisation(raw, project.dataset, method),
        "regions": _store_regions(project.regions),
    }
    parts |= {f"histology/{h.section}": _store_histology(h, path) for h in project.histology}
    parts |= {f"results/{engine}": stored for engine, stored in project._results().items()}
    if project.hierarchy is not None:
        if project.hierarchy.dataset.n_pixels != raw.n_pixels:
            raise InputError("The hierarchy was built on other pixels than the project's data.")
        parts["hierarchy"] = store_hierarchy(project.hierarchy)
    if project._window is not None:
        parts["window"] = project._window
    held = None if is_as_read(raw) else raw
    write_archive(target, parts, held, inputs_of(project), share_of(progress, 0.4, 1))


def _restore_regions(archive: Archive, n_pixels: int | None) -> tuple[Region, ...]:
    stored = archive.part("regions")
    return tuple(
        Region(membership=stored.arrays[str(index)].reshape(n_pixels or -1), **words)
        for index, words in enumerate(stored.facts["regions"])
    )


def open_project(
    path: str | os.PathLike[str],
    *,
    data: str | os.PathLike[str] | None = None,
    accept_changes: bool = False,
    progress: Progress = silent,
) -> Project:
    """Open a saved project. Nothing is computed again.

    Parameters
    ----------
    data
        Where the data are now, if they were moved: the file, or its folder.
    accept_changes
        Open it even if the data have changed. Regions and pictures stay at their coordinates;
        the preparation, the hierarchy and the results are dropped.
    """
    path, hint = Path(path), None if data is None else Path(data).absolute()
    warnings: list[str] = []
    with open_archive(path) as archive:
        raw, saved_rows = restore_data(
            archive, path, hint, accept_changes, share_of(progress, 0, 0.8)
        )
        progress("Opening the project", 0.8)
        pictures = (archive.part(name) for name in archive.names("histology/"))
        histology = tuple(_restore_histology(stored, path, hint, warnings) for stored in pictures)
        if saved_rows is not None:
            return Project(
                dataset=normalise(raw),
                regions=carried(_restore_regions(archive, None), saved_rows),
                histology=tuple(h for h in histology if len(section_rows(raw, h.section))),
                warnings=(
                    *warnings,
                    "The data have changed, so only regions and pictures were kept.",
                ),
            )
        kept = {name.split("/", 1)[1]: archive.part(name) for name in archive.names("results/")}
        normalisation = archive.part("normalisation")
        method, dataset = normalisation.facts["method"], restore_normalisation(raw, normalisation)
        if method == "rates":
            from ionscape.rates import corrected_dataset

            dataset = corrected_dataset(raw, kept["rates"], share_of(progress, 0.8, 1))
        hierarchies = [
            restore_hierarchy(dataset, archive.part(n)) for n in archive.names("hierarchy")
        ]
        return Project(
            dataset=dataset,
            regions=_restore_regions(archive, raw.n_pixels),
            histology=histology,
            hierarchy=next(iter(hierarchies), None),
            warnings=tuple(warnings),
            _kept=kept,
            _raw=Normalised(raw, method, dataset),
            _window=next(map(archive.part, archive.names("window")), None),
        )
