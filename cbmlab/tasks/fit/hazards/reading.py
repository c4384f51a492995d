"""Lives cut into spells of steady covariates, from one table or from lives and their readings."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.errors import InputError
from analytic.fitting.hazards import Spells
from cbmlab.files.tables import Table, TableLike
from cbmlab.files.tables.contents import counts_in, distinct, numbers_in, numbers_the_rows
from cbmlab.files.tables.names import TIME_WORDS, names_time_of_work, words_of
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.series import first_of_each, in_sequence, read_ages
from cbmlab.files.tables.units import guess_unit
from cbmlab.tasks.fit.life.leftovers import find_count
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.records import read_counts, read_entries
from cbmlab.tasks.fit.statuses import find_status, read_failed

_MAX_COVARIATES = 20
_IN_STEP = 0.7  # a correlation
_NUMBERING = {"no", "nr", "number", "id", "serial"}


@dataclass(frozen=True)
class Monitored:
    """Spells in order of unit and age. `read_at` is the age of the reading that holds through each."""

    spells: Spells
    unit: NDArray[np.intp]
    read_at: Floats
    names: list[str]
    columns: dict[str, str]

    @property
    def changing(self) -> bool:
        """Whether any unit has more than one spell."""
        return not first_of_each(self.unit).all()


def read_spells(roles: Roles, options: Options) -> Monitored:
    """Read lives with fixed covariates, rows that each cover a span of age, or a row for each reading."""
    roles.reserved.update(filter(None, map(roles.table.find, options.value)))
    roles.optional("entry")
    if any(roles.named_like("count")[:2]):  # any other count, as of particles, is a covariate
        find_count(roles)
    find_status(roles, options)
    guess_unit(roles)
    if "entry" not in roles.chosen and "entry" not in roles.declined and (start := roles.table.find("start")):
        roles.guess("entry", start)
    roles.required("time")
    if options.readings is not None:
        return _join(roles, options, options.readings)
    if options.shift:
        raise InputError("--shift moves the readings of a second table; give that with --readings.")
    names = _covariates(roles, options)
    table = roles.complete_rows("time", "event", "count", "unit")
    units = roles.units() if "unit" in roles.chosen else np.arange(len(table))
    by_reading = "entry" not in roles.chosen and len(np.unique(units)) < len(units)
    if not by_reading:
        table = roles.complete_rows(*map(_role, names))
        units = roles.units() if "unit" in roles.chosen else np.arange(len(table))
    lives = _read_lives(roles, options)
    values = np.column_stack([table.numbers(name, blank=np.nan) for name in names])
    if by_reading:
        return _from_readings(roles, lives, units, values, names)
    if not options.value and len(np.unique(units)) == len(units):
        _require_no_second_age(roles, names, values, lives["end"])
    order = np.lexsort((lives["start"], units))
    overlap = ~first_of_each(units[order]) & (lives["start"][order] < np.roll(lives["end"][order], 1))
    table.take(order).require(~overlap, roles.chosen.get("entry", ""), "it overlaps another row of the same unit")
    table.drop(lives["end"] == lives["start"], "with no time under observation")
    order = order[(lives["end"] > lives["start"])[order]]
    spells = Spells(**{name: column[order] for name, column in lives.items()}, covariates=values[order])
    return Monitored(spells, units[order], spells.start, names, roles.chosen)


def _require_no_second_age(roles: Roles, names: list[str], values: Floats, ages: Floats) -> None:
    """Refuse a total that grew with the life, since it would seem to have lengthened it."""
    for name, column in zip(names, values.T, strict=True):
        is_total = words_of(name) & {*TIME_WORDS, "starts", "total", "cumulative"} and np.ptp(column) and np.ptp(ages)
        if is_total and np.corrcoef(column, ages)[0, 1] > _IN_STEP:
            raise roles.doubt(
                f"{name} grows with {roles.chosen['time']}, so it may be a second age, and no cause of failure; name "
                "the covariates with --value"
            )


def _role(name: str) -> str:
    return f"covariate {name}"


def _covariates(roles: Roles, options: Options) -> list[str]:
    table = roles.table
    names = [table.column(name) for name in options.value] or list(filter(partial(_measures, roles), roles.unused))
    if not 0 < len(names) <= _MAX_COVARIATES:
        remedy = f"name from 1 to {_MAX_COVARIATES} columns of numbers with --value, or their table with --readings"
        raise InputError(f"{table.source}: has {len(names)} covariates; {remedy}.")
    if not options.value and (skipped := [name for name in roles.unused if name not in names]):
        table.note(f"{', '.join(skipped)} holds no measurements of a unit, so it is no covariate. See --value.")
    return [roles.assign(_role(name), name) for name in dict.fromkeys(names)]


def _measures(roles: Roles, name: str) -> bool:
    """Whether a column holds numbers, other than serial ones or the costs and downtime that follow a failure."""
    table, words = roles.table, words_of(name)
    if numbers_in(table, name) is None or words & {"cost", "costs"} or names_time_of_work(name):
        return False
    if name.isdigit() or name.lower().startswith(("unnamed", "row", "index")):
        return not numbers_the_rows(table, name)
    is_serial = words & _NUMBERING and "of" not in words and distinct(table, name) == len(table)
    return not (is_serial and counts_in(table, name) is not None)


def _read_lives(roles: Roles, options: Options) -> dict[str, Floats]:
    table, time, entry = roles.table, roles.chosen["time"], roles.chosen.get("entry")
    end, failed = read_ages(table, time), read_failed(roles, options, table)
    start = read_entries(table, entry)
    table.possible(~failed | (end > 0), time, "a failure at age zero fits no hazard; give its age, or remove the row")
    table.possible(start <= end, entry or time, f"it cannot come after {time}")
    counts = read_counts(table, roles.chosen.get("count"))
    return {"start": start, "end": end, "failed": failed.astype(float), "count": counts}


def _from_readings(
    roles: Roles, lives: dict[str, Floats], units: NDArray[np.intp], values: Floats, names: list[str]
) -> Monitored:
    """Each row is a reading, and a unit's last row ends its life."""
    table, order = roles.table, np.lexsort((lives["failed"], lives["end"], units))
    last = np.roll(first_of_each(units[order]), -1)
    if (early := (lives["failed"][order] > 0) & ~last).any():
        remedy = "; only a unit's last row may be a failure, so give each life its own name, or give --unit none"
        table.refuse(int(order[early.argmax()]), roles.chosen["unit"], remedy)
    blank = np.isnan(values.sum(axis=1))
    table.flag(blank & ~np.isin(np.arange(len(table)), order[last]), "with a covariate missing left out")
    read = order[~blank[order]]
    read = read[in_sequence(table.take(read), units[read], lives["end"][read], values[read])]
    ends = {name: column[order[last]] for name, column in lives.items()}
    return _cut(table.take(order[last]), ends, units[read], lives["end"][read], values[read], names, roles.chosen)


def _join(roles: Roles, options: Options, source: TableLike) -> Monitored:
    unit, time = roles.required("unit"), roles.chosen["time"]
    table = roles.complete_rows("time", "event", "count", "unit")
    labels = pd.Index(table.labels(unit))
    table.require(~labels.duplicated(), unit, "it has another row already, so give each life its own name")
    second = options.model_copy(update={"sheet": None}).table(source)
    theirs = Roles(second, {"unit": second.find(unit), "time": second.find(time)})
    theirs.reserved.update(map(second.column, options.value))
    their_time, their_unit = theirs.required("time"), theirs.required("unit")
    names = _covariates(theirs, options)
    second = theirs.complete_rows(*theirs.chosen)
    second = second.drop(~pd.Index(second.labels(their_unit)).isin(labels), f"of units that {table.source} lacks")
    units = labels.get_indexer(pd.Index(second.labels(their_unit)))
    ages = read_ages(second, their_time) + options.shift
    values = np.column_stack([second.numbers(name) for name in names])
    lives = _read_lives(roles, options)
    second.flag(ages > lives["end"][units], "after the end of the unit's life left out")
    order = in_sequence(second, units, ages, values)
    table.notes.extend(second.notes)
    columns = roles.chosen | {
        role + " of a reading" * (role in roles.chosen): name for role, name in theirs.chosen.items()
    }
    return _cut(table, lives, units[order], ages[order], values[order], names, columns)


def _cut(
    table: Table,
    lives: dict[str, Floats],
    units: NDArray[np.intp],
    ages: Floats,
    values: Floats,
    names: list[str],
    columns: dict[str, str],
) -> Monitored:
    """Let each reading hold until the next. `units` are rows of `lives`, and of `table`."""
    first, entry, death = first_of_each(units), lives["start"][units], lives["end"][units]
    rows = np.arange(len(table))
    table.drop(~np.isin(rows, units), "of units with no reading")
    table.flag(
        np.isin(rows, units[first & (ages > entry)]), "of units whose first reading is taken to hold from the start"
    )
    start = np.where(first, entry, np.maximum(ages, entry))
    end = np.where(np.roll(first, -1), death, np.minimum(np.roll(ages, -1), death))
    kept = end > start
    failed = lives["failed"][units] * (end == death)
    spells = Spells(start[kept], end[kept], failed[kept], lives["count"][units][kept], values[kept])
    return Monitored(spells, units[kept], ages[kept], names, columns)
