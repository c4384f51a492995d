"""The columns that several kinds of fit read alike: status, counts, and codes for a missing reading."""

import shlex
import textwrap
from collections.abc import Sequence

import numpy as np

from analytic.distributions import Floats
from analytic.errors import InputError
from cbmlab.files.tables import Table, read_table
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.roles import Roles, in_time_unit
from cbmlab.files.tables.series import read_ages
from cbmlab.files.tables.table import Mask
from cbmlab.tasks.fit.options import Options
from sim.model.spec import suggest

_YES_OR_NO = ("1", "0", "yes", "no", "y", "n", "true", "false", "t")
_STATUS_WORDS = ("f", "s", "c", "failed", "failure", "censored", "suspended", "suspension")
# One cell with such a word, or such a name, is enough for a column to be suspected of holding the status.
_TELLING_WORDS = (
    *("failed", "failure", "fail", "broken", "breakdown", "censored", "suspended", "suspension", "survived"),
    *("running", "stillrunning", "working", "operating", "inservice", "planned", "preventive"),
)
_TELLING_NAMES = ("reason", "cause", "failuremode")


def read_entries(table: Table, column: str | None) -> Floats:
    """Return the age at which each unit came under watch."""
    if column is None:
        return np.zeros(len(table))
    table.flag(table.missing(column), f"with no {column} taken as watched from new")
    return read_ages(table, column, blank=0.0)


def read_counts(table: Table, column: str | None) -> Floats:
    """Return how many units each row stands for."""
    if column is None:
        return np.ones(len(table))
    counts = table.numbers(column)
    table.require((counts >= 0) & (counts == np.round(counts)), column, "a count must be a whole number, zero or more")
    return counts


def read_failed(roles: Roles, options: Options, table: Table) -> Mask:
    """Return which rows are failures. Without a column that says, all are, unless one looks as if it might."""
    column = roles.chosen.get("event")
    if column is None:
        _require_no_status(roles, options)
        rows = "every row" if len(table) == len(roles.table) else f"every row with a {roles.chosen['time']}"
        table.note(f"no column says which units failed, so {rows} counts as a failure.")
        return np.ones(len(table), dtype=bool)
    if not options.failed and key(column).removeprefix("is").startswith(("cens", "susp", "rightcens", "surviv")):
        remedy = "in a column of that name it may mean either, so give the value that means failure with --failed"
        table.require(~table.among(column, _YES_OR_NO), column, remedy)
    require_present(roles.table, column, "--failed", options.failed)
    failed = table.status(column, options.failed)
    if options.failed:
        others = textwrap.shorten(", ".join(_values(table.take(~failed), column)), 200, placeholder=" ...")
        table.flag(~failed, f"counted as not failed, with {column} {others}")
    return failed


def require_present(table: Table, column: str, option: str, labels: Sequence[str]) -> None:
    """Refuse a value that no row has, since a slip in it would change the fit unseen."""
    for label in labels:
        if not table.among(column, [label]).any():
            hint = suggest(label, _values(table, column))
            raise InputError(f'{table.source}: {option} names "{label}", but no row has that {column}. {hint}')


def _values(table: Table, column: str) -> list[str]:
    return sorted(set(table.labels(column)) - {""})


def _require_no_status(roles: Roles, options: Options) -> None:
    table = roles.table
    for other in roles.unused if "event" not in roles.declined else ():
        if table.among(other, options.failed).any() if options.failed else _may_be_status(table, other):
            remedy = f"give --event {shlex.quote(other)}, or --event none if all did"
            raise InputError(f"{table.source}: {other} may say which units failed; {remedy}.")
    if options.failed:
        raise InputError(f"{table.source}: --failed needs a column that holds its values; name that with --event.")


def _may_be_status(table: Table, column: str) -> bool:
    named = any(name in key(column) for name in _TELLING_NAMES) and not table.missing(column).all()
    return bool(
        named or table.among(column, _TELLING_WORDS).any() or table.among(column, (*_YES_OR_NO, *_STATUS_WORDS)).all()
    )


def read_moment(option: str, text: str, table: Table, time_unit: str | None, dated: bool) -> float:
    """Return the date or the age that an option gives, in the time unit."""
    try:
        cell = read_table({"moment": [text]}, date_order=table.date_order)
        return float(
            (in_time_unit(cell.dates("moment"), time_unit or "day") if dated else read_ages(cell, "moment"))[0]
        )
    except InputError:
        raise InputError(f'{option} is "{text}"; write {"a date, as 2020-04-03" if dated else "an age"}.') from None


def without_missing_codes(roles: Roles, options: Options, column: str) -> Table:
    """Drop the rows whose value is one of the codes given with --missing."""
    if options.missing:
        roles.table = roles.table.drop(roles.table.among(column, options.missing), f"with {column} marked as missing")
    return roles.table
