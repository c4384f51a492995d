"""The rows of an Excel workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from analytic.errors import InputError
from cbmlab.files.tables.cells import TOTAL, as_text
from sim.model.spec import suggest

MAX_TABLE_BYTES = 500 * 2**20
MAX_COLUMNS = 2000
SAMPLE_ROWS = 200

_NO_RESULT = re.compile(rb"(?:</f>|<f [^>]*/>)\s*(?:<v\s*/>|<v></v>|</c>|<v>0</v>)")


def workbook_rows(content: bytes, path: Path, sheet: str | None, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows of one sheet, each with its number."""
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_TABLE_BYTES:
            raise InputError(f"{path}: unpacks to more than {MAX_TABLE_BYTES // 2**20} MB; save it as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            page = _choose_sheet({page.title: page for page in book.worksheets}, sheet, path, notes)
            page.reset_dimensions()  # some programs record a wrong size, which would cut rows off
            _require_saved_values(content, page, path)
            for line, row in enumerate(page.iter_rows(values_only=True), start=1):
                yield line, [as_text(value) for value in row[:MAX_COLUMNS]]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise InputError(f"{path}: cannot be read as a workbook ({error}); save it as CSV or .xlsx.") from None


def _require_saved_values(content: bytes, page: Any, path: Path) -> None:
    """Refuse formulas that were never worked out. Programs that write them leave nothing, or a zero in each."""
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    if not any(_NO_RESULT.search(archive.read(name)) for name in archive.namelist() if "worksheets/" in name):
        return
    written = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[page.title]
    written.reset_dimensions()
    results = {
        formula.coordinate: "" if cell.data_type == "str" else cell.value
        for formulas, cells in zip(written.iter_rows(), page.iter_rows(), strict=True)
        if not any(TOTAL.fullmatch(str(cell.value).strip()) for cell in cells)
        for formula, cell in zip(formulas, cells, strict=True)
        if formula.data_type == "f"
    }
    pending = any(b"fullCalcOnLoad" in archive.read(name) for name in archive.namelist() if name == "xl/workbook.xml")
    placeholders = pending and set(results.values()) == {0}
    if unsaved := [place for place, value in results.items() if value is None or placeholders]:
        places = ", ".join(unsaved[:12]) + ", ..." * (len(unsaved) > 12)
        rows = list(dict.fromkeys(re.sub(r"\D", "", place) for place in unsaved))
        raise InputError(
            f"{path}: {len(rows):,} of the rows ({', '.join(rows[:12])}) have formulas with no saved value: {places}. "
            "Open the workbook in a spreadsheet program and save it, which works them out."
        )


def _choose_sheet(pages: dict[str, Any], sheet: str | None, path: Path, notes: list[str]) -> Any:
    if sheet is not None:
        for title, page in pages.items():
            if title.strip().casefold() == sheet.strip().casefold():
                return page
        raise InputError(f'{path}: has no sheet "{sheet}". {suggest(sheet, pages)}')
    heads = {title: list(page.iter_rows(max_row=SAMPLE_ROWS, values_only=True)) for title, page in pages.items()}
    filled = [title for title, rows in heads.items() if any(map(any, rows))]
    # A cover sheet holds words, and at most one line with a number or a date.
    tables = [title for title in filled if sum(map(_holds_figures, heads[title])) > 1]
    chosen = (tables or filled or list(pages))[0]
    if others := [title for title in filled if title != chosen]:
        notes.append(f'{path}: read the sheet "{chosen}". For {", ".join(others)}, give --sheet.')
    return pages[chosen]


def _holds_figures(row: Sequence[object]) -> bool:
    return any(value is not None and (not isinstance(value, str) or value[:1].isdigit()) for value in row)
