"""The methods paragraph, written from what was recorded."""

import platform
from collections.abc import Sequence
from importlib.metadata import version

from ionscape import __version__
from ionscape.core import Step, counted
from ionscape.io import ALIGN_STEP
from ionscape.prepare import NORMALISATIONS
from ionscape.project import Project

_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn")


def _listed(step: Step, *without: str) -> str:
    settings = (
        f"{key.replace('_', ' ')} {value}"
        for key, value in step.settings.items()
        if key not in without
    )
    text = ", ".join(settings)
    return f" ({text})" if text else ""


def _sentence(step: Step) -> str:
    settings = step.settings
    if step.name == "normalise" and settings.get("method") in NORMALISATIONS:
        divisor = NORMALISATIONS[settings["method"]].removeprefix("a ")
        return f"Each spectrum was divided by its {divisor}{_listed(step, 'method')}."
    if step.name == "remove slide" and "pixels" in settings:
        return f"Bare slide was left out ({counted(settings['pixels'], 'pixel')})."
    if step.name == ALIGN_STEP:
        return (
            "Sections were aligned rigidly on the principal components of their spectra"
            f"{_listed(step, 'method')}, moving spectra without interpolation."
        )
    if step.name == "leave out sections" and "z" in settings:
        return f"The sections at z = {', '.join(map(str, settings['z']))} were left out."
    return f"The step “{step.name}” was applied{_listed(step)}."


def methods_paragraph(project: Project, of_engines: Sequence[str]) -> str:
    dataset, hierarchy = project.dataset, project.hierarchy
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    sentences = [
        f"The data ({counted(dataset.n_pixels, 'spectrum', 'spectra')}, "
        f"{counted(dataset.n_features, 'm/z value')}) were analysed with ionscape {__version__} "
        f"(Python {platform.python_version()}, {libraries}).",
        *map(_sentence, dataset.steps),
    ]
    if hierarchy is not None:
        sentences.append(
            "Spectra were explored by hierarchical stochastic neighbour embedding (HSNE; Pezzotti "
            f"et al. 2016) with seed {hierarchy._seed}, on scales "
            f"of {', '.join(f'{size:,}' for size in hierarchy.sizes)} points."
        )
    if any(own.matrix is not None for own in project.histology):
        sentences.append(
            "Stained pictures were laid on the sections by a linear transform, as stated under "
            "each; the spectra were not resampled for this."
        )
    if project.regions:
        sentences.append(
            "Marker ions were ranked by the Pearson correlation of their intensity with each "
            "region's membership over the non-empty pixels. Neighbouring pixels are not "
            "independent, so no p-values are given for them."
        )
    return " ".join([*sentences, *filter(None, of_engines)])
