"""A part of the report, before it becomes HTML."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Picture:
    figure: Figure
    caption: str


@dataclass(frozen=True, eq=False)
class Section:
    """Paragraphs, tables and pictures under a heading. All text is plain, and escaped later.

    `methods` holds sentences for the methods paragraph, with settings and seeds.
    """

    title: str
    blocks: Sequence[str | pd.DataFrame | Picture]
    methods: str = ""
