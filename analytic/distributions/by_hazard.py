"""Laws that follow from their cumulative hazard, so that no survival is too small for them."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.distributions.base import Distribution, Floats, clipped, floats
from analytic.distributions.checks import as_non_negative, as_positive

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_HAZARDS = np.append(0.0, np.geomspace(1e-17, 50.0, 60))  # between two of these, the survival is nearly a polynomial


class ByHazard(Distribution):
    """A law of which only the hazard is written out."""

    @abstractmethod
    def cumulative_hazard(self, t: ArrayLike) -> Floats: ...

    @abstractmethod
    def hazard_rate(self, t: ArrayLike) -> Floats: ...

    @abstractmethod
    def age_at_hazard(self, hazard: ArrayLike) -> Floats: ...

    def cdf(self, t: ArrayLike) -> Floats:
        return floats(-np.expm1(-self.cumulative_hazard(t)))

    def sf(self, t: ArrayLike) -> Floats:
        return floats(np.exp(-self.cumulative_hazard(t)))

    def pdf(self, t: ArrayLike) -> Floats:
        survival = self.sf(t)
        return floats(np.where((floats(t) >= 0) & (survival > 0), self.hazard_rate(t), 0.0) * survival)

    def ppf(self, chance: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return self.age_at_hazard(-np.log1p(-floats(chance)))

    def isf(self, chance: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return self.age_at_hazard(np.abs(np.log(chance)))

    def limited_mean(self, limit: float) -> float:
        edges = np.minimum(self.age_at_hazard(_HAZARDS), limit)
        halves = np.diff(edges) / 2
        return float(halves @ self.sf(edges[:-1, None] + halves[:, None] * (_NODES + 1)) @ _WEIGHTS)


@dataclass(frozen=True, kw_only=True)
class Gompertz(ByHazard):
    """P(T > t) = exp(-shape (exp(rate t) - 1)): a hazard that grows exponentially."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", as_positive("shape", self.shape))
        object.__setattr__(self, "rate", as_positive("rate", self.rate))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return floats(self.shape * np.expm1(self.rate * clipped(t)))

    def hazard_rate(self, t: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return floats(self.shape * self.rate * np.exp(self.rate * floats(t)))

    def age_at_hazard(self, hazard: ArrayLike) -> Floats:
        return floats(np.log1p(floats(hazard) / self.shape) / self.rate)


@dataclass(frozen=True, init=False)
class Normal(ByHazard):
    """The normal law of this `mean` and `sd`, kept positive: it is cut off at zero, which raises its mean."""

    centre: float  # the mean before the cut
    sd: float

    def __init__(self, *, mean: float, sd: float) -> None:
        object.__setattr__(self, "centre", as_non_negative("mean", mean))
        object.__setattr__(self, "sd", as_positive("sd", sd))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        t = clipped(t)
        hazard = special.log_ndtr(self.centre / self.sd) - special.log_ndtr((self.centre - t) / self.sd)
        early = np.minimum(t, 1e-6 * self.sd)  # here that difference cancels
        return floats(np.where(t > early, hazard, early * self.hazard_rate(early / 2)))

    def hazard_rate(self, t: ArrayLike) -> Floats:
        return floats(normal_hazard((floats(t) - self.centre) / self.sd) / self.sd)

    def age_at_hazard(self, hazard: ArrayLike) -> Floats:
        hazard = floats(hazard)
        age = self.centre - self.sd * special.ndtri_exp(special.log_ndtr(self.centre / self.sd) - hazard)
        with np.errstate(over="ignore"):
            early = hazard / max(float(self.hazard_rate(0.0)), 1e-300)
        return floats(np.where(early < 1e-8 * self.sd, early, age))


def normal_hazard(score: ArrayLike) -> Floats:
    """Return the standard normal density over its upper tail."""
    with np.errstate(divide="ignore"):
        return floats(math.sqrt(2 / math.pi) / special.erfcx(floats(score) / math.sqrt(2)))
