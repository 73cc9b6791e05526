"""Which row of the table is which patient."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from ionscape.io import SUFFIXES


def plain_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def bare_number(text: str) -> str:
    """``7`` for ``007``, ``7.0`` and ``7e+00``; other text stays."""
    if re.fullmatch(r"\d([.,]\d+)?e\+0\d", text):
        return f"{float(text.replace(',', '.')):.12g}"
    return re.sub(r"^\+?0*(\d+)([.,]0{1,2}|[.,]0{4,})?$", r"\1", text)


def _bare_name(name: str) -> str:
    """Without a file's extension, or the zeros that a spreadsheet drops or adds."""
    name = plain_name(name)
    for suffix in SUFFIXES:
        name = name.removesuffix(suffix.casefold())
    return bare_number(name)


def match_names(patients: Sequence[str], ids: Sequence[str]) -> np.ndarray:
    """For each patient, their place among the `ids`, or -1. A match must be the only one."""
    places = np.full(len(patients), -1)
    spellings: tuple[Callable[[str], str], ...] = (str, plain_name, _bare_name)
    for spelling in spellings:
        taken = set(places.tolist())
        sides: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for patient in np.flatnonzero(places < 0).tolist():
            sides[spelling(patients[patient])][0].append(patient)
        for place, name in enumerate(ids):
            if place not in taken:
                sides[spelling(name)][1].append(place)
        for asking, offered in sides.values():
            if len(asking) == len(offered) == 1:
                places[asking[0]] = offered[0]
    return places
