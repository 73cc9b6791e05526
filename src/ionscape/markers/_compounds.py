"""Putative identities: ions whose m/z fits a compound of the user's list."""

import os
import re
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ionscape.core import InputError

from ._compound_list import Compound, formula_mass, read_compounds

if TYPE_CHECKING:
    import pandas as pd

ADDUCTS = {
    "positive": ("[M+H]+", "[M+Na]+", "[M+K]+"),
    "negative": ("[M-H]-", "[M+Cl]-"),
}
PUTATIVE = "putative: matched by mass alone"
_ELECTRON_DA = 0.000548579909
_SHORT_FORMS = {"FA": "CH2O2", "Hac": "C2H4O2", "HAc": "C2H4O2", "OAc": "C2H3O2", "ACN": "C2H3N"}
_USUAL_CHARGE = {"+H": 1, "+Na": 1, "+K": 1, "+Li": 1, "+NH4": 1, "-H": -1, "+Cl": -1}
_TERMS = r"((?:[+-]\d*[A-Z][A-Za-z0-9]*)*)"
_COLUMNS = ("mz", "compound", "formula", "adduct", "expected_mz", "error_ppm")


@cache
def _parse_adduct(text: str) -> tuple[int, float, int]:
    """How many molecules, the added mass, and the charge."""
    plain = re.sub(r"[\s•]", "", text).replace("−", "-").replace("–", "-")
    found = re.fullmatch(rf"\[(\d*)M{_TERMS}\](?:(\d*)([+-]))?", plain) or re.fullmatch(
        rf"(\d*)M?{_TERMS}()([+-])?", plain
    )
    if found:
        terms = re.findall(r"([+-])(\d*)([A-Za-z0-9]+)", found[2])
        masses = [formula_mass(_SHORT_FORMS.get(part, part)) for _, _, part in terms]
        charge = int(found[4] + (found[3] or "1")) if found[4] else _USUAL_CHARGE.get(found[2], 0)
        if charge and None not in masses and (terms or "M" in plain):
            added = sum(
                int(s + (n or "1")) * (m or 0) for (s, n, _), m in zip(terms, masses, strict=True)
            )
            return int(found[1] or 1), added, charge
    raise InputError(f"{text[:40]!r} is not an adduct. Write it like [M+H]+ or [M-2H]2-.")


def split_adducts(adducts: str | Sequence[str]) -> list[str]:
    """A polarity, a list, or adducts between commas."""
    if isinstance(adducts, str):
        adducts = ADDUCTS.get(adducts.strip().lower()) or re.split("[,;]", adducts)
    return list(dict.fromkeys(adduct.strip() for adduct in adducts if adduct.strip()))


def match_list(
    mz: ArrayLike, compounds: Sequence[Compound], adducts: str | Sequence[str], tolerance_ppm: float
) -> "pd.DataFrame":
    import pandas as pd

    if not 0 < tolerance_ppm <= 10_000:
        raise InputError("The tolerance must be above 0 and at most 10,000 ppm.")
    usual = split_adducts(adducts)
    if not usual:
        raise InputError("Name at least one adduct, such as [M+H]+.")
    ions = []
    for compound in compounds:
        if compound.mass is None:
            ions.append((compound, compound.adduct, compound.mz or 0.0))
            continue
        for adduct in split_adducts(compound.adduct) or usual:
            molecules, added, charge = _parse_adduct(adduct)
            expected = (molecules * compound.mass + added - charge * _ELECTRON_DA) / abs(charge)
            ions.append((compound, adduct, expected))
    measured = np.unique(np.asarray(mz, float))
    expected_mz = np.array([expected for _, _, expected in ions])
    starts = np.searchsorted(measured, expected_mz * (1 - tolerance_ppm * 1e-6))
    stops = np.searchsorted(measured, expected_mz * (1 + tolerance_ppm * 1e-6), "right")
    rows = [
        (own, compound.name, compound.formula, adduct, expected, (own / expected - 1) * 1e6)
        for (compound, adduct, expected), start, stop in zip(ions, starts, stops, strict=True)
        for own in measured[start:stop]
    ]
    rows.sort(key=lambda row: (row[0], abs(row[5])))
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"mz": float}).assign(status=PUTATIVE)


def match_compounds(
    mz: ArrayLike,
    path: str | os.PathLike[str],
    adducts: str | Sequence[str] = "positive",
    *,
    tolerance_ppm: float = 5.0,
) -> "pd.DataFrame":
    """Match m/z values against a compound list in CSV or XLSX. A match is no identification.

    Parameters
    ----------
    adducts
        "positive", "negative", or such as ``["[M+NH4]+"]``. A compound's own adduct comes first.

    Returns
    -------
    DataFrame
        ``mz, compound, formula, adduct, expected_mz, error_ppm, status``; a row for each match.
    """
    return match_list(mz, read_compounds(path), adducts, tolerance_ppm)
