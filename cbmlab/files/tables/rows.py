"""From a file's bytes to rows of text cells, each row with the line that it starts on."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analytic.errors import InputError
from cbmlab.files.safe_io import read_bytes, unicode_encoding
from cbmlab.files.tables.workbook import MAX_COLUMNS, MAX_TABLE_BYTES, SAMPLE_ROWS, workbook_rows

__all__ = ["MAX_COLUMNS", "SAMPLE_ROWS", "Cells", "Grid", "read_grid"]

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
        return _gather(workbook_rows(content, path, sheet, notes), ",")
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
