"""From a file's bytes to rows of text cells, each row with the line that it starts on."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analytic.errors import InputError
from cbmlab.files.safe_io import read_bytes, unicode_encoding
from cbmlab.files.tables.cells import as_text
from sim.model.spec import suggest

MAX_TABLE_BYTES = 500 * 2**20
MAX_COLUMNS = 2000
SAMPLE_ROWS = 200

Cells = NDArray[Any]
Rows = Iterable[tuple[int, Sequence[str]]]

_SEPARATORS = "\t;,|"
_WINDOWS_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_DECORATION = re.compile(r"\x1b\[[0-9;]*m|[\x00\x1a\u200b\ufeff]")


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. Cells lie in one flat array, since a million small lists are slow."""

    cells: Cells
    starts: NDArray[np.intp]  # where each row starts in `cells`, and where the last ends
    lines: NDArray[np.intp]
    separator: str = ","

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def widths(self) -> NDArray[np.intp]:
        """The number of cells in each row."""
        return np.diff(self.starts)

    def row(self, index: int) -> list[str]:
        """Return one row's cells, trimmed."""
        return [cell.strip() for cell in self.cells[self.starts[index] : self.starts[index + 1]]]

    def column(self, index: int, rows: NDArray[np.intp]) -> Cells:
        """Return one column of some rows, blank where a row ends early."""
        present = self.widths[rows] > index
        return np.where(present, self.cells[np.where(present, self.starts[rows] + index, 0)], "")


def read_grid(path: Path, sheet: str | None, encoding: str | None, notes: list[str]) -> Grid:
    """Read a workbook or a text file, whichever its content shows it to be."""
    content = read_bytes(path, MAX_TABLE_BYTES)
    if content.startswith(b"PK\x03\x04"):
        return _gather(_workbook_rows(content, path, sheet, notes), ",")
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"\x89PNG", b"PAR1")):
        raise InputError(f"{path}: is neither text nor an open .xlsx workbook; save it as CSV or .xlsx.")
    if sheet is not None:
        raise InputError(f'{path}: is a text file, so it has no sheet "{sheet}"; leave out --sheet.')
    text = _DECORATION.sub("", _decode(content, path, encoding, notes))
    text = re.sub(r"(?m)^```\w*$", "", re.sub(r"\r\n?", "\n", text))
    declared = re.match(r'"?sep=(.)"?\n', text, flags=re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _find_separator(text[: 2**18])
    return _gather(_text_rows(text, separator, path), separator)


def _gather(rows: Rows, separator: str) -> Grid:
    cells: list[str] = []
    starts, lines = [0], []
    for line, row in rows:
        if "".join(row).strip():
            cells += row
            starts.append(len(cells))
            lines.append(line)
    return Grid(np.array(cells, dtype=object), np.array(starts), np.array(lines, dtype=np.intp), separator)


def _decode(content: bytes, path: Path, encoding: str | None, notes: list[str]) -> str:
    name = encoding or unicode_encoding(content)
    try:
        return content.decode(name)
    except LookupError:
        raise InputError(f'--encoding is "{name}", which is unknown; name one such as cp1251 or gbk.') from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding or not name.startswith("utf-8"):
            raise InputError(f"{path}: line {line} is not {name} text; save it as UTF-8, or give --encoding.") from None
    # Digits and separators are the same in every Windows code page, so only names can come out wrong.
    notes.append(f"{path}: line {line} is not UTF-8, and was read as cp1252. If names look wrong, give --encoding.")
    return content.decode(name, "surrogateescape").translate(_WINDOWS_LETTERS)


def _find_separator(sample: str) -> str:
    """Choose the mark that splits the header and most rows alike. Commas come late: numbers hold them too."""
    scores = {}
    for separator in _SEPARATORS:
        try:
            reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
            rows = [row for row in itertools.islice(reader, SAMPLE_ROWS) if "".join(row).strip()]
        except csv.Error:
            continue
        worded = [row for row in rows if re.search(r"[^\W\d_]{2}", "".join(row))]
        if not worded or any(len(row) > 1 for row in worded):
            widths = Counter(len(row) for row in rows if len(row) > 1)
            scores[separator] = widths.total() + max(widths.values(), default=0)
    best = max(scores.values(), default=0)
    return next(mark for mark in scores if scores[mark] >= 0.7 * best) if best else "\t"


def _text_rows(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    line = 1
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        remedy = 'close its quotation mark, and write "" for one inside a cell'
        raise InputError(f"{path}: line {line} cannot be split into cells ({error}); {remedy}.") from None


def _workbook_rows(content: bytes, path: Path, sheet: str | None, notes: list[str]) -> Rows:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_TABLE_BYTES:
            raise InputError(f"{path}: unpacks to more than {MAX_TABLE_BYTES // 2**20} MB; save it as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            page = _choose_sheet({page.title: page for page in book.worksheets}, sheet, path, notes)
            page.reset_dimensions()  # some programs record a wrong size, which would cut rows off
            for line, row in enumerate(page.iter_rows(values_only=True), start=1):
                yield line, [as_text(value) for value in row[:MAX_COLUMNS]]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise InputError(f"{path}: cannot be read as a workbook ({error}); save it as CSV or .xlsx.") from None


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
