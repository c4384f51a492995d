"""Histories of failure and renewal, from a list of events or a dated export of work orders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytic.distributions import Floats, floats
from analytic.errors import InputError
from analytic.fitting.hazards import Spells
from analytic.fitting.repairs import Histories
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.series import first_of_each, is_calendar, read_ages, read_clock
from cbmlab.files.tables.units import guess_unit, settle_unit
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.records import clock_of
from cbmlab.tasks.fit.repairs.counts import (
    counts_by_period,
    find_event_count,
    period_starts,
    read_event_counts,
    whole_periods,
)
from cbmlab.tasks.fit.repairs.gaps import GAPS, as_ages
from cbmlab.tasks.fit.repairs.kinds import find_kinds, read_kinds
from cbmlab.tasks.fit.repairs.orders import check_costs, leave_out_void, times_of_orders
from cbmlab.tasks.fit.repairs.watches import cut_into_windows, find_opening
from cbmlab.tasks.fit.statuses import require_no_status

_FEWEST_CYCLES = 10


@dataclass(frozen=True)
class Events:
    """The histories in a table, with what its costs say."""

    histories: Histories
    units: int
    time_unit: str | None
    mean_costs: dict[str, float]
    periods: Spells | None  # where failures are only counted by period; the histories then spread them evenly
    failures_renew: bool  # whether every failure was followed by a renewal


def read_events(roles: Roles, options: Options) -> Events:
    """Read one row for each failure, renewal, start or end of observation, or for several failures."""
    time = _find_columns(roles, options)
    leave_out_void(roles)
    written = len(roles.table)
    table = roles.complete_rows("unit", "time", "event")
    time_unit, dated, calendar = options.unit_of(table, time), table.holds_dates(time), is_calendar(table, time)
    if "unit" not in roles.chosen:
        table.note("no column names the unit, so every row is taken to be about the same one. See --unit.")
    if cost := roles.chosen.get("cost"):
        check_costs(roles, cost)
    if dated:
        roles.table = table = table.drop(table.duplicated(), "duplicating an earlier one")
    rows = pd.DataFrame(read_kinds(roles, options, dated))
    rows["unit"], rows["time"] = (
        roles.units(),
        read_clock(table, time, time_unit) if calendar else read_ages(table, time),
    )
    rows["entry"] = clock_of(roles, roles.chosen["entry"], time_unit) if "entry" in roles.chosen else np.nan
    rows["count"] = read_event_counts(roles, rows)
    costs = table.numbers(cost, blank=np.nan) if cost else np.full(len(table), np.nan)
    rows["cost"] = np.where(costs < 0, np.nan, costs)
    if not calendar:
        ages = as_ages(roles, options, rows)
        if not ages.equals(rows["time"]) and (len(table) < written or options.drop_impossible):
            table.note(
                "ages are sums of the rows before, so a row that is left out makes the unit's later ages too low."
            )
        rows["time"] = ages
        repeats = table.duplicated() & rows.duplicated(["unit", "time"]).to_numpy()
        table.flag(repeats, "duplicating an earlier one, kept as a further event at that age")
    elif GAPS in options.layout:
        raise InputError(f"{table.source}: {time} holds dates, which cannot be gaps; leave out --layout {GAPS}.")
    elif dated and "count" not in roles.chosen:
        rows["time"] = times_of_orders(roles, rows)
    if not (rows["starts"].any() or "entry" in roles.chosen) and _ends_again(rows):
        rows["ends"] = False  # they are jobs or looks that found no failure
    if by_period := counts_by_period(roles, options, rows):
        rows["entry"], rows["ends"] = period_starts(roles, rows, calendar), True
    windows = cut_into_windows(roles, options, rows, time_unit)
    periods, windows = whole_periods(rows, windows) if by_period else (None, windows)
    renewals = rows[rows["renewed"] & (rows["count"] > 0)]
    windows = windows if by_period else _from_known_ages(roles, windows, renewals)
    events = _within_window(roles, rows, windows, dated and not by_period)
    if not events["count"][events["failed"]].sum():
        hint = "; if the renewals follow failures, name them with --failed" * bool(rows["renewed"].any())
        doubted = (
            "--start and --end" if rows["failed"].any() and options.given("start", "end") else "--event and --failed"
        )
        raise InputError(f"{table.source}: holds no failure, so nothing can be fitted{hint or f'; check {doubted}'}.")
    if cost:
        free = (rows["cost"] == 0) & (rows["failed"] | rows["renewed"])
        table.flag(free.to_numpy(), "with a cost of zero, which counts in the mean; empty the cell if it is unknown")
    histories = _histories(_one_by_one(events, by_period), windows, renewals)
    _note_absent_units(roles, rows)
    renews = bool(events["renewed"][events["failed"]].all())
    return Events(histories, rows["unit"].nunique(), time_unit, _mean_costs(events, renews), periods, renews)


def _find_columns(roles: Roles, options: Options) -> str:
    table = roles.table
    for name in ("start", "end"):
        if (text := getattr(options, name)) and (column := table.find(text)):
            roles.assign(name, column)
    roles.optional("entry")
    roles.optional("cost")
    find_event_count(roles)
    find_kinds(roles, options)
    guess_unit(roles)
    roles.optional("installed")
    find_opening(roles)
    roles.optional("time", prefer=lambda name: key(name) != "end")
    time = roles.required("time")
    if "installed" in roles.guessed and not (
        is_calendar(table, time) and is_calendar(table, roles.chosen["installed"])
    ):
        roles.withdraw("installed")
    if "event" not in roles.chosen and "count" not in roles.chosen and not options.replaced:
        require_no_status(roles, options)
    settle_unit(roles)
    return time


def _ends_again(rows: pd.DataFrame) -> bool:
    return bool(rows[rows["ends"]].groupby("unit")["time"].nunique().max() > 1)


def _note_absent_units(roles: Roles, rows: pd.DataFrame) -> None:
    """Where many units failed just once, others will not have failed at all, and a list of failures lacks them."""
    failures = (rows["count"] * rows["failed"]).groupby(rows["unit"]).sum()
    if len(failures) > 2 and failures.all() and (failures == 1).mean() > 0.1 and not rows["ends"].any():
        roles.table.note(
            "every unit here has failed. If others have not, the fitted rate is too high; give each of those a row "
            'with the event "end", at the end of its watch.'
        )


def _from_known_ages(roles: Roles, windows: pd.DataFrame, renewals: pd.DataFrame) -> pd.DataFrame:
    """Watch each unit from its first renewal, if most were older at the start than any is seen to become after one.

    Such units were renewed before the records began, at an unknown time.
    """
    cycles = renewals.sort_values("time").groupby("window")["time"].diff().dropna()
    ages = windows["opens"] - windows["born"]
    unknown = (ages > 0) & (_born(windows, renewals) == windows["born"])
    if len(cycles) < max(_FEWEST_CYCLES, len(windows)) or not ages[unknown].median() > cycles.max():
        return windows
    roles.table.note(
        f"{unknown.sum():,} of the units count only from their first renewal. Most were older at the start than any "
        "became between two renewals, so their age then is unknown."
    )
    first = renewals.groupby("window")["time"].min().reindex(windows.index).fillna(windows["closes"])
    return windows.assign(opens=windows["opens"].where(~unknown, first.clip(windows["opens"], windows["closes"])))


def _mean_costs(events: pd.DataFrame, failures_renew: bool) -> dict[str, float]:
    costed = events[events["cost"].notna()]
    kinds = {
        "failure_cost": costed[costed["failed"] & (~costed["renewed"] | failures_renew)],
        "preventive_cost": costed[costed["renewed"] & ~(costed["failed"] & failures_renew)],
    }
    return {
        name: float(each["cost"].sum() / each["count"].sum()) for name, each in kinds.items() if each["cost"].sum() > 0
    }


def _within_window(roles: Roles, rows: pd.DataFrame, windows: pd.DataFrame, merge: bool) -> pd.DataFrame:
    """Return the failures and renewals under watch. With `merge`, orders of one unit and moment are one event."""
    table, time = roles.table, roles.chosen["time"]
    events = ((rows["failed"] | rows["renewed"]) & (rows["count"] > 0)).to_numpy()
    if not is_calendar(table, time):
        at_zero = events & (rows["failed"] & (rows["time"] == 0)).to_numpy()
        table.possible(~at_zero, time, "a failure at age zero fits no process; give its age, or remove the row")
    opens, closes = (windows[name].to_numpy()[rows["window"]] for name in ("opens", "closes"))
    inside = ((rows["time"] > opens) & (rows["time"] <= closes)).to_numpy()
    table.flag(events & ~inside, "at the start of the unit's watch, or outside it, not counted as events")
    watched: pd.DataFrame = rows[events & inside]
    if not merge or "count" in roles.chosen:
        return watched
    repeats = rows.assign(counted=events & inside).duplicated(["unit", "time", "counted"]).to_numpy()
    table.flag(events & inside & repeats, "merged with another of the same unit and date into one event")
    merged = watched.groupby(["window", "time"])
    return merged[["failed", "renewed"]].any().assign(cost=merged["cost"].sum(min_count=1), count=1.0).reset_index()


def _one_by_one(events: pd.DataFrame, spread: bool) -> pd.DataFrame:
    """Return a row for each event: all of a row's at its time, or `spread` evenly over its period."""
    events = events.reset_index(drop=True)
    single = events.loc[events.index.repeat(events["count"].astype(int))]
    if spread:
        share = (single.groupby(level=0).cumcount() + 0.5) / single["count"]
        single = single.assign(
            time=single["entry"].to_numpy() + share.to_numpy() * (single["time"] - single["entry"]).to_numpy()
        )
    return single[["window", "time", "failed", "renewed"]]


def _histories(events: pd.DataFrame, windows: pd.DataFrame, renewals: pd.DataFrame) -> Histories:
    """Cut each window at its events, and count age from the unit's latest renewal."""
    closings = pd.DataFrame({"window": windows.index, "time": windows["closes"], "failed": False, "renewed": False})
    runs = pd.concat([events, closings], ignore_index=True)
    runs = runs.sort_values(["window", "time", "failed", "renewed"], ascending=[True, True, False, True])
    window: NDArray[np.intp] = runs["window"].to_numpy()
    end, failed, opening = runs["time"].to_numpy(), runs["failed"].to_numpy(), first_of_each(window)
    start = np.where(opening, windows["opens"].to_numpy()[window], np.roll(end, 1))
    first = opening | np.roll(runs["renewed"].to_numpy(), 1)
    history = np.cumsum(first, dtype=np.intp) - 1
    born = np.where(opening, _born(windows, renewals)[window], start)[first][history]
    kept = (end > start) | (failed & (end > born))
    return Histories((start - born)[kept], (end - born)[kept], failed[kept], first_of_each(history[kept]))


def _born(windows: pd.DataFrame, renewals: pd.DataFrame) -> Floats:
    """Return when the unit of each window was last new before it opened."""
    earlier = windows.reset_index(names="window").merge(renewals[["unit", "time"]], on="unit").query("time <= opens")
    return floats(np.fmax(windows["born"], earlier.groupby("window")["time"].max().reindex(windows.index)))
