"""Rate recovery from start to end."""

import numpy as np

from ionscape.core import (
    Dataset,
    Progress,
    Region,
    check_memory,
    counted,
    random_stream,
    serial_blas,
    share_of,
    silent,
)
from ionscape.io import Within, mask_of

from ._by_ion import bytes_by_ion, each_ion
from ._field import find_field
from ._grid import Grid
from ._images import steady_noise
from ._limits import detected_in
from ._result import IN_TABLE, STEP, VERSION, WEAK_SUPPORT, Rates, with_mean_one
from ._survey import in_grid_order, log_shares, most_voters, survey, unnormalised

LIMITS = (
    "Absolute amounts cannot be recovered, only where each molecule is higher or lower. "
    "Nor can a change that most molecules share: it looks like a change in sensitivity."
)
_FAINT_CONTRAST = 0.1  # an image that varies less than this is flat, whatever its pattern
_RARE = 0.05
_MUCH_DOUBT = 0.2
_VOTE_BYTES, _SOLVING_PIXEL_BYTES, _CORRECTING_PIXEL_BYTES = 12, 1000, 400  # at the peaks


def recover_rates(
    dataset: Dataset,
    within: Within = None,
    *,
    denoise: bool = True,
    seed: int = 0,
    progress: Progress = silent,
) -> Rates:
    """Estimate each ion's relative rate, free of the imprint that normalisation leaves.

    Parameters
    ----------
    dataset
        Peaks or centroids with no negative values. What `normalise` did is taken back first.
    within
        A region, several, or True for each pixel to use. Leave out any slide (`find_tissue`).
    denoise
        Smooth each image within its edges, and fill in values under the detection limit.
        Without it, each spectrum is only divided by its scale.

    Notes
    -----
    The scale is the field that leaves the fewest ions changing from place to place. Absolute
    amounts, and changes that most ions share, cannot be recovered. The problem is that of
    arXiv 2509.20636; the algorithm is another, and is described in docs/rates.md.
    """
    random_stream(seed)  # refuses a bad seed before any work
    dataset, mask = unnormalised(dataset), mask_of(within, dataset.n_pixels)
    _check_memory(dataset, int(mask.sum()))
    with serial_blas():
        voters, arrays = _solve(dataset, mask, seed, share_of(progress, 0, 0.55))
    area = within.name if isinstance(within, Region) else None if mask.all() else "a mask"
    facts = {"version": VERSION, "denoise": bool(denoise), "seed": int(seed), "area": area}
    facts["voters"] = voters
    rates = Rates(dataset, facts, arrays)
    arrays["steady"] = _measure_noise(rates, seed, share_of(progress, 0.55, 0.65))
    arrays |= _correct_all(rates, share_of(progress, 0.65, 1))
    rates._facts["warnings"] = _warnings(rates, mask)
    return rates


def _check_memory(dataset: Dataset, pixels: int) -> None:
    voters = min(most_voters(pixels), dataset.n_features)
    solving = pixels * (_VOTE_BYTES * voters + _SOLVING_PIXEL_BYTES)
    correcting = pixels * _CORRECTING_PIXEL_BYTES + bytes_by_ion(dataset)
    check_memory(
        max(solving, correcting),
        f"Recovering the rates of {pixels:,} pixels",
        "Work within one region at a time, or close other programs.",
    )


def _solve(
    dataset: Dataset, mask: np.ndarray, seed: int, progress: Progress
) -> tuple[int, dict[str, np.ndarray]]:
    """The number of voters, and the result's values by pixel."""
    found = survey(dataset, mask, share_of(progress, 0, 0.05))
    order = in_grid_order(dataset, found.solved)
    logs = log_shares(dataset, found, order, share_of(progress, 0.05, 0.1))
    groups, rows, columns = dataset.positions[order].astype(np.int64).T
    if dataset.samples is not None:
        groups = groups + dataset.shape[0] * np.unique(dataset.samples[order], False, True)[1]
    totals = found.totals[order]
    field = find_field(logs, totals, Grid(groups, rows, columns), seed, share_of(progress, 0.1, 1))
    log_scale = field.log_scale + np.log(totals)

    def by_pixel(values: np.ndarray, elsewhere: float) -> np.ndarray:
        spread = np.full(dataset.n_pixels, elsewhere, values.dtype)
        spread[order] = values
        return spread

    return len(found.voters), {
        "scale": by_pixel(np.exp(log_scale - np.median(log_scale)), np.nan),
        "support": by_pixel(field.support, np.nan),
        "pieces": by_pixel(field.piece.astype(np.int32) + 1, 0),
        "counting": by_pixel(field.counting.astype(np.float32), 0),
        "limit_shift": by_pixel(field.limit_shift.astype(np.float32), 0),
        "totals": found.totals,
    }


def _measure_noise(rates: Rates, seed: int, progress: Progress) -> np.ndarray:
    corrector = rates._corrector
    samples = corrector.noise_pairs(seed)
    roughness = each_ion(
        rates._raw,
        rates._order,
        lambda _, values: corrector.roughness(values, samples),
        progress,
        "Measuring each ion's noise",
    )
    return steady_noise(np.array(list(roughness)))


def _correct_all(rates: Rates, progress: Progress) -> dict[str, np.ndarray]:
    """Give `rates` its spectra, and return what was measured of each ion on the way."""
    order, names = rates._order, ("means", *IN_TABLE)
    trusted = rates.support[order] >= min(WEAK_SUPPORT, np.median(rates.support[order]))
    imprint = with_mean_one((rates.scale[order] / rates._arrays["totals"][order])[trusted])
    measures = np.zeros((len(names), rates._raw.n_features))

    def correct(ion: int, values: np.ndarray) -> np.ndarray:
        image = rates._recover(ion, values)
        # The recovered image as TIC would show it, so that noise is no part of the verdict.
        true = with_mean_one(image[trusted])
        false = with_mean_one(true * imprint) - true
        contrast = false.var() / (false.var() + true.var() + _FAINT_CONTRAST**2)
        mean, seen = image.mean(dtype=np.float64), detected_in(values).mean()
        measures[:, ion] = mean, contrast, np.abs(false).mean(), seen
        return image

    images = each_ion(rates._raw, order, correct, progress, "Correcting the ions")
    rates._spectra = rates._assemble(images)
    return dict(zip(names, measures, strict=True))


def _warnings(rates: Rates, mask: np.ndarray) -> list[str]:
    raw, solved, notes = rates._raw, rates.pieces > 0, []
    if not mask.all():
        notes.append(f"Outside the chosen area, and left empty: {counted((~mask).sum(), 'pixel')}.")
    sizes = np.bincount(rates.pieces)[1:]
    if len(sizes) > 1:
        kinds = "pieces or sections" if raw.shape[0] > 1 else "pieces"
        notes.append(
            f"{len(sizes):,} separate {kinds} were solved apart, so their levels are not "
            f"comparable. The largest has {sizes.max():,} of the {sizes.sum():,} pixels."
        )
    if (weak := np.mean(rates.support[solved] < WEAK_SUPPORT)) > _MUCH_DOUBT:
        notes.append(
            f"Support is weak in {weak:.0%} of the pixels. Levels there, and across there, "
            "are in doubt."
        )
    if rare := int(np.sum(rates._arrays["detected"] < _RARE)):
        notes.append(
            f"Seen in under {_RARE:.0%} of the pixels, so that little can be said of the rate: "
            f"{counted(rare, 'ion')}."
        )
    if any(step.name == STEP for step in raw.steps):
        notes.append("These data were already rate-corrected, so the intervals are too narrow.")
    return notes
