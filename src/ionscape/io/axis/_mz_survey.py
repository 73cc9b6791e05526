"""What a few spectra tell about all: profile or centroid, and how far a peak's m/z strays."""

from itertools import pairwise

import numpy as np

from ionscape.core import Dataset, RaggedSpectra

DEFAULT_TOLERANCE_PPM = 10.0
_SURVEYED = 48
_SURVEYED_POINTS = 1 << 23

Spectrum = tuple[np.ndarray, np.ndarray]


def survey(spectra: RaggedSpectra) -> list[Spectrum]:
    """Some spectra with signal, from all over the data."""
    rows = np.random.default_rng(0).permutation(np.flatnonzero(spectra.lengths))[: 20 * _SURVEYED]
    found: list[Spectrum] = []
    for mz, values in spectra.each(rows):
        values = np.nan_to_num(values, posinf=0, neginf=0)
        if values.any():
            found.append((mz, values))
        if len(found) == _SURVEYED or sum(len(mz) for mz, _ in found) > _SURVEYED_POINTS:
            break
    return found


def strongest_maxima(values: np.ndarray, count: int) -> np.ndarray:
    """The places of the highest local maxima."""
    inner = values[1:-1]
    places = np.flatnonzero((inner > values[:-2]) & (inner >= values[2:])) + 1
    return places[np.argsort(-values[places], kind="stable")[:count]]


def infer_spectrum_type(sample: list[Spectrum]) -> str:
    """In a profile, a strong peak has shoulders at close and even steps to either side."""
    votes = []
    for mz, values in sample:
        apex, floor = strongest_maxima(values, 3), np.quantile(values, 0.25)
        left, right = mz[apex] - mz[apex - 1], mz[apex + 1] - mz[apex]
        close = np.maximum(left, right) < np.maximum(0.45, 5e-4 * mz[apex])
        even = np.abs(left - right) < 0.25 * (left + right)
        shoulders = np.stack([values[apex - 1], values[apex + 1]]) - floor
        height = values[apex] - floor
        shaped = (shoulders.max(axis=0) > 0.35 * height) & (shoulders.mean(axis=0) > 0.25 * height)
        stands_out = height > 3 * np.median(np.abs(np.diff(values))) if len(values) > 1 else close
        votes.extend(close & even & shaped & stands_out)
    return "profile" if votes and np.mean(votes) > 0.5 else "centroid"


def spectrum_type_of(dataset: Dataset) -> str:
    """What the file says, or else what the spectra look like."""
    return dataset.spectrum_type or infer_spectrum_type(survey(dataset._as_measured()))


def centroid_tolerance_ppm(sample: list[Spectrum]) -> float:
    """10 ppm, or three standard deviations of the strong peaks' m/z if that is more."""
    peaks = [
        (mz[(values > 0) & (mz > 0)], values[(values > 0) & (mz > 0)]) for mz, values in sample
    ]
    peaks = [(np.log(mz) * 1e6, values) for mz, values in peaks if len(mz) > 1]
    strays, spacings = [], []
    for (own, values), (other, _) in pairwise(peaks):
        strong = own[np.argsort(-values, kind="stable")[:20]]
        after = np.clip(np.searchsorted(other, strong), 1, len(other) - 1)
        strays.extend(np.minimum(np.abs(strong - other[after]), np.abs(strong - other[after - 1])))
        spacings.append(np.median(np.diff(other)))
    if not strays:
        return DEFAULT_TOLERANCE_PPM
    # A low quantile, as some peaks are missing from the other pixel. 0.74 is its value for 1 sd.
    three_sd = 3 * float(np.quantile(strays, 0.4)) / 0.74
    if three_sd > min(float(np.median(spacings)) / 3, 3000):  # the pixels share no peaks
        return DEFAULT_TOLERANCE_PPM
    return max(DEFAULT_TOLERANCE_PPM, float(f"{three_sd:.2g}"))
