"""What every distribution offers, and the two that are made from another."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytic.distributions.checks import as_non_negative
from analytic.errors import InputError

Floats = NDArray[np.float64]

FAR_HAZARD = 650.0  # a little beyond this cumulative hazard, the survival underflows
_CLOSING_IN = 0.5 ** np.arange(-4, 44)


class Distribution(ABC):
    """A law on [0, inf). A subclass needs only `cdf` and `ppf`; the rest follows from them."""

    @abstractmethod
    def cdf(self, t: ArrayLike) -> Floats:
        """Return P(T <= t)."""

    @abstractmethod
    def ppf(self, chance: ArrayLike) -> Floats:
        """Return the t at which `cdf` reaches `chance`."""

    def sf(self, t: ArrayLike) -> Floats:
        """Return P(T > t)."""
        return floats(1.0 - self.cdf(t))

    def isf(self, chance: ArrayLike) -> Floats:
        """Return the t at which `sf` falls to `chance`."""
        return self.ppf(1.0 - floats(chance))

    def pdf(self, t: ArrayLike) -> Floats:
        """Return the density."""
        step = 1e-6 * np.maximum(floats(t), 1e-6 * self.ppf(0.5))
        before, after = clipped(floats(t) - step), floats(t) + step
        return floats((self.cdf(after) - self.cdf(before)) / (after - before))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        """Return -log P(T > t), from whichever tail is the smaller."""
        below = self.cdf(t)
        with np.errstate(divide="ignore"):
            return floats(np.where(below < 0.5, -np.log1p(-below), -np.log(self.sf(t))))

    def hazard_rate(self, t: ArrayLike) -> Floats:
        """Return the density over the survival."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return floats(np.exp(np.log(self.pdf(t)) + self.cumulative_hazard(t)))

    def age_at_hazard(self, hazard: ArrayLike) -> Floats:
        """Return the t at which `cumulative_hazard` reaches `hazard`, even where the survival underflows."""
        hazard = floats(hazard)
        ages, far = np.array(self.isf(np.exp(-np.minimum(hazard, FAR_HAZARD)))), hazard > FAR_HAZARD
        with np.errstate(over="ignore"):
            ages[far] = first_time(lambda t: self.cumulative_hazard(t) >= hazard[far], int(far.sum()))
        return floats(ages)

    def limited_mean(self, limit: float) -> float:
        """Return E[min(T, limit)], the integral of `sf` over [0, limit]."""
        from scipy.integrate import quad

        below = 1.0 if math.isinf(limit) else float(self.cdf(limit))
        # Integrating over chances, not times, makes the result independent of the time unit.
        early = quad(lambda chance: float(self.ppf(chance)), 0.0, below, epsabs=0.0, limit=200)[0]
        return early + (limit * (1.0 - below) if below < 1.0 else 0.0)

    @property
    def mean(self) -> float:
        """The expected value."""
        return self.limited_mean(math.inf)

    @property
    def kinks(self) -> Floats:
        """The times at which the law is not smooth, so that a quadrature must break there."""
        return np.empty(0)

    @property
    def is_discrete(self) -> bool:
        """Whether all the chance sits on the `kinks`."""
        return False


@dataclass(frozen=True)
class Shifted(Distribution):
    """`shift` plus a value of `law`: nothing happens before `shift`."""

    law: Distribution
    shift: float

    def __post_init__(self) -> None:
        if not isinstance(self.law, Distribution):
            raise InputError(f"law is {self.law!r}; it must be a cbmlab distribution. A SciPy one takes loc instead.")
        object.__setattr__(self, "shift", as_non_negative("shift", self.shift))

    def cdf(self, t: ArrayLike) -> Floats:
        return self.law.cdf(floats(t) - self.shift)

    def sf(self, t: ArrayLike) -> Floats:
        return self.law.sf(floats(t) - self.shift)

    def pdf(self, t: ArrayLike) -> Floats:
        return floats(np.where(floats(t) < self.shift, 0.0, self.law.pdf(clipped(floats(t) - self.shift))))

    def ppf(self, chance: ArrayLike) -> Floats:
        return floats(self.law.ppf(chance) + self.shift)

    def isf(self, chance: ArrayLike) -> Floats:
        return floats(self.law.isf(chance) + self.shift)

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        return self.law.cumulative_hazard(floats(t) - self.shift)

    def hazard_rate(self, t: ArrayLike) -> Floats:
        return floats(np.where(floats(t) <= self.shift, 0.0, self.law.hazard_rate(clipped(floats(t) - self.shift))))

    def limited_mean(self, limit: float) -> float:
        return limit if limit <= self.shift else self.shift + self.law.limited_mean(limit - self.shift)

    @property
    def kinks(self) -> Floats:
        if self.is_discrete:
            return floats(self.shift + self.law.kinks)
        # The density may be infinite just after the shift, so the breaks close in on it.
        return floats(self.shift + np.concatenate([[0.0], self.law.ppf(0.5) * _CLOSING_IN, self.law.kinks]))

    @property
    def is_discrete(self) -> bool:
        return self.law.is_discrete


@dataclass(frozen=True)
class Wrapped(Distribution):
    """Any object with `cdf` and `ppf`, such as a frozen `scipy.stats` distribution."""

    law: Any

    def cdf(self, t: ArrayLike) -> Floats:
        return floats(self.law.cdf(t))

    def ppf(self, chance: ArrayLike) -> Floats:
        return floats(self.law.ppf(chance))

    def sf(self, t: ArrayLike) -> Floats:
        return floats(self.law.sf(t)) if hasattr(self.law, "sf") else super().sf(t)

    def isf(self, chance: ArrayLike) -> Floats:
        return floats(self.law.isf(chance)) if hasattr(self.law, "isf") else super().isf(chance)

    def pdf(self, t: ArrayLike) -> Floats:
        return floats(self.law.pdf(t)) if hasattr(self.law, "pdf") else super().pdf(t)

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        hazard = super().cumulative_hazard(t)
        if hasattr(self.law, "logsf") and (hazard > FAR_HAZARD).any():
            with np.errstate(divide="ignore"):
                return floats(np.where(hazard > FAR_HAZARD, -self.law.logsf(t), hazard))
        return hazard


def floats(values: ArrayLike) -> Floats:
    """Return the values as an array of doubles."""
    return np.asarray(values, dtype=np.float64)


def clipped(t: ArrayLike) -> Floats:
    """Return the times, with zero for any before it."""
    return floats(np.maximum(floats(t), 0.0))


def first_time(reached: Callable[[Floats], NDArray[np.bool_]], count: int) -> Floats:
    """Bisect on the bits of a double, which are in order: it needs no bracket, and no time unit is special."""
    low, high = np.zeros(count, dtype=np.int64), np.full(count, np.inf).view(np.int64)
    for _ in range(63 if count else 0):
        middle = low + (high - low) // 2
        passed = reached(middle.view(np.float64))
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return high.view(np.float64)
