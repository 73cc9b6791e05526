"""The report's section on recovered rates."""

import numpy as np
import pandas as pd

from ionscape.core import Dataset, Stored, counted
from ionscape.rates import LIMITS, WEAK_SUPPORT, restore

from .._section import Picture, Section
from ._figures import field_figure, ions_figure

_IONS_LISTED = 15


def section(dataset: Dataset, stored: Stored) -> Section:
    """`dataset` is the one whose rates were recovered, not the corrected one."""
    rates, facts = restore(dataset, stored), stored.facts
    worst = rates.distortion.head(_IONS_LISTED)
    table = pd.DataFrame(
        {
            "m/z": worst["mz"].round(4),
            "False contrast (%)": (100 * worst["false_contrast"]).round().astype(int),
            "Mean error (%)": (100 * worst["error"]).round().astype(int),
            "Detected in (% of pixels)": (100 * worst["detected"]).round().astype(int),
        }
    )
    where = f" of {facts['area']}" if facts["area"] else ""
    denoised = (
        "Images were denoised by weighted total variation, with undetected values held under "
        "their detection limits."
    )
    return Section(
        "Recovered rates",
        [
            f"Rates were recovered in {counted(int(np.count_nonzero(rates.pieces)), 'pixel')}"
            f"{where}. {LIMITS}",
            *rates.warnings,
            Picture(
                ions_figure(dataset, rates),
                "The common ions that TIC distorts most, each relative to its own mean.",
            ),
            Picture(
                field_figure(dataset, rates),
                "What each spectrum was divided by; the factor that TIC normalisation would "
                "print on every ion; and the share of ions that do not change around each "
                f"pixel. Under {WEAK_SUPPORT}, the scale is in doubt.",
            ),
            "False contrast is the share of the contrast in an ion's TIC image that is imprint.",
            table,
        ],
        methods=(
            "Relative rates were recovered on the assumption of Teixeira et al. (arXiv "
            "2509.20636), that most molecules do not change between neighbouring pixels, but "
            f"with another algorithm: {counted(facts['voters'], 'ion')} voted on the ratio of "
            "scales between pixels and between pools of pixels, and the votes were integrated by "
            f"robust least squares (seed {facts['seed']}). "
            + (denoised if facts["denoise"] else "Images were not denoised.")
        ),
    )
