"""The classical laws of lives."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.distributions.base import FAR_HAZARD, Distribution, Floats, clipped, floats
from analytic.distributions.by_hazard import normal_hazard
from analytic.distributions.checks import as_finite, as_positive, convention_of
from analytic.errors import InputError


@dataclass(frozen=True, init=False)
class Exponential(Distribution):
    """P(T > t) = exp(-rate t). Give `rate`, or `mean` = 1/rate."""

    rate: float

    def __init__(self, *, rate: float | None = None, mean: float | None = None) -> None:
        if convention_of("an exponential", {"rate": rate}, {"mean": mean}) == "mean":
            rate = 1.0 / as_positive("mean", mean)
        object.__setattr__(self, "rate", as_positive("rate", rate))

    def cdf(self, t: ArrayLike) -> Floats:
        return floats(-np.expm1(-self.cumulative_hazard(t)))

    def sf(self, t: ArrayLike) -> Floats:
        return floats(np.exp(-self.cumulative_hazard(t)))

    def pdf(self, t: ArrayLike) -> Floats:
        return floats(np.where(floats(t) < 0, 0.0, self.rate * self.sf(t)))

    def ppf(self, chance: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return floats(-np.log1p(-floats(chance)) / self.rate)

    def isf(self, chance: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return floats(-np.log(chance) / self.rate)

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        return floats(self.rate * clipped(t))

    def hazard_rate(self, t: ArrayLike) -> Floats:
        return np.full_like(floats(t), self.rate)

    def limited_mean(self, limit: float) -> float:
        return -math.expm1(-self.rate * limit) / self.rate


@dataclass(frozen=True, kw_only=True)
class Weibull(Distribution):
    """P(T > t) = exp(-(t/scale)^shape)."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", as_positive("shape", self.shape))
        object.__setattr__(self, "scale", as_positive("scale", self.scale))
        if self.shape < 0.01:
            raise InputError(f"shape is {self.shape:g}; it must be at least 0.01, or the mean overflows.")

    def cdf(self, t: ArrayLike) -> Floats:
        return floats(-np.expm1(-self.cumulative_hazard(t)))

    def sf(self, t: ArrayLike) -> Floats:
        return floats(np.exp(-self.cumulative_hazard(t)))

    def pdf(self, t: ArrayLike) -> Floats:
        scaled = clipped(t) / self.scale
        with np.errstate(invalid="ignore"):
            log_density = special.xlogy(self.shape - 1.0, scaled) - self.cumulative_hazard(t)
        return _on_support(t, self.shape / self.scale * np.exp(log_density))

    def ppf(self, chance: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return floats(self.scale * (-np.log1p(-floats(chance))) ** (1.0 / self.shape))

    def isf(self, chance: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return floats(self.scale * np.abs(np.log(chance)) ** (1.0 / self.shape))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return floats((clipped(t) / self.scale) ** self.shape)

    def hazard_rate(self, t: ArrayLike) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return floats(self.shape / self.scale * (clipped(t) / self.scale) ** (self.shape - 1.0))

    def limited_mean(self, limit: float) -> float:
        hazard = float(self.cumulative_hazard(limit))
        if hazard < 1e-17:
            return limit
        share = float(special.gammainc(1.0 / self.shape, hazard))
        return self.scale * math.gamma(1.0 + 1.0 / self.shape) * share


@dataclass(frozen=True, init=False)
class Lognormal(Distribution):
    """log T is normal. Give `log_mean` and `log_sd` of log T, or `mean` and `sd` of T itself."""

    log_mean: float
    log_sd: float

    def __init__(
        self,
        *,
        log_mean: float | None = None,
        log_sd: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        logs = {"log_mean": log_mean, "log_sd": log_sd}
        if convention_of("a lognormal", logs, {"mean": mean, "sd": sd}) == "mean":
            mean, sd = as_positive("mean", mean), as_positive("sd", sd)
            log_sd = math.sqrt(math.log1p((sd / mean) * (sd / mean)))
            log_mean = math.log(mean) - log_sd**2 / 2
        log_mean, log_sd = as_finite("log_mean", log_mean), as_positive("log_sd", log_sd)
        if abs(log_mean) + log_sd * log_sd / 2 > 200:
            raise InputError(
                f"log_mean is {log_mean:g} and log_sd {log_sd:g}, which overflows; "
                "for the mean and sd of the time itself, write mean and sd."
            )
        object.__setattr__(self, "log_mean", log_mean)
        object.__setattr__(self, "log_sd", log_sd)

    def _score(self, t: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return floats((np.log(clipped(t)) - self.log_mean) / self.log_sd)

    def cdf(self, t: ArrayLike) -> Floats:
        return floats(special.ndtr(self._score(t)))

    def sf(self, t: ArrayLike) -> Floats:
        return floats(special.ndtr(-self._score(t)))

    def pdf(self, t: ArrayLike) -> Floats:
        divisor = np.where(floats(t) > 0, t, 1.0) * self.log_sd * math.sqrt(2 * math.pi)
        return floats(np.exp(-(self._score(t) ** 2) / 2) / divisor)

    def ppf(self, chance: ArrayLike) -> Floats:
        return floats(np.exp(self.log_mean + self.log_sd * special.ndtri(floats(chance))))

    def isf(self, chance: ArrayLike) -> Floats:
        return floats(np.exp(self.log_mean - self.log_sd * special.ndtri(floats(chance))))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        return floats(-special.log_ndtr(-self._score(t)))

    def hazard_rate(self, t: ArrayLike) -> Floats:
        return floats(normal_hazard(self._score(t)) / (np.where(floats(t) > 0, t, 1.0) * self.log_sd))

    def limited_mean(self, limit: float) -> float:
        mean = math.exp(self.log_mean + self.log_sd**2 / 2)
        return mean * float(special.ndtr(self._score(limit) - self.log_sd)) + _beyond(self, limit)


@dataclass(frozen=True, init=False)
class Gamma(Distribution):
    """Density proportional to t^(shape-1) exp(-t/scale). Give `shape` and `scale`, or `mean` and `sd`."""

    shape: float
    scale: float

    def __init__(
        self,
        *,
        shape: float | None = None,
        scale: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        if convention_of("a gamma", {"shape": shape, "scale": scale}, {"mean": mean, "sd": sd}) == "mean":
            mean, sd = as_positive("mean", mean), as_positive("sd", sd)
            shape, scale = (mean / sd) * (mean / sd), sd * sd / mean
        object.__setattr__(self, "shape", as_positive("shape", shape))
        object.__setattr__(self, "scale", as_positive("scale", scale))

    def cdf(self, t: ArrayLike) -> Floats:
        return floats(special.gammainc(self.shape, clipped(t) / self.scale))

    def sf(self, t: ArrayLike) -> Floats:
        return floats(special.gammaincc(self.shape, clipped(t) / self.scale))

    def pdf(self, t: ArrayLike) -> Floats:
        scaled = clipped(t) / self.scale
        with np.errstate(invalid="ignore"):
            log_density = special.xlogy(self.shape - 1.0, scaled) - scaled - special.gammaln(self.shape)
        return _on_support(t, np.exp(log_density) / self.scale)

    def ppf(self, chance: ArrayLike) -> Floats:
        return floats(self.scale * special.gammaincinv(self.shape, floats(chance)))

    def isf(self, chance: ArrayLike) -> Floats:
        return floats(self.scale * special.gammainccinv(self.shape, floats(chance)))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        hazard, scaled = np.array(super().cumulative_hazard(t)), clipped(t) / self.scale
        far = (hazard > FAR_HAZARD) & np.isfinite(scaled)
        log_density = (self.shape - 1.0) * np.log(scaled[far]) - scaled[far] - special.gammaln(self.shape)
        hazard[far] = np.log(self._far_hazard(scaled[far])) - log_density
        return floats(hazard)

    def hazard_rate(self, t: ArrayLike) -> Floats:
        rates, far = np.array(super().hazard_rate(t)), self.cumulative_hazard(t) > FAR_HAZARD
        rates[far] = self._far_hazard(floats(t)[far] / self.scale) / self.scale
        return floats(rates)

    def _far_hazard(self, scaled: Floats) -> Floats:
        """Return the hazard at scale 1 by Legendre's continued fraction, of which the far tail needs few terms."""
        rest = np.zeros_like(scaled)
        for term in range(12 if len(scaled) else 0, 0, -1):
            rest = term * (self.shape - term) / (scaled - self.shape + 2 * term + 1 + rest)
        return floats(1.0 + (1.0 - self.shape + rest) / scaled)

    def limited_mean(self, limit: float) -> float:
        share = float(special.gammainc(self.shape + 1.0, limit / self.scale))
        return self.shape * self.scale * share + _beyond(self, limit)


def _on_support(t: ArrayLike, density: ArrayLike) -> Floats:
    return floats(np.where((floats(t) < 0) | np.isinf(floats(t)), 0.0, density))


def _beyond(law: Distribution, limit: float) -> float:
    return 0.0 if math.isinf(limit) else limit * float(law.sf(limit))
