"""Which column plays which part: as the user says, or as its name shows and its cells bear out."""

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.errors import InputError
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.contents import (
    holds_figures,
    holds_measurements,
    labels_in,
    numbers_in,
    numbers_the_rows,
    sample_of,
)
from cbmlab.files.tables.doubts import DoubtError
from cbmlab.files.tables.header import is_units
from cbmlab.files.tables.names import TIME_WORDS, guess_time_unit, names_a_plan, names_time_of_work, words_of
from cbmlab.files.tables.table import Table
from sim.model.dates import DATED_UNITS, days_in

__all__ = ["Roles", "can_play", "columns_frame", "guess_time_unit", "in_time_unit"]

NO_COLUMN = "none"

# For each part: the words that show it anywhere in a name, and those that show it only as the whole name.
_VOCABULARY = {
    "time": (" ".join(TIME_WORDS), "t stop end tstop tbf"),
    "entry": ("entry truncation truncated", ""),
    "installed": ("installed install installation commissioned commissioning built constructed", ""),
    "lower": ("lower", "left from low lastgood"),
    "upper": ("upper", "right to high"),
    "count": ("count quantity qty", "n frequency freq numberofunits units nunits numberinstate"),
    "event": ("event status failed censored censoring cens suspended type", "failure fail observed outcome fs"),
    "unit": ("unit asset id serial equipment machine", "item system tag name subject specimen device vehicle assetnum"),
    "value": ("value reading level wear degradation measurement", ""),
    "state": ("state stage condition grade rating", "status"),
    "cost": ("cost costs", "amount price"),
}
_LARGEST_CODE = 3  # of a status; larger numbers under "suspended" are ages
_NEVER_A_TIME = ("count", "event", "unit", "state", "cost")
_OBSERVED = ("time", "value", "state")
_BEFORE_A_NUMBER = re.compile(r"(?<=[^\W\d_])[-_ ]+(?=\d)")
_PARTS_OF_A_COST = {"labour", "labor", "material", "materials", "parts", "estimated", "planned", "center", "centre"}
_REMARKS = {"remark", "remarks", "note", "notes", "comment", "comments", "description", "text", "shorttext"}


class Roles:
    """Hands out a table's columns, each once, and remembers what was read as what."""

    def __init__(self, table: Table, named: Mapping[str, str | None]) -> None:
        self.table = table
        self.declined = {role for role, name in named.items() if name == NO_COLUMN and not table.find(name)}
        self.chosen: dict[str, str] = {}
        self.guessed: set[str] = set()
        self.reserved = set(table.selectors)  # columns that are spoken for, so that no guess may take them
        for role, name in named.items():
            if name is not None and role not in self.declined:
                self.assign(role, table.column(name))

    @property
    def unused(self) -> list[str]:
        """The columns that play no part so far."""
        return [column for column in self.table.columns if column not in {*self.chosen.values(), *self.reserved}]

    @property
    def spare(self) -> list[str]:
        """The unused columns that could play a part: not remarks, and not sharing a name."""
        return [name for name in self.unused if not _REMARKS & words_of(name) and self.table.columns.count(name) == 1]

    def is_open(self, role: str) -> bool:
        """Whether a part has no column yet, and was not turned off."""
        return role not in self.chosen and role not in self.declined

    def assign(self, role: str, column: str) -> str:
        """Give a column a part."""
        for other, taken in self.chosen.items():
            if taken == column and other != role:
                raise InputError(f"{self.table.source}: {column} is named as both {other} and {role}; choose one.")
        self.chosen[role] = column
        return column

    def guess(self, role: str, column: str) -> str:
        """Give a column a part that the user did not give it, which errors will then mention."""
        self.guessed.add(role)
        if key(column) != role:
            self.table.reading.guesses[role] = column
        return self.assign(role, column)

    def withdraw(self, role: str) -> None:
        """Take back a guess."""
        self.chosen.pop(role, None)
        self.guessed.discard(role)
        self.table.reading.guesses.pop(role, None)

    def doubt(self, question: str) -> DoubtError:
        """Return the error for a table that can be read in several ways. `question` names what settles it."""
        return DoubtError(f"{self.table.source}: {question}.")

    def named_like(self, role: str) -> list[list[str]]:
        """Return the unused columns whose names suggest a part: its own name, a word for it, a name with that word."""
        words, whole = (set(text.split()) for text in _VOCABULARY[role])
        exact = [column for column in self.unused if key(column) in words | whole]
        loose = [column for column in self.unused if words & words_of(column) and column not in exact]
        if role in _NEVER_A_TIME:
            loose = [column for column in loose if not TIME_WORDS & words_of(column)]
        if role == "cost":
            loose = [name for name in loose if not _PARTS_OF_A_COST & words_of(name)]
        if role in _OBSERVED:
            loose = [name for name in loose if not names_a_plan(name)]
            loose = [name for name in loose if not names_time_of_work(name) or self.table.holds_dates(name)]
        return [[name for name in exact if key(name) == role], [name for name in exact if key(name) != role], loose]

    def optional(self, role: str, like: str | None = None, prefer: Callable[[str], bool] | None = None) -> str | None:
        """Return the column for a part, if there is one. `like` names the part whose words to look for.

        A name is not enough: columns whose cells cannot play the part are passed over, and among the rest those
        that `prefer` accepts come first.
        """
        if not self.is_open(role):
            return self.chosen.get(role)
        own, *others = self.named_like(like or role)
        ranks = [own, *([name for name in rank if can_play(self.table, name, like or role)] for rank in others)]
        if prefer and sum(map(len, ranks)) > 1:
            ranks = [[name for name in rank if prefer(name)] for rank in ranks] + ranks
        found = next(filter(None, ranks), [])
        if len(found) > 1:
            raise self.doubt(f"{' or '.join(found)} could be the {role}; choose with --{role}")
        return self.guess(role, found[0]) if found else None

    def required(self, role: str, like: str | None = None) -> str:
        """Return the column for a part: the one named like it, or else the only one left."""
        if found := self.optional(role, like):
            return found
        left = [name for name in self.spare if not self.table.missing(name).all()]
        able = [name for name in left if can_play(self.table, name, role) and not names_a_plan(name)]
        if role == "time":  # neither a name nor a flag
            names = [name for rank in self.named_like("unit") for name in rank]
            able = [name for name in able if name not in names and labels_in(self.table, name) != {"0", "1"}]
        return self.only_one(role, able or ([] if any(map(names_a_plan, left)) else left))

    def only_one(self, role: str, candidates: list[str]) -> str:
        """Give a part to its only candidate, or ask which column has it."""
        if len(candidates) != 1:
            choices = ", ".join([*self.table.columns[:25], *["or none"] * (role == "unit")])
            wide = ". If each unit has a column of its own, give --layout unit-columns"
            hint = wide if role in ("time", "value") and len(candidates) > 1 and "unit" not in self.chosen else ""
            raise self.doubt(f"which column is the {role}? Name it with --{role}: {choices}{hint}")
        return self.guess(role, candidates[0])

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
        table, column = self.table, self.chosen["unit"]
        codes = table.codes(column)
        names = table.take(np.unique(codes, return_index=True)[1]).labels(column)
        joined = pd.factorize(np.array([_BEFORE_A_NUMBER.sub("", name) for name in names], dtype=object))[0]
        respelt = pd.Index(joined).duplicated()[codes]
        table.flag(respelt, f"whose {column} is taken as an earlier one spelt another way, as P101 is P-101")
        return joined[codes]


def can_play(table: Table, column: str, role: str) -> bool:
    """Whether the cells of a column allow it a part."""
    if role == "unit":
        labels = sorted(labels_in(table, column))
        return not holds_measurements(table, column) and not (len(labels) == 1 and is_units(labels))
    if role == "event":
        ages = numbers_in(sample_of(table), column) if words_of(column) & {"censored", "suspended"} else None
        if table.holds_dates(column):
            return False
        return not numbers_the_rows(table, column) and (ages is None or bool(np.nanmax(ages) <= _LARGEST_CODE))
    if role == "count":
        return holds_figures(table, column) and not numbers_the_rows(table, column)
    return role not in ("time", "lower", "upper", "cost") or holds_figures(table, column)


def columns_frame(chosen: Mapping[str, str], unused: Sequence[str] = ()) -> pd.DataFrame:
    """Return a table of what was read as what."""
    rows = [(column, role) for role, column in chosen.items()]
    if unused:
        rows.append((textwrap.shorten(", ".join(unused), 80, placeholder=" ..."), "not used"))
    return pd.DataFrame(rows, columns=["column", "read as"])


def in_time_unit(days: Floats, time_unit: str) -> Floats:
    """Return spans of days in another unit of calendar time."""
    length = days_in(time_unit)
    if length is None:
        raise InputError(f'the time unit is "{time_unit}", but dates need {DATED_UNITS}.')
    return days / length
