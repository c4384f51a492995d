"""The unit in which a column counts time: as its name says, or its cells, or a column of units."""

import re

from analytic.errors import InputError
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.contents import labels_in, numbers_in, sample_of
from cbmlab.files.tables.names import guess_time_unit, words_of
from cbmlab.files.tables.table import Table

_MULTIPLES = {
    "million": re.compile(r"million|10\^6|\b1e6\b|\b1[ ,.]?000[ ,.]?000\b", re.IGNORECASE),
    "thousand": re.compile(r"thousand|10\^3|\b1e3\b|(?<![\d.,])(1[ ,.]?)?000(?!\d)", re.IGNORECASE),
}
_UNIT_WORDS = {"unit", "units", "uom"}


def unit_named(text: str) -> str | None:
    """Return the unit of time that some words mention, with its multiple: "1000 h" is no hour."""
    unit = guess_time_unit(text)
    multiple = next((name for name, spelling in _MULTIPLES.items() if spelling.search(text)), None)
    return f"{multiple} {unit}".replace("thousand hour", "kilohour") if unit and multiple else unit


def time_unit_of(table: Table, column: str) -> str | None:
    """Return the one unit that a table gives for a column of ages."""
    tails = {tail[0] for text in sample_of(table).text(column) if (tail := re.search(r"(?<=\d) ?[A-Za-z]+$", text))}
    said = [unit_named(column) or unit_beside(table, column), *map(_unit_in_cell, tails)]
    if len(units := sorted(set(filter(None, said)))) > 1:
        raise InputError(f"{table.source}: {column} counts in both {' and '.join(units)}; keep to one unit.")
    return units[0] if units else None


def unit_beside(table: Table, column: str) -> str | None:
    """Return the unit of time in a column such as "UoM" or "Age unit" that belongs to this one."""
    for at, name in enumerate(table.columns):
        words = words_of(name) | ({"uom"} if "uom" in key(name) else set())
        if name == column or not words & _UNIT_WORDS or table.columns.count(name) > 1:
            continue
        about = words - _UNIT_WORDS - {"of", "measure", "time", "uo", "m"}
        before = table.columns[at - 1] if at else name
        is_claimed = about or (table.columns.count(before) == 1 and numbers_in(table, before) is not None)
        if is_claimed and not about & words_of(column) and before != column:
            continue
        units = {_unit_in_cell(label) for label in labels_in(table, name)}
        if units and None not in units:
            first = table.labels(name)[~table.missing(name)][0]
            same = [label for label in labels_in(table, name) if _unit_in_cell(label) == _unit_in_cell(first)]
            good = table.missing(name) | table.missing(column) | table.among(name, same)
            table.require(good, name, f"other rows count {column} in {first}, so convert them all to one unit")
            return _unit_in_cell(first)
    return None


def _unit_in_cell(text: str) -> str | None:
    return guess_time_unit(f" {text.strip().lower()}")
