"""Results as CSV."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import Dataset, Region, merge_regions, staged_file

if TYPE_CHECKING:
    import pandas as pd


def as_text(cell: object) -> object:
    """Keep a spreadsheet from running a user's text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def write_table(
    table: "pd.DataFrame", path: str | os.PathLike[str], *, dataset: Dataset | None = None
) -> None:
    """Write a table as CSV that is safe to open in a spreadsheet.

    With `dataset`, the files that it came from are never overwritten.
    """
    table = table.rename(columns=as_text)
    plain = all(str(name).isascii() for name in table.columns)
    for column in table.select_dtypes(exclude=["number", "bool"]):
        safe = {cell: as_text(cell) for cell in table[column].unique()}
        plain = plain and all(str(cell).isascii() for cell in safe)
        table[column] = table[column].astype(object).map(safe)
    with staged_file(path, dataset.sources if dataset else ()) as staged:
        # Excel reads UTF-8 only behind a byte-order mark.
        encoding = "ascii" if plain else "utf-8-sig"
        table.to_csv(staged, index=False, encoding=encoding, lineterminator="\n", compression=None)


def write_pixel_table(
    dataset: Dataset, regions: Sequence[Region], path: str | os.PathLike[str], *, names: bool = True
) -> None:
    """Write ``x,y,z,label`` for every pixel, in the order and coordinates of the input.

    Label 0 is no region. With `names`, a column ``region`` follows.
    """
    import pandas as pd

    z, y, x = dataset.coordinates.T
    labels = merge_regions(regions, dataset.n_pixels)
    table = pd.DataFrame({"x": x, "y": y, "z": z, "label": labels})
    if names:
        table["region"] = np.array(["", *(region.name for region in regions)], object)[labels]
    write_table(table, path, dataset=dataset)
