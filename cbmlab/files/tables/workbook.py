"""The rows of an Excel workbook, as text."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from analytic.errors import InputError
from cbmlab.files.tables.cells import TOTAL, as_text
from cbmlab.files.tables.sheet_cells import Cell, sheet_rows, sheet_xml
from sim.model.spec import suggest

MAX_TABLE_BYTES = 500 * 2**20
MAX_COLUMNS = 2000
SAMPLE_ROWS = 200
_MOST_GAPS = 50_000_000  # empty cells to the left of full ones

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
            xml = sheet_xml(page)
            _require_saved_values(content, page, xml, path)
            yield from _text_rows(page, xml, path)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise InputError(f"{path}: cannot be read as a workbook ({error}); save it as CSV or .xlsx.") from None


def _text_rows(page: Any, xml: bytes, path: Path) -> Iterator[tuple[int, list[str]]]:
    gaps = 0
    for count, (line, cells) in enumerate(sheet_rows(page, xml)):
        # A blank cell of the header may head a column. Further down, only what is written counts.
        texts = {cell["column"]: as_text(cell["value"]) for cell in cells if count < SAMPLE_ROWS or _is_filled(cell)}
        width = max((column for column in texts if column <= MAX_COLUMNS), default=0)
        gaps += max(width - len(texts), 0)
        if gaps > _MOST_GAPS:
            raise InputError(f"{path}: has cells far to the right of its table, as in row {line}; delete them.")
        yield line, [texts.get(column, "") for column in range(1, width + 1)]


def _is_filled(cell: Cell) -> bool:
    return cell["value"] is not None and not (isinstance(cell["value"], str) and not cell["value"].strip())


def _require_saved_values(content: bytes, page: Any, xml: bytes, path: Path) -> None:
    """Refuse formulas that were never worked out. Programs that write them leave nothing, or a zero in each."""
    from openpyxl.utils import get_column_letter

    if not _NO_RESULT.search(xml):
        return
    results = {
        f"{get_column_letter(cell['column'])}{line}": "" if cell["data_type"] == "str" else cell["value"]
        for (line, formulas), (_, cells) in zip(
            sheet_rows(page, xml, formulas=True), sheet_rows(page, xml), strict=True
        )
        if not any(TOTAL.fullmatch(str(cell["value"]).strip()) for cell in cells)
        for formula, cell in zip(formulas, cells, strict=True)
        if formula["data_type"] == "f"
    }
    archive = zipfile.ZipFile(io.BytesIO(content))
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
    if len(pages) == 1:
        return next(iter(pages.values()))
    heads = {title: _head(page) for title, page in pages.items()}
    filled = [title for title, rows in heads.items() if any(map(any, rows))]
    # A cover sheet holds words, and at most one line with a number or a date.
    tables = [title for title in filled if sum(map(_holds_figures, heads[title])) > 1]
    chosen = (tables or filled or list(pages))[0]
    if others := [title for title in filled if title != chosen]:
        notes.append(f'{path}: read the sheet "{chosen}". For {", ".join(others)}, give --sheet.')
    return pages[chosen]


def _head(page: Any) -> list[list[object]]:
    rows = ([cell["value"] for cell in cells if _is_filled(cell)] for _, cells in sheet_rows(page, sheet_xml(page)))
    return list(itertools.islice(filter(None, rows), SAMPLE_ROWS))


def _holds_figures(row: list[object]) -> bool:
    return any(not isinstance(value, str) or value[:1].isdigit() for value in row)
