"""The likeliest law of a life, or a bound on it where nothing failed."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np
from scipy import optimize

from analytic.distributions import Floats, floats
from analytic.errors import InputError
from analytic.fitting.families import FAMILIES, Family, shifted
from analytic.fitting.lives import Lives
from analytic.fitting.maximum import FEW_EVENTS, Maximum, NoFitError, Parameter, maximise

__all__ = ["FAMILIES", "Lives", "bound_life", "family_of", "fit_life", "require_spread"]


def fit_life(
    lives: Lives, distribution: str, held: Mapping[str, float] | None = None, shift: bool = False, rough: bool = False
) -> Maximum:
    """Fit one of `FAMILIES`, with some parameters `held` and perhaps a `shift`. `rough` saves work on the intervals.

    With a free shift the likelihood grows without bound as the shift nears the first failure and the shape falls below
    1. The estimate is the peak short of that, where there is one (Smith 1985).
    """
    held, limit = held or {}, float(lives.upper.min())
    family = family_of(distribution, limit, shift or "shift" in held)
    if held.get("shift", 0.0) >= limit:
        raise NoFitError(f"a unit had failed by age {limit:g}, so the shift must be less")
    if len(family.names) - len(held) > 1:
        require_spread(lives)
    starts = [family.guess(1.0, lives.exposure / lives.failures)]
    if distribution != "exponential":
        starts.append(family.guess(*_guess_from_failures(lives)))
    if held:
        starts.append(family.guess(2.0, float(lives.midpoints.max())))
    free_shift = shift and "shift" not in held
    if free_shift:
        starts = [_shifted_start(lives, family, share * limit) for share in (0.1, 0.6, 0.9)]
    needs_rise = free_shift and distribution in ("weibull", "gamma")

    def log_likelihood(values: Floats) -> float:
        if free_shift and (values[-1] >= limit or (needs_rise and values[0] < 1)):
            return -math.inf
        return lives.brief.log_likelihood(family, values)

    try:
        found = maximise(log_likelihood, *starts, profile=lives.failures < FEW_EVENTS and not rough, held=held)
    except NoFitError:
        if not free_shift:
            raise
        raise NoFitError(f"the likelihood has no peak with a shift short of the first failure, at {limit:g}") from None
    try:
        family.law(**found.values)
    except InputError:
        raise NoFitError("the likelihood peaks at values too extreme to mean anything") from None
    with np.errstate(all="ignore"):
        exact = lives.terms.log_likelihood(family, floats([*found.values.values()]))
    return dataclasses.replace(found, log_likelihood=exact)


def family_of(distribution: str, limit: float = 1.0, shift: bool = False) -> Family:
    """Return a family by its name, with a shift below `limit` if wanted."""
    return shifted(FAMILIES[distribution], limit) if shift else FAMILIES[distribution]


def bound_life(lives: Lives, distribution: str, held: Mapping[str, float], confidence: float) -> Maximum:
    """Return the shortest life under which no failure at all still has the chance 1 - `confidence`.

    All parameters but one must be held. For a Weibull of known shape this is the Weibayes bound (Nelson 1985).
    """
    family = family_of(distribution, 1.0, "shift" in held)
    guesses = family.guess(1.0, float(lives.lower.max()))
    (free,) = (guess for guess in guesses if guess.name not in held)

    def excess(place: float) -> float:
        values = floats([held.get(guess.name, free.at(place)) for guess in guesses])
        with np.errstate(all="ignore"):
            return math.exp(min(lives.terms.log_likelihood(family, values), 0.0)) - (1 - confidence)

    places = free.coordinate + np.linspace(-40.0, 40.0, 81)
    excesses = floats([excess(place) for place in places])
    crossings = np.flatnonzero(excesses[:-1] * excesses[1:] <= 0)
    if (
        not len(crossings)
        or free.name in ("log_sd", "sd", "shift")
        or (free.name, distribution) == ("shape", "weibull")
    ):
        raise NoFitError(f"with no failure the data do not bound {free.name}")
    at = crossings[0]
    bound = free.at(optimize.brentq(excess, places[at], places[at + 1], xtol=1e-12))
    fitted = tuple(dataclasses.replace(guess, value=held.get(guess.name, bound)) for guess in guesses)
    intervals = {name: (value, value) for name, value in held.items()}
    intervals[free.name] = (bound, math.inf) if excesses[at] < excesses[at + 1] else (0.0, bound)
    return Maximum(fitted, np.zeros((len(fitted),) * 2), math.log(1 - confidence), intervals, frozenset(held))


def require_spread(lives: Lives) -> None:
    """Refuse data that one fixed life explains perfectly, which a shape can only approach without end."""
    if lives.lower.max() <= (latest := lives.upper.min()):
        earliest = lives.lower.max()
        when = f"at age {latest:g}" if earliest == latest else f"at one age from {earliest:g} to {latest:g}"
        reason = f"every failure may have come {when} and no unit is known to have outlived that"
        raise NoFitError(f"{reason}, so the data show no spread", aic=-math.inf)


def _shifted_start(lives: Lives, family: Family, shift: float) -> list[Parameter]:
    lower, entry = np.maximum(lives.lower - shift, 0.0), np.maximum(lives.entry - shift, 0.0)
    shape, scale = _guess_from_failures(Lives(lower, lives.upper - shift, entry, lives.count))
    *others, last = family.guess(max(shape, 1.3), scale)
    return [*others, dataclasses.replace(last, value=shift)]


def _guess_from_failures(lives: Lives) -> tuple[float, float]:
    failed = np.isfinite(lives.upper)
    logs, weights = np.log(lives.midpoints[failed]), lives.count[failed]
    spread = math.sqrt(np.average((logs - np.average(logs, weights=weights)) ** 2, weights=weights))
    shape, longest = 1.28 / max(spread, 0.05), lives.midpoints.max()
    exposure = lives.count @ ((lives.midpoints / longest) ** shape - (lives.entry / longest) ** shape)
    return shape, longest * (exposure / lives.failures) ** (1 / shape)
