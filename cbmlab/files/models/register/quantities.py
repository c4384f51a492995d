"""Times and costs in a table, brought into the model's units. A unit is read, or asked for, but never assumed."""

import re
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Floats
from analytic.errors import InputError
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.time_units import unit_beside
from sim.model.dates import days_in

_SPELLINGS = {
    "second": "s sec secs",
    "minute": "min mins",
    "hour": "h hr hrs",
    "day": "d",
    "week": "wk wks",
    "month": "mo mos mth mths",
    "year": "y yr yrs a annum",
    "cycle": "",
    "km": "",
    "mile": "",
}
_UNITS = {word: unit for unit, short in _SPELLINGS.items() for word in (unit, f"{unit}s", *short.split())}
# Letters that are no unit: as in "pump's life", "life of a pump" and "train A".
_NO_UNIT = re.compile(r"['’]s\b|(?<=\w )a(?= [^\W\d_]{2})|(?<=\w )(?<!\b[Ii][Nn] )[ADSY]\b")
_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR"}
_CURRENCIES = {"eur", "usd", "gbp", "chf", "jpy", "cny", "inr", "cad", "aud", "nok", "sek", "dkk", "pln", "brl", "zar"}
_MULTIPLE = re.compile(
    rf"000|\b(?:k|m|mio|mn|thousands?|millions?|kh|khrs?|kilo\w+|[kmt](?:{'|'.join(_CURRENCIES)}))\b|10\^",
    re.IGNORECASE,
)


def _words(text: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+", text)]


def without_units(header: str) -> str:
    """Return a header without its unit, in the form in which headers are compared: "Age in years" is "age"."""
    words = _words(re.sub(r"[(\[].*", "", header))
    return key("".join(word for word in words if word not in {*_UNITS, *_CURRENCIES, "in", "per", "k"}))


def time_unit_in(text: str) -> str | None:
    """Return the one unit of time that a header, or what stands beside a number, mentions."""
    units = {_UNITS[word] for word in _words(_NO_UNIT.sub("", text)) if word in _UNITS}
    return units.pop() if len(units) == 1 else None


def is_rate(label: str) -> bool:
    """Say whether a unit is one of something for each of something else."""
    return "/" in label or "per" in _words(label)


@dataclass(frozen=True)
class Units:
    """The units of a model, and what its file says of one table's."""

    time: str
    currency: str | None
    stated: str | None  # the unit of the times whose headers name none
    key_of: str  # where the model file names the table

    def times(self, table: Table, column: str, power: int = 1, header: str | None = None) -> tuple[Floats, str]:
        """Return times, or with the power -1 rates, in the model's unit; and the unit in which they were read."""
        values, label = _numbers(table, column, header)
        theirs = time_unit_in(label) or unit_beside(table, column) or self.stated
        if header is None and power > 0 and is_rate(label):
            raise InputError(
                f'{table.source}: the column "{column}" seems to hold rates, but must hold times; invert it.'
            )
        if theirs is None and (_UNITS.get(self.time.lower()) or days_in(self.time)):
            example = f"{column} ({'per ' * (power < 0)}{self.time}{'s' * (power > 0 and self.time[-1] != 's')})"
            raise InputError(
                f'{table.source}: the column "{column}" names no unit of time; head it as in "{example}", '
                f'or write {self.key_of}.time_unit = "{self.time}" or whichever unit it has.'
            )
        if theirs is None or _UNITS.get(theirs.lower(), theirs) == _UNITS.get(self.time.lower(), self.time):
            return values, theirs or ""
        their_days, our_days = days_in(_UNITS.get(theirs.lower(), theirs)), days_in(_UNITS.get(self.time, self.time))
        if not (their_days and our_days):
            raise InputError(
                f'{table.source}: the column "{column}" counts in {theirs}s, but the model\'s time_unit is '
                f'"{self.time}"; set time_unit, or convert the column.'
            )
        # Twelve digits, so that 2 years are 17520 hours and no more.
        return np.array([float(f"{value:.12g}") for value in values * (their_days / our_days) ** power]), theirs

    def costs(self, table: Table, column: str, of_a_job: bool = False) -> Floats:
        """Return amounts of money, which must be in the model's currency if both name one."""
        values, label = _numbers(table, column)
        if of_a_job and time_unit_in(label) and is_rate(label):
            raise InputError(
                f'{table.source}: the column "{column}" is a cost for a time, but would be read as that of one job; '
                f'rename it, or write {self.key_of}.ignore = ["{column}"].'
            )
        named = {word.upper() for word in _words(label) if word in _CURRENCIES}
        named |= {code for sign, code in _SIGNS.items() if sign in label}
        ours = _SIGNS.get(self.currency or "", self.currency or "").upper()
        if ours.lower() in _CURRENCIES and (named - {ours} or ("$" in label and ours in _SIGNS.values())):
            theirs = min(named - {ours}, default="$")
            raise InputError(
                f'{table.source}: the column "{column}" is in {theirs}, but the currency is {ours}; convert it.'
            )
        return values


def _numbers(table: Table, column: str, header: str | None = None) -> tuple[Floats, str]:
    """Return a column's numbers, nan where empty, and the words that may name their unit."""
    header, texts = column if header is None else header, table.text(column)
    values = table.numbers(column, blank=np.inf)  # which lets inf stand, for "never"
    values[table.missing(column)] = np.nan
    tails = (re.search(r"[^\d.,\s]*$", text) for text in texts[np.isfinite(values)])
    beside = " ".join({tail[0] for tail in tails if tail} | {text[0] for text in texts if text[:1] in tuple("$€£₹")})
    if multiple := _MULTIPLE.search(f"{header} {beside}".replace("_", " ")):
        raise InputError(
            f'{table.source}: the column "{column}" seems to count in multiples ("{multiple[0]}"); write them out.'
        )
    if len({time_unit_in(header), time_unit_in(beside)} - {None}) > 1:
        raise InputError(f'{table.source}: the column "{column}" has "{beside}" beside its numbers; keep to one unit.')
    return values, f"{header} {beside}"
