"""The search on exact values: try every policy if that is affordable, or else descend into the best valleys."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from analytic.distributions import Floats, floats
from sim.model.study import Goal
from sim.search.genetic import evolve
from sim.search.lines import look_along, proposals
from sim.search.moves import Move, applied
from sim.search.ranking import INVALID, Score
from sim.search.space import Point, distinct, moved
from sim.search.tuning import Evaluate, Tuner

_POINTS_PER_DECISION, _MOST_COVERING = 64, 384
_FEW = 6  # decisions, up to which the search is at its most thorough
_VALLEYS = 4
_LINE_POINTS, _HALVINGS, _LOOKS = 9, 20, 20
_TUNING = 100  # about how many evaluations it takes to tune one real decision
_POPULATION, _GENERATIONS = 32, 20


class ExactSearch(Tuner):
    """Finds the best point. Whole numbers are all tried if that takes `affordable` or fewer."""

    def __init__(self, goal: Goal, evaluate: Evaluate, affordable: float = 10_000) -> None:
        super().__init__(goal, evaluate)
        self._affordable = max(affordable, 256)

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
        return self._snap(min(start, self.sharpen(best), key=self.score), start)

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
        return [self.tune(self._along_lines(point, reals)) for point in points]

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
        return min(*met, *proposals(lines, centre, self.terms(centre)), *map(self.tune, dips), key=self.score)

    def _exchanges(self, point: Point) -> list[Point]:
        """Return the neighbours that differ in two whole numbers. Under a limit, one often pays for the other."""
        axes = self.space.axes
        steps = [{index: axes[index].clip(point[index] + way)} for index in self.space.integers for way in (-1, 1)]
        pairs = itertools.islice(itertools.combinations(steps, 2), int(self._affordable) // 4)
        return [applied(point, *pair) for pair in pairs]

    def _descend(self, point: Point) -> Point:
        """Step the whole-number decisions, retuning the real ones at each step, for as long as that pays."""
        best = self.tune(point)
        while True:
            before = best
            for index in self.space.integers:
                best = self._stride(self._stride(best, index, 1), index, -1)
            if best == before:
                return best

    def _stride(self, point: Point, index: int, step: int) -> Point:
        while (value := self.space.axes[index].clip(point[index] + step)) != point[index]:
            neighbour = self.tune(moved(point, index, value))
            if self.no_worse(point, neighbour):
                break
            point, step = neighbour, 2 * step
        return point

    def _snap(self, point: Point, start: Point) -> Point:
        """Leave a decision that makes no difference as it was, and move one on a plateau to the plateau's end."""
        for index, axis in enumerate(self.space.axes):
            ends = [axis.value(1.0), axis.value(0.0)] if index in self.space.reals else []
            choices = [start[index]] if self.is_idle(point, index) else ends
            others = (moved(point, index, value) for value in choices)
            point = next((other for other in others if self.no_worse(other, point)), point)
        return point
