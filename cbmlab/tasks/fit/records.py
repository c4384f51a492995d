"""The columns that several kinds of fit read alike: entries, counts, moments, and codes for a missing reading."""

import numpy as np
import pandas as pd

from analytic.distributions import Floats
from analytic.errors import InputError
from cbmlab.files.tables import Table, read_table
from cbmlab.files.tables.dates import is_year
from cbmlab.files.tables.roles import Roles, in_time_unit
from cbmlab.files.tables.series import is_calendar, read_ages, read_clock
from cbmlab.files.tables.time_units import unit_named
from cbmlab.tasks.fit.options import Options


def read_entries(table: Table, column: str | None) -> Floats:
    """Return the age at which each unit came under watch."""
    if column is None:
        return np.zeros(len(table))
    table.flag(table.missing(column), f"with no {column} taken as watched from new")
    return read_ages(table, column, blank=0.0)


def read_counts(table: Table, column: str | None, blank: float | None = None) -> Floats:
    """Return how many units each row stands for."""
    if column is None:
        return np.ones(len(table))
    counts = table.numbers(column, blank)
    table.possible((counts >= 0) & (counts == np.round(counts)), column, "a count must be a whole number, zero or more")
    return counts


def clock_of(roles: Roles, column: str, time_unit: str | None) -> Floats:
    """Return a column of times as the time column counts them, with nan for an empty cell."""
    table, times = roles.table, np.full(len(roles.table), np.nan)
    if (filled := ~table.missing(column)).any():
        part, time = table.take(filled), roles.chosen["time"]
        if table.holds_dates(time) and not table.holds_dates(column):
            times[filled] = in_time_unit(part.dates(column), time_unit or "day")
        elif is_calendar(table, time) and not table.holds_dates(time) and table.holds_dates(column):
            times[filled] = pd.to_datetime(part.dates(column), unit="D").year  # as the time is
        else:
            times[filled] = read_clock(part, column, time_unit) if is_calendar(table, time) else read_ages(part, column)
    return times


def read_moment(name: str, text: str, table: Table, time_unit: str | None, dated: bool) -> float:
    """Return the date or the age of the "start" or the "end", in the time unit. A year is taken whole."""
    in_full = text + ("-01-01" if name == "start" else "-12-31") * (dated and is_year(text))
    try:
        cell = read_table({"moment": [in_full]}, date_order=table.date_order)
        return float(
            (in_time_unit(cell.dates("moment"), time_unit or "day") if dated else read_ages(cell, "moment"))[0]
        )
    except InputError:
        raise InputError(f'--{name} is "{text}"; write {"a date, as 2020-04-03" if dated else "an age"}.') from None


def span_in_words(span: float, time_unit: str | None) -> str:
    """Return a time such as "1,200 hours"."""
    number = f"{span:,.0f}" if 1000 <= span < 1e12 else f"{span:.4g}"
    plural = "s" * bool(span != 1 and unit_named(time_unit or "") == time_unit and "km" not in str(time_unit))
    return f"{number} {time_unit}{plural}" if time_unit else number


def without_missing_codes(roles: Roles, options: Options, column: str) -> Table:
    """Drop the rows whose value is one of the codes given with --missing."""
    if options.missing:
        roles.table = roles.table.drop(roles.table.among(column, options.missing), f"with {column} marked as missing")
    return roles.table
