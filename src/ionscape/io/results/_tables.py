"""Results as CSV and as Excel workbooks."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ionscape.core import Dataset, InputError, staged_file

from ..text import as_text

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".xlsx")
_EXCEL_ROWS, _EXCEL_COLUMNS = 1 << 20, 1 << 14
_NOT_IN_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"


def _write_workbook(table: "pd.DataFrame", path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("ionscape")

    def cell_of(value: object) -> object:
        if isinstance(value, float) and not np.isfinite(value):
            return None if np.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, re.sub(_NOT_IN_XML, "\ufffd", value))
        cell.data_type = "s"  # or a leading = would make it a formula
        return cell

    sheet.append([cell_of(str(name)) for name in table.columns])
    for row in table.astype(object).where(table.notna(), None).itertuples(index=False):
        sheet.append([cell_of(value) for value in row])
    book.save(path)


def write_table(
    table: "pd.DataFrame", path: str | os.PathLike[str], *, dataset: Dataset | None = None
) -> None:
    """Write a table as CSV, or as ``.xlsx``, that is safe to open in a spreadsheet.

    With `dataset`, the files that it came from are never overwritten.
    """
    sources = dataset.sources if dataset else ()
    if Path(path).suffix.lower() == ".xlsx":
        if len(table) >= _EXCEL_ROWS or len(table.columns) > _EXCEL_COLUMNS:
            raise InputError(
                f"{len(table):,} rows by {len(table.columns):,} columns are more than Excel "
                "holds. Save the table as CSV."
            )
        with staged_file(path, sources) as staged:
            _write_workbook(table, staged)
        return
    table = table.rename(columns=as_text)
    plain = all(str(name).isascii() for name in table.columns)
    for column in table.select_dtypes(exclude=["number", "bool"]):
        safe = {cell: as_text(cell) for cell in table[column].unique()}
        plain = plain and all(str(cell).isascii() for cell in safe)
        table[column] = table[column].astype(object).map(safe)
    with staged_file(path, sources) as staged:
        # Excel reads UTF-8 only behind a byte-order mark.
        encoding = "ascii" if plain else "utf-8-sig"
        table.to_csv(staged, index=False, encoding=encoding, lineterminator="\n", compression=None)
