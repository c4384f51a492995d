"""Finding the header of a table among titles, export details, group names and units."""

import itertools
import re

from cbmlab.files.tables.dates import is_year, looks_like_date
from cbmlab.files.tables.rows import SAMPLE_ROWS, Grid

_MAX_PREAMBLE = 50
_DATA = re.compile(r"[-+−($€£]*[.,]?\d.*|[a-z]{3,9}\.? \d{1,2},? \d{4}.*", re.IGNORECASE | re.DOTALL)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-–%#$€£]|°?[cfk]|[kmµunc]?(m|g|s|w|wh|v|pa|n|hz)|h|hrs?|min|d|yrs?|usd|eur|gbp|bar|ppm|mm/s"
    r"|(second|minute|hour|day|week|month|year|cycle|mile|unit)s?|text|date|number",
    re.IGNORECASE,
)


def find_header(grid: Grid) -> int | None:
    """Return the row that names the columns, or None if the table starts with its data."""
    rows = [grid.row(index) for index in range(min(len(grid), SAMPLE_ROWS))]
    names = [len(set(row) - {""}) for row in rows]
    usual = sorted(sum(map(bool, row)) for row in rows)[len(rows) // 2]
    first = next(index for index, row in enumerate(rows) if sum(map(bool, row)) >= usual - (row[0] == ""))
    if _names_a_series(rows[first], rows[first + 1 :]):
        return first
    worded = [
        index for index, row in enumerate(rows[:_MAX_PREAMBLE]) if not _holds_data(row) and 2 * names[index] > usual
    ]
    if not worded:
        first = next(index for index, row in enumerate(rows) if sum(map(bool, row)) >= usual)
        alike = first + 1 < len(rows) and _pattern(rows[first]) == _pattern(rows[first + 1])
        return None if alike or all(_pattern(rows[first])) else first
    header = worded[0]
    for index in worded[1:]:
        if index > header + 1 or not is_units(rows[index]):
            wider = names[index] > names[header] and _apart(grid, rows, header, index)
            if wider or (names[index] == names[header] and _starts_table(grid, rows, header, index)):
                header = index
    return header


def is_units(row: list[str]) -> bool:
    """Whether a row holds nothing but units of measure."""
    return all(_UNIT.fullmatch(cell) for cell in row if cell)


def _names_a_series(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row is a header in spite of its figures: words, then dates or ages in order, as in "id, 0, 50, 100"."""
    start = next((index for index, cell in enumerate(row) if _DATA.fullmatch(cell)), 0)
    words, figures = row[:start], [cell for cell in row[start:] if cell]
    if not words or not below or any(re.search(r"\d", cell) or len(cell) == 1 for cell in words):
        return False
    if len(figures) < 2 or any(other[:start] == words for other in below):
        return False
    if all(is_year(cell) or looks_like_date(cell) for cell in figures):
        return not any(is_year(cell) or looks_like_date(cell) for cell in below[0][start:])
    numbers = [re.fullmatch(r"(\d+(?:[.,]\d+)?) ?[a-z]*", cell.replace(" ", "")) for cell in figures]
    values = [float(number[1].replace(",", ".")) for number in numbers if number]
    return len(values) == len(figures) > 2 and all(a < b for a, b in itertools.pairwise(values))


def _apart(grid: Grid, rows: list[list[str]], earlier: int, later: int) -> bool:
    """Whether the rows between two candidates are too narrow, or too far off, to be the later one's data."""
    width = sum(map(bool, rows[later]))
    narrow = all(sum(map(bool, row)) < width or not _holds_data(row) for row in rows[earlier:later])
    return narrow or bool(grid.lines[later] > grid.lines[later - 1] + 1)


def _starts_table(grid: Grid, rows: list[list[str]], earlier: int, later: int) -> bool:
    """Whether a later candidate, as wide as the earlier one, is the header rather than a row of words."""
    if rows[later] == rows[earlier] or later + 1 == len(rows) or not _holds_data(rows[later + 1]):
        return False
    after_gap = bool(grid.lines[later] > grid.lines[later - 1] + 1)
    titles = later == earlier + 1 and sum(map(bool, rows[later])) == 1
    return (after_gap or titles) and not is_units(rows[later])


def _pattern(row: list[str]) -> list[bool]:
    return [bool(_DATA.fullmatch(cell)) for cell in row if cell]


def _holds_data(row: list[str]) -> bool:
    return any(_pattern(row))
