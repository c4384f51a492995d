"""cbmlab fit degradation: a Wiener or gamma process from repeated readings of a level."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from analytic.errors import InputError
from analytic.fitting.degradation import (
    PROCESSES,
    Steps,
    demerit,
    finished,
    fit_degradation,
    normal_scores,
    richer_fits,
    with_rounding,
)
from analytic.fitting.maximum import Maximum, NoFitError
from cbmlab.files.tables import Table, TableLike
from cbmlab.tasks.fit.degradation.reading import OUTLIER, Paths, read_paths, require_no_replacement
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.piece import Piece, inspection_policy
from cbmlab.tasks.fit.result import Fit, rank, report

OPTIONS = "value installed missing process power_law threshold initial inspection_cost undetected_cost"

_VARIANTS = ("wiener-plain", "wiener-noisy", "wiener-varied", "gamma-plain", "gamma-varied")
_REMEDY = "Check the readings, or try --process wiener."


def fit(data: TableLike, options: Options) -> Fit:
    """Fit each process, plain and with what else the data show, and keep the best or the one named."""
    chosen = options.choice("process", (*PROCESSES, *_VARIANTS))
    roles = options.roles(data)
    paths, time_unit = read_paths(roles, options)
    steps, ends = paths.steps(options.initial)
    if not ends.any():
        raise InputError(f"{paths.table.source}: has one reading of each unit; add more, or give --initial.")
    require_no_replacement(paths)
    opens = (paths.first | np.roll(~ends, 1))[ends]
    steps = with_rounding(replace(steps, opens=opens, new_is_exact=_new_is_exact(paths, options.initial)))
    best, fits = _contest(paths.table, steps, chosen, options.power_law)
    found, process = fits[best], best.partition("-")[0]
    exponent = found.values.get("time_exponent", 1.0)
    initial = _initial_level(paths, steps, exponent) if options.initial is None else options.initial
    _note_late_start(paths, options.initial, exponent)
    _note_doubts(paths.table.take(ends), steps, found)
    way, units = "rising" if steps.direction > 0 else "falling", int(paths.first.sum())
    extras = ", with a rate that differs between units" * best.endswith("varied")
    extras += ", read with noise" * ("noise_sd" in found.values)
    details = {"units": units, "readings": len(paths.age), "direction": way, "initial": initial}
    result = report(
        "degradation",
        best,
        fits,
        paths.table,
        columns=roles.chosen,
        details=details | {"variant": best, "resolution": steps.resolution or None},
        summary=f"{process.capitalize()} process, {way} from {initial:.6g}{extras}.",
        piece=_piece(options, process, found, steps, initial, time_unit, roles.chosen["value"]),
        plotted=(paths.age, paths.level, paths.first, steps, found.values, initial, time_unit),
    )
    return replace(result, model=process)


def _new_is_exact(paths: Paths, initial: float | None) -> bool:
    """Whether the level at age zero is a definition, as for wear counted from new, rather than a measurement."""
    levels = paths.level[paths.age == 0]
    return not len(levels) or (np.ptp(levels) == 0 and (len(levels) > 1 or levels[0] in (0, initial)))


def _contest(table: Table, steps: Steps, chosen: str | None, power_law: bool) -> tuple[str, dict[str, Maximum]]:
    """Return the model to keep, and all the fits, best first. A plain one goes by the name of its process."""
    process, _, variant = (chosen or "").partition("-")
    fits = rank(
        table, [process] if process else PROCESSES, partial(fit_degradation, steps, power_law=power_law), _REMEDY
    )
    unsettled = {}
    for name, plain in list(fits.items()) if variant != "plain" else ():
        try:
            fits |= {f"{name}-{kind}": found for kind, found in richer_fits(steps, plain).items()}
        except NoFitError as error:
            unsettled[name] = error
    fits = {name: finished(steps, found, profile=name in PROCESSES) for name, found in fits.items()}
    fits = dict(sorted(fits.items(), key=lambda item: demerit(item[1])))
    best = process if variant == "plain" else chosen or next(iter(fits))
    for name, failure in unsettled.items() if best != process else ():
        if failure.aic < min(found.aic for found in fits.values()):
            raise InputError(
                f"{table.source}: units that differ, or noise, explain the readings far better than plain {name} wear, "
                f"but {failure}. Check that these are measurements; for the plain fit, give --process {name}-plain."
            )
    if best not in fits:
        lacking = "noise" if variant == "noisy" else "difference between units"
        raise InputError(
            f"{table.source}: no {best} fit: the readings are too few, or show no {lacking}. Try --process {process}."
        )
    if best not in PROCESSES:
        fits[best] = finished(steps, fits[best], profile=True)
    if best == process != (better := next(iter(fits))):
        gain = fits[better].log_likelihood - fits[best].log_likelihood
        table.note(f"{better} raises the log-likelihood by {gain:.1f}; for it, give --process {better}.")
    elif not variant and (lowest := min(fits, key=lambda name: fits[name].aic)) != best:
        table.note(f"{lowest} has a lower AIC, but by no more than chance allows; for it, give --process {lowest}.")
    return best, fits


def _initial_level(paths: Paths, steps: Steps, exponent: float) -> float:
    if (new := paths.age == 0).any():
        levels, worn = paths.level[new], abs(steps.change.sum()) / paths.first.sum()
        if levels.std() > max(worn / 2, 2 * steps.change.std()):
            paths.table.note(
                f"new units read from {levels.min():.4g} to {levels.max():.4g}, but the model starts each at their "
                "mean. Fit each size apart with --by, or give the level of a new unit with --initial."
            )
        return float(levels.mean())
    drift = steps.moments(exponent)[0]
    level = float(np.mean((paths.level - drift * paths.age**exponent)[paths.first]))
    paths.table.note(
        f"no reading is at age 0, so the level of a new unit was extrapolated: {level:.6g}. See --initial."
    )
    return level


def _note_late_start(paths: Paths, initial: float | None, exponent: float) -> None:
    """Notice ages at which, at the rate seen, units would have worn far more than they have."""
    between, ends = paths.steps(None)
    if not ends.any():
        return
    levels = paths.level[paths.first]
    implied = np.mean(levels - between.moments(exponent)[0] * paths.age[paths.first] ** exponent)
    if ((levels.mean() if initial is None else initial) - implied) * between.direction > 1.5 * np.ptp(paths.level):
        paths.table.note(
            f"at the rate between readings, new units would have read {implied:.4g}. If the times are those of a "
            "machine's meter, the model is wrong: name its reading when each unit was fitted with --installed."
        )


def _is_coarse(steps: Steps) -> bool:
    return bool(steps.resolution > np.std(steps.change) / 10)


def _note_doubts(table: Table, steps: Steps, found: Maximum) -> None:
    """Look for what the fitted process does not describe. `table` has a row for each step."""
    values = found.values
    exponent = values.get("time_exponent", 1.0)
    falls = (steps.residuals(exponent) * steps.direction < -OUTLIER) & (steps.change * steps.direction < 0)
    table.flag(falls, "kept although the level jumps back; if the unit was replaced there, give it a new name")
    if _is_coarse(steps):
        table.note(f"the readings count as rounded to steps of {steps.resolution:.6g}, which is fitted as an error.")
    if "sigma" in values and found.intervals["sigma"][0] == 0:
        table.note(
            "noise or differences between units could explain all the scatter, so sigma is put just clear of zero."
        )
    if "drift_sd" in values and (idle := special.ndtr(-0.99 * abs(values["drift"]) / values["drift_sd"])) > 0.01:
        table.note(f"by this fit {idle:.0%} of units hardly wear, or improve; a model leaves those out, to be safe.")
    scores = normal_scores(values, steps)
    products = (scores * np.roll(scores, 1))[~steps.first]
    if len(products) >= 30 and abs(products.mean()) > 3.3 / math.sqrt(len(products)):
        causes = ["reading error, which this fit takes for scatter in the wear"]
        if products.mean() > 0:
            causes = ["units that wear at different rates"] * values.keys().isdisjoint(("drift_sd", "scale_sd"))
            causes += ["a curved trend (try --power-law)"] if exponent == 1 else ["a trend of another form"]
        table.note(
            f"successive changes are correlated ({products.mean():+.2f}), which points to {', or '.join(causes)}."
        )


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
    settings = {"threshold": options.threshold}
    if _is_coarse(steps):  # rounding errs evenly over one step
        settings["resolution"] = steps.resolution
        wear["noise_sd"] = f"({'$noise_sd^2 + ' * ('noise_sd' in wear)}$resolution^2 / 12)^0.5"
    if "noise_sd" in wear:  # even where units wear alike, advice should see through the noise
        wear.setdefault("drift_sd" if process == "wiener" else "scale_sd", 0)
    life = (margin / steps.moments(exponent)[0]) ** (1 / exponent)
    low, high = sorted([initial + 0.05 * margin, options.threshold])
    replace_at = (float(f"{initial + 0.8 * margin:.9g}"), {"low": low, "high": high})
    policy = inspection_policy(options, life, {"level": "$replace_at"}, {"replace_at": replace_at})
    keys = {"degradation": {"wear": wear}}
    return Piece(options, found, time_unit, keys, policy, settings, {"column": column})
