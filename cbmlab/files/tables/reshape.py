"""Tables with a column for each date or for each unit, turned into a row for each reading."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from cbmlab.files.tables.cells import key
from cbmlab.files.tables.contents import distinct, holds_figures, numbers_in, numbers_the_rows
from cbmlab.files.tables.dates import is_year, looks_like_date
from cbmlab.files.tables.names import TIME_WORDS, guess_time_unit, words_of
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.rows import Cells
from cbmlab.files.tables.table import Table

DATE_COLUMNS, UNIT_COLUMNS, ROWS = WIDE_LAYOUTS = ("date-columns", "unit-columns", "rows")

_SENSORS = ("s", "x", "y", "z", "t", "v", "ch", "channel", "sensor")  # may begin the names of one unit's gauges
_ABOUT_A_ROW = ("component", "failed")
_NUMBERED = re.compile(r"(\D*?)[ _]*(\d+(?: \d{3})*(?:[.,]\d+)?)[ _]*(\D*)")


def readings_in_rows(
    table: Table,
    layouts: Collection[str],
    *,
    unit: str | None = None,
    time: str | None = None,
    value: Collection[str] = (),
    cell: str = "value",
    keep: Collection[str] = (),
) -> Table:
    """Return a table with a row for each reading, reshaped if `layouts` says so or its header plainly shows it.

    `unit`, `time` and `value` are the columns that the user named, and `keep` others that go with each row. `cell` is
    what to call the readings.
    """
    if ROWS in layouts:
        return table
    roles = Roles(table, {"unit": unit, "time": time})
    kept = [column for name in (*keep, *_ABOUT_A_ROW) if (column := table.find(name))]
    roles.reserved.update(kept)
    clock = _clock(roles)
    unnamed = [name for name in table.columns[:1] if name == "1" or name.startswith("Unnamed")]
    roles.reserved.update(name for name in unnamed if name != clock and numbers_the_rows(table, name))
    if UNIT_COLUMNS in layouts:
        return _by_unit(roles, clock or roles.required("time"), cell)
    moments, pattern = _moments(roles)
    if DATE_COLUMNS not in layouts:
        if any(map(table.find, value)) or _has_no_header(table):
            return table
        if clock and "unit" not in roles.chosen and _are_units(roles, clock):
            return _by_unit(roles, clock, cell)
        if time or not _are_moments(roles, moments, pattern):
            return table
    if len(moments) < 2:
        raise roles.doubt(f"--layout {DATE_COLUMNS} needs columns named after dates or ages, such as 2019 or 500h")
    return _by_date(roles, moments, pattern, cell, kept)


def events_in_rows(table: Table, layouts: Collection[str]) -> Table:
    """Return a table with a row for each time, where `layouts` says that each unit's times have a column."""
    if UNIT_COLUMNS not in layouts:
        return table
    roles = Roles(table, {})
    columns = [name for name in roles.spare if holds_figures(table, name)]
    if not columns:
        raise roles.doubt(f"--layout {UNIT_COLUMNS} needs a column of times for each unit")
    return _stacked(table, columns, [], {"unit": columns}, "time", "a unit")


def _has_no_header(table: Table) -> bool:
    """Whether the columns are only numbered, from the first or throughout."""
    numbers = [int(name) for name in table.columns if name.isdecimal()]
    return table.columns[:2] == ("1", "2") or (len(numbers) == len(table.columns) and max(numbers) <= len(numbers) + 1)


def _clock(roles: Roles) -> str | None:
    """Return the column that gives each row a moment of its own, if there is one."""
    table = roles.table
    named = [name for rank in roles.named_like("time") for name in rank if not re.search(r"\d", name)]
    clocks = [name for name in named if name in roles.spare and distinct(table, name) == len(table)]
    return roles.chosen.get("time") or (clocks[0] if len(clocks) == 1 else None)


def _moments(roles: Roles) -> tuple[dict[str, str], str]:
    """Return the largest family of columns whose names differ by a date or number, and the words that they share."""
    families: dict[str, dict[str, str]] = defaultdict(dict)
    for name in roles.spare:
        if name == "1" == roles.table.columns[0]:  # the name that an empty corner gets
            continue
        dated = re.fullmatch(r"(\D*?)[ _]*(\d{1,4}[-/.]\d\d?[-/.]\d.*|\d{4}-\d\d)", name)
        if dated or (looks_like_date(name) and not _NUMBERED.fullmatch(name)) or re.fullmatch(r"\w{3}[ -]\d{4}", name):
            stem, moment = (dated[1], dated[2]) if dated else ("", name)
            if looks_like_date(moment):
                families[stem][name] = moment
                continue
        if parts := _NUMBERED.fullmatch(name):
            families[f"{parts[1]} {parts[3]}".strip()][name] = parts[2]
    pattern = max(families, key=lambda each: len(families[each]), default="")
    return families[pattern], pattern


def _are_moments(roles: Roles, moments: dict[str, str], pattern: str) -> bool:
    """Whether names such as "2019" or "week 3" are moments. "s1" and "s2" are more likely two sensors."""
    units = (
        [roles.chosen["unit"]]
        if "unit" in roles.chosen
        else [name for rank in roles.named_like("unit") for name in rank]
    )
    if len(moments) < 2 or (units and all(2 * distinct(roles.table, name) <= len(roles.table) for name in units)):
        return False  # a unit with many rows has its readings in them
    calendar = all(is_year(text) or looks_like_date(text) for text in moments.values())
    return calendar or key(pattern) in ("", "t", "h") or bool(TIME_WORDS & words_of(pattern))


def _are_units(roles: Roles, clock: str) -> bool:
    """Whether all the other columns are named in one series, such as P1 and P2, and hold readings of one size."""
    others = [name for name in roles.spare if name != clock]
    stems = {re.sub(r"\d+|(?<![a-z])[a-z]$", "", name.lower()) for name in others}
    if len(others) < 2 or len(stems) > 1 or key(stems.pop()) in _SENSORS:
        return False
    columns = [numbers_in(roles.table, name) for name in others]
    ranges = [(np.nanmin(values), np.nanmax(values)) for values in columns if values is not None]
    return len(ranges) == len(others) and bool(max(low for low, _ in ranges) <= min(high for _, high in ranges))


def _by_unit(roles: Roles, clock: str, cell: str) -> Table:
    columns = [name for name in roles.spare if name != clock]
    if not columns:
        raise roles.doubt(f"--layout {UNIT_COLUMNS} needs a column of readings for each unit, beside {clock}")
    return _stacked(roles.table, columns, [clock], {"unit": columns}, cell, "a unit")


def _by_date(roles: Roles, moments: dict[str, str], pattern: str, cell: str, kept: list[str]) -> Table:
    table, texts = roles.table, list(moments.values())
    roles.reserved.update(moments)
    kept = [*kept, *filter(None, [roles.optional("installed")])]
    names = [name for name in roles.spare if name not in kept and distinct(table, name) == len(table)]
    unit = roles.optional("unit", prefer=names.__contains__) or next(iter(names), None)
    roles.reserved.add(unit or "")
    named = table.text(unit) if unit else np.array([f"{table.row_word} {n}" for n in table.lines], dtype=object)
    unit = unit if unit and "unit" not in roles.guessed else "unit"
    table = dataclasses.replace(table, columns=(*table.columns, "\0"), cells=(*table.cells, named))
    if all(map(is_year, texts)) and guess_time_unit(f"_{pattern}") in (None, "year"):
        clock = "year"
    elif all(map(looks_like_date, texts)):
        clock = "date"
    else:
        clock = f"{named_unit}s" if (named_unit := guess_time_unit(f"_{pattern}")) else "time"
    long = _stacked(table, list(moments), ["\0", *kept], {clock: texts}, cell, "one moment")
    if rest := roles.spare:
        table.note(f"not used beside those columns: {', '.join(rest[:12])}.")
    roles.withdraw("unit")
    return dataclasses.replace(long, columns=(unit, *long.columns[1:]))


def _stacked(
    table: Table, columns: list[str], kept: list[str], labels: dict[str, list[str]], cell: str, each: str
) -> Table:
    """Put some columns one below the other, beside their labels and the columns kept. Empty cells make no row."""

    def cells_of(name: str) -> Cells:
        return table.cells[table.columns.index(name)]

    kept = list(dict.fromkeys([*kept, *table.selectors]))
    stack = [cells_of(name) for name in columns]
    if any(cells.dtype == object for cells in stack):
        stack = [table.text(name) for name in columns]
    cells = (
        *(np.tile(cells_of(name), len(columns)) for name in kept),
        *(np.repeat(np.array(texts, dtype=object), len(table)) for texts in labels.values()),
        np.concatenate(stack),
    )
    span = f"{columns[0]} to {columns[-1]}"
    table.note(f"each of the {len(columns)} columns {span} was read as {each}. If it is not, give --layout {ROWS}.")
    names, lines = (*kept, *labels, cell), np.tile(table.lines, len(columns))
    long = dataclasses.replace(table, columns=names, cells=cells, lines=lines, whole=None)
    blank = long.missing(cell)
    return long.drop(blank, f"with no {cell}") if blank.all() else long.take(~blank)
