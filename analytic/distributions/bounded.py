"""Laws with a greatest value."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytic.distributions.base import Distribution, Floats, floats
from analytic.distributions.checks import as_finite, as_non_negative, as_number
from analytic.errors import InputError, NoExactMethodError


@dataclass(frozen=True, kw_only=True)
class Uniform(Distribution):
    """Equally likely anywhere from `low` to `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        _check_ends(self)

    def cdf(self, t: ArrayLike) -> Floats:
        return floats(np.clip((floats(t) - self.low) / (self.high - self.low), 0.0, 1.0))

    def pdf(self, t: ArrayLike) -> Floats:
        return floats(((floats(t) >= self.low) & (floats(t) <= self.high)) / (self.high - self.low))

    def ppf(self, chance: ArrayLike) -> Floats:
        return floats(self.low + floats(chance) * (self.high - self.low))

    def limited_mean(self, limit: float) -> float:
        inside = min(max(limit, self.low), self.high) - self.low
        return min(limit, self.low) + inside - inside**2 / (2 * (self.high - self.low))

    @property
    def kinks(self) -> Floats:
        return floats([self.low, self.high])


@dataclass(frozen=True, kw_only=True)
class Triangular(Distribution):
    """A density that rises straight from `low` to `mode`, and falls straight to `high`."""

    low: float
    mode: float
    high: float

    def __post_init__(self) -> None:
        _check_ends(self)
        object.__setattr__(self, "mode", as_finite("mode", self.mode))
        if not self.low <= self.mode <= self.high:
            raise InputError(f"mode is {self.mode:g}; it must lie from low, {self.low:g}, to high, {self.high:g}.")

    def _shares(self, t: ArrayLike) -> tuple[Floats, Floats]:
        """Return the share of the rising side that lies before t, and of the falling side that lies after it."""
        rise, fall = self.mode - self.low, self.high - self.mode
        risen = (np.clip(t, self.low, self.mode) - self.low) / rise if rise else floats(t) >= self.low
        left = (self.high - np.clip(t, self.mode, self.high)) / fall if fall else floats(t) <= self.high
        return floats(risen), floats(left)

    @property
    def before_mode(self) -> float:
        """The chance of a value below the mode."""
        return (self.mode - self.low) / (self.high - self.low)

    def cdf(self, t: ArrayLike) -> Floats:
        risen, left = self._shares(t)
        return floats(self.before_mode * risen**2 + (1 - self.before_mode) * (1 - left**2))

    def sf(self, t: ArrayLike) -> Floats:
        risen, left = self._shares(t)
        return floats(self.before_mode * (1 - risen**2) + (1 - self.before_mode) * left**2)

    def pdf(self, t: ArrayLike) -> Floats:
        return floats(2 * np.minimum(*self._shares(t)) / (self.high - self.low))

    def ppf(self, chance: ArrayLike) -> Floats:
        chance, width = floats(chance), self.high - self.low
        rising = self.low + width * np.sqrt(chance * self.before_mode)
        falling = self.high - width * np.sqrt((1 - chance) * (1 - self.before_mode))
        return floats(np.clip(np.where(chance < self.before_mode, rising, falling), self.low, self.high))

    def limited_mean(self, limit: float) -> float:
        edges = np.minimum(self.kinks, limit)
        survivals = self.sf(edges)  # Simpson's rule is exact on each side
        means = (survivals[:-1] + 4 * self.sf((edges[:-1] + edges[1:]) / 2) + survivals[1:]) / 6
        return float(edges[0] + np.diff(edges) @ means)

    @property
    def kinks(self) -> Floats:
        return floats([self.low, self.mode, self.high])


@dataclass(frozen=True)
class Fixed(Distribution):
    """Always `value`; infinity means never."""

    value: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", as_number("value", self.value))
        if not self.value >= 0:
            raise InputError(f"value is {self.value:g}; it must be zero or more.")

    def cdf(self, t: ArrayLike) -> Floats:
        return floats(floats(t) >= self.value)

    def pdf(self, t: ArrayLike) -> Floats:
        """Return zeros: all the mass is one atom."""
        return np.zeros_like(floats(t))

    def ppf(self, chance: ArrayLike) -> Floats:
        return np.full_like(floats(chance), self.value)

    def limited_mean(self, limit: float) -> float:
        return min(limit, self.value)

    @property
    def kinks(self) -> Floats:
        return floats([self.value])

    @property
    def is_discrete(self) -> bool:
        return True


@dataclass(frozen=True, init=False)
class Empirical(Distribution):
    """One of the `values`, each as likely as the next; nothing lies between or beyond them."""

    values: tuple[float, ...]  # in rising order

    def __init__(self, values: Iterable[float]) -> None:
        if not isinstance(values, Iterable) or isinstance(values, str | Mapping):
            raise InputError(f"values is {values!r}; it must be a list of numbers in square brackets.")
        checked = sorted(as_non_negative(f"values[{index}]", value) for index, value in enumerate(values))
        if not checked:
            raise InputError("values is empty; list at least one number.")
        object.__setattr__(self, "values", tuple(checked))

    def cdf(self, t: ArrayLike) -> Floats:
        return floats(np.searchsorted(self.values, floats(t), side="right") / len(self.values))

    def pdf(self, t: ArrayLike) -> Floats:
        """Refuse, so that no method mistakes the law for one that is spread out."""
        raise NoExactMethodError("it needs a density, and an empirical distribution has none")

    def ppf(self, chance: ArrayLike) -> Floats:
        count = len(self.values)
        return floats(floats(self.values)[np.searchsorted(np.arange(1, count) / count, floats(chance))])

    def limited_mean(self, limit: float) -> float:
        return math.fsum(min(value, limit) for value in self.values) / len(self.values)

    @property
    def kinks(self) -> Floats:
        return np.unique(floats(self.values))

    @property
    def is_discrete(self) -> bool:
        return True


def _check_ends(law: Uniform | Triangular) -> None:
    object.__setattr__(law, "low", as_non_negative("low", law.low))
    object.__setattr__(law, "high", as_finite("high", law.high))
    if law.high <= law.low:
        raise InputError(f"high is {law.high:g}; it must be above low, {law.low:g}.")
