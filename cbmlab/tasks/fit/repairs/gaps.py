"""Whether the times in a log of repairs are ages, or gaps since the event before."""

import re

import numpy as np
import pandas as pd

from cbmlab.files.tables.cells import key
from cbmlab.files.tables.names import words_of
from cbmlab.files.tables.roles import Roles
from cbmlab.tasks.fit.options import Options

AGES, GAPS, PERIODS = EVENT_LAYOUTS = ("ages", "gaps", "periods")

_GAP_NAME = re.compile(r"between|gap|tbf|interarr|interfail|interval|since(the)?(last|prev)|uptime")
_AGE_WORDS = {"age", "cumulative", "cum", "total", "odometer", "meter", "mileage"}
_TELLING_STEPS = 8  # so many gaps are hardly ever in rising order


def as_ages(roles: Roles, options: Options, rows: pd.DataFrame) -> "pd.Series[float]":
    """Return the age at each row. `rows` has the unit, the time and the kinds of event, as the table orders them."""
    table, time, layout = roles.table, roles.chosen["time"], options.one_layout(EVENT_LAYOUTS)
    if layout in (AGES, PERIODS):
        return rows["time"]
    dated = [name for name in roles.spare if table.holds_dates(name) and not table.missing(name).any()]
    if len(dated) == 1:
        rows = rows.iloc[np.argsort(table.dates(dated[0]), kind="stable")]
    by_unit = rows.groupby("unit")
    steps = by_unit["time"].diff()
    falls, compared = steps < 0, int(steps.notna().sum())
    named = bool(_GAP_NAME.search(key(time))) and not words_of(time) & _AGE_WORDS
    if layout == GAPS or (named and (falls.any() or compared < _TELLING_STEPS)):
        table.note(f"{time} was read as the gap since the unit's row before. If it holds ages, give --layout {AGES}.")
        return by_unit["time"].cumsum().sort_index()
    renewed = by_unit["renewed"].shift(fill_value=False).astype(bool)
    if falls.any() and not (falls & ~renewed).any():
        table.note(f"{time} falls only after a renewal, so it was read as starting again from zero at each.")
        before = by_unit["time"].shift().where(renewed, 0.0)
        return (rows["time"] + before.groupby(rows["unit"]).cumsum()).sort_index()
    if named or (falls.any() and not _are_unsorted_ages(roles, rows, int(falls.sum()), compared)):
        where = table.name_lines(falls.sort_index().to_numpy())
        sign = "is named like a gap but only rises" if named else f"falls within a unit ({where})"
        raise roles.doubt(
            f"{time} {sign}. Give --layout {GAPS} if it holds the times between failures, or --layout {AGES} if it "
            "holds ages"
        )
    return rows["time"].sort_index()


def _are_unsorted_ages(roles: Roles, rows: pd.DataFrame, falls: int, compared: int) -> bool:
    """Whether few rows are out of order, or the name says age, or each unit's end is its greatest time."""
    if (compared >= 2 * _TELLING_STEPS and falls <= compared / 8) or words_of(roles.chosen["time"]) & _AGE_WORDS - {
        "mileage",
        "age",
    }:
        return True
    if "entry" in roles.chosen and rows.groupby("unit")["entry"].nunique().max() > 1:
        return True
    by_unit = rows.groupby("unit")
    ended = rows["time"].where(rows["ends"]).groupby(rows["unit"]).max().dropna()
    if ended.empty or (ended < by_unit["time"].max()[ended.index]).any():
        return False
    ends_come_last = bool(by_unit["ends"].last()[ended.index].all())
    return not ends_come_last or float(np.log(by_unit.size()[ended.index]).sum()) > np.log(20)
