"""Repeated readings of a level, read from a table into a path for each unit."""

from dataclasses import dataclass

import numpy as np

from analytic.distributions import Floats
from analytic.errors import InputError
from analytic.fitting.degradation import Steps
from cbmlab.files.tables import Table
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.series import first_of_each, in_sequence, is_calendar, read_ages, read_clock
from cbmlab.files.tables.table import Mask
from cbmlab.files.tables.units import guess_unit, require_one_gauge, settle_unit
from cbmlab.output.wording import counted
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.records import clock_of, span_in_words, without_missing_codes

OUTLIER = 6.0  # standard deviations

_FEWEST_TO_JUDGE = 4  # ordinary steps, by whose scatter a jump is judged


@dataclass(frozen=True)
class Paths:
    """Readings in order of unit and age; `table` has its rows in the same order."""

    table: Table
    age: Floats
    level: Floats
    first: Mask

    def steps(self, initial: float | None) -> tuple[Steps, Mask]:
        """Return the steps, and the readings that end one. A known level of new units adds a step from age zero."""
        ends = ~self.first | ((self.age > 0) & (initial is not None))
        start = np.where(self.first, 0.0, np.roll(self.age, 1))
        before = np.where(self.first, initial or 0.0, np.roll(self.level, 1))
        return Steps(start[ends], self.age[ends], (self.level - before)[ends]), ends


def read_paths(roles: Roles, options: Options) -> tuple[Paths, str | None]:
    """Return the paths, and the time unit if it is known."""
    options.one_value(roles)
    guess_unit(roles)
    _find_installed(roles)
    time, value = roles.required("time"), roles.required("value")
    settle_unit(roles)
    roles.complete_rows("unit", "time", "value")
    table = without_missing_codes(roles, options, value)
    time_unit, dated = options.unit_of(table, time), is_calendar(table, time)
    ages = read_clock(table, time, time_unit) if dated else read_ages(table, time)
    ages = _since_installed(roles, ages, time_unit)
    units, levels = roles.units(), table.numbers(value)
    require_one_gauge(roles, ages, levels)
    order = in_sequence(table, units, ages, levels)
    ages, first = ages[order], first_of_each(units[order])
    if dated and "installed" not in roles.chosen:
        ages = ages - ages[first][np.cumsum(first) - 1]
        table.note("each unit counts as new at its first reading. See --installed.")
    table.reading.sentence = (
        f"{counted(len(ages), 'reading')} of {counted(int(first.sum()), 'unit')}, from {levels.min():.4g} to "
        f"{levels.max():.4g}, at ages up to {span_in_words(ages.max(), time_unit)}."
    )
    return Paths(table.take(order), ages, levels[order], first), time_unit


def _find_installed(roles: Roles) -> None:
    """Find the dates from which age counts, before one of them can be taken for the time."""
    dated = [name for name in roles.spare if is_calendar(roles.table, name)]
    named = [name for rank in roles.named_like("installed") for name in rank if name in dated]
    if roles.is_open("installed") and len(named) == 1:
        roles.guess("installed", named[0])


def _since_installed(roles: Roles, times: Floats, time_unit: str | None) -> Floats:
    """Count times from each unit's installation. A guessed column must stand before every reading, or is dropped."""
    table, time, installed = roles.table, roles.chosen["time"], roles.chosen.get("installed")
    if installed is None:
        return times
    if "installed" in roles.guessed and not (
        is_calendar(table, time) and (times >= clock_of(roles, installed, time_unit)).all()
    ):
        roles.withdraw("installed")
        return times
    table.require(~table.missing(installed), installed, "fill it in, or remove the row")
    ages = times - clock_of(roles, installed, time_unit)
    table.possible(ages >= 0, time, f"it cannot come before {installed}")
    return ages


def require_no_replacement(paths: Paths) -> None:
    """Refuse a level that jumps most of the way back to new.

    Such jumps swamp the fitted scatter, so they are judged by the scatter of the other steps.
    """
    steps, ends = paths.steps(None)
    if ends.sum() <= _FEWEST_TO_JUDGE:
        return
    way, spans = np.sign(np.median(steps.change)) or steps.direction, np.diff(paths.age)[ends[1:]]
    gains = way * steps.change
    worn = way * (paths.level - paths.level[paths.first][np.cumsum(paths.first) - 1])[ends] - gains
    back = -gains > np.maximum(worn / 2, np.median(np.abs(gains)))
    if (~back).sum() < _FEWEST_TO_JUDGE:
        return
    residuals = (gains - spans * gains[~back].sum() / spans[~back].sum()) / np.sqrt(spans)
    jumps = back & (residuals < -OUTLIER * np.sqrt(np.mean(residuals[~back] ** 2)))
    if jumps.any():
        table = paths.table.take(ends)
        raise InputError(
            f"{table.source}: the level jumps back as after a replacement ({table.name_lines(jumps)}), which would be "
            "fitted as scatter. From each replacement on, give the unit a new name, and count its age from there. "
            "If a reading is faulty, remove it or give its code with --missing."
        )
