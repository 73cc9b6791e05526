"""Rate recovery: ion images without the imprint of normalisation."""

from ._recover import LIMITS, recover_rates
from ._result import WEAK_SUPPORT, IonImages, Rates, corrected_dataset, restore

__all__ = [
    "LIMITS",
    "WEAK_SUPPORT",
    "IonImages",
    "Rates",
    "corrected_dataset",
    "recover_rates",
    "restore",
]
