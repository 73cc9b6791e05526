"""Getting spectra ready to be compared."""

from ._normalise import NORMALISATIONS, describe_normalisation, normalise

__all__ = ["NORMALISATIONS", "describe_normalisation", "normalise"]
