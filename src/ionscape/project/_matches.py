"""Matches with the user's compound list, as a project keeps them."""

from typing import TYPE_CHECKING

from ionscape.core import Stored

from ._project import Project

if TYPE_CHECKING:
    import pandas as pd

COMPOUNDS = "compounds"


def store_matches(matches: "pd.DataFrame", **settings: object) -> Stored:
    return Stored({"version": 1, "matches": matches.to_dict("list"), **settings})


def restore_matches(stored: Stored) -> "pd.DataFrame":
    import pandas as pd

    words = dict.fromkeys(("compound", "formula", "adduct", "status"), str)
    return pd.DataFrame(stored.facts["matches"]).astype({"mz": float, **words})


def putative_matches(project: Project) -> "pd.DataFrame | None":
    stored = project._kept.get(COMPOUNDS)
    return None if stored is None else restore_matches(stored)
