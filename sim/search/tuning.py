"""Exact values at points of the space, and the tuning of real decisions on them to the last digits."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import optimize

from analytic.distributions import Floats, floats
from sim.model.study import Goal
from sim.search.ranking import INVALID, Score, Terms, needed
from sim.search.space import Point, Space, moved

Evaluate = Callable[[Point], Mapping[str, float] | None]  # None for a point that cannot be evaluated

_FINEST_STEP = 1e-9
_WALL = 1e6  # stands in for infinity, at points that cannot be evaluated


class Tuner:
    """Evaluates no point twice."""

    def __init__(self, goal: Goal, evaluate: Evaluate) -> None:
        self.goal, self.space = goal, Space(goal.decisions)
        self.tried: dict[Point, Mapping[str, float] | None] = {}
        self._evaluate, self._terms = evaluate, Terms(goal)
        self._spread = 1.0  # of the loss over the space, by which numerical error is judged

    def measures(self, point: Point) -> Mapping[str, float] | None:
        """Return the measures at a point."""
        if point not in self.tried:
            self.tried[point] = self._evaluate(point)
        return self.tried[point]

    def score(self, point: Point) -> Score:
        """Return the score at a point."""
        return Score.of(self.terms(point))

    def terms(self, point: Point) -> Floats:
        """Return the loss at a point and its excess over each limit, which are NaN if it cannot be evaluated."""
        if (measures := self.measures(point)) is None:
            return np.full(len(self._terms), math.nan)
        return self._terms.of(floats([measures[name] for name in needed(self.goal)]))

    def probe(self, centre: Point, points: Sequence[Point]) -> tuple[Floats, Floats]:
        """Return how the terms at some points differ from those at `centre`, and the numerical error of that."""
        here = self.terms(centre)
        changes = floats([self.terms(point) for point in points]) - here
        return changes, np.broadcast_to(
            1e-9 * np.append(min(self._spread, abs(here[0])), np.ones(len(here) - 1)), changes.shape
        )

    def no_worse(self, point: Point, other: Point) -> bool:
        """Return whether a point is as good as another, up to numerical error."""
        violation, loss = self.score(other)
        return self.score(point) <= Score(violation, loss + max(1e-9 * self._spread, 1e-15 * abs(loss)))

    def is_idle(self, point: Point, index: int) -> bool:
        """Return whether a decision makes no difference at this point."""
        others = [moved(point, index, self.space.axes[index].value(share)) for share in (0.0, 0.4, 1.0)]
        return all(self.no_worse(other, point) for other in others)

    def tune(self, point: Point) -> Point:
        """Tune the real decisions: first to meet the limits, and then to lower the loss within them."""
        if not self.space.reals or self.score(point) == INVALID:
            return point
        if violation := self.score(point).violation:
            point = self._follow(point, lambda other: self.score(other).violation / violation, limited=False)
        violation, loss = self.score(point)
        if violation:
            return point
        limited = bool(self.goal.subject_to)
        return self._follow(point, lambda other: (self.score(other).loss - loss) / self._spread, limited)

    def sharpen(self, point: Point) -> Point:
        """Search by ever smaller steps, which finds the kinks and jumps at which gradients fail."""
        step, budget = 2.0**-6, len(self.tried) + 200 * len(self.space.reals)
        while step > _FINEST_STEP and len(self.tried) < budget:
            neighbours = [self._shifted(point, index, way * step) for index in self.space.reals for way in (1, -1)]
            best = min([point, *neighbours], key=self.score)
            point, step = (point, step / 4) if self.no_worse(point, best) else (best, step)
        for index in self.space.reals:
            point = self._vertex(point, index)
        return point

    def _follow(self, point: Point, height: Callable[[Point], float], limited: bool) -> Point:
        """Go down the gradient, along any limit that binds, and return the best point met."""
        met = [point]

        def objective(shares: Floats) -> float:
            met.append(self._with_reals(point, shares))
            return float(np.nan_to_num(height(met[-1]), nan=_WALL).clip(-_WALL, _WALL))

        def room(shares: Floats) -> Floats:
            spare = np.nan_to_num(-self.terms(self._with_reals(point, shares))[1:], nan=-_WALL).clip(-_WALL, _WALL)
            return floats(spare - 1e-9)  # so that the last step ends on the right side of each limit

        optimize.minimize(
            objective,
            self.space.shares(point)[self.space.reals].clip(0.0, 1.0),
            method="SLSQP",
            jac="3-point",
            bounds=[(0.0, 1.0)] * len(self.space.reals),
            constraints=[optimize.NonlinearConstraint(room, 0.0, math.inf, jac="3-point")] if limited else [],
            options={"ftol": 1e-12, "maxiter": 40},
        )
        return min(met, key=self.score)

    def _with_reals(self, point: Point, shares: Floats) -> Point:
        for index, share in zip(self.space.reals, np.nan_to_num(shares), strict=True):
            point = moved(point, index, self.space.axes[index].value(share))
        return point

    def _vertex(self, point: Point, index: int) -> Point:
        """Move to the foot of a parabola. Comparing values alone gives only half the digits of a smooth minimum."""
        step, axis = 1e-5, self.space.axes[index]
        share = axis.share(point[index])
        if not step * axis.stride(share) < share < 1.0 - step:
            return point
        below, here, above = (self.score(self._shifted(point, index, way * step)).loss for way in (-1, 0, 1))
        if not 0 < below - 2 * here + above < math.inf:
            return point
        vertex = self._shifted(point, index, step * (below - above) / (2 * (below - 2 * here + above)))
        return vertex if self.no_worse(vertex, point) else point

    def _shifted(self, point: Point, index: int, step: float) -> Point:
        axis = self.space.axes[index]
        share = axis.share(point[index])
        return moved(point, index, axis.value(share + step * axis.stride(share)))
