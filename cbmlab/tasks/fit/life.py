"""cbmlab fit life: a lifetime distribution from ages at failure and survival."""

import math
from functools import partial

import numpy as np

from analytic.distributions import Distribution, Floats
from analytic.errors import InputError
from analytic.fitting.life import FAMILIES, Lives, fit_life
from analytic.fitting.maximum import Maximum
from cbmlab.files.tables import Table, TableLike
from cbmlab.files.tables.roles import Roles, in_time_unit
from cbmlab.files.tables.series import read_ages
from cbmlab.files.tables.table import Mask
from cbmlab.output.wording import counted
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.piece import Piece, Policy, age_policy, search
from cbmlab.tasks.fit.records import read_counts, read_entries, read_failed, read_moment
from cbmlab.tasks.fit.result import Fit, rank, report

OPTIONS = "event entry count lower upper installed failed end distribution"
_LEFT_CENSORED = ("l", "left", "left-censored")


def fit(data: TableLike, options: Options) -> Fit:
    """Fit the distribution named, or rank them all and keep the best."""
    chosen = options.choice("distribution", tuple(FAMILIES))
    roles = options.roles(data)
    lives, time_unit = read_lives(roles, options)
    remedy = "Add failures, or try --distribution exponential."
    fits = rank(roles.table, [chosen] if chosen else FAMILIES, partial(fit_life, lives), remedy)
    laws = {name: FAMILIES[name].law(**found.values) for name, found in fits.items()}
    best, units = next(iter(fits)), float(lives.count.sum())
    _note_doubts(roles.table, fits, lives, laws[best])
    life = {"distribution": best} | {name: f"${name}" for name in fits[best].values}
    return report(
        "life",
        best,
        fits,
        roles.table,
        columns=roles.chosen,
        details={"units": int(units), "failures": int(lives.failures), "mean_life": laws[best].mean},
        summary=f"{best.capitalize()} life, from {counted(lives.failures, 'failure')} among {counted(units, 'unit')}.",
        piece=Piece(
            options, fits[best], time_unit, {"life": life}, replacement_policy(laws[best]), record={"family": best}
        ),
        plotted=(lives, laws, time_unit),
    )


def replacement_policy(law: Distribution) -> Policy:
    """Return age replacement, searched from far before the first failures to beyond the last."""
    median = float(law.ppf(0.5))
    earliest = min(max(float(law.ppf(1e-5)), median / 1000), median / 2)
    return age_policy(search(float(law.ppf(0.1)), earliest, float(law.isf(1e-4))))


def read_lives(roles: Roles, options: Options) -> tuple[Lives, str | None]:
    """Return the records, and their time unit if it is known."""
    entry, count = roles.optional("entry"), roles.optional("count")
    bounded = options.time is None and any([roles.optional("lower"), roles.optional("upper")])
    if options.time is not None and options.given("lower", "upper"):
        raise InputError("--time and --lower or --upper exclude each other; for intervals give --lower and --upper.")
    if options.end is not None and (bounded or not roles.table.holds_dates(roles.required("time"))):
        raise InputError("--end is for a table of dates; with ages, give each running unit its age so far.")
    lower, upper, column = _read_bounds(roles) if bounded else _read_times(roles, options)
    table = roles.table
    entries = read_entries(table, entry)
    counts = read_counts(table, count)
    table.require(upper > 0, column, "a failure at age zero fits no life; give its age, or remove the row")
    latest = np.where(np.isinf(upper), lower, upper)
    table.require(entries <= latest, entry or column, "entry is the age when watching began, so it cannot come last")
    empty = (entries == latest) | (counts == 0)
    table.drop(empty, "with no units or no time under observation")
    lives = Lives(np.maximum(lower, entries)[~empty], upper[~empty], entries[~empty], counts[~empty])
    if not lives.failures:
        bound = lives.exposure / -math.log(0.05)
        raise InputError(
            f"{table.source}: no unit failed, so no distribution can be fitted. At a constant failure rate, the mean "
            f"life is above {bound:.4g} with 95% confidence. If some did fail, check --event and --failed."
        )
    return lives, options.unit_of(table, column)


def _read_bounds(roles: Roles) -> tuple[Floats, Floats, str]:
    lower, upper = roles.required("lower"), roles.required("upper")
    table = roles.complete_rows("count")
    roles.table = table = table.drop(table.missing(lower) & table.missing(upper), "with neither bound")
    lowers, uppers = read_ages(table, lower, blank=0.0), read_ages(table, upper, blank=np.inf)
    table.require(uppers >= lowers, upper, f"it must be at least {lower}, or empty for a unit that survived")
    return lowers, uppers, upper


def _read_times(roles: Roles, options: Options) -> tuple[Floats, Floats, str]:
    installed, event = roles.optional("installed"), roles.optional("event")
    time = roles.required("time")
    dated = roles.table.holds_dates(time)
    if dated and installed is None:
        remedy = "name the dates of installation with --installed, or use fit repairs for work orders"
        raise InputError(f"{roles.table.source}: {time} holds dates, but a life is an age; {remedy}.")
    table = _usable_rows(roles, options, dated)
    running = table.missing(time)
    if dated and installed:
        ages = in_time_unit(
            _last_dates(table, time, installed, options) - table.dates(installed), options.time_unit or "day"
        )
    else:
        ages = read_ages(table, time) - (0.0 if options.installed is None else table.numbers(options.installed))
        if options.installed is None:
            roles.chosen.pop("installed", None)
    table.require(ages >= 0, time, f"it cannot come before {installed}")
    left = np.zeros(len(table), dtype=bool) if event is None else table.among(event, _LEFT_CENSORED)
    failed, told = left.copy(), ~left & ~running
    failed[told] = read_failed(roles, options, table.take(told))
    return np.where(left, 0.0, ages), np.where(failed, ages, np.inf), time


def _usable_rows(roles: Roles, options: Options, dated: bool) -> Table:
    """Drop incomplete rows. In a dated table, a unit with no last date and no failure is running, and stays."""
    table, time, event = roles.complete_rows("count", "installed"), roles.chosen["time"], roles.chosen.get("event")
    no_time = table.missing(time)
    open_ended = no_time & ~_said_to_have_failed(table, event, no_time, options)
    running = open_ended & dated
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
    failed = table.among(event, _LEFT_CENSORED)
    if (stated := rows & ~failed & ~table.missing(event)).any():
        failed[stated] = table.take(stated).status(event, options.failed)
    return failed


def _last_dates(table: Table, time: str, installed: str, options: Options) -> Floats:
    """Return the date of each row, which for a unit that still runs is the end of the records."""
    running = table.missing(time)
    if options.end is None:
        remedy = "if the unit still runs, give the date on which the records end with --end, or else remove the row"
        table.require(~running, time, remedy)
        return table.dates(time)
    end = read_moment("--end", options.end, table, "day", dated=True)
    table.require(~running | (table.dates(installed) <= end), installed, f"it cannot come after --end, {options.end}")
    table.flag(running, f"with no {time} counted as still running on {options.end}")
    if not running.any():
        table.note(f"every row has a {time}, so --end had no effect.")
    return table.dates(time, blank=end)


def _note_doubts(table: Table, fits: dict[str, Maximum], lives: Lives, law: Distribution) -> None:
    (best, found), *others = fits.items()
    if close := [name for name, other in others if other.aic < found.aic + 2]:
        table.note(f"the data hardly tell {best} from {' or '.join(close)}; choose with --distribution.")
    if best == "exponential" or found.values.get("shape", 2) <= 1:
        table.note("the fitted hazard does not rise with age, so replacing by age cannot pay.")
    if law.cdf(oldest := lives.midpoints.max()) < 0.2:
        table.note(f"the data end at age {oldest:g}, when {law.cdf(oldest):.1%} have failed; the rest is extrapolated.")
    if (reaching := law.sf(youngest := lives.entry.min())) < 0.5:
        table.note(
            f"no unit was watched before age {youngest:g}, by when the fit has {1 - reaching:.0%} failed unseen."
        )
