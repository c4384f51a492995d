"""Independent clocks that start together: which runs out first, and when."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analytic import rounding
from analytic.distributions import Distribution, Exponential, Fixed, Floats, floats
from analytic.errors import NoExactMethodError

TOLERANCE = 1e-8

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_DECADES = 10.0 ** np.arange(-17, 1)
_LOWER = np.concatenate([10.0 ** np.arange(-17, -1), [0.03, 0.1, 0.2, 0.35, 0.5]])
_UPPER = np.concatenate([[0.35, 0.2, 0.1, 0.03], 10.0 ** np.arange(-2, -17, -1), 10.0 ** np.arange(-18, -61, -3)])


class Race:
    """A race of clocks with any laws. Of fixed clocks that are equal but for rounding, the first listed wins.

    Clock i wins by time t with chance Q_i(t) = ∫_0^t Π_{j≠i} S_j dF_i: one row of a semi-Markov kernel. The
    integrals are taken between the clocks' own quantiles, so neither the time unit nor the rarity of a win matters.
    `kinks` are further times at which a function that is to be integrated is not smooth.
    """

    def __init__(self, clocks: Sequence[Distribution], kinks: ArrayLike = ()) -> None:
        self.clocks = tuple(clocks)
        self.kinks = floats(kinks)
        fixed = {index: clock.value for index, clock in enumerate(clocks) if isinstance(clock, Fixed)}
        self.limit = min(fixed.values(), default=math.inf)
        self._first_fixed = next(
            (at for at in fixed if fixed[at] < math.inf and rounding.ties(fixed[at], self.limit)), None
        )
        self._random = {index: clock for index, clock in enumerate(clocks) if index not in fixed}
        rates = [clock.rate for clock in self._random.values() if isinstance(clock, Exponential)]
        self._total_rate = math.fsum(rates) if len(rates) == len(self._random) else None

    @cached_property
    def chances(self) -> Floats:
        """The chance that each clock wins; all zero if none ever runs out."""
        chances = np.zeros(len(self.clocks))
        for index, clock in self._random.items():
            if self._total_rate and isinstance(clock, Exponential):
                chances[index] = clock.rate * self.mean_time
            else:
                chances[index] = clock.cdf(self._cut(index)) if len(self._random) == 1 else self.wins(index)[1].sum()
        if self._first_fixed is not None:
            chances[self._first_fixed] = self._chance_of_limit()
        if (self._random or self._first_fixed is not None) and not abs(chances.sum() - 1.0) <= TOLERANCE:
            raise NoExactMethodError("the distributions of competing clocks are too extreme to integrate")
        return chances

    @cached_property
    def mean_time(self) -> float:
        """The mean time until the first clock runs out."""
        if not self._random:
            return self.limit
        if self._total_rate:
            return -math.expm1(-self._total_rate * self.limit) / self._total_rate
        if len(self._random) == 1:
            return next(iter(self._random.values())).limited_mean(self.limit)
        return float(self.lasts()[1].sum())

    def lasts(self) -> tuple[Floats, Floats]:
        """Return times, and the mean time that the race spends at them, as a quadrature rule."""
        return self._grid.times.ravel(), (self._grid.weights * self._survival(self._grid.times)).ravel()

    def wins(self, index: int) -> tuple[Floats, Floats]:
        """Return times, and chances that this clock wins at them, as a quadrature rule."""
        if index in self._random:
            masses = self._grid.masses(self._random[index]) * self._survival(self._grid.times, but=index)
            return self._grid.times.ravel(), masses.ravel()
        if index == self._first_fixed:
            return floats([self.limit]), floats([self._chance_of_limit()])
        return np.empty(0), np.empty(0)

    def expected_hazard(self, life: Distribution) -> float:
        """Return E[H(T)]: how often a minimally repaired `life` fails before the race ends."""
        if isinstance(life, Exponential):
            return life.rate * self.mean_time
        total, race = 0.0, Race(self.clocks, np.append(self.kinks, life.kinks)) if len(life.kinks) else self
        for index in range(len(self.clocks)):
            times, chances = race.wins(index)
            total += float(chances[chances > 0] @ life.cumulative_hazard(times[chances > 0]))
        return total

    def _cut(self, index: int) -> float:
        """Return the time up to which a random clock wins. A tie with the limit goes by their order."""
        if self._first_fixed is None or not self._random[index].is_discrete:
            return self.limit
        return self.limit * (1 + rounding.TOLERANCE if index < self._first_fixed else 1 - rounding.TOLERANCE)

    def _chance_of_limit(self) -> float:
        return math.prod(float(clock.sf(self._cut(index))) for index, clock in self._random.items())

    def _survival(self, times: ArrayLike, but: int | None = None) -> Floats:
        survival = np.ones_like(floats(times))
        for index, clock in self._random.items():
            if index != but:
                survival = survival * clock.sf(times)
        return survival

    @cached_property
    def _grid(self) -> "_Grid":
        quantiles = [_landmarks(clock) for clock in self._random.values()]
        end = min([self.limit, *(float(points[-1]) for points in quantiles)])
        kinks = [clock.kinks for clock in self._random.values()]
        edges = np.unique(np.concatenate([*quantiles, *kinks, self.kinks, end * _DECADES]))
        return _Grid(np.append(0.0, edges[(edges > 1e-300) & (edges <= end)]))


@dataclass(frozen=True)
class Delayed(Distribution):
    """A clock that starts only after a fixed `wait`."""

    law: Distribution
    wait: float

    def cdf(self, t: ArrayLike) -> Floats:
        return self.law.cdf(floats(t) - self.wait)

    def sf(self, t: ArrayLike) -> Floats:
        return self.law.sf(floats(t) - self.wait)

    def pdf(self, t: ArrayLike) -> Floats:
        return self.law.pdf(floats(t) - self.wait)

    def ppf(self, chance: ArrayLike) -> Floats:
        return floats(self.law.ppf(chance) + self.wait)

    def isf(self, chance: ArrayLike) -> Floats:
        return floats(self.law.isf(chance) + self.wait)

    def limited_mean(self, limit: float) -> float:
        return limit if limit <= self.wait else self.wait + self.law.limited_mean(limit - self.wait)


def _landmarks(law: Distribution) -> Floats:
    """Return quantiles, far into both tails, between which a law is smooth and varies little."""
    with np.errstate(all="ignore"):
        points = np.concatenate([law.ppf(_LOWER), law.isf(_UPPER)])
    return floats(np.sort(points[np.isfinite(points)]))


@dataclass(frozen=True, eq=False)
class _Grid:
    """Gauss-Legendre nodes, in a row for each panel. All panels but the first are even in log time."""

    edges: Floats

    @cached_property
    def _log_widths(self) -> Floats:
        return floats(np.log(self.edges[2:] / self.edges[1:-1])[:, None])

    @cached_property
    def times(self) -> Floats:
        shares = (_NODES + 1) / 2
        return np.vstack([self.edges[1] * shares, self.edges[1:-1, None] * np.exp(self._log_widths * shares)])

    @cached_property
    def weights(self) -> Floats:
        return floats(
            np.vstack([np.full_like(_NODES, self.edges[1]), self.times[1:] * self._log_widths]) * _WEIGHTS / 2
        )

    def masses(self, law: Distribution) -> Floats:
        """Share out each panel's exact chance by the density, which may be singular or only approximate."""
        below, above = law.cdf(self.edges), law.sf(self.edges)
        in_panel = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
        density = np.nan_to_num(law.pdf(self.times), posinf=0.0) * self.weights + 1e-300 * _WEIGHTS
        return floats(in_panel[:, None] * (density / density.sum(axis=1, keepdims=True)))
