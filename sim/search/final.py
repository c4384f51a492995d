"""The last step of a search by simulation: judging the winner on random numbers that the search never saw."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Floats
from sim.estimating.estimate import Estimate
from sim.estimating.paired import PairedRuns
from sim.model.study import Goal
from sim.search.descent import Descent
from sim.search.effort import two_digits
from sim.search.ranking import Score, goal_values, sense, terms_of, worst_terms
from sim.search.space import Point

FRESH = 10**13  # the first replication of the final, far beyond any that the search can use
NEGLIGIBLE = 0.002  # a share of the goal's measure

Rerun = Callable[[Sequence[Point]], PairedRuns]  # on the fresh random numbers, with no replications yet

_MOST_SHIFTS, _MOST_GROWTH = 5, 10
_SPARE = 1.15  # times the margin that a shift aims for, so that the next run is likely to be the last


@dataclass(frozen=True)
class Final:
    """Paired runs of the winner, which comes first, and of the policies that it is compared with."""

    goal: Goal
    entrants: Sequence[Point]
    runs: PairedRuns

    def measures(self, point: Point) -> Mapping[str, Estimate]:
        """Return a policy's measures, or none if it did not run."""
        return self.runs.measures(self.entrants.index(point)) if point in self.entrants else {}

    def gap(self, point: Point) -> Estimate | None:
        """Return a policy's value of the goal's measure less the winner's."""
        if point not in self.entrants:
            return None
        place = self.entrants.index(point)
        return self.runs.differences(place).get(self.goal.measure) if place else Estimate(0.0, 0.0, 0.0, 0.0)

    def saving(self, point: Point) -> Estimate | None:
        """Return by how much the winner is better than a policy."""
        gap = self.gap(point)
        if gap is None or gap.low is None or gap.high is None or sense(self.goal) > 0:
            return gap
        return Estimate(0.0 - gap.value, 0.0 - gap.high, 0.0 - gap.low, gap.standard_error)

    def contenders(self) -> dict[Point, Estimate]:
        """Return the gap of each other policy that meets the limits and is not clearly worse than the winner."""
        gaps = {point: self.gap(point) for point in self.entrants[1:] if meets_limits(self.goal, self.measures(point))}
        return {point: gap for point, gap in gaps.items() if gap is not None and min(losses(self.goal, gap)) <= 0}


def meets_limits(goal: Goal, measures: Mapping[str, Estimate]) -> bool:
    """Say whether the whole interval of each measure is within its limit."""
    return Score.of(worst_terms(goal, measures)).violation == 0


def losses(goal: Goal, difference: Estimate) -> list[float]:
    """Return the ends of the interval of a difference, as losses."""
    return [sense(goal) * (difference.value if end is None else end) for end in (difference.low, difference.high)]


class LimitTrial:
    """Shifts the winner until the interval of each limited measure just meets its limit.

    The local model says how the measures trade against each other, and a long run where they stand. Every policy
    meets the same fresh luck, so one whose interval ends at the limit is truly beyond it once in 40 times at most.
    """

    def __init__(self, descent: Descent, rerun: Rerun, winner: Point, count: int, most: int) -> None:
        self._descent, self._rerun, self._most = descent, rerun, most
        self._goal = descent.prober.samples.goal
        self._runs: dict[Point, PairedRuns] = {}
        self.winner, self._count = winner, count
        self.margin_cost = 0.0
        """The share of the goal's measure that the winner may pay for the width of the intervals."""

    @property
    def runs(self) -> PairedRuns:
        """The winner's runs."""
        return self._runs[self.winner]

    @property
    def events(self) -> int:
        """The events of all runs."""
        return sum(runs.events for runs in self._runs.values())

    def hold(self) -> None:
        """Lengthen the runs while the margin is costly, and then find the best policy that they show to be within."""
        while (target := self._longer()) > self._count:
            values, margins = self._standing(self.winner)
            self.winner = self._shifted(values + margins * math.sqrt(self._count / target))
            self._count = target
        judged: dict[Point, Score] = {}
        first = self.winner
        while self.winner not in judged and len(judged) < _MOST_SHIFTS:
            values, margins = self._standing(self.winner)
            judged[self.winner] = Score.of(values + margins)
            is_within = judged[self.winner].violation == 0
            self.winner = self._shifted(values + _SPARE * margins, NEGLIGIBLE if is_within else -math.inf)
        best = min(judged, key=judged.__getitem__)
        self.winner = best if judged[best].violation == 0 else first
        values, margins = self._standing(self.winner)
        gains = [self._loss_at(values + margins) - self._loss_at(values - margins)]
        for point in judged:  # a cheaper whole number may be within the limits too, though that is not shown
            violation, loss = Score.of(np.subtract(*self._standing(point)))
            gains += [(values[0] - loss) / self._descent.size] * (violation == 0)
        self.margin_cost = max((gain for gain in gains if 0 < gain < math.inf), default=0.0)

    def _longer(self) -> int:
        values, margins = self._standing(self.winner)
        careful, bold = self._loss_at(values + margins), self._loss_at(values - margins)
        is_hopeless = math.isinf(self._loss_at(values - margins + 2 * margins * self._count / self._most))
        is_unseen = any(
            ratio.is_unseen for name, ratio in self.runs.tallies[0].ratios().items() if name in self._goal.subject_to
        )
        if is_unseen:  # its bound falls in proportion to the replications
            is_hopeless = math.isinf(self._loss_at(values + margins * self._count / self._most))
        if is_hopeless or careful - bold <= 2 * NEGLIGIBLE:
            return self._count
        growth = min(1.3 * ((careful - bold) / (2 * NEGLIGIBLE)) ** 2, _MOST_GROWTH)
        return self._most if 2 * growth * self._count > self._most else two_digits(max(growth, 2) * self._count)

    def _standing(self, point: Point) -> tuple[Floats, Floats]:
        """Return a policy's terms on the fresh random numbers, and how far their intervals reach."""
        if point not in self._runs:
            self._runs[point] = self._rerun([point])
        self._runs[point].extend(self._count)
        measures = self._runs[point].measures(0)
        values = terms_of(self._goal, goal_values(self._goal, measures))
        margins = worst_terms(self._goal, measures) - values
        margins[0] = 0.0
        return values, margins

    def _loss_at(self, terms: Floats) -> float:
        """Return the least loss within the limits, as a share, if the winner's terms were these. It is inf if none."""
        descent = self._descent
        level = terms - descent.model.change_to(self.winner)
        step = descent.model.best_step(level)
        return float(step.change[0]) / descent.size if step.weights[0] else math.inf

    def _shifted(self, terms: Floats, least_gain: float = -math.inf) -> Point:
        """Return the best policy within the limits if the winner's terms are these, or else the winner."""
        descent = self._descent
        change = descent.model.change_to(self.winner)
        step = descent.model.best_step(terms - change)
        if not step.weights[0] or (change[0] - step.change[0]) / descent.size < least_gain:
            return self.winner
        return step.point if descent.prober.samples.ranked([step.point], 2) else self.winner
