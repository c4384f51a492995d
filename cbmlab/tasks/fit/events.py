"""Histories of failure and renewal, from a list of events or a dated export of work orders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.errors import InputError
from analytic.fitting.repairs import Histories
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import FAILED_WORDS, SURVIVED_WORDS
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.series import first_of_each, read_ages, read_clock
from cbmlab.files.tables.table import Mask
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.records import read_moment, require_present

_FAILURES = (*FAILED_WORDS, "corrective", "cm", "breakdown", "unplanned", "emergency")
_RENEWALS = ("replacement", "replaced", "replace", "renewal", "renewed", "overhaul")
_STARTS = ("start", "begin", "installed", "commissioned")
_ROUTINE = ("pm", "preventive", "preventative", "planned", "inspection", "service")


@dataclass(frozen=True)
class Events:
    """The histories in a table, with what its costs say."""

    histories: Histories
    units: int
    time_unit: str | None
    mean_costs: dict[str, float]


def read_events(roles: Roles, options: Options) -> Events:
    """Read one row for each failure, renewal, start or end of observation."""
    for role in ("entry", "cost", "event", "unit"):
        roles.optional(role)
    time = roles.required("time")
    roles.unit_if_several()
    table = roles.complete_rows("unit", "time", "event")
    time_unit, dated = options.unit_of(table, time), table.holds_dates(time)
    if "unit" not in roles.chosen:
        table.note("no column names the unit, so every row is taken to be about the same one. See --unit.")
    if cost := roles.chosen.get("cost"):
        table.flag(table.numbers(cost, blank=0.0) < 0, "with a negative cost, which counts as unknown")
    if dated:
        roles.table = table = table.drop(table.duplicated(), "duplicating an earlier one")
    else:
        table.flag(table.duplicated(), "duplicating an earlier one, kept as a further event at that age")
    rows = pd.DataFrame(_read_kinds(roles, options, dated))
    rows["unit"], rows["time"] = roles.units(), read_clock(table, time, time_unit) if dated else read_ages(table, time)
    costs = table.numbers(cost, blank=np.nan) if cost else np.full(len(table), np.nan)
    rows["cost"] = np.where(costs < 0, np.nan, costs)
    rows["opens"], rows["closes"] = _window(roles, options, rows, time_unit, dated)
    rows["born"] = rows["opens"] if dated else 0.0
    events = _within_window(table, rows, time, dated)
    histories = _histories(events, rows.groupby("unit")[["opens", "closes", "born"]].first())
    if not histories.failed.any():
        raise InputError(f"{table.source}: holds no failure, so nothing can be fitted; check --event and --failed.")
    means = {
        "failure_cost": events["cost"][events["failed"] & ~events["renewed"]].mean(),
        "preventive_cost": events["cost"][events["renewed"]].mean(),
    }
    return Events(
        histories, rows["unit"].nunique(), time_unit, {name: float(mean) for name, mean in means.items() if mean > 0}
    )


def _read_kinds(roles: Roles, options: Options, dated: bool) -> dict[str, Mask]:
    table, column = roles.table, roles.chosen.get("event")
    none = np.zeros(len(table), dtype=bool)
    if column is None:
        if options.failed or options.replaced:
            raise InputError(f"{table.source}: --failed and --replaced need a column of types; name it with --event.")
        table.note("no column gives the kind of event, so every row counts as a failure.")
        return {"failed": ~none, "renewed": none, "starts": none, "ends": none}
    require_present(table, column, "--failed", options.failed)
    require_present(table, column, "--replaced", options.replaced)
    claimed = table.among(column, (*options.failed, *options.replaced))
    kinds = {
        "failed": table.among(column, options.failed or _FAILURES) & (bool(options.failed) | ~claimed),
        "renewed": table.among(column, options.replaced or _RENEWALS) & (bool(options.replaced) | ~claimed),
        "starts": table.among(column, _STARTS) & ~claimed,
        "ends": table.among(column, SURVIVED_WORDS) & ~claimed,
    }
    other = ~np.logical_or.reduce(list(kinds.values()))
    if not options.failed:
        if dated and other.all() and not table.among(column, _ROUTINE).any():
            types = ", ".join(sorted(set(table.text(column)))[:12])
            table.note(f"every {column} ({types}) counts as a failure; tell them apart with --failed and --replaced.")
            return kinds | {"failed": other}
        remedy = "list the values that mean a failure with --failed, and those that mean a renewal with --replaced"
        table.require(~other | table.among(column, _ROUTINE), column, remedy)
    table.flag(other, f"of another {column} not counted as events")
    return kinds


def _window(
    roles: Roles, options: Options, rows: pd.DataFrame, time_unit: str | None, dated: bool
) -> tuple[Floats, Floats]:
    """Return when the watch on each row's unit opens and closes."""
    table, times, units = roles.table, rows["time"], rows["unit"]
    opens = times.where(rows["starts"]).groupby(units).transform("min")
    if entry := roles.chosen.get("entry"):
        entries = read_clock(table, entry, time_unit) if dated else read_ages(table, entry, blank=0.0)
        opens = opens.fillna(pd.Series(entries).groupby(units).transform("min"))
    closes = times.where(rows["ends"]).groupby(units).transform("max")
    if options.start is not None:
        opens = opens.fillna(read_moment("--start", options.start, table, time_unit, dated))
    if options.end is not None:
        closes = closes.fillna(read_moment("--end", options.end, table, time_unit, dated))
    if dated and opens.isna().any():
        table.note("each unit counts as new at its first row, which is not counted as a failure. See --start.")
    if closes.isna().any():
        table.note(f"{units[closes.isna()].nunique():,} of the units count as watched until their last row. See --end.")
    opens = opens.fillna(times.groupby(units).transform("min") if dated else 0.0)
    return opens.to_numpy(), closes.fillna(times.groupby(units).transform("max")).to_numpy()


def _within_window(table: Table, rows: pd.DataFrame, time: str, dated: bool) -> pd.DataFrame:
    """Return the failures and renewals under watch. Work orders of one unit and moment are one event."""
    events = (rows["failed"] | rows["renewed"]).to_numpy()
    if not dated:
        at_zero = (rows["failed"] & (rows["time"] == 0)).to_numpy()
        table.require(~at_zero, time, "a failure at age zero fits no process; give its age, or remove the row")
    inside = ((rows["time"] > rows["opens"]) & (rows["time"] <= rows["closes"])).to_numpy()
    table.flag(events & ~inside, "at the start of the unit's watch, or outside it, not counted as events")
    watched: pd.DataFrame = rows[events & inside]
    if not dated:
        return watched
    repeats = rows.assign(counted=events & inside).duplicated(["unit", "time", "counted"]).to_numpy()
    table.flag(events & inside & repeats, "merged with another of the same unit and date into one event")
    merged = watched.groupby(["unit", "time"])
    return merged[["failed", "renewed"]].any().assign(cost=merged["cost"].sum(min_count=1)).reset_index()


def _histories(events: pd.DataFrame, windows: pd.DataFrame) -> Histories:
    """Cut each unit's watch at its events, and count its age from its latest renewal."""
    closings = pd.DataFrame({"unit": windows.index, "time": windows["closes"], "failed": False, "renewed": False})
    runs = pd.concat([events, closings], ignore_index=True)
    runs = runs.sort_values(["unit", "time", "failed", "renewed"], ascending=[True, True, False, True])
    unit: NDArray[np.intp] = runs["unit"].to_numpy()
    end, failed, opening = runs["time"].to_numpy(), runs["failed"].to_numpy(), first_of_each(unit)
    start = np.where(opening, windows["opens"].to_numpy()[unit], np.roll(end, 1))
    first = opening | np.roll(runs["renewed"].to_numpy(), 1)
    history = np.cumsum(first, dtype=np.intp) - 1
    born = np.where(opening, windows["born"].to_numpy()[unit], start)[first][history]
    kept = (end > start) | failed
    return Histories((start - born)[kept], (end - born)[kept], failed[kept], first_of_each(history[kept]))
