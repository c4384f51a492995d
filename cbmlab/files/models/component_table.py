"""Components from a table with a row for each, whose columns spell out the keys of a model file."""

import difflib
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from cbmlab.files.tables import Table, read_table
from cbmlab.files.tables.cells import key
from sim.model.selective import MAX_UNITS
from sim.model.selective_component import BreakComponent
from sim.model.spec import Name, Spec, show

Place = tuple[str | int | tuple[int, ...], ...]

_NUMBERS = "count age service_age capacity state coupling hazard_constant fixed_cost fixed_time failure_cost"
_GROUPS = {
    "life": ("", ("shape", "scale")),
    "non_maintainable": ("non_maintainable_", ("shape", "scale")),
    "minimal_repair": ("minimal_repair_", ("cost", "time")),
    "replacement": ("replacement_", ("cost", "time")),
}
_PLACES: dict[str, Place] = {name: (name,) for name in _NUMBERS.split()} | {
    prefix + field: (group, field) for group, (prefix, fields) in _GROUPS.items() for field in fields
}
_WORDS = ("name", "subsystem", "failed")
_KNOWN = (*_WORDS, *_PLACES, "capacity_0", "imperfect_1_cost", "imperfect_1_time", "rate_1_0")


class _TableFile(Spec):
    file: str
    sheet: Name | None = None
    decimal: Name | None = None
    encoding: Name | None = None


def read_components(source: object, folder: Path) -> tuple[dict[str, BreakComponent], list[str]]:
    """Return the components that a file's name, a table of options or a data frame gives, and notes on the reading."""
    table = _open(source, folder)
    if len(table) > MAX_UNITS:
        raise InputError(f"{table.source}: has {len(table):,} rows; the limit is {MAX_UNITS:,} components.")
    names = table.text("name")
    table.require(names != "", "name", "every component needs a name")
    table.require(
        ~pd.Series(names).duplicated().to_numpy(), "name", "an earlier row has it, so rename one or use count"
    )
    columns = _columns(table)
    components = {}
    for row, name in enumerate(names):
        cells = {place: values[row] for place, values in columns.items() if values[row] is not None}
        place = f"{table.source}: {table.row_word} {table.lines[row]}"
        components[name] = BreakComponent.read(_component(cells, place), place, name)
    return components, table.notes


def _open(source: object, folder: Path) -> Table:
    if isinstance(source, pd.DataFrame):
        return read_table(source)
    if not isinstance(source, str | dict):
        raise InputError(f"components is {show(source)}; give a table for each component, or a file's name.")
    named = _TableFile.read({"file": source} if isinstance(source, str) else source, place="components")
    return read_table(folder / named.file, sheet=named.sheet, decimal=named.decimal, encoding=named.encoding)


def _columns(table: Table) -> dict[Place, list[Any]]:
    """Return the cells of each known column, None where empty, by the place that they take in a component."""
    places = _PLACES | dict(filter(None, map(_numbered, table.columns)))
    columns: dict[Place, list[Any]] = {}
    for name, place in places.items():
        if table.find(name):
            columns[place] = [None if math.isnan(value) else value for value in table.numbers(name, np.nan).tolist()]
    if table.find("subsystem"):
        columns["subsystem",] = [text or None for text in table.text("subsystem")]
    if table.find("failed"):
        stated, failed = ~table.missing("failed"), np.zeros(len(table), bool)
        failed[stated] = table.take(stated).status("failed") if stated.any() else False
        columns["failed",] = failed.tolist()
    _flag_gaps(table, places)
    used = {table.find(name) for name in (*places, *_WORDS)}
    for column in table.columns:
        if column not in used:
            _pass_over(table, column)
    return columns


def _flag_gaps(table: Table, places: dict[str, Place]) -> None:
    """Note the empty cells that count as zero where a figure was more likely forgotten."""
    names = {place: name for name, place in places.items() if table.find(name)}
    for place, name in names.items():
        partner = {"time": (*place[:-1], "cost"), "age": ("life", "shape")}.get(str(place[-1]))
        if partner in names:
            table.flag(table.missing(name) & ~table.missing(names[partner]), f"with no {name}, taken as 0")


def _numbered(column: str) -> tuple[str, Place] | None:
    """Recognise a column such as capacity_2, imperfect_1_cost or rate_2_1, however it is spaced or cased."""
    words = re.findall(r"[a-z]+|[0-9]{1,6}", re.sub(r"[(\[].*", "", column).lower())
    match [int(word) if word.isdigit() else word for word in words]:
        case ["capacity", int(state)]:
            return column, ("capacities", state)
        case ["imperfect", int(number), "cost" | "time" as field]:
            return column, ("imperfect", number, field)
        case ["rate" | "shape" | "scale" as field, int(origin), int(target)]:
            return column, ("transitions", (origin, target), field)
    return None


def _pass_over(table: Table, column: str) -> None:
    """Leave out a column of the user's own, unless it looks like a misspelling of one that is absent."""
    absent = {key(name): name for name in _KNOWN if not table.find(name)}
    if near := difflib.get_close_matches(key(column), absent, n=1, cutoff=0.8):
        raise InputError(f'{table.source}: has an unknown column "{column}". Did you mean "{absent[near[0]]}"?')
    if not table.missing(column).all():
        table.note(f'the column "{column}" is not one that plans use, and was left out.')


def _component(cells: dict[Place, Any], row: str) -> dict[str, Any]:
    """Return a row as a model file would write it."""
    fields: dict[Any, Any] = {}
    for (*path, last), value in cells.items():
        inner = fields
        for step in path:
            inner = inner.setdefault(step, {})
        inner[last] = value
    for law in fields.keys() & {"life", "non_maintainable"}:
        fields[law]["distribution"] = "weibull"
    if "capacities" in fields:
        fields["capacities"] = _in_order(fields["capacities"], 0, f"{row}: capacity_{{}}")
    if "imperfect" in fields:
        # A multistate component's imperfect work is numbered by the state that it leads to.
        raising = [action | {"to_state": state} for state, action in sorted(fields["imperfect"].items())]
        levels = raising if "capacities" in fields else _in_order(fields["imperfect"], 1, f"{row}: imperfect_{{}}_cost")
        fields["imperfect"] = levels
    if "transitions" in fields:
        fields["transitions"] = [_drop(states, clock) for states, clock in sorted(fields["transitions"].items())]
    return fields


def _in_order(numbered: dict[int, Any], first: int, column: str) -> list[Any]:
    for number in range(first, first + len(numbered)):
        if number not in numbered:
            raise InputError(f"{column.replace('{}', str(number))} is empty; number these from {first} without gaps.")
    return [numbered[number] for number in sorted(numbered)]


def _drop(states: tuple[int, int], clock: dict[str, float]) -> dict[str, Any]:
    weibull = {field: value for field, value in clock.items() if field != "rate"}
    time = {"distribution": "weibull", **weibull} if weibull else None
    return {"from": states[0], "to": states[1], "rate": clock.get("rate"), "time": time}
