"""The cells that a worksheet holds, at a cost that does not depend on where they lie.

openpyxl's own rows are filled out with blanks, in both directions, up to the furthest cell that has a format.
"""

import io
import re
from collections.abc import Iterator
from typing import Any

Cell = dict[str, Any]  # with the keys row, column, value and data_type

_BLANK = rb"<c [^<>]*?(?:/>|></c>)"
_BLANK_ROW = re.compile(rb"<row r=[^<>]*?(?:/>|>(?:%s)*+</row>)" % _BLANK)
_MANY_BLANKS = re.compile(rb"(?:%s){50,}+(<c r=|</row>)?" % _BLANK)


def sheet_xml(page: Any) -> bytes:
    """Return a sheet of a read-only workbook, less the bulk of its cells that have nothing but a format."""
    with page._get_source() as source:
        xml = _BLANK_ROW.sub(b"", source.read())
    return _MANY_BLANKS.sub(lambda run: run[1] or run[0], xml)  # a cell with no address needs those before it


def sheet_rows(page: Any, xml: bytes, formulas: bool = False) -> Iterator[tuple[int, list[Cell]]]:
    """Yield the number and the cells of each row that is written: saved values or, if asked for, formulas."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book = page.parent
    parser = WorkSheetParser(
        io.BytesIO(xml), page._shared_strings, not formulas, book.epoch, book._date_formats, book._timedelta_formats
    )
    for number, cells in parser.parse():
        parser.row_dimensions.clear()  # heights and formats, which would pile up
        yield number, cells
