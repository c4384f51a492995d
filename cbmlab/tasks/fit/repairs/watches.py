"""When each repaired unit was under watch: in one window or several, or in a row of periods."""

import re
import shlex

import numpy as np
import pandas as pd

from cbmlab.files.tables.cells import key
from cbmlab.files.tables.contents import numbers_in
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.series import is_calendar
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.records import clock_of, read_moment

_OPENS = re.compile(r"start|begin|^from|^t0$")
_CLOSES = re.compile(r"end|until|censor|observ|watched|total|current|final")


def find_opening(roles: Roles) -> None:
    """Find a column of ages at which watching began, before it can be taken for the time."""
    table = roles.table
    begins = [name for name in roles.spare if _OPENS.search(key(name)) and not is_calendar(table, name)]
    begins = [name for name in begins if numbers_in(table, name) is not None]
    others = [name for name in roles.spare if name not in begins and key(name) in ("to", "until")]
    if (
        roles.is_open("entry")
        and len(begins) == 1
        and ("time" in roles.chosen or others or _other_times(roles, begins))
    ):
        roles.guess("entry", begins[0])
        if others and roles.is_open("time"):
            roles.guess("time", others[0])


def _other_times(roles: Roles, begins: list[str]) -> bool:
    return any(name not in begins for rank in roles.named_like("time") for name in rank)


def cut_into_windows(roles: Roles, options: Options, rows: pd.DataFrame, time_unit: str | None) -> pd.DataFrame:
    """Give each row its `window`, and return each window's `unit`, `opens`, `closes`, and the unit's `born`.

    --start and --end stand in where the rows do not say, and cut short a watch that reaches beyond them.
    """
    table, times, calendar = roles.table, rows["time"], is_calendar(roles.table, roles.chosen["time"])
    window = rows["window"] = _number_windows(roles, rows)
    start = _limit(roles, options, "start", rows, time_unit).groupby(window).min()
    end = _limit(roles, options, "end", rows, time_unit).groupby(window).max()
    opens = times.where(rows["starts"]).groupby(window).min().fillna(rows["entry"].groupby(window).min())
    closes, unit = times.where(rows["ends"]).groupby(window).max(), rows["unit"].groupby(window).first()
    if "entry" in roles.chosen and _has_spans(rows):
        last = unit != unit.shift(-1)
        closes = times.groupby(window).max().where(~last | closes.notna())
    if calendar and "installed" not in roles.chosen and (opens.isna() & start.notna()).any():
        table.note("each unit counts as new at --start. If some were older by then, name the dates with --installed.")
    opens, closes = opens.fillna(start), closes.fillna(end)
    born = pd.Series(np.nan if calendar else 0.0, index=opens.index)
    if installed := roles.chosen.get("installed"):
        born = _installation(roles, installed, rows, time_unit, is_start_known=bool(opens.notna().all()))
        opens = opens.where(opens > born, born).fillna(opens)
    if calendar and opens.isna().any():
        table.note("each unit counts as new at its first row, which is not counted as a failure. See --start.")
    if closes.isna().any():
        table.note(f"{unit[closes.isna()].nunique():,} of the units count as watched until their last row. See --end.")
    opens = opens.fillna(times.groupby(window).min() if calendar else 0.0)
    closes, born = closes.fillna(times.groupby(window).max()), born.fillna(opens.groupby(unit).transform("min"))
    return pd.DataFrame(
        {"unit": unit, "opens": opens.clip(lower=start), "closes": closes.clip(upper=end), "born": born}
    )


def _installation(
    roles: Roles, column: str, rows: pd.DataFrame, time_unit: str | None, is_start_known: bool
) -> "pd.Series[float]":
    times, window = rows["time"], rows["window"]
    born = pd.Series(clock_of(roles, column, time_unit)).groupby(window).min()
    early = (times < born[window].to_numpy()).to_numpy()
    roles.table.possible(~early, roles.chosen["time"], f"it cannot come before {column}")
    if not is_start_known and times.min() - born.min() > times.max() - times.min():
        raise roles.doubt(f"the first row comes long after {column}; give the date when the records began with --start")
    return born


def _limit(roles: Roles, options: Options, name: str, rows: pd.DataFrame, time_unit: str | None) -> "pd.Series[float]":
    """Return each row's --start or --end, which is one moment or a column of them."""
    table, text = roles.table, getattr(options, name)
    if name in roles.chosen:
        return pd.Series(clock_of(roles, roles.chosen[name], time_unit))
    if text is None or text == "none":
        if name == "end" and text is None and not rows["ends"].any():
            _require_no_end(roles, rows, time_unit)
        return pd.Series(np.nan, index=rows.index)
    dated = table.holds_dates(roles.chosen["time"])
    return pd.Series(read_moment(name, text, table, time_unit, dated), index=rows.index)


def _require_no_end(roles: Roles, rows: pd.DataFrame, time_unit: str | None) -> None:
    table = roles.table
    dated = table.holds_dates(roles.chosen["time"])
    for name in filter(lambda name: _CLOSES.search(key(name)) and table.holds_dates(name) == dated, roles.spare):
        if dated or numbers_in(table, name) is not None:
            ends = pd.Series(clock_of(roles, name, time_unit))
            if (ends >= rows["time"]).all() and ends.groupby(rows["unit"]).nunique().max() == 1:
                raise roles.doubt(f"{name} may say when watching ended; give --end {shlex.quote(name)}, or --end none")


def _has_spans(rows: pd.DataFrame) -> bool:
    return bool(rows.groupby("unit")["entry"].nunique().max() > 1)


def _number_windows(roles: Roles, rows: pd.DataFrame) -> "pd.Series[int]":
    """A window opens at a start that follows an end, or at an entry beyond the unit's row before."""
    spans = "entry" in roles.chosen and _has_spans(rows)
    if not spans and not rows["starts"].any():
        return rows["unit"]
    table, ordered = roles.table, rows.sort_values(["unit", "time", "starts", "ends"])
    by_unit = ordered.groupby("unit")
    if spans:
        reached, entry = by_unit["time"].shift(), roles.chosen["entry"]
        table.possible(
            ~(rows["entry"] > rows["time"]).to_numpy(), entry, f"it cannot come after {roles.chosen['time']}"
        )
        opening = (ordered["entry"] > reached) & (ordered["entry"] != by_unit["entry"].shift())
        if "entry" in roles.guessed and key(entry) != "entry" and opening.sum() > reached.notna().sum() / 2:
            raise roles.doubt(
                f"{entry} may be when watching began or when a failure did; give --entry {shlex.quote(entry)} or "
                f"--time {shlex.quote(entry)}"
            )
    else:
        marks = ordered[ordered["starts"] | ordered["ends"]]
        before = marks.groupby("unit")[["ends", "time"]].shift()
        again = marks["starts"] & before["ends"].eq(False) & (marks["time"] > before["time"])
        if again.any():
            lines = table.name_lines(again.reindex(rows.index, fill_value=False).to_numpy())
            raise roles.doubt(
                f"a unit starts again with no end before it ({lines}). Add a row for the end of each watch or, if a "
                "new unit was put in, name that value with --replaced"
            )
        opening = (marks["starts"] & before["ends"].eq(True)).reindex(ordered.index, fill_value=False)
    numbers: pd.Series[int] = (opening | (by_unit.cumcount() == 0)).cumsum().sort_index() - 1
    return numbers
