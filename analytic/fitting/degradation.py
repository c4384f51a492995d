"""Wiener and gamma processes fitted to the changes between readings (Meeker and Escobar 1998).

Each is fitted plain, and then with what the data show beyond that: noise in the readings, and units that differ.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from analytic.distributions import Floats, floats
from analytic.fitting.maximum import FEW_EVENTS, Maximum, NoFitError, Parameter, maximise
from analytic.fitting.wear_steps import (
    Steps,
    Values,
    comparable_log_likelihood,
    log_likelihood,
    normal_scores,
    resolution_of,
)
from analytic.varied_wear import inverse_gamma

__all__ = [
    "PROCESSES",
    "Steps",
    "change_quantiles",
    "demerit",
    "finished",
    "fit_degradation",
    "normal_scores",
    "richer_fits",
    "with_rounding",
]

PROCESSES = ("wiener", "gamma")
FEWEST_CHANGES = 15  # with fewer, noise, scatter and differences between units cannot be told apart
FEWEST_UNITS = 3
_EXPONENT_GUESSES = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
_SIZES = 2.0 ** np.arange(-7, 2)  # first tries for a new parameter, as shares of a typical size
_LEAST_GAIN = 1e-4
_CLEAR = float(special.ndtri(0.99)) ** 2  # the likelihood-ratio statistic of a variance that may be zero


def with_rounding(steps: Steps) -> Steps:
    """Return the steps with their resolution, if some readings stand still or it is coarse beside the scatter."""
    between = steps.change[(steps.start > 0) | ~steps.first]  # the level of a new unit may lie off the grid
    resolution, scatter = resolution_of(between), float(np.std(steps.change))
    if (steps.change == 0).any() and steps.change.any():
        return replace(
            steps, resolution=resolution or min(np.abs(steps.change[steps.change != 0]).min(), scatter / 100)
        )
    coarse = len(steps.change) >= FEWEST_CHANGES and resolution > scatter / 2
    return replace(steps, resolution=resolution) if coarse else steps


def fit_degradation(steps: Steps, process: str, power_law: bool) -> Maximum:
    """Fit one of `PROCESSES` plain, with the exponent of time fixed at 1 unless `power_law`."""
    drift, variance = steps.moments(1.0)
    if len(steps.change) < 3 + power_law:
        raise NoFitError(f"there are only {len(steps.change)} changes between readings")
    if drift == 0 or variance <= 1e-20 * drift**2 * steps.spans(1.0).mean():
        raise NoFitError("the readings show no trend" if drift == 0 else "the readings show no scatter about a line")
    exponent = _likeliest_exponent(steps) if power_law else 1.0
    drift, variance = steps.moments(exponent)
    if process == "wiener":
        guesses = [Parameter("drift", drift), Parameter("sigma", math.sqrt(variance))]
    else:
        if backwards := int((steps.change * steps.direction < 0).sum()):
            raise NoFitError(f"gamma wear never goes back, but {backwards:,} of the changes between readings do")
        guesses = [Parameter("shape_rate", drift**2 / variance), Parameter("scale", variance / abs(drift))]
    if power_law:  # on a linear scale, a change of time unit shifts the other coordinates in proportion
        guesses.append(Parameter("time_exponent", exponent, "linear"))
    return _climb(steps, guesses)


def richer_fits(steps: Steps, plain: Maximum) -> dict[str, Maximum]:
    """Return the fits, "noisy" and "varied", whose further parameter the likelihood puts above zero.

    Noise makes successive changes unlike, and differences between units make them alike, so that each can hide the
    other. Hence varied Wiener wear is always fitted with whatever noise there is.
    """
    if len(steps.change) < FEWEST_CHANGES:
        return {}
    values, wiener = plain.values, "drift" in plain.values
    scatter = float(np.std(steps.change))
    noisy = _extended(steps, plain, "noise_sd", scatter) if wiener else None
    varied = None
    if steps.first.sum() >= FEWEST_UNITS:
        name, size = ("drift_sd", abs(values["drift"])) if wiener else ("scale_sd", values["scale"])
        varied = _extended(steps, noisy or plain, name, size)
        if varied is None and noisy:
            varied = _extended(steps, plain, name, size)
        if varied and wiener and "noise_sd" not in varied.values:
            varied = _extended(steps, varied, "noise_sd", scatter) or varied
    return {name: found for name, found in (("noisy", noisy), ("varied", varied)) if found}


def finished(steps: Steps, found: Maximum, profile: bool) -> Maximum:
    """Return a fit with a likelihood that compares with any other's and, on few data, with profile intervals."""
    if profile and len(steps.change) < FEW_EVENTS:
        found = _climb(steps, found.parameters, profile=True)
    return replace(found, log_likelihood=comparable_log_likelihood(found.values, steps))


def demerit(found: Maximum) -> float:
    """Return what fits are ranked by: AIC, except that noise and variation must each pass a test at the 1% level."""
    return found.aic + (_CLEAR - 2) * sum(name.endswith("_sd") for name in found.values)


def _extended(steps: Steps, simpler: Maximum, name: str, size: float) -> Maximum | None:
    """Add a standard deviation to a fit, if that raises the likelihood."""
    tries = {value: log_likelihood(simpler.values | {name: value}, steps) for value in size * _SIZES}
    start = max(tries, key=lambda value: np.nan_to_num(tries[value], nan=-math.inf))
    if not tries[start] > simpler.log_likelihood:
        return None
    try:
        found = _climb(steps, [*simpler.parameters, Parameter(name, start, "root", math.sqrt(size))])
    except NoFitError as error:
        if error.aic < simpler.aic - _CLEAR:  # then the simpler model is wrong, and must not win by default
            raise
        return None
    return found if found.log_likelihood > simpler.log_likelihood + _LEAST_GAIN else None


def _climb(steps: Steps, guesses: Sequence[Parameter], profile: bool = False) -> Maximum:
    """Find the peak or, where that lies at no scatter or at an infinite `scale_sd`, a point just short of it.

    A model can hold neither. Adding log sigma to the log-likelihood moves a peak at zero out by about one standard
    error, and taking log scale_sd from it brings one in from infinity.
    """
    names = [guess.name for guess in guesses]

    def height(lift: bool, point: Floats) -> float:
        values = dict(zip(names, point, strict=True))
        pull = np.log(values.get("sigma", 1.0) / values.get("scale_sd", 1.0)) if lift else 0.0
        return log_likelihood(values, steps) + float(pull)

    if "scale_sd" in names:
        with suppress(NoFitError):
            return maximise(partial(height, False), guesses, profile=profile)
        return _open_ended(steps, maximise(partial(height, True), guesses), "scale_sd")
    if "sigma" not in names or not (steps.resolution or {"noise_sd", "drift_sd"} & set(names)):
        return maximise(partial(height, False), guesses, profile=profile)
    lifted = maximise(partial(height, True), guesses)
    if lifted.covariance[1, 1] < 0.15:  # at a peak on zero it is 0.5
        return maximise(partial(height, False), lifted.parameters, profile=profile)
    return _open_ended(steps, lifted, "sigma")


def _open_ended(steps: Steps, found: Maximum, name: str) -> Maximum:
    low, high = found.intervals[name]
    intervals = found.intervals | {name: (0.0, high) if name == "sigma" else (low, math.inf)}
    return replace(found, log_likelihood=log_likelihood(found.values, steps), intervals=intervals)


def _likeliest_exponent(steps: Steps) -> float:
    return min(_EXPONENT_GUESSES, key=lambda power: np.log(steps.moments(power)[1] * steps.spans(power)).sum())


def change_quantiles(values: Values, direction: float, ages: Floats, chance: float) -> Floats:
    """Return the change since new that the readings of the fitted process stay short of, with this chance."""
    spans = ages ** values.get("time_exponent", 1.0)
    if "drift" in values:
        spread = values["sigma"] ** 2 * spans + (values.get("drift_sd", 0.0) * spans) ** 2
        sds = np.sqrt(spread + values.get("noise_sd", 0.0) ** 2)
        return floats(values["drift"] * spans + direction * sds * special.ndtri(chance))
    shapes = values["shape_rate"] * spans
    if not values.get("scale_sd"):
        return floats(direction * values["scale"] * np.nan_to_num(special.gammaincinv(shapes, chance)))
    doubt, scale = inverse_gamma(values["scale"], values["scale_sd"])
    shares = np.nan_to_num(special.betaincinv(shapes, doubt, chance))
    return floats(direction * scale * shares / (1 - shares))
