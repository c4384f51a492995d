"""When wear or damage first uses up a margin: the life of a new unit, and the remaining life of an old one."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.damage import shock_outcomes
from analytic.distributions import Distribution, Floats, floats
from analytic.distributions.base import first_time
from analytic.errors import InputError
from analytic.panels import gauss_panels
from analytic.varied_wear import VariedGamma, VariedWiener, passage_terms

_SCORES = np.arange(-8.5, 9.0, 0.25)


@dataclass(frozen=True, kw_only=True)
class WienerProcess:
    """The wear in a span s is drift s + sigma B(s). Its first passage is inverse Gaussian."""

    drift: float
    sigma: float

    def __post_init__(self) -> None:
        _require_positive(drift=self.drift, sigma=self.sigma)

    def failed(self, margin: ArrayLike, span: ArrayLike) -> Floats:
        """Return the chance that the wear touches `margin` within `span`."""
        score, came_back = self._terms(floats(margin), floats(span))
        return floats(np.minimum(special.ndtr(-score) + came_back, 1.0))

    def surviving(self, margin: ArrayLike, span: ArrayLike) -> Floats:
        """Return the chance that it does not."""
        score, came_back = self._terms(floats(margin), floats(span))
        return floats(np.maximum(special.ndtr(score) - came_back, 0.0))

    def _terms(self, margin: Floats, span: Floats) -> tuple[Floats, Floats]:
        return passage_terms(margin, span, self.drift, self.sigma)


@dataclass(frozen=True, kw_only=True)
class GammaProcess:
    """The wear in a span s is gamma distributed, with shape `shape_rate` s and scale `scale`."""

    shape_rate: float
    scale: float

    def __post_init__(self) -> None:
        _require_positive(shape_rate=self.shape_rate, scale=self.scale)

    def failed(self, margin: ArrayLike, span: ArrayLike) -> Floats:
        """Return the chance that the wear reaches `margin` within `span`."""
        return floats(special.gammaincc(self._shape(span), floats(margin) / self.scale))

    def surviving(self, margin: ArrayLike, span: ArrayLike) -> Floats:
        """Return the chance that it does not."""
        return floats(np.minimum(special.gammainc(self._shape(span), floats(margin) / self.scale), 1.0))

    def _shape(self, span: ArrayLike) -> Floats:
        return floats(self.shape_rate * np.minimum(floats(span), 1e300 / max(self.shape_rate, 1.0)))


Wear = WienerProcess | GammaProcess | VariedWiener | VariedGamma


@dataclass(frozen=True, kw_only=True)
class ShockProcess:
    """Poisson shocks, `rate` s of them on average in a span s. One above `fatal_size` is a failure by itself."""

    rate: float
    damage: Distribution
    fatal_size: float = math.inf

    def __post_init__(self) -> None:
        _require_positive(rate=self.rate)

    def failed(self, margin: float, span: ArrayLike) -> Floats:
        """Return the chance of a fatal shock, or of damage that sums to `margin`, within `span`."""
        if math.isinf(margin):
            return floats(-np.expm1(-self._fatal_count(span)))
        fails = shock_outcomes(self.damage, margin, self.fatal_size)[1]
        more_shocks = special.pdtrc(len(fails) - 1, self._count(span))
        return floats(np.minimum(self._count_chances(span, len(fails)) @ fails + more_shocks, 1.0))

    def surviving(self, margin: float, span: ArrayLike) -> Floats:
        """Return the chance of neither."""
        if math.isinf(margin):
            return floats(np.exp(-self._fatal_count(span)))
        survives = shock_outcomes(self.damage, margin, self.fatal_size)[0]
        return floats(np.minimum(self._count_chances(span, len(survives)) @ survives, 1.0))

    def _count(self, span: ArrayLike) -> Floats:
        return floats(self.rate * np.minimum(floats(span), 1e300 / max(self.rate, 1.0)))

    def _fatal_count(self, span: ArrayLike) -> Floats:
        return floats(self._count(span) * self.damage.sf(self.fatal_size))

    def _count_chances(self, span: ArrayLike, terms: int) -> Floats:
        counts, mean = np.arange(terms), self._count(span)[..., None]
        return floats(np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1.0)))


@dataclass(frozen=True)
class FirstPassage(Distribution):
    """The further running time until a process uses up `margin`, the distance from its level to its threshold.

    The process runs on the scale t^time_exponent, and the unit has already run for `age`. For shocks that can
    only be fatal one by one, the margin is inf.
    """

    process: Wear | ShockProcess
    margin: float
    age: float = 0.0
    time_exponent: float = 1.0

    def __post_init__(self) -> None:
        _require_positive(time_exponent=self.time_exponent)
        if not (isinstance(self.process, ShockProcess) and self.margin == math.inf):
            _require_positive(margin=self.margin)
        if not 0 <= self.age < math.inf:
            raise InputError(f"age is {self.age:g}; it must be a finite number, zero or more.")

    def cdf(self, t: ArrayLike) -> Floats:
        return self.process.failed(self.margin, span_of(t, self.age, self.time_exponent))

    def sf(self, t: ArrayLike) -> Floats:
        return self.process.surviving(self.margin, span_of(t, self.age, self.time_exponent))

    def ppf(self, chance: ArrayLike) -> Floats:
        return self._quantile(floats(chance), 1.0 - floats(chance))

    def isf(self, chance: ArrayLike) -> Floats:
        return self._quantile(1.0 - floats(chance), floats(chance))

    def pdf(self, t: ArrayLike) -> Floats:
        """Return the density, by differencing whichever tail is the smaller."""
        step = 1e-6 * np.maximum(np.minimum(floats(t), 1e300), 1e-6 * self._median)
        before, after = np.maximum(floats(t) - step, 0.0), np.maximum(floats(t) + step, 0.0)
        gained = np.where(after < self._median, self.cdf(after) - self.cdf(before), self.sf(before) - self.sf(after))
        return floats(np.maximum(gained, 0.0) / np.where(floats(t) < step, np.maximum(after, step), 2 * step))

    def limited_mean(self, limit: float) -> float:
        if math.isinf(self._median):
            return limit
        times, weights = gauss_panels(self._knots, 0.0, min(limit, self.longest))
        return float(weights @ self.sf(times))

    def time_lost(self, limit: float) -> float:
        """Return E[max(limit - T, 0)], the integral of `cdf`, to full precision even where it is tiny."""
        times, weights = gauss_panels([*self._knots, *(limit * np.linspace(0.0, 1.0, 9))], 0.0, limit)
        return float(weights @ self.cdf(times))

    @property
    def longest(self) -> float:
        """The time that is outlasted with a chance of about 1e-18."""
        return float(self._knots[-1])

    @property
    def _median(self) -> float:
        return float(self._knots[_SCORES == 0][0])

    @cached_property
    def _knots(self) -> Floats:
        """Times between which the law is smooth: quantiles at even steps of the normal score."""
        return self._quantile(special.ndtr(_SCORES), special.ndtr(-_SCORES))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        """Invert whichever tail is the smaller, so that neither loses digits."""
        early = below < 0.5
        times = np.empty_like(below)
        times[early] = first_time(lambda t: self.cdf(t) >= below[early], int(early.sum()))
        times[~early] = first_time(lambda t: self.sf(t) <= above[~early], int((~early).sum()))
        return floats(np.select([below == 0, above == 0, (below > 0) & (above > 0)], [0.0, np.inf, times], np.nan))


def span_of(time: ArrayLike, age: float, time_exponent: float) -> Floats:
    """Return (age + time)^time_exponent - age^time_exponent, without cancellation at a great age."""
    time = np.maximum(floats(time), 0.0)
    with np.errstate(over="ignore"):
        if age == 0 or time_exponent == 1:
            return floats(time**time_exponent)
        return floats(age**time_exponent * np.expm1(time_exponent * np.log1p(time / age)))


def time_of(span: ArrayLike, age: float, time_exponent: float) -> Floats:
    """Return the running time in which a unit of this age passes through `span`: the inverse of `span_of`."""
    with np.errstate(over="ignore"):
        if age == 0 or time_exponent == 1:
            return floats(floats(span) ** (1.0 / time_exponent))
        return floats(age * np.expm1(np.log1p(floats(span) / age**time_exponent) / time_exponent))


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} is {value:g}; it must be positive and finite.")
