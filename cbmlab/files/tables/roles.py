"""Which column plays which part: as the user says, or as its name shows beyond doubt."""

import re
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.errors import InputError
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.table import Table

NO_COLUMN = "none"
DAYS_IN = {"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7, "month": 365 / 12, "year": 365}

_TIME_UNITS = {name: name for name in [*DAYS_IN, "kilohour", "cycle", "km", "mile"]} | {"hr": "hour", "yr": "year"}
_TIME_WORDS = {"time", "age", "date", "duration", "life", "lifetime", "mileage", "timestamp", "runtime", "ttf"}
_TIME_WORDS |= {unit + plural for unit in _TIME_UNITS for plural in ("", "s")}

# For each part: the words that show it anywhere in a name, and those that show it only as the whole name.
_VOCABULARY = {
    "time": (" ".join(_TIME_WORDS), "t stop end"),
    "entry": ("entry truncation truncated", ""),
    "installed": ("installed install installation commissioned commissioning", ""),
    "lower": ("lower", "left from low lastgood"),
    "upper": ("upper", "right to high"),
    "count": ("count quantity qty", "n frequency freq numberofunits"),
    "event": ("event status failed censored censoring cens suspended type", "failure fail observed outcome fs"),
    "unit": ("unit asset id serial equipment machine", "item system tag name subject specimen device vehicle"),
    "value": ("value reading level wear degradation measurement", ""),
    "state": ("state stage condition grade rating", "status"),
    "cost": ("cost costs", "amount price"),
}
_NEVER_A_TIME = ("count", "event", "unit", "state", "cost")
_REMARKS = {"remark", "remarks", "note", "notes", "comment", "comments", "description", "text", "shorttext"}
_GLUED = ("date", "type", "hours", "status")  # endings that count as words even in a name such as "startdate"


class Roles:
    """Hands out a table's columns, each once, and remembers what was read as what."""

    def __init__(self, table: Table, named: Mapping[str, str | None]) -> None:
        self.table = table
        self.declined = {role for role, name in named.items() if name == NO_COLUMN and not table.find(name)}
        self.chosen: dict[str, str] = {}
        self.reserved: set[str] = set()  # columns that are spoken for, so that no guess may take them
        for role, name in named.items():
            if name is not None and role not in self.declined:
                self.assign(role, table.column(name))

    @property
    def unused(self) -> list[str]:
        """The columns that play no part so far."""
        return [column for column in self.table.columns if column not in {*self.chosen.values(), *self.reserved}]

    def assign(self, role: str, column: str) -> str:
        """Give a column a part."""
        for other, taken in self.chosen.items():
            if taken == column and other != role:
                raise InputError(f"{self.table.source}: {column} is named as both {other} and {role}; choose one.")
        self.chosen[role] = column
        return column

    def optional(self, role: str, like: str | None = None) -> str | None:
        """Return the column for a part, if there is one. `like` names the part whose words to look for."""
        if role in self.chosen or role in self.declined:
            return self.chosen.get(role)
        words, whole = (set(text.split()) for text in _VOCABULARY[like or role])
        loose = [column for column in self.unused if words & _words(column)]
        if (like or role) in _NEVER_A_TIME:
            loose = [column for column in loose if not _TIME_WORDS & _words(column)]
        exact = [column for column in self.unused if key(column) in words | whole]
        found = [column for column in exact if key(column) == role] or exact or loose
        if len(found) > 1:
            raise InputError(f"{self.table.source}: {' or '.join(found)} could be the {role}; choose with --{role}.")
        return self.assign(role, found[0]) if found else None

    def required(self, role: str, like: str | None = None) -> str:
        """Return the column for a part: the one named like it, or else the only one left."""
        return self.optional(role, like) or self._only_one(role, self._leftovers())

    def unit_if_several(self) -> None:
        """Find the column that tells units apart. Missing it would join their records, so any that might counts."""
        if self.optional("unit") is None and "unit" not in self.declined:
            repeating = [name for name in self._leftovers() if len(set(self.table.labels(name))) < len(self.table)]
            if repeating:
                self._only_one("unit", repeating)

    def _leftovers(self) -> list[str]:
        return [name for name in self.unused if not _REMARKS & _words(name) and not self.table.missing(name).all()]

    def _only_one(self, role: str, candidates: list[str]) -> str:
        if len(candidates) != 1:
            choices = ", ".join([*self.table.columns[:25], *["or none"] * (role == "unit")])
            raise InputError(f"{self.table.source}: which column is the {role}? Name it with --{role}: {choices}.")
        return self.assign(role, candidates[0])

    def complete_rows(self, *roles: str) -> Table:
        """Drop the rows that leave any of these parts empty, and return the rest."""
        for role in roles:
            if role in self.chosen:
                self.table = self.table.drop(self.table.missing(self.chosen[role]), f"with no {self.chosen[role]}")
        return self.table

    def units(self) -> NDArray[np.intp]:
        """Return a number for each row's unit, or zeros if the table is about a single unit."""
        if "unit" not in self.chosen:
            return np.zeros(len(self.table), dtype=np.intp)
        return pd.factorize(self.table.labels(self.chosen["unit"]))[0]


def columns_frame(chosen: Mapping[str, str], unused: Sequence[str] = ()) -> pd.DataFrame:
    """Return a table of what was read as what."""
    rows = [(column, role) for role, column in chosen.items()]
    if unused:
        rows.append((textwrap.shorten(", ".join(unused), 80, placeholder=" ..."), "not used"))
    return pd.DataFrame(rows, columns=["column", "read as"])


def guess_time_unit(column: str) -> str | None:
    """Return the unit of time that a column's name mentions."""
    units = {_TIME_UNITS.get(word.removesuffix("s")) for word in _words(column)} - {None}
    return "hour" if re.search(r"[(\[_ ]h[)\]]?$", column) else units.pop() if len(units) == 1 else None


def in_time_unit(days: Floats, time_unit: str) -> Floats:
    """Return spans of days in another unit of calendar time."""
    length = DAYS_IN.get(time_unit.lower().removesuffix("s"))
    if length is None:
        raise InputError(f'the time unit is "{time_unit}", but dates need one of: {", ".join(DAYS_IN)}.')
    return days / length


def _words(column: str) -> set[str]:
    words = {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", column)}
    return words | {ending for ending in _GLUED if key(column).endswith(ending)}
