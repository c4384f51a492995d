"""One stay in a stage, as it depends on the timer that is running when the stage is entered."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.courses.kernels import Kernel, corners_of
from analytic.courses.process import Exit
from analytic.distributions import Distribution, Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import Grain, Piecewise, fitted
from analytic.rounding import TOLERANCE, ties
from analytic.stages.nodes import Mesh, sum_rules

_LOWER = np.array([1e-12, 1e-8, 1e-5, 1e-3, 0.02, 0.1, 0.3, 0.5])
_UPPER = np.array([0.3, 0.1, 0.02, 1e-3, 1e-5, 1e-8, 1e-11, 1e-14, 1e-17, 1e-21, 1e-25])
_MOST_KINKS, _USUAL_PANELS = 200, 150
_GRAIN = Grain(12, 1e-11, 1e-12)


class Clock(NamedTuple):
    """A time that starts when a stage is entered. Of equal ones the first listed wins, and the timer comes last."""

    law: Distribution
    onward: int | None = None
    """The stage, its own or one beside it, that it leads to while the timer runs on. With None it ends the span."""
    pauses: bool = False
    """If so it ends nothing, and comes again and again at its hazard rate, as under minimal repair."""


class Stay:
    """A stage's clocks. Whenever the timer ticks, they go on with the chance `passes`, and the timer starts again.

    It is then set to `interval`, which may be inf. Results have a column for each clock, and a last one for the time.
    """

    def __init__(self, clocks: Sequence[Clock], interval: float, passes: float) -> None:
        self.clocks, self.interval, self.passes = tuple(clocks), interval, passes
        self.onward = sorted({clock.onward for clock in clocks if clock.onward is not None})
        self._landmarks = [np.append(each.law.ppf(_LOWER), each.law.isf(_UPPER)) for each in clocks]
        self.end = min(
            [math.inf, *(at[-1] for at, each in zip(self._landmarks, clocks, strict=True) if not each.pauses)]
        )
        self.kinks = np.unique(np.concatenate([[], *(corners_of(each.law) for each in clocks)]))
        self.kinks = self.kinks[(self.kinks > 0) & (self.kinks <= self.end)]
        if len(self.kinks) > _MOST_KINKS:
            raise NoExactMethodError(f"the laws of one stage have more than {_MOST_KINKS} steps or corners")
        self._race = Kernel([Exit(0, law, None if pauses else 1) for law, _, pauses in clocks], 0.0, _GRAIN)
        self._tables: dict[tuple[float, bool], Piecewise] = {}

    @property
    def shortest(self) -> float:
        """The least median of the clocks."""
        return min([math.inf, *(float(at[len(_LOWER) - 1]) for at in self._landmarks)])

    def rough_times(self, longest: float, *, after_ticks: bool = True) -> Floats:
        """Return the times to a first tick with which some tick meets a corner of a density, or a narrow peak."""
        peaks = [(at[10] - at[4], at[[1, 4, 7, 10, 13]]) for at in self._landmarks if 0 < at[10] - at[4] < at[7]]
        ages = np.concatenate([self.kinks, *(at for width, at in peaks if width < longest / 4)])
        sharp = np.concatenate([self.kinks, *(at for width, at in peaks if width < self.interval)])
        return np.append(ages[ages < longest], self.at_first_tick(sharp, longest) if after_ticks else [])

    def at_first_tick(self, ages: Floats, longest: float) -> Floats:
        """Return the times up to `longest` for a first tick, with which some tick falls on one of the ages."""
        if not self.passes or math.isinf(self.interval):
            return ages[ages < longest]
        times = (ages % self.interval)[:, None] + self.interval * np.arange(min(longest / self.interval, 1000))
        return times[(times < longest) & (times <= ages[:, None] * (1 + TOLERANCE))]

    def after_atoms(self, lefts: Floats) -> tuple[Floats, Floats]:
        """Return, by time left on the timer and by atom, the chance of passing the ticks and the time then left."""
        lefts, ages = lefts[:, None], self.atoms[0]
        late = (ages * (1 - TOLERANCE) - lefts).clip(min=0)
        if math.isinf(self.interval):
            ticks, due = np.sign(late), np.where(late > 0, math.inf, lefts)
        else:
            ticks = np.ceil(late / self.interval)
            due = lefts + ticks * self.interval
        return self.passes**ticks, np.where(ties(due, ages), 0.0, due - ages)

    def ticks(self, lefts: Floats) -> Floats:
        """Return the mean number of ticks of a fixed timer, by the time left on it at the start."""
        ticks, finite = np.zeros(len(lefts)), lefts < math.inf
        ticks[finite] = (self._over_ticks if self.passes and self.interval < math.inf else self._at)(lefts[finite])[
            :, -1
        ]
        return ticks

    def flows(self, before: Mesh, after: Mesh, exact: Floats) -> Floats:
        """Return the flows by the time left on a fixed timer at the start, and the time left then.

        Each is among a mesh's nodes, and after them the times in `exact`. Only the last of those may be inf.
        """
        lefts, nodes = np.append(before.nodes, exact), len(after.nodes)
        longest = max(float(before.edges[-1]), self.interval if self.interval < math.inf else float(after.edges[-1]))
        finite = np.minimum(lefts[lefts < math.inf], longest)  # longer ones are of other stages
        flows, count = np.zeros((len(lefts), nodes + len(exact), len(self.clocks) + 1)), len(finite)
        flows[:count, :nodes] = after.spread(self._table(longest), np.zeros(count), finite)
        if self.passes and self.interval < math.inf:
            later = self._table(longest + self.interval, summed=True)
            flows[:count, :nodes] += self.passes * after.spread(later, finite, finite + self.interval)
        if count < len(lefts):
            ages, masses = _rule(self._table(self._lasts_until(math.inf)), finite)
            flows[-1, -1] = masses.sum(axis=0)
            flows[:-1, -1] = (ages > finite[:, None]) @ masses * self.passes * math.isinf(self.interval)
        for passed, left, masses in zip(*(each.T for each in self.after_atoms(lefts)), self.atoms[1], strict=True):
            is_exact = np.isclose(left[:, None], exact, rtol=0, atol=TOLERANCE * longest)
            rows, places = is_exact.any(axis=1), nodes + is_exact.argmax(axis=1)
            flows[rows, places[rows]] += passed[rows, None] * masses
            places, shares = after.shares(left[~rows, None])
            flows[np.flatnonzero(~rows)[:, None], places] += (passed[~rows, None] * shares[:, 0])[:, :, None] * masses
        return flows

    def under_random_timer(self, means: Floats) -> tuple[Floats, Floats]:
        """Return the ticks and the flows for exponential timers, whose `means` stand in place of the times left."""
        own, flows = (
            int(np.flatnonzero(means == self.interval)[0]),
            np.zeros((len(means), len(means), len(self.clocks) + 1)),
        )
        leaving = (1 - self.passes) / self.interval
        end = self._lasts_until(60 * max(means.max(), 1 / leaving if leaving else math.inf))
        smooth = _rule(self._table(end), _doublings(min(means.min(), end) / 4, end))
        ages, masses = np.append(smooth[0], self.atoms[0]), np.vstack([smooth[1], self.atoms[1]])
        for start, rate in enumerate(1 / means):
            between = np.exp(-min(rate, leaving) * ages) * ages * special.exprel(-abs(rate - leaving) * ages)
            flows[start, start] = np.exp(-rate * ages) @ masses
            flows[start, own] += self.passes * rate * between @ masses
        return flows[:, :, -1] @ (1 / means), flows

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """The ages at which a clock can run out with a chance above zero, and a row of masses for each."""
        ages, clocks, chances = floats(self._race.atoms).reshape(-1, 3).T
        return ages, chances[:, None] * (clocks[:, None] == np.arange(len(self.clocks) + 1))

    def _lasts_until(self, otherwise: float) -> float:
        if min(self.end, otherwise) == math.inf:
            raise NoExactMethodError("it comes to a stage that nothing ever ends; give a horizon")
        return min(self.end, otherwise)

    def _at(self, ages: Floats) -> Floats:
        """Return the density of each clock's running out, and the chance that the stage lasts, if no tick ends it."""
        rows = np.roll(self._race.at(ages, ages * (1 + TOLERANCE)), -1, axis=1)
        return np.where(np.isfinite(rows), rows, 0.0)

    def _over_ticks(self, ages: Floats) -> Floats:
        """Return the sum over k of passes^k times `_at` the ages plus k intervals. Smooth stretches take ten terms."""
        interval = self.interval
        fading = -interval / math.log(self.passes) if self.passes < 1 else math.inf
        end = self._lasts_until(ages.max() + 60 * fading + interval) * (1 + 2 * TOLERANCE)
        rising = [kink + _doublings(interval, end) for kink in (0.0, *self.kinks)]
        knots = np.concatenate([[0.0, end], self.kinks / (1 + TOLERANCE), *rising, *self._landmarks])
        terms = np.ceil((np.unique(knots[knots <= end]) - ages[:, None]) / interval).clip(min=0)
        if fading < math.inf:
            faded = np.minimum(np.ceil(np.arange(5, 60, 5) * fading / interval), terms[:, -1:])
            terms = np.sort(np.hstack([terms, faded]))
        rows, stretches = np.diff(terms).nonzero()
        nodes, weights = sum_rules(np.diff(terms)[rows, stretches].clip(max=2.0**62).astype(np.intp))
        kept = weights > 1e-20
        ticks, rows = (terms[rows, stretches, None] + nodes)[kept], np.broadcast_to(rows[:, None], kept.shape)[kept]
        ticks = np.where(np.abs(ticks - ticks.round()) < 1e-12, ticks.round(), ticks)
        values = self._at(ages[rows] + ticks * interval).T * (weights[kept] * self.passes**ticks)
        return floats([np.bincount(rows, each, len(ages)) for each in values]).T

    def _table(self, end: float, *, summed: bool = False) -> Piecewise:
        if (end, summed) not in self._tables:
            knots = [
                floats([0.0, end]),
                self.rough_times(end, after_ticks=summed),
                _doublings(min(self.shortest, end), end)[:-1:2],
            ]
            densities = self._over_ticks if summed else self._at
            self._tables[end, summed] = fitted(densities, well_apart(np.concatenate(knots)), _GRAIN, _USUAL_PANELS)
        return self._tables[end, summed]


def well_apart(times: Floats) -> Floats:
    """Return times in order, without those that differ from the next by no more than the rounding of many sums."""
    times = np.unique(times)
    return floats(times[np.append(np.diff(times) > 100 * TOLERANCE * times[1:], True)])


def _rule(densities: Piecewise, knots: Floats) -> tuple[Floats, Floats]:
    """Return times and a row of masses at each, to integrate whatever is smooth between some knots."""
    edges = np.union1d(densities.edges, knots[knots < densities.edges[-1]])
    times, masses = densities.masses(edges[:-1], edges[1:])
    return times.ravel(), masses.reshape(times.size, -1)


def _doublings(first: float, last: float) -> Floats:
    return floats(first * 2.0 ** np.arange(max(math.ceil(math.log2(last / first)), 0) + 1))
