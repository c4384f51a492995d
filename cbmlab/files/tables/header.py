"""Finding the header of a table among titles, export details, group names and units."""

import re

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
