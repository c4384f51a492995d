"""Ages, and readings in order of unit and time."""

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats
from cbmlab.files.tables.doubts import DoubtError, ImpossibleRowsError
from cbmlab.files.tables.roles import guess_time_unit, in_time_unit
from cbmlab.files.tables.table import Mask, Table


def read_ages(table: Table, column: str, blank: float | None = None) -> Floats:
    """Return a column of ages, none negative."""
    if is_calendar(table, column) and not table.holds_dates(column):
        remedy = "give ages, or the years from which they count with --installed"
        raise DoubtError(f"{table.source}: {column} holds years of the calendar, not ages; {remedy}.")
    ages = table.numbers(column, blank)
    table.possible(ages >= 0, column, "an age cannot be negative, so correct or remove the row")
    return ages


def is_calendar(table: Table, column: str) -> bool:
    """Whether a column holds dates or years of the calendar, which become ages only once a beginning is known."""
    return table.holds_dates(column) or (table.holds_years(column) and guess_time_unit(column) in (None, "year"))


def read_clock(table: Table, column: str, time_unit: str | None) -> Floats:
    """Return a column of numbers as it is, or one of dates in the time unit, counted from 1970."""
    return in_time_unit(table.dates(column), time_unit or "day") if table.holds_dates(column) else table.numbers(column)


def in_sequence(table: Table, units: NDArray[np.intp], times: Floats, values: Floats) -> NDArray[np.intp]:
    """Return the rows in order of unit and time, without repeats. Two values at one time are an error."""
    order = np.lexsort((times, units))
    tied = np.append(False, (np.diff(units[order]) == 0) & (np.diff(times[order]) == 0))
    changed = np.append(False, np.diff(values[order].reshape(len(order), -1), axis=0).any(axis=1))
    if (clash := tied & changed).any():
        lines = f"{table.row_word}s {table.lines[order[clash.argmax() - 1]]} and {table.lines[order[clash.argmax()]]}"
        remedy = "keep one, or name the column that tells units apart with --unit"
        message = f"{table.source}: {lines} give one unit two readings at one time; {remedy}."
        moment = np.cumsum(~tied)
        both = table.lines[order[np.isin(moment, moment[clash])]]
        raise ImpossibleRowsError(message, table.source, tuple(both.tolist()), "one unit has two readings at one time")
    table.flag(np.isin(np.arange(len(order)), order[tied]), "repeating an earlier reading left out")
    return order.compress(~tied)


def first_of_each(units: NDArray[np.intp]) -> Mask:
    """Return where a new unit begins, in rows sorted by unit."""
    return np.diff(units, prepend=-1).astype(bool)
