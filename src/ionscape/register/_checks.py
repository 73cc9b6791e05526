"""Batch effects: sections whose spectra, brightness or mass axis differ from their neighbours'."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import (
    Dataset,
    InputError,
    Progress,
    map_blocks,
    random_stream,
    serial_blas,
    silent,
)
from ionscape.io import spectrum_type_of

from ._channels import compressed, main_axes, rows_by_section, sample_rows
from ._sections import section_numbers

if TYPE_CHECKING:
    import pandas as pd

_PIXELS, _FIT_VALUES, _PATTERNS = 400, 20_000_000, 24
_NEAREST_SECTIONS = 8
_ODD_TIMES_USUAL, _ODD_LEAST = 3.0, 0.25
_BRIGHTNESS_FOLD = 2.0
_PEAKS, _FEWEST_PEAKS, _REACH_PPM, _LEAST_PPM = 60, 5, 2000.0, 5.0


@dataclass(frozen=True, eq=False)
class _Summary:
    scores: np.ndarray
    total: float
    peak_mz: np.ndarray  # the strongest first


def _levelled(spectra: np.ndarray) -> np.ndarray:
    spectra = spectra[spectra.any(axis=1)]
    return compressed(spectra / np.abs(spectra).sum(axis=1, keepdims=True))


def _peaks(dataset: Dataset, rows: np.ndarray, mean: np.ndarray, is_profile: bool) -> np.ndarray:
    from scipy import signal  # late: it would slow every launch of the window

    if is_profile:
        _, found = signal.find_peaks(mean, prominence=0, width=0)
        middles = (found["left_ips"] + found["right_ips"]) / 2
        mz, heights = np.interp(middles, np.arange(len(mean)), dataset.mz), found["prominences"]
    elif dataset._unbinned is not None:  # a bin hides where in it the peaks were measured
        measured, values = dataset._unbinned.read(rows)
        bins = np.searchsorted((dataset.mz[1:] + dataset.mz[:-1]) / 2, measured)
        heights = np.bincount(bins, values)
        mz = np.bincount(bins, values * measured) / np.maximum(heights, 1e-300)
    else:
        mz, heights = dataset.mz, mean
    strongest = np.argsort(-heights, kind="stable")[: 3 * _PEAKS]
    return mz[strongest[(heights[strongest] > 0.01 * heights.max(initial=0)) & (mz[strongest] > 0)]]


def _shift_ppm(own: np.ndarray, other: np.ndarray) -> float:
    """The usual distance from a strong peak to the nearest of the other's, if there is one."""
    if min(len(own), len(other)) < _FEWEST_PEAKS:
        return np.nan
    apart = (own[:_PEAKS, np.newaxis] / other - 1) * 1e6
    nearest = np.take_along_axis(apart, np.abs(apart).argmin(axis=1)[:, np.newaxis], axis=1)
    near = nearest[np.abs(nearest) < _REACH_PPM]
    return float(np.median(near)) if len(near) >= _FEWEST_PEAKS else np.nan


def _unlikeness(own: np.ndarray, other: np.ndarray) -> float:
    """The median step from a pixel to the most alike of another section.

    Noise cancels in it, and it does not grow when the same tissues come in other proportions.
    """
    nearest = (np.square(other).sum(axis=1) - 2 * own @ other.T).argmin(axis=1)
    steps = own - other[nearest]
    return float(np.linalg.norm(np.median(steps, axis=0)))


def _typical(values: list[float]) -> float:
    """The lower median, so that of three sections the two good ones vouch for each other."""
    return sorted(values)[(len(values) - 1) // 2] if values else 0.0


def _summaries(dataset: Dataset, seed: int, progress: Progress) -> dict[int, _Summary]:
    rng = random_stream(seed, 10)
    picked = {z: sample_rows(rows, _PIXELS, rng) for z, rows in rows_by_section(dataset).items()}
    wanted = min(max(_FIT_VALUES // dataset.n_features, 300), 10_000)
    fitting = _levelled(
        dataset.spectra[sample_rows(np.sort(np.concatenate([*picked.values()])), wanted, rng)]
    )
    if len(fitting) < 2:
        raise InputError("There are too few spectra to compare the sections.")
    axes = main_axes(fitting - fitting.mean(axis=0), _PATTERNS, rng, progress)
    is_profile = spectrum_type_of(dataset) == "profile"

    def summarise(rows: np.ndarray) -> _Summary:
        spectra = dataset.spectra[rows]
        totals = np.abs(spectra).sum(axis=1, dtype=np.float64)
        # The upper quartile is tissue also where most of a section is slide.
        total = float(np.percentile(totals[totals > 0], 75)) if totals.any() else 0.0
        peaks = _peaks(dataset, rows, spectra.mean(axis=0, dtype=np.float64), is_profile)
        return _Summary(_levelled(spectra) @ axes, total, peaks)

    found = map_blocks(summarise, [*picked.values()], progress, "Comparing sections")
    return dict(zip(picked, found, strict=True))


def check_sections(
    dataset: Dataset, *, seed: int = 0, progress: Progress = silent
) -> "pd.DataFrame":
    """Compare each section with the eight nearest. Give it spectra that are not normalised.

    Returns
    -------
    DataFrame
        ``z``; ``unlikeness`` of its spectra, in units of the spread within a section;
        ``brightness`` as a ratio; ``shift_ppm`` of its mass axis, which is NaN where the
        sections share one peak list; ``outlier``, ``shifted``, and the ``finding`` in words.
    """
    import pandas as pd

    if dataset.shape[0] < 2:
        raise InputError("These data have a single section, so there is none to compare it with.")
    with serial_blas():
        summaries = _summaries(dataset, seed, progress)
        filled = [summary for summary in summaries.values() if len(summary.scores)]
        spread = np.median([np.sqrt(summary.scores.var(axis=0).sum()) for summary in filled])
        measures = {}
        for place, own in enumerate(filled):
            first = min(max(place - _NEAREST_SECTIONS // 2, 0), len(filled) - _NEAREST_SECTIONS - 1)
            around = filled[max(first, 0) :][: _NEAREST_SECTIONS + 1]
            steps = [_unlikeness(own.scores, o.scores) for o in around if o is not own]
            shifts = np.array([_shift_ppm(own.peak_mz, other.peak_mz) for other in around])
            measures[own] = (
                _typical(steps) / max(spread, 1e-12),
                own.total / np.median([other.total for other in around]),
                np.nanmedian(shifts) if np.isfinite(shifts).sum() > 1 else np.nan,
            )
    unlike, bright, shift = np.array(
        [measures.get(s, (0, 0, np.nan)) for s in summaries.values()]
    ).T
    if not np.nan_to_num(shift).any() and dataset._unbinned is None:
        shift[:] = np.nan
    odd = unlike > max(_ODD_LEAST, _ODD_TIMES_USUAL * np.median(unlike))
    dim = (bright > _BRIGHTNESS_FOLD) | (bright < 1 / _BRIGHTNESS_FOLD)
    usual_ppm = _typical(np.abs(shift[np.isfinite(shift)]).tolist()) * (len(shift) > 2)
    shifted = np.abs(shift) > max(_LEAST_PPM, 6 * usual_ppm, _least_visible_ppm(dataset))
    findings = [
        "; ".join(
            ["unusual spectra"] * int(odd[i])
            + [f"{bright[i]:.2g} times as bright" if bright[i] else "empty"] * int(dim[i])
            + [f"masses shifted by {shift[i]:+.0f} ppm"] * int(shifted[i])
        )
        for i in range(len(summaries))
    ]
    return pd.DataFrame(
        {
            "z": section_numbers(dataset, summaries),
            "unlikeness": unlike.round(3),
            "brightness": bright.round(3),
            "shift_ppm": shift.round(1),
            "outlier": odd | dim,
            "shifted": shifted,
            "finding": findings,
        }
    )


def _least_visible_ppm(dataset: Dataset) -> float:
    """A quarter of a profile's sampling step."""
    if spectrum_type_of(dataset) != "profile" or dataset.n_features < 2:
        return 0.0
    return float(np.median(np.diff(dataset.mz) / np.maximum(dataset.mz[1:], 1e-9))) * 1e6 / 4
