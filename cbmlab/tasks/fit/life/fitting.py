"""cbmlab fit life: a lifetime distribution from ages at failure and survival."""

import dataclasses
import math
from contextlib import suppress
from typing import Any

import numpy as np

from analytic.distributions import Distribution
from analytic.errors import InputError
from analytic.fitting.empirical import sample_mean
from analytic.fitting.life import FAMILIES, Lives, bound_life, fit_life, require_spread
from analytic.fitting.maximum import Maximum, NoFitError
from cbmlab.files.tables import Table, TableLike
from cbmlab.output.wording import counted
from cbmlab.tasks.fit.life.laws import EMPIRICAL, FURTHER, MAX_VALUES, TRIANGULAR, FittedLaw, choose_laws, fit_law
from cbmlab.tasks.fit.life.reading import read_lives
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.piece import Piece, Policy, age_policy, search
from cbmlab.tasks.fit.records import span_in_words
from cbmlab.tasks.fit.result import Fit, rank, report
from sim.estimating.estimate import CONFIDENCE, Estimate

OPTIONS = "event entry count lower upper inspected survived installed failed start end distribution fix"
_CLEARLY_BETTER = 6.0  # in AIC: odds of twenty to one


def fit(data: TableLike, options: Options) -> Fit:
    """Fit the distribution named, or rank several and keep the best."""
    wanted, roles = choose_laws(options), options.roles(data)
    lives, units, time_unit = read_lives(roles, options)
    table, oldest = roles.table, float(np.where(np.isinf(lives.upper), lives.lower, lives.upper).max())
    table.reading.sentence = lives_in_words(lives.failures, units, oldest, time_unit)
    if lives.failures:
        remedy = (
            "Add failures, or assume a shape with --fix shape=2 or a constant hazard with --distribution exponential."
        )
        remedy = "Choose another --distribution." if {EMPIRICAL, "shifted-weibull"} & set(wanted) else remedy
        fits = rank(table, wanted, lambda name: fit_law(lives, name, wanted[name]), remedy, contest=True)
    else:
        fits = _bound(table, lives, wanted)
    laws = {name: FittedLaw.of(lives, name, found) for name, found in fits.items()}
    best, fitted = next(iter(laws.items()))
    details: dict[str, Any] = {"units": int(units), "failures": int(lives.failures), "mean_life": fitted.law.mean}
    summary = f"{best.replace('-', ' ').capitalize().replace('weibull', 'Weibull')} life."
    if lives.failures:
        _note_doubts(table, fits, lives, fitted.law, options)
        _note_law(table, best, fits[best], lives)
    else:
        details["confidence"] = CONFIDENCE
        summary = f"With no failure this is a bound, not an estimate: the shortest {best.capitalize()} life that the "
        summary += f"data allow with {CONFIDENCE:.0%} confidence."
    keys, policy = {"life": fitted.life}, replacement_policy(fitted.law)
    result = report(
        "life",
        best,
        fits,
        table,
        columns=roles.chosen,
        details=details,
        summary=summary,
        piece=Piece(options, fits[best], time_unit, keys, policy, fitted.settings, fitted.record),
        plotted=(lives, {name: each.law for name, each in laws.items()}, time_unit),
    )
    if best == EMPIRICAL:
        return dataclasses.replace(result, parameters={"mean": Estimate(*sample_mean(lives, CONFIDENCE))})
    return result


def lives_in_words(failures: float, units: float, oldest: float, time_unit: str | None) -> str:
    """Return the sentence by which the owner of the data can tell whether they were understood."""
    span = f"for up to {span_in_words(oldest, time_unit)}" if time_unit else f"up to age {span_in_words(oldest, None)}"
    return f"{counted(failures, 'failure')} among {counted(units, 'unit')}, watched {span}."


def replacement_policy(law: Distribution) -> Policy:
    """Return age replacement, searched from far before the first failures to beyond the last."""
    median = float(law.ppf(0.5))
    earliest = min(max(float(law.ppf(1e-5)) / (1 + (float(law.ppf(0.0)) > 0)), median / 1000), median / 2)
    return age_policy(search(float(law.ppf(0.1)), earliest, float(law.isf(1e-4))))


def _bound(table: Table, lives: Lives, wanted: dict[str, dict[str, float]]) -> dict[str, Maximum]:
    (name, held), *others = wanted.items()
    if others or not held or name not in FAMILIES or len(set(FAMILIES[name].names) - set(held)) != 1:
        bound = lives.exposure / -math.log(1 - CONFIDENCE)
        raise InputError(
            f"{table.source}: no unit failed, so no distribution can be fitted. At a constant failure rate, the mean "
            f"life is above {bound:.4g} with 95% confidence; for such a bound with a Weibull shape that you know, give "
            "--fix shape=2. If some did fail, check --event and --failed."
        )
    fits = rank(table, [name], lambda _: bound_life(lives, name, held, CONFIDENCE), "Hold the shape instead.")
    if name == "weibull":
        scale = bound_life(lives, name, held, 1 - math.exp(-1)).values["scale"]
        table.note(f"if the first failure were imminent, as Weibayes often assumes, scale would be {scale:.7g} (63%).")
    return fits


def _note_doubts(table: Table, fits: dict[str, Maximum], lives: Lives, law: Distribution, options: Options) -> None:
    (best, found), *others = fits.items()
    if close := [name for name, other in others if other.aic < found.aic + 2]:
        table.note(f"the data hardly tell {best} from {' or '.join(close)}; choose with --distribution.")
    for name in FURTHER if others and not options.distribution and not options.fix else ():
        with suppress(NoFitError):
            if (gain := found.aic - fit_life(lives, name, rough=True).aic) > _CLEARLY_BETTER:
                table.note(
                    f"{name} fits better than {best}, by {gain:.1f} in AIC; choose it with --distribution {name}."
                )
    if (best == "exponential" and not others) or (
        "shape" in found.held and found.values["shape"] <= 1 and best != "gompertz"
    ):
        table.note("a hazard that does not rise was assumed, not found; in this model replacing by age cannot pay.")
        try:
            require_spread(lives)
        except NoFitError as error:
            table.note(f"the hazard may well rise steeply: {error}.")
    elif best == "exponential" or (best in ("weibull", "gamma") and found.values["shape"] <= 1 and not found.held):
        table.note("the fitted hazard does not rise with age, so replacing by age cannot pay.")
    if (safe := float(law.ppf(0.0))) > 0 and "shift" not in found.held:
        table.note(
            f"in this model nothing fails before age {safe:.4g}, and a policy will count on that; real units may."
        )
    if law.cdf(oldest := lives.midpoints.max()) < 0.2:
        table.note(f"the data end at age {oldest:g}, when {law.cdf(oldest):.1%} have failed; the rest is extrapolated.")
    if (reaching := law.sf(youngest := lives.entry.min())) < 0.5:
        table.note(
            f"no unit was watched before age {youngest:g}, by when the fit has {1 - reaching:.0%} failed unseen."
        )
    if table.whole and not options.by and np.isfinite(lives.upper).all():
        table.note(
            "no survivor is among the rows that --where keeps. If it left some out, the fitted life is too short."
        )


def _note_law(table: Table, name: str, found: Maximum, lives: Lives) -> None:
    if name == EMPIRICAL:
        table.note(
            "an empirical life takes only the values seen, so a best age for replacement lies just short of one."
        )
        if lives.failures > MAX_VALUES:
            table.note(f"the model keeps {MAX_VALUES:,} values, so propagate overstates their uncertainty.")
    elif name == TRIANGULAR:
        table.note("the intervals come from a bootstrap, and are rough: the ends of a triangle rest on few records.")
    elif "shift" in found.values and "shift" not in found.held:
        if found.intervals["shift"][0] <= 1e-9 * lives.upper.min():
            table.note("the data allow a shift of zero, so they do not show an age before which nothing fails.")
        (low, high), shift = found.intervals["shift"], found.values["shift"]
        if shift - low > 3 * (high - shift):
            table.note(f"the shift may be as low as {low:.4g}, which propagate understates; try --fix shift={low:.4g}.")
        if found.values.get("shape", 3) < 2:
            table.note("with a shape below 2, the intervals of a shifted law are rough.")
