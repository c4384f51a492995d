"""The assets in a table of readings, each as its latest row shows it, with its history where that tells more."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.errors import InputError
from cbmlab.files.models.fit_records import FitRecord
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import INTERVAL_WORDS, LEFT_WORDS, RETIRED_WORDS, STATUS_WORDS
from cbmlab.files.tables.contents import holds_figures, numbers_in
from cbmlab.files.tables.names import names_a_renewal
from cbmlab.files.tables.roles import Roles, in_time_unit
from cbmlab.files.tables.series import in_sequence, is_calendar, read_ages
from cbmlab.files.tables.table import Mask
from cbmlab.files.tables.time_units import time_unit_of, unit_named
from cbmlab.files.tables.units import prefer_asset, require_one_gauge
from cbmlab.output.terms import listed
from cbmlab.tasks.advise.conditions import Gauges, Settings, fixed_covariates, needs_age
from cbmlab.tasks.advise.histories import read_histories
from sim.model.component import Component
from sim.prognosis.survival import Condition

_NOT_WORKING = ("failed", "failure", "fault", "faulty", "broken", "down", "out of service", *RETIRED_WORDS)
_STALE = 90  # days


@dataclass(frozen=True)
class Asset:
    """One asset. `shown` holds its age and readings as the table gives them."""

    name: str
    condition: Condition
    shown: dict[str, Any]
    settings: Settings = ()


def read_assets(
    roles: Roles, component: Component, fitted: FitRecord | None, named: Sequence[str], time_unit: str
) -> Iterator[Asset]:
    """Yield the assets of one component. `named` holds what was given with --value."""
    gauges = _find_columns(roles, component, fitted, named)
    _keep_usable_rows(roles, gauges)
    clock, ages = _clock_and_ages(roles, needs_age(component), gauges.learns, time_unit)
    rows = _rows_of_each(roles, gauges, clock)
    histories = (
        read_histories(roles, gauges, rows, ages, _failed(roles, roles.table), time_unit) if gauges.learns else None
    )
    latest = np.array([own[-1] for own in rows], dtype=np.intp)
    table, ages = roles.table.take(latest), ages[latest]
    unit, failed = roles.chosen.get("unit"), _failed(roles, table)
    if (event := roles.chosen.get("event")) and (unknown := _unknown_status(table, event)).any():
        words = listed(dict.fromkeys(table.take(unknown).text(event)))
        table.flag(unknown, f'with the {event} {words} taken as working; write "failed" for any that is not')
    names = table.text(unit).tolist() if unit else [f"{table.row_word} {line}" for line in table.lines]
    shown: dict[str, Any] = {"age": ages.tolist()} if ages.any() or needs_age(component) else {}
    for role, column in gauges.columns.items():
        shown[role] = (table.text(column) if role == "stage" else table.numbers(column, blank=np.nan)).tolist()
    running = table.take(~failed)
    working = zip(gauges.read(running, ages[~failed]), gauges.settings(running), strict=True)
    broken = Condition(levels=(0.0,) * len(component.degradation), failed=True)
    for row, name in enumerate(names):
        condition, settings = (broken, ()) if failed[row] else next(working)
        if histories:
            condition = replace(condition, history=histories[row])
        yield Asset(name, condition, {role: cells[row] for role, cells in shown.items()}, settings)


def _find_columns(roles: Roles, component: Component, fitted: FitRecord | None, named: Sequence[str]) -> Gauges:
    table = roles.table
    for role in ("component", "repairs", "time_in_stage", "since_preventive"):
        if (column := table.find(role)) in roles.unused:
            roles.assign(role, column)
    for text in named:  # a column that is named must not be guessed to be something else
        if column := table.find(text) or table.find(text.partition("=")[2]):
            roles.reserved.add(column)
    own_names = [*component.degradation, *([fitted.column or "", *fitted.bands] if fitted else [])]
    own_names += fixed_covariates(component, fitted)
    roles.reserved.update(filter(None, map(table.find, own_names)))
    roles.optional("installed")
    roles.optional("unit")
    prefer_asset(roles)
    renewals = [name for name in roles.spare if names_a_renewal(name) and holds_figures(table, name)]
    renewals = [name for name in renewals if not table.missing(name).all()]
    if len(dates := [name for name in renewals if is_calendar(table, name)]) == 1:
        roles.assign("renewed", dates[0])
    if roles.is_open("time") and (age := table.find("age")):
        roles.guess("time", age)
    # Beside a column of ages, dates only put the rows in order.
    dated = {column for column in roles.unused if is_calendar(table, column)}
    roles.reserved |= dated
    roles.optional("time")
    roles.reserved -= dated
    roles.optional("time")
    gauges = Gauges(roles, component, fitted, named)
    for column in filter(None, map(table.find, ("failed", "event", "status"))):
        is_status = not _unknown_status(table, column).any() or table.among(column, _NOT_WORKING).any()
        if is_status and column in roles.unused and roles.is_open("event"):
            roles.assign("event", column)
    if needs_age(component):
        roles.required("time")
        _require_age_since_new(roles, renewals)
    if len(roles.unused) == 1 and not table.holds_dates(roles.unused[0]) and roles.is_open("unit"):
        roles.assign("unit", roles.unused[0])
    return gauges


def _require_age_since_new(roles: Roles, renewals: list[str]) -> None:
    """Refuse to pass over a column that tells when a unit was last made new."""
    time = roles.chosen["time"]
    unused = [name for name in renewals if name in roles.unused]
    if unused and "time" in roles.guessed and not names_a_renewal(time):
        raise roles.doubt(
            f"age counts from the last renewal, which {unused[0]} may tell; name the age since then with --time, or "
            "the date or meter reading at that renewal with --installed"
        )


def _unknown_status(table: Table, column: str) -> Mask:
    return ~table.missing(column) & ~table.among(column, STATUS_WORDS - {*LEFT_WORDS, *INTERVAL_WORDS})


def _failed(roles: Roles, table: Table) -> Mask:
    failed = np.zeros(len(table), dtype=bool)
    if event := roles.chosen.get("event"):
        stated = ~table.missing(event) & ~_unknown_status(table, event)
        failed[stated] = table.take(stated).status(event)
    return failed


def _keep_usable_rows(roles: Roles, gauges: Gauges) -> None:
    """Drop the rows that lack something, naming any asset lost with them. A failure needs no reading."""
    unit = roles.chosen.get("unit")
    everyone = set(roles.complete_rows("unit").text(unit)) if unit else set()
    table = roles.complete_rows("time", "installed")
    for column in gauges.columns.values():
        table = roles.table = table.drop(table.missing(column) & ~_failed(roles, table), f"with no {column}")
    if unit and (lost := sorted(everyone - set(table.text(unit)))):
        table.note(f"no advice on {', '.join(lost[:10])}{', ...' * (len(lost) > 10)}, for want of a complete row.")


def _rows_of_each(roles: Roles, gauges: Gauges, clock: Floats) -> list[NDArray[np.intp]]:
    """Return each asset's rows, the latest last."""
    table, unit, time = roles.table, roles.chosen.get("unit"), roles.chosen.get("time")
    if unit is None:
        return list(np.arange(len(table))[:, None])
    units = roles.units()
    require_one_gauge(roles, clock)
    if time is None:
        table.require(~pd.Index(units).duplicated(), unit, "it has another row, so add the age or date of each")
    readings = [pd.factorize(table.labels(column))[0] for column in gauges.columns.values()]
    # A failure comes after a reading of the same moment.
    moments = np.where(_failed(roles, table), np.nextafter(clock, np.inf), clock)
    order = in_sequence(table, units, moments, np.column_stack([clock, *readings]))
    rows = np.split(order, np.flatnonzero(np.diff(units[order])) + 1)
    if (earlier := len(order) - len(rows)) and not gauges.learns:
        table.note(
            f"only each asset's row with the greatest {roles.chosen.get('date', time)} counts; {earlier:,} do not."
        )
    if time and is_calendar(table, dates := roles.chosen.get("date", time)):
        latest = np.array([own[-1] for own in rows])
        stale = clock[latest] < clock.max() - _STALE
        table.take(latest).flag(stale, f"far older than the last {dates}; an asset's figures count from its own row")
    return rows


def _clock_and_ages(roles: Roles, age_matters: bool, age_helps: bool, time_unit: str) -> tuple[Floats, Floats]:
    """Return what puts the rows in order, and the age at each: zero where that is neither known nor needed."""
    table, time, installed = roles.table, roles.chosen.get("time"), roles.chosen.get("installed")
    if time is None:
        return np.zeros(len(table)), np.zeros(len(table))
    if not is_calendar(table, time):
        theirs, ours = time_unit_of(table, time), unit_named(time_unit)
        if theirs and ours and theirs != ours:
            raise InputError(
                f"{table.source}: {time} counts {theirs}s, but the model counts {ours}s; convert the column."
            )
        # A replacement sets the age back, so where there are dates too, they say which row is the latest.
        meter = read_ages(table, time)
        dated = [column for column in roles.unused if table.holds_dates(column)]
        ages = meter - _meter_when_new(roles, meter, age_matters or age_helps)
        if (renewed := roles.chosen.get("renewed")) and (age_matters or age_helps):
            table.note(f"{time} is taken as counting from {renewed}; if it does not, convert it.")
        return table.dates(roles.assign("date", dated[0])) if len(dated) == 1 else meter, ages
    dates = table.dates(time)
    if not (age_matters or (age_helps and installed)):
        return dates, np.zeros(len(table))
    if installed is None:
        raise InputError(f"{table.source}: {time} holds dates, but ages are needed; give them, or --installed COLUMN.")
    days = dates - table.dates(installed)
    table.require(days >= 0, time, f"it cannot come before {installed}")
    if renewed := roles.chosen.get("renewed"):
        since = dates - table.dates(renewed, np.nan)
        days = np.where(since >= 0, np.minimum(days, since), days)
    return dates, in_time_unit(days, time_unit)


def _meter_when_new(roles: Roles, meter: Floats, matters: bool) -> Floats:
    """Return what the time column read when each unit was installed: zero, unless it is the meter of a machine."""
    table, time, installed = roles.table, roles.chosen["time"], roles.chosen.get("installed")
    readings = None if installed is None or is_calendar(table, installed) else numbers_in(table, installed)
    is_guess = "installed" in roles.guessed
    if (
        installed is None
        or readings is None
        or (is_guess and not (matters and readings.any() and (readings <= meter).all()))
    ):
        roles.withdraw("installed")
        return np.zeros(len(table))
    if is_guess:
        raise roles.doubt(
            f"{installed} may be what {time} read when the unit was new; give --installed {shlex.quote(installed)}, "
            "or --installed none"
        )
    table.require(readings <= meter, time, f"it cannot come before {installed}")
    return readings
