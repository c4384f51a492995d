"""cbmlab fit degradation: a Wiener or gamma process from repeated readings of a level."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from analytic.distributions import Floats
from analytic.errors import InputError
from analytic.fitting.degradation import PROCESSES, Steps, fit_degradation
from analytic.fitting.maximum import Maximum
from cbmlab.files.tables import Table, TableLike
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.series import first_of_each, in_sequence, read_ages, read_clock
from cbmlab.files.tables.table import Mask
from cbmlab.output.wording import counted
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.piece import Piece, inspection_policy
from cbmlab.tasks.fit.records import without_missing_codes
from cbmlab.tasks.fit.result import Fit, rank, report

OPTIONS = "value missing process power_law threshold initial inspection_cost undetected_cost"
_OUTLIER = 6.0  # standard deviations
_FEWEST_TO_JUDGE = 4  # ordinary steps, by whose scatter a jump is judged


@dataclass(frozen=True)
class _Paths:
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


def fit(data: TableLike, options: Options) -> Fit:
    """Fit the process named, or both and keep the better."""
    chosen = options.choice("process", PROCESSES)
    roles = options.roles(data)
    paths, time_unit = _read_paths(roles, options)
    steps, ends = paths.steps(options.initial)
    if not ends.any():
        raise InputError(f"{paths.table.source}: has one reading of each unit; add more, or give --initial.")
    _require_no_replacement(paths)
    fit_one = partial(fit_degradation, steps, power_law=options.power_law)
    fits = rank(paths.table, [chosen] if chosen else PROCESSES, fit_one, "Check the readings, or try --process wiener.")
    best, found = next(iter(fits.items()))
    exponent = found.values.get("time_exponent", 1.0)
    initial = _initial_level(paths, steps, exponent) if options.initial is None else options.initial
    _note_doubts(paths.table.take(ends), steps, paths.first[ends] | np.roll(~ends, 1)[ends], exponent, best)
    way, units = "rising" if steps.direction > 0 else "falling", int(paths.first.sum())
    source = f"{counted(len(paths.age), 'reading')} of {counted(units, 'unit')}"
    return report(
        "degradation",
        best,
        fits,
        paths.table,
        columns=roles.chosen,
        details={"units": units, "readings": len(paths.age), "direction": way, "initial": initial},
        summary=f"{best.capitalize()} process, {way} from {initial:.6g}, from {source}.",
        piece=_piece(options, best, found, steps, initial, time_unit, roles.chosen["value"]),
        plotted=(paths.age, paths.level, paths.first, steps, found.values, initial, time_unit),
    )


def _read_paths(roles: Roles, options: Options) -> tuple[_Paths, str | None]:
    options.one_value(roles)
    roles.optional("unit")
    time, value = roles.required("time"), roles.required("value")
    roles.unit_if_several()
    roles.complete_rows("unit", "time", "value")
    table = without_missing_codes(roles, options, value)
    time_unit, dated = options.unit_of(table, time), table.holds_dates(time)
    ages = read_clock(table, time, time_unit) if dated else read_ages(table, time)
    units, levels = roles.units(), table.numbers(value)
    order = in_sequence(table, units, ages, levels)
    ages, first = ages[order], first_of_each(units[order])
    if dated:
        ages = ages - ages[first][np.cumsum(first) - 1]
        table.note("each unit counts as new at its first reading.")
    return _Paths(table.take(order), ages, levels[order], first), time_unit


def _require_no_replacement(paths: _Paths) -> None:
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
    jumps = back & (residuals < -_OUTLIER * np.sqrt(np.mean(residuals[~back] ** 2)))
    if jumps.any():
        table = paths.table.take(ends)
        raise InputError(
            f"{table.source}: the level jumps back as after a replacement ({table.name_lines(jumps)}), which would be "
            "fitted as scatter. From each replacement on, give the unit a new name, and count its age from there. "
            "If a reading is faulty, remove it or give its code with --missing."
        )


def _initial_level(paths: _Paths, steps: Steps, exponent: float) -> float:
    if (new := paths.age == 0).any():
        return float(paths.level[new].mean())
    drift = steps.moments(exponent)[0]
    level = float(np.mean((paths.level - drift * paths.age**exponent)[paths.first]))
    paths.table.note(
        f"no reading is at age 0, so the level of a new unit was extrapolated: {level:.6g}. See --initial."
    )
    return level


def _note_doubts(table: Table, steps: Steps, opening: Mask, exponent: float, process: str) -> None:
    """Look in the residuals for what neither process describes. `table` has a row for each step."""
    residuals = steps.residuals(exponent) * steps.direction
    falls = (residuals < -_OUTLIER) & (steps.change * steps.direction < 0)
    table.flag(falls, "kept although the level jumps back; if the unit was replaced there, give it a new name")
    if process == "gamma":
        table.flag(steps.change == 0, "with an unchanged level taken as a change too small to read")
    products = (residuals * np.roll(residuals, 1))[~opening]
    if len(products) >= 30 and abs(products.mean()) > 3.3 / math.sqrt(len(products)):
        cause = "reading error, which the fit takes for scatter in the wear"
        if products.mean() > 0:
            cause = "units that wear at different rates" + ", or a curved trend (try --power-law)" * (exponent == 1)
        table.note(f"successive changes are correlated ({products.mean():+.2f}), which points to {cause}.")


def _piece(
    options: Options, process: str, found: Maximum, steps: Steps, initial: float, time_unit: str | None, column: str
) -> Piece:
    if options.threshold is None:
        return Piece(options, found, time_unit, obstacle="give the level at which a unit fails with --threshold")
    margin, exponent = options.threshold - initial, found.values.get("time_exponent", 1.0)
    if margin * steps.direction <= 0:
        side = "above" if steps.direction > 0 else "below"
        raise InputError(f"--threshold is {options.threshold:g}; the readings move {side} {initial:g}, so it must too.")
    wear: dict[str, Any] = {"process": process} | {name: f"${name}" for name in found.values}
    wear |= {"initial": initial, "threshold": "$threshold"}
    life = (margin / steps.moments(exponent)[0]) ** (1 / exponent)
    low, high = sorted([initial + 0.05 * margin, options.threshold])
    replace_at = (float(f"{initial + 0.8 * margin:.9g}"), {"low": low, "high": high})
    policy = inspection_policy(options, life, {"level": "$replace_at"}, {"replace_at": replace_at})
    keys = {"degradation": {"wear": wear}}
    return Piece(options, found, time_unit, keys, policy, {"threshold": options.threshold}, {"column": column})
