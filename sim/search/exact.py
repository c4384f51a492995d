"""The search on exact values: try every policy if that is affordable, or else descend into the best valleys."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import optimize

from analytic.distributions import Floats, floats
from sim.model.study import Goal
from sim.search.genetic import evolve
from sim.search.lines import look_along, proposals
from sim.search.moves import Move, applied
from sim.search.ranking import INVALID, Score, Terms, needed
from sim.search.space import Point, Space, distinct, moved

Evaluate = Callable[[Point], Mapping[str, float] | None]  # None for a point that cannot be evaluated

_POINTS_PER_DECISION, _MOST_COVERING = 64, 384
_FEW = 6  # decisions, up to which the search is at its most thorough
_VALLEYS = 4
_LINE_POINTS, _HALVINGS, _LOOKS = 9, 20, 20
_TUNING = 100  # about how many evaluations it takes to tune one real decision
_POPULATION, _GENERATIONS = 32, 20
_FINEST_STEP = 1e-9
_WALL = 1e6  # stands in for infinity, at points that cannot be evaluated


class ExactSearch:
    """Finds the best point, evaluating none twice. Whole numbers are all tried if that takes `affordable` or fewer."""

    def __init__(self, goal: Goal, evaluate: Evaluate, affordable: float = 10_000) -> None:
        self.goal, self.space = goal, Space(goal.decisions)
        self.tried: dict[Point, Mapping[str, float] | None] = {}
        self._evaluate, self._affordable, self._terms = evaluate, max(affordable, 256), Terms(goal)
        self._spread = 1.0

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

    @property
    def has_tried_all(self) -> bool:
        """Whether every point of the space has been evaluated, or refused."""
        return sum(map(self.space.holds, self.tried)) == self.space.count

    def run(self, start: Point, genetic: bool = False, seed: int = 0) -> Point:
        """Return the best point found or, if none meets the limits, the one that comes nearest."""
        covering = self._cover(start, genetic, seed)
        losses = [loss for _, loss in map(self.score, covering) if math.isfinite(loss)]
        if not losses:
            return min(covering, key=self.score)
        self._spread = float(np.median(losses) - min(losses)) or float(np.ptp(losses)) or 1.0
        best = min(start, *covering, key=self.score)
        if not self.has_tried_all:
            valleys = self._valleys(covering) if self.space.dimension <= _FEW else [self._along_lines(best)]
            best = self._improve(min(map(self._descend, valleys), key=self.score))
            best = self._improve(min(best, *self._every_whole_number(best), key=self.score))
        return self._snap(min(start, self._sharpen(best), key=self.score), start)

    def no_worse(self, point: Point, other: Point) -> bool:
        """Return whether a point is as good as another, up to numerical error."""
        violation, loss = self.score(other)
        return self.score(point) <= Score(violation, loss + max(1e-9 * self._spread, 1e-15 * abs(loss)))

    def is_idle(self, point: Point, index: int) -> bool:
        """Return whether a decision makes no difference at this point."""
        others = [moved(point, index, self.space.axes[index].value(share)) for share in (0.0, 0.4, 1.0)]
        return all(self.no_worse(other, point) for other in others)

    def _cover(self, start: Point, genetic: bool, seed: int) -> list[Point]:
        space = self.space
        if space.count <= self._affordable:
            return space.spread(int(space.count))
        if genetic:
            evolve(space, self._judge, distinct([start, *space.spread(_POPULATION, seed)]), _GENERATIONS, seed)
            return list(self.tried)
        count = min(_POINTS_PER_DECISION * space.dimension, _MOST_COVERING) // (1 if space.dimension <= _FEW else 6)
        return distinct(
            [start, *space.spread(count if space.reals else 4 * count), *space.corners(), *space.near_lows()]
        )

    def _judge(self, points: Sequence[Point]) -> list[Score]:
        return [self.score(point) for point in points]

    def _valleys(self, points: list[Point]) -> list[Point]:
        """Return the best of the points that have no better one close by."""
        ranked = sorted((point for point in points if self.score(point) != INVALID), key=self.score)
        places = floats([self.space.shares(point) for point in ranked])
        dimension = max(self.space.dimension, 1)
        radius = 0.5 * (4.0 / (_POINTS_PER_DECISION * dimension)) ** (1.0 / dimension)
        clear = [np.abs(places[:rank] - place).max(axis=1).min(initial=1.0) for rank, place in enumerate(places)]
        return [point for point, room in zip(ranked, clear, strict=True) if room > radius][:_VALLEYS]

    def _every_whole_number(self, best: Point) -> list[Point]:
        """Return the best point for each combination of whole numbers, or only `best` if they are too many."""
        axes, reals = {index: self.space.axes[index] for index in self.space.integers}, self.space.reals
        if (
            not (axes and reals)
            or math.prod(axis.count for axis in axes.values()) * _TUNING * len(reals) > self._affordable
        ):
            return [best]
        values = itertools.product(*(axis.ladder(int(axis.count)) for axis in axes.values()))
        points = (applied(best, dict(zip(axes, each, strict=True))) for each in values)
        return [self._tune(self._along_lines(point, reals)) for point in points]

    def _improve(self, best: Point) -> Point:
        """Go on for as long as a look along the decisions, or an exchange between two whole numbers, finds better."""
        for _ in range(_LOOKS):
            found = self._along_lines(best)
            if self.no_worse(best, found):
                found = min(best, *self._exchanges(best), key=self.score) if len(self.space.integers) > 1 else best
            if self.no_worse(best, found):
                break
            best = self._descend(found)
        return best

    def _along_lines(self, centre: Point, indices: Sequence[int] | None = None) -> Point:
        """Return the best point that the lines through `centre` lead to, one at a time or added up."""
        if not np.isfinite(self.terms(centre)).all():
            return centre

        def probe(moves: Sequence[Move]) -> tuple[Floats, Floats]:
            return self.probe(centre, [applied(centre, move) for move in moves])

        is_thorough = indices is None and self.space.dimension <= _FEW
        axes, loss = (
            {index: self.space.axes[index] for index in indices or self.space.free},
            np.eye(len(self._terms))[0],
        )
        lines = look_along(axes, centre, probe, loss, _LINE_POINTS * (4 if is_thorough else 1), _HALVINGS)
        met = [moved(centre, line.index, value) for line in lines for value in line.changes]
        dips = [moved(centre, line.index, value) for line in lines for value in line.dips(loss) if is_thorough]
        dips = sorted((point for point in dips if point != centre), key=self.score)[:_VALLEYS]
        return min(*met, *proposals(lines, centre, self.terms(centre)), *map(self._tune, dips), key=self.score)

    def _exchanges(self, point: Point) -> list[Point]:
        """Return the neighbours that differ in two whole numbers. Under a limit, one often pays for the other."""
        axes = self.space.axes
        steps = [{index: axes[index].clip(point[index] + way)} for index in self.space.integers for way in (-1, 1)]
        pairs = itertools.islice(itertools.combinations(steps, 2), int(self._affordable) // 4)
        return [applied(point, *pair) for pair in pairs]

    def _descend(self, point: Point) -> Point:
        """Step the whole-number decisions, retuning the real ones at each step, for as long as that pays."""
        best = self._tune(point)
        while True:
            before = best
            for index in self.space.integers:
                best = self._stride(self._stride(best, index, 1), index, -1)
            if best == before:
                return best

    def _stride(self, point: Point, index: int, step: int) -> Point:
        while (value := self.space.axes[index].clip(point[index] + step)) != point[index]:
            neighbour = self._tune(moved(point, index, value))
            if self.no_worse(point, neighbour):
                break
            point, step = neighbour, 2 * step
        return point

    def _tune(self, point: Point) -> Point:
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

    def _sharpen(self, point: Point) -> Point:
        """Search by ever smaller steps, which finds the kinks and jumps at which gradients fail."""
        step, budget = 2.0**-6, len(self.tried) + 200 * len(self.space.reals)
        while step > _FINEST_STEP and len(self.tried) < budget:
            neighbours = [self._shifted(point, index, way * step) for index in self.space.reals for way in (1, -1)]
            best = min([point, *neighbours], key=self.score)
            point, step = (point, step / 4) if self.no_worse(point, best) else (best, step)
        for index in self.space.reals:
            point = self._vertex(point, index)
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

    def _snap(self, point: Point, start: Point) -> Point:
        """Leave a decision that makes no difference as it was, and move one on a plateau to the plateau's end."""
        for index, axis in enumerate(self.space.axes):
            ends = [axis.value(1.0), axis.value(0.0)] if index in self.space.reals else []
            choices = [start[index]] if self.is_idle(point, index) else ends
            others = (moved(point, index, value) for value in choices)
            point = next((other for other in others if self.no_worse(other, point)), point)
        return point
