"""Rows of a log of repairs that stand for several failures: at one time, or in the course of a period."""

import shlex

import numpy as np
import pandas as pd

from analytic.distributions import Floats
from analytic.errors import InputError
from analytic.fitting.hazards import Spells
from cbmlab.files.tables.contents import counts_in, numbers_the_rows
from cbmlab.files.tables.names import TIME_WORDS, words_of
from cbmlab.files.tables.roles import Roles
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.records import read_counts
from cbmlab.tasks.fit.repairs.gaps import EVENT_LAYOUTS, PERIODS

_MAX_EVENTS = 10**7
_EVENT_NOUNS = {"failures", "repairs", "events", "replacements", "breakdowns", "breaks", "faults", "claims", "leaks"}
_HOW_MANY = {"number", "num", "no", "nr", "n", "of", "counts", "replaced"}


def find_event_count(roles: Roles) -> None:
    """Find the column that says how many events a row stands for."""
    table = roles.table
    tallies = [name for name in roles.spare if words_of(name) & _EVENT_NOUNS and not words_of(name) & TIME_WORDS]
    tallies = [name for name in tallies if counts_in(table, name) is not None]
    if roles.is_open("count") and len(tallies) == 1 and not any(roles.named_like("count")[0]):
        roles.guess("count", tallies[0])
    elif roles.optional("count") and "count" in roles.guessed and counts_in(table, roles.chosen["count"]) is None:
        roles.withdraw("count")


def _require_no_count(roles: Roles) -> None:
    """Refuse to count each row once where a column of small whole numbers, mostly ones, may be how many."""
    for name in roles.spare if roles.is_open("count") else ():
        counts = counts_in(roles.table, name)
        if counts is None or counts.max() <= 1 or words_of(name) & TIME_WORDS or numbers_the_rows(roles.table, name):
            continue
        event = roles.chosen.get("event")
        ends = roles.table.among(event, ("0", "end", "censored")) if event else np.zeros(len(counts), dtype=bool)
        only_at_events = ends.any() and ((counts == 0) == ends).all() and np.median(counts[~ends]) <= 5
        if only_at_events or (words_of(name) <= _HOW_MANY and counts.min() <= 1 and np.median(counts) <= 5):
            remedy = f"give --count {shlex.quote(name)}, or --count none"
            raise roles.doubt(f"{name} may say how many failures a row stands for; {remedy}")


def read_event_counts(roles: Roles, rows: pd.DataFrame) -> Floats:
    """Return how many events each row stands for. A column that numbers them, or totals them, is no such count."""
    table, column = roles.table, roles.chosen.get("count")
    counts = read_counts(table, column, blank=0.0)
    if column is None:
        _require_no_count(roles)
        return counts
    events = (rows["failed"] | rows["renewed"]).to_numpy()
    blank = events & table.missing(column) & ("event" in roles.chosen)
    table.flag(blank, f"with no {column} counted as one event")
    counts[blank] = 1.0
    if "count" in roles.guessed:
        ordered = rows.assign(count=counts)[events].sort_values(["unit", "time"]).groupby("unit")["count"]
        steps = ordered.diff().dropna()
        if len(steps) > 1 and (steps == 1).all() and (ordered.first() <= 1).all():
            table.note(f"{column} only numbers each unit's events, so each row is one. If not, give --count {column}.")
            roles.withdraw("count")
            return np.ones(len(table))
        totalled = len(steps) >= 8 and (steps >= 0).all() and (steps > 0).mean() > 0.3
        parts = table.holds_dates(roles.chosen["time"]) and words_of(column) & {"qty", "quantity"} and counts.max() > 1
        if totalled or parts or (counts[rows["ends"]] > 1).any():
            sign = "never falls, like a running total" if totalled else "is above 1 at the end of a watch"
            sign = "may count the parts of a work order" if parts else sign
            raise roles.doubt(
                f"{column} {sign}; give --count {shlex.quote(column)} if it counts the failures in each row, or "
                "--count none if each row is one event of one unit"
            )
    if counts[events].sum() > _MAX_EVENTS:
        raise InputError(f"{table.source}: {column} adds up to over {_MAX_EVENTS:,} events, the limit; check --count.")
    return counts


def counts_by_period(roles: Roles, options: Options, rows: pd.DataFrame) -> bool:
    """Whether each row counts the failures of a period: it has a start, or counts of zero, or a steady step."""
    layout, countable = options.one_layout(EVENT_LAYOUTS), "count" in roles.chosen and "event" not in roles.chosen
    if layout == PERIODS and not countable:
        raise InputError(f"--layout {PERIODS} needs the failures of each period as --count, and no --event.")
    if layout or not countable:
        return layout == PERIODS
    ordered = rows.sort_values(["unit", "time"])
    steps, last = ordered.groupby("unit")["time"].diff().dropna(), ordered["unit"] != ordered["unit"].shift(-1)
    steady = len(steps) > 2 and steps.max() <= 1.11 * steps.min()  # months differ by as much
    spans = "entry" in roles.chosen and (steps.empty or rows.groupby("unit")["entry"].nunique().max() > 1)
    totals = steps.empty and "unit" in roles.chosen  # one row for each unit, with all that it had
    return bool(spans or steady or totals or ((ordered["count"] == 0) & ~last & (ordered["time"] > 0)).any())


def period_starts(roles: Roles, rows: pd.DataFrame, calendar: bool) -> "pd.Series[float]":
    """Return when each row's period began. A unit's first is as long as the usual one, or goes back to new."""
    table, time = roles.table, roles.chosen["time"]
    before = rows.sort_values(["unit", "time"]).groupby("unit")["time"].shift().sort_index()
    step = (rows["time"] - before).median()
    first = rows["time"] - step
    if not calendar:
        first = first.where((first > step / 2) & ((rows["time"] - before).max() <= 1.11 * step), 0.0)
    starts = rows["entry"].where(~(rows["entry"] < before), before).fillna(before).fillna(first)
    table.require(starts.notna().to_numpy(), time, "name the start of its period with --entry")
    table.possible(((starts < rows["time"]) | (rows["count"] == 0)).to_numpy(), time, "its period has no length")
    table.note(
        f"{roles.chosen['count']} was read as the failures in the period that ends at {time}. If they came at "
        "that very time, give --layout ages."
    )
    return starts


def whole_periods(rows: pd.DataFrame, windows: pd.DataFrame) -> tuple[Spells, pd.DataFrame]:
    """Return the periods wholly under watch, in age and with their failures, and the windows narrowed to those."""
    opens, closes, born = (windows[name].to_numpy()[rows["window"]] for name in ("opens", "closes", "born"))
    starts = np.maximum(rows["entry"], born)
    within = (starts >= opens) & (rows["time"] <= closes)
    kept = rows.assign(entry=starts, born=born)[within & (rows["time"] > rows["entry"])]
    start, end = ((kept[name] - kept["born"]).to_numpy() for name in ("entry", "time"))
    periods = Spells(start, end, kept["count"].to_numpy(), np.ones(len(kept)), np.empty((len(kept), 0)))
    by_window = kept.groupby("window")
    narrowed = windows.assign(opens=by_window["entry"].min(), closes=by_window["time"].max())
    return periods, narrowed.fillna(dict.fromkeys(("opens", "closes"), windows["opens"]))
