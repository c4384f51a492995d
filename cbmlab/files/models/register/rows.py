"""The rows of a register or of a table of types, each as the values that it sets."""

import datetime
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from analytic.errors import InputError
from cbmlab.files.models.register.columns import PARAMETER, Meaning, Place
from cbmlab.files.models.register.quantities import Units, is_rate, time_unit_in
from cbmlab.files.tables import Table
from cbmlab.files.toml_text import parse_toml_value
from sim.model.dates import time_of

_LAWS = {"life", "duration", "delay", "time", "failure", "recovery", "interval", "non_maintainable", "hazard"}
_TIMES = {*_LAWS, "age", "at_age", "every", "first", "min_age", "min_interval", "lead_time", "service_age"}
_TIMES |= {"since_service", "time_in_stage"}
_TIMES_OF_A_LAW = {"scale", "mean", "sd", "low", "high", "mode", "value", "shift"}
_NAMES = {"crew", "spare", "name", "work", "process", "subsystem", "adds_to", "replace_by", "shutdown"}
_NUMBER = re.compile(r"[-+−(]?[$€£¥₹]? ?[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)? ?[^\d*+^:-]*|\+?inf", re.IGNORECASE)


@dataclass(frozen=True)
class Cell:
    """A value, and where it stands."""

    value: Any
    table: Table
    row: int
    column: str

    @property
    def where(self) -> str:
        """The file, the sheet and the row."""
        return f"{self.table.source}: {self.table.row_word} {self.table.lines[self.row]}"

    def refuse(self, complaint: str) -> NoReturn:
        """Raise an error that names the cell and its text, and goes on with `complaint`."""
        self.table.refuse(self.row, self.column, complaint)


Row = dict[Place, Cell]  # empty cells are left out


def read_rows(
    table: Table, meanings: Mapping[str, Meaning], units: Units, start: datetime.date | None
) -> tuple[list[Row], str]:
    """Return each row's values in the model's units, and how the table was read. A date becomes an age."""
    rows: list[Row] = [{} for _ in range(len(table))]
    readings = []
    for column, meaning in meanings.items():
        empty = table.text(column) == "" if meaning.place == ("tag",) else table.missing(column)
        table.flag(empty & (table.text(column) == "#N/A"), f'with #N/A for "{column}", taken as empty')
        if empty.all():
            continue
        values, unit = _values(table, column, meaning, units, start)
        in_unit = f" in {unit.removesuffix('s')}s" if meaning.holds != "cost per time" else f" per {unit}"
        readings.append(
            f'"{column}"' + f" as {meaning.words}" * (column.lower() != meaning.words) + in_unit * bool(unit)
        )
        for row in np.flatnonzero(~empty).tolist():
            rows[row][meaning.place] = Cell(values[row], table, row, column)
    used = {*meanings, *table.selectors}
    unused = [f'"{column}"' for column in table.columns if column not in used and not table.missing(column).all()]
    return rows, f"read {', '.join(readings)}." + f" Not used: {', '.join(unused)}." * bool(unused)


def _values(
    table: Table, column: str, meaning: Meaning, units: Units, start: datetime.date | None
) -> tuple[list[Any], str]:
    """Return a column's values, and the unit of time in which they were read, if any."""
    match meaning.holds:
        case "name":
            # The apostrophe is what keeps a spreadsheet from running such a name as a formula.
            return [re.sub(r"^'(?=[-=+@])", "", text) for text in table.text(column)], ""
        case "date":
            return _ages_since(table, column, start, units.time), ""
        case "time" | "cost per time":
            if meaning.holds == "cost per time":
                units.costs(table, column)
            values, unit = units.times(table, column, 1 if meaning.holds == "time" else -1)
            if meaning.place == ("age",) and unit.startswith("year"):
                table.require(~(table.numbers(column, np.nan) >= 1800), column, 'that is a year; head it "installed"')
            return values.tolist(), unit
        case "cost":
            return units.costs(table, column, of_a_job=True).tolist(), ""
        case "number":
            return table.numbers(column, np.nan).tolist(), ""
        case "status":
            stated, failed = ~table.missing(column), np.zeros(len(table), bool)
            failed[stated] = table.take(stated).status(column)
            return failed.tolist(), ""
    return _as_in_a_file(table, column, meaning.place, units)


def _ages_since(table: Table, column: str, start: datetime.date | None, time_unit: str) -> list[float]:
    if start is None:
        raise InputError(
            f'{table.source}: "{column}" holds dates, so the model needs the date of time zero; add a line such as '
            "start = 2027-01-01."
        )
    days = table.dates(column, np.nan)
    late = days > (start - date_of(0)).days
    # A year alone stands for its middle, which may lie after a start in that year.
    late &= np.array([text != str(start.year) for text in table.text(column)])
    table.require(~late, column, f"it cannot come after the model's start, {start}")
    return [day if math.isnan(day) else max(0.0, -time_of(date_of(day), start, time_unit)) for day in days.tolist()]


def _as_in_a_file(table: Table, column: str, place: Place, units: Units) -> tuple[list[Any], str]:
    """Read a key of the model: its numbers are in the model's units, unless the table names another."""
    texts = table.text(column)
    if place[-1] in _NAMES and place[0] != PARAMETER:
        return texts.tolist(), ""
    if place[-1] == "first" and table.holds_dates(column):
        return [None if math.isnan(day) else date_of(day) for day in table.dates(column, np.nan).tolist()], ""
    numeric = np.array([is_number(text) for text in texts])
    values, unit = [literal(text) for text in texts], ""
    if numeric.any():
        part, label = table.take(numeric), "".join(re.findall(r" ?\(.*|\[\D.*", column))
        if "cost" in (last := str(place[-1])):
            units.costs(part, column, of_a_job=last.endswith("cost") and place[0] != PARAMETER)
        if last != "capacity" and any(map(time_unit_in, [label, *texts[numeric]])):
            numbers, unit = units.times(part, column, _power_of_time(place, label) or 1, label)
            if _power_of_time(place, label) is None and (numbers != part.numbers(column, np.inf)).any():
                raise InputError(f'{table.source}: cannot convert "{column}" from {unit}s; give it in {units.time}s.')
        else:
            numbers = part.numbers(column, np.inf)
        for row, number in zip(np.flatnonzero(numeric), numbers.tolist(), strict=True):
            values[row] = number
    return values, unit


def _power_of_time(place: Place, label: str) -> int | None:
    """Return 1 for a time and -1 for a rate, or None where the key does not tell."""
    *_, above, last = ["", *(step for step in place if isinstance(step, str))]
    per = is_rate(label)
    if place[0] == PARAMETER:
        return -1 if per else 1
    if (last == "rate" or last.endswith("cost_rate")) and above != "truncated_gamma":
        return -1 if "degradation" not in place or last != "rate" else None
    return 1 if not per and (last in _TIMES or (above in _LAWS and last in _TIMES_OF_A_LAW)) else None


def date_of(day: float) -> datetime.date:
    """Return the date, with any time of day, that the table reader gives as days since 1970."""
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=round(86400 * day))
    return moment.date() if moment.time() == datetime.time() else moment


def is_number(text: str) -> bool:
    """Say whether a cell is meant as a number, rather than as a formula or a name."""
    return bool(_NUMBER.fullmatch(text)) and not re.search(r"\$[A-Za-z_]", text)


def literal(text: str) -> Any:
    """Read a cell as a model file would; a bare word is text."""
    if text.lower() in ("true", "yes", "false", "no"):
        return text.lower() in ("true", "yes")
    with suppress(ValueError):
        return parse_toml_value(text) if text.startswith(("{", "[", '"')) else text
    return text
