"""cbmlab fit degradation: a Wiener or gamma process from repeated readings of a level."""

import math
from functools import partial
from typing import Any

import numpy as np

from analytic.errors import InputError
from analytic.fitting.degradation import PROCESSES, Steps, fit_degradation
from analytic.fitting.maximum import Maximum
from cbmlab.files.tables import Table, TableLike
from cbmlab.files.tables.table import Mask
from cbmlab.output.wording import counted
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.piece import Piece, inspection_policy
from cbmlab.tasks.fit.result import Fit, rank, report
from cbmlab.tasks.fit.wear_readings import OUTLIER, Paths, read_paths, require_no_replacement

OPTIONS = "value missing process power_law threshold initial inspection_cost undetected_cost"


def fit(data: TableLike, options: Options) -> Fit:
    """Fit the process named, or both and keep the better."""
    chosen = options.choice("process", PROCESSES)
    roles = options.roles(data)
    paths, time_unit = read_paths(roles, options)
    steps, ends = paths.steps(options.initial)
    if not ends.any():
        raise InputError(f"{paths.table.source}: has one reading of each unit; add more, or give --initial.")
    require_no_replacement(paths)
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


def _initial_level(paths: Paths, steps: Steps, exponent: float) -> float:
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
    falls = (residuals < -OUTLIER) & (steps.change * steps.direction < 0)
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
