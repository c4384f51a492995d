"""Lives read from a table, in whichever layout it has."""

import dataclasses
import re
import shlex

import numpy as np

from analytic.distributions import Floats
from analytic.errors import InputError
from analytic.fitting.life import Lives
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.contents import distinct, holds_figures, labels_in, numbers_in
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.series import is_calendar
from cbmlab.files.tables.table import Mask
from cbmlab.tasks.fit.life.clock import LifeClock, find_installed
from cbmlab.tasks.fit.life.leftovers import find_count, require_no_count, require_no_earlier_age, require_no_renewal
from cbmlab.tasks.fit.life.snapshots import one_life_each
from cbmlab.tasks.fit.life.tallies import TALLY_LAYOUTS, find_tallies, read_tallies
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.records import read_counts
from cbmlab.tasks.fit.statuses import censored_between, censored_left, find_status, read_failed, require_no_status

_OPEN = ("*", "-1")
_NINES = [10.0**digits - 1 for digits in range(4, 10)]
_TAKEN_OUT = re.compile(r"cens|susp|surviv|remov|retir|decommiss|withdr|lastseen|current|sofar")


def read_lives(roles: Roles, options: Options) -> tuple[Lives, float, str | None]:
    """Return the records, the number of units, and the time unit if it is known."""
    if options.time is not None and options.upper is not None and "upper" not in roles.declined:
        raise InputError("--time and --upper exclude each other; for intervals give --lower and --upper.")
    if find_tallies(roles, options):
        if unused := options.given("installed", "start", "end", "count", "failed"):
            raise InputError(
                f"--{unused[0]} does not go with a table that counts failures and survivors; leave it out."
            )
        lives, column = read_tallies(roles, options)
        if not len(lives.count):
            raise InputError(f"{roles.table.source}: counts no unit at any age above zero; check the columns.")
        return lives, float(lives.count.sum()), options.unit_of(roles.table, column)
    if layout := options.one_layout(TALLY_LAYOUTS):
        raise InputError(f"--layout {layout} needs counts of units; name them with --inspected and --event.")
    column, bounded = _find_columns(roles, options)
    clock = LifeClock(roles, options, column)
    lower, upper = _read_bounds(roles, options, clock) if bounded else _read_times(roles, options, clock)
    table, entry = roles.table, roles.chosen.get("entry")
    entries, counts = clock.entries(table, entry), read_counts(table, roles.chosen.get("count"))
    table.possible(upper > 0, column, "a failure at age zero fits no life; give its age, or remove the row")
    latest = np.where(np.isinf(upper), lower, upper)
    require_no_count(roles, lower, upper)
    require_no_earlier_age(roles, latest)
    require_no_renewal(roles)
    if options.start is None:
        table.possible(
            entries <= latest, entry or column, "entry is the age when watching began, so it cannot come last"
        )
    lives, units = Lives(np.maximum(lower, entries), upper, entries, counts), None
    if not bounded:
        lives, units = one_life_each(roles, options, dataclasses.replace(lives, lower=lower))
    if len(lives.count) == len(table):
        empty = (lives.entry >= np.where(np.isinf(lives.upper), lives.lower, lives.upper)) | (lives.count == 0)
        table.drop(empty, "with no units or no time under observation")
        units = None if units == lives.count.sum() else units
        lower = np.maximum(lives.lower, lives.entry)
        lives = Lives(lower[~empty], lives.upper[~empty], lives.entry[~empty], lives.count[~empty])
    return lives, units or float(lives.count.sum()), clock.time_unit


def _find_columns(roles: Roles, options: Options) -> tuple[str, bool]:
    """Give the columns their parts. Return the one with the latest ages, and whether it is an upper bound."""
    table = roles.table
    roles.optional("entry")
    find_count(roles)
    find_installed(roles)
    find_status(roles, options)
    if "entry" in roles.chosen and key(roles.chosen["entry"]) in ("from", "left", "lower", "low"):
        roles.declined |= {"lower", "upper"} - set(roles.chosen)
    if options.time is None:
        roles.optional("lower")
        roles.optional("upper")
    if "lower" in roles.chosen or "upper" in roles.chosen:
        if "time" in roles.chosen:
            roles.chosen["upper"] = roles.chosen.pop("time")
        roles.required("lower", like="time")
        upper = roles.required("upper", like="time")
        return roles.chosen["lower"] if table.missing(upper).all() else upper, True
    # Without a date of installation, only a column of ages can give a life.
    dates = "installed" in roles.chosen
    roles.optional("time", prefer=lambda name: holds_figures(table, name) and (dates or not is_calendar(table, name)))
    return roles.required("time"), False


def _read_bounds(roles: Roles, options: Options, clock: LifeClock) -> tuple[Floats, Floats]:
    lower, upper, event = roles.chosen["lower"], roles.chosen["upper"], roles.chosen.get("event")
    table = roles.complete_rows("count", "installed")
    roles.table = table = table.drop(table.missing(lower) & table.missing(upper), "with neither bound")
    if options.end is not None:
        table.note(f"--end had no effect: each survivor counts until its {lower}.")
    failed = np.ones(len(table), dtype=bool)
    stated = ~table.missing(event) if event else ~failed
    left, between = censored_left(table, event), censored_between(table, event)
    if event and (told := stated & ~left & ~between).any():
        failed[told] = read_failed(roles, options, table.take(told))
    # Programs write an open bound as * or -1, and some write 0 as a survivor's upper bound.
    lowers, uppers = np.zeros(len(table)), np.full(len(table), np.inf)
    known, bounded = ~table.among(lower, _OPEN), ~table.among(upper, _OPEN) & (failed | ~table.among(upper, ["0"]))
    lowers[known] = clock.ages(table.take(known), lower, blank=0.0)
    uppers[bounded] = clock.ages(table.take(bounded), upper, blank=np.inf)
    table.possible(uppers >= lowers, upper, f"it must be at least {lower}, or empty for a unit that survived")
    if event is None:
        if np.isfinite(uppers).all() or options.failed:
            require_no_status(roles, options)
            table.note(f"every row has a {upper} and no column gives a status, so every unit counts as failed.")
        return lowers, uppers
    table.require(stated | (lowers != uppers), event, "with equal bounds, only it can tell a failure from a survivor")
    spanned = (lowers > 0) & (lowers < uppers) & np.isfinite(uppers)
    table.possible(~(left & spanned), event, f"a unit that was found failed was not seen working at {lower}")
    table.possible(~between | np.isfinite(uppers), upper, f"{event} says that the unit failed within the bounds")
    if (doubtful := ~failed & spanned).any():
        if "lower" in roles.guessed:
            quoted = shlex.quote(lower)
            raise roles.doubt(
                f"a survivor has two ages ({table.name_lines(doubtful)}). If {lower} is when watching began, give "
                f"--entry {quoted}; if it is the last age known to be working, --lower {quoted}; if it is the clock "
                f"when the unit was new, --installed {quoted} --time {shlex.quote(upper)}"
            )
        table.flag(doubtful, f"of survivors counted until {lower}, not {upper}")
    one_age = np.where(np.isfinite(uppers), uppers, lowers)
    survived_to = np.where(lowers > 0, lowers, one_age)
    return np.where(left, 0.0, np.where(failed, lowers, survived_to)), np.where(
        failed, np.where(stated, one_age, uppers), np.inf
    )


def _read_times(roles: Roles, options: Options, clock: LifeClock) -> tuple[Floats, Floats]:
    time, event = roles.chosen["time"], roles.chosen.get("event")
    other = _find_times_of_survivors(roles, clock)
    table = _usable_rows(roles, options, clock.dated)
    running, ages = table.missing(time), np.zeros(len(table))
    out = running & ~table.missing(other) if other else np.zeros(len(table), dtype=bool)
    if other and out.any():
        table.flag(out, f"with no {time} counted as not failed until {other}")
        ages[out] = clock.ages(table.take(out), other)
        if (later := out & clock.after_end(table, other)).any():
            ages[later] = clock.at_end(table.take(later), other)
    ages[~out] = clock.at_end(table.take(~out) if other else table, time)
    nines = np.isin(ages, _NINES)
    is_code = nines & (ages > 3 * ages[~nines].max(initial=0.0)) & (not nines.all())
    table.require(~is_code, time, "that looks like a code and not an age; give each unit's age so far")
    left = censored_left(table, event)
    if event and not options.failed:
        table.require(~censored_between(table, event), event, "name the interval's bounds with --lower and --upper")
    failed, told = left.copy(), ~left & ~running
    failed[told] = read_failed(roles, options, table.take(told))
    later = clock.after_end(table, time)
    table.require(
        ~(left & later), time, "it was found failed after --end, so its state then is unknown; remove the row"
    )
    failed &= ~later
    clock.note_short_records(table, time, failed)
    return np.where(left, 0.0, ages), np.where(failed, ages, np.inf)


def _find_times_of_survivors(roles: Roles, clock: LifeClock) -> str | None:
    """Find a second column of times, which is filled for the units that have no time of failure."""
    table, time = roles.table, roles.chosen["time"]
    for name in filter(lambda name: _TAKEN_OUT.search(key(name)), roles.spare):
        filled = ~table.missing(name)
        if not filled.any() or not holds_figures(table, name) or is_calendar(table, name) != clock.dated:
            continue
        if labels_in(table, name) <= {"0", "1"} and distinct(table, name) <= 3:
            continue
        instead, beside = (filled & table.missing(time)).any(), (filled & ~table.missing(time)).any()
        if instead and (clock.dated or not beside or "event" in roles.chosen or _never_sooner(table, name, time)):
            return roles.assign("time of a survivor", name)
        if not clock.dated and roles.is_open("event"):
            raise roles.doubt(
                f"{name} may hold the ages of survivors; give each unit a row of its own, or give --event none if not"
            )
    return None


def _never_sooner(table: Table, later: str, time: str) -> bool:
    """Whether a column is filled throughout and never before the failure, as the end of each unit's watch is."""
    ends, times = numbers_in(table, later), numbers_in(table, time)
    return ends is not None and times is not None and not (np.isnan(ends) | (ends < times)).any()


def _usable_rows(roles: Roles, options: Options, dated: bool) -> Table:
    """Drop incomplete rows. In a dated table, a unit with no last date and no failure is running, and stays."""
    table, time, event = roles.complete_rows("count", "installed"), roles.chosen["time"], roles.chosen.get("event")
    no_time = table.missing(time)
    open_ended = no_time & ~_said_to_have_failed(table, event, no_time, options)
    other = roles.chosen.get("time of a survivor")
    running = open_ended & (dated | ~table.missing(other) if other else dated)
    no_event = table.missing(event) & ~no_time if event else np.zeros(len(table), dtype=bool)
    table = table.drop(no_time & ~running, f"with no {time}")
    roles.table = table = table.drop(no_event[running | ~no_time], f"with no {event}")
    if (open_ended & ~running).any() or no_event.any():
        table.note(
            "if the rows left out are units that still run, the fitted life is too short; "
            'give each its age so far and the status "running".'
        )
    return table


def _said_to_have_failed(table: Table, event: str | None, rows: Mask, options: Options) -> Mask:
    if event is None:
        return np.zeros(len(table), dtype=bool)
    failed = censored_left(table, event)
    if (stated := rows & ~failed & ~table.missing(event)).any():
        failed[stated] = table.take(stated).status(event, options.failed)
    return failed
