"""The laws that a life can be fitted with, each as curves of the log time, which suit any unit of time."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from analytic.distributions import (
    Distribution,
    Exponential,
    Floats,
    Gamma,
    Gompertz,
    Lognormal,
    Normal,
    Shifted,
    Weibull,
    floats,
)
from analytic.fitting.maximum import Parameter

_Curve = Callable[[Floats, Floats], Floats]  # of log times and parameters


@dataclasses.dataclass(frozen=True)
class Family:
    law: Callable[..., Distribution]
    log_survival: _Curve
    log_density: _Curve  # of the log time
    guess: Callable[[float, float], list[Parameter]]  # from a Weibull's shape and scale

    @property
    def names(self) -> list[str]:
        """The names of the parameters."""
        return [parameter.name for parameter in self.guess(1.0, 1.0)]


def _weibull_log_density(log_time: Floats, values: Floats) -> Floats:
    score = values[0] * (log_time - np.log(values[1]))
    return floats(np.log(values[0]) + score - np.exp(score))


def _gamma_log_survival(log_time: Floats, values: Floats) -> Floats:
    scaled = np.exp(log_time) / values[1]
    below = special.gammainc(values[0], scaled)
    logs, late = np.log1p(-below), below > 0.99
    logs[late] = -Gamma(shape=values[0], scale=1.0).cumulative_hazard(scaled[late])
    return floats(logs)


def _gamma_log_density(log_time: Floats, values: Floats) -> Floats:
    score = log_time - np.log(values[1])
    return floats(values[0] * score - np.exp(score) - special.gammaln(values[0]))


def _gompertz_log_density(log_time: Floats, values: Floats) -> Floats:
    growth = values[1] * np.exp(log_time)
    return floats(np.log(values[0] * growth) + growth - values[0] * np.expm1(growth))


def _normal_log_survival(log_time: Floats, values: Floats) -> Floats:
    return floats(
        special.log_ndtr((values[0] - np.exp(log_time)) / values[1]) - special.log_ndtr(values[0] / values[1])
    )


def _normal_log_density(log_time: Floats, values: Floats) -> Floats:
    score, kept = (np.exp(log_time) - values[0]) / values[1], special.log_ndtr(values[0] / values[1])
    return floats(log_time - score**2 / 2 - np.log(values[1] * math.tau**0.5) - kept)


FAMILIES = {
    "weibull": Family(
        Weibull,
        lambda log_time, values: -np.exp(values[0] * (log_time - np.log(values[1]))),
        _weibull_log_density,
        lambda shape, scale: [Parameter("shape", shape), Parameter("scale", scale)],
    ),
    "lognormal": Family(
        Lognormal,
        lambda log_time, values: special.log_ndtr((values[0] - log_time) / values[1]),
        lambda log_time, values: -(((log_time - values[0]) / values[1]) ** 2) / 2 - np.log(values[1] * math.tau**0.5),
        lambda shape, scale: [
            Parameter("log_mean", math.log(scale) - 0.4 / shape, "linear"),
            Parameter("log_sd", 1.3 / shape),
        ],
    ),
    "gamma": Family(
        Gamma,
        _gamma_log_survival,
        _gamma_log_density,
        lambda shape, scale: [Parameter("shape", shape**1.5), Parameter("scale", scale / shape**1.5)],
    ),
    "exponential": Family(
        Exponential,
        lambda log_time, values: -np.exp(log_time) / values[0],
        lambda log_time, values: _weibull_log_density(log_time, floats([1.0, values[0]])),
        lambda shape, scale: [Parameter("mean", scale)],
    ),
    "gompertz": Family(
        Gompertz,
        lambda log_time, values: -values[0] * np.expm1(values[1] * np.exp(log_time)),
        _gompertz_log_density,
        lambda shape, scale: [Parameter("shape", 1 / math.expm1(shape)), Parameter("rate", shape / scale)],
    ),
    "normal": Family(
        Normal,
        _normal_log_survival,
        _normal_log_density,
        lambda shape, scale: [Parameter("mean", scale), Parameter("sd", scale / shape)],
    ),
}


def shifted(family: Family, limit: float) -> Family:
    """Return the family with a last parameter, `shift`, before which nothing fails. It must lie below `limit`."""

    def since(log_time: Floats, values: Floats) -> Floats:
        return floats(np.log(np.maximum(np.exp(log_time) - values[-1], 0.0)))

    def log_density(log_time: Floats, values: Floats) -> Floats:
        later = since(log_time, values)
        return family.log_density(later, values[:-1]) + log_time - later

    return Family(
        lambda shift, **values: Shifted(family.law(**values), shift),
        lambda log_time, values: family.log_survival(since(log_time, values), values[:-1]),
        log_density,
        lambda shape, scale: [*family.guess(shape, scale), Parameter("shift", limit / 4, "root", math.sqrt(limit))],
    )
