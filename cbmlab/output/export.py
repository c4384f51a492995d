"""Tables as CSV and Excel files, in which users' text stays text."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from analytic.errors import InputError
from analytic.legible import legible
from cbmlab.files.safe_io import replacing, write_text
from cbmlab.output.frames import flat

if TYPE_CHECKING:
    import pandas as pd

ENDINGS = (".csv", ".xlsx", ".json")
_EXCEL_ROWS = 1_048_575


def check_destination(path: Path, endings: tuple[str, ...] = ENDINGS) -> None:
    """Refuse a path that cannot take the result, before any work is spent on it."""
    if path.suffix.lower() not in endings:
        raise InputError(f"{path}: the ending must be {' or '.join(endings)}.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it first.")


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """Write a table, with an apostrophe before any text that a spreadsheet would run as a formula."""
    text = flat(table).astype(object).map(_defused).rename(columns=_defused).to_csv(index=False, lineterminator="\n")
    write_text(path, text if text.isascii() else f"\ufeff{text}")  # without the mark, Excel misreads UTF-8


def write_workbook(tables: "dict[str, pd.DataFrame]", path: Path, about: list[str]) -> None:
    """Write a sheet for each table, and one of lines about them."""
    import pandas as pd

    sheets = {re.sub(r"[\[\]:*?/\\]", " ", legible(title))[:31]: flat(table) for title, table in tables.items()}
    if any(len(table) > _EXCEL_ROWS for table in sheets.values()):
        raise InputError(f"{path}: a sheet holds {_EXCEL_ROWS:,} rows at most; write CSV instead.")
    with replacing(path) as draft, pd.ExcelWriter(draft, engine="openpyxl") as writer:
        for title, table in (sheets | {"about": pd.DataFrame({"about": about})}).items():
            table.astype(object).map(_legible).rename(columns=_legible).to_excel(writer, sheet_name=title, index=False)
            for column in writer.sheets[title].columns:
                width = min(60, max(len(str(cell.value)) for cell in column[:200]) + 2)
                writer.sheets[title].column_dimensions[column[0].column_letter].width = width
                for cell in column:
                    if isinstance(cell.value, str):
                        cell.data_type = "s"  # openpyxl takes text that starts with = for a formula


def _defused(value: object) -> object:
    value = _legible(value)
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@＝＋－＠")) else value


def _legible(value: object) -> object:
    return legible(value) if isinstance(value, str) else value
