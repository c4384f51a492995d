"""The search by simulation: cover the ranges, descend by local models, and look along each decision for more."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Floats, floats
from sim.search.descent import CLEARLY, TOLERANCE, Descent
from sim.search.effort import search_cost
from sim.search.genetic import evolve
from sim.search.lines import Line, Probe, look_along, proposals
from sim.search.moves import Move, Prober, applied
from sim.search.ranking import Score
from sim.search.samples import FEWEST, standard_error
from sim.search.space import Axis, Point, distinct

FEW = 4  # decisions, which can be covered together and get no shared runs

_COVER, _MOST_COVERING = 40, 256  # points for each decision; whole-number policies that are all tried
_SPARSEST_COVER = 12
_GENERATIONS = 12
_VALLEYS, _APART, _NEARLY_AS_GOOD = 3, 0.3, 0.05
_LINE_POINTS, _HALVINGS, _LOOKS = 9, 5, 3
_FEWEST_FOR_A_MODEL = 8
_MOST_RUNNERS_UP = 4


@dataclass(frozen=True)
class SimulatedSearch:
    """`count` is the number of replications that the winner will get, in proportion to which the search spends."""

    prober: Prober
    count: int

    def explore(self, start: Point, genetic: bool) -> list[Point]:
        """Return where to descend from, best first: none if no policy can be evaluated."""
        space, samples = self.prober.space, self.prober.samples
        size = self._covering_size(start)
        covering = space.spread(_MOST_COVERING if space.count <= _MOST_COVERING else size, samples.seed)
        points = [
            start,
            *map(space.rounded, [*covering, *space.near_lows()]),
            *space.corners()[-1 if space.dimension > FEW else 0 :],
        ]
        ranked = samples.ranked(points, self.share(128))
        if genetic and ranked and space.count > _MOST_COVERING:
            ranked = self._bred(ranked[: max(size // 2, _COVER // 2)])
        for kept, divisor in ((len(ranked) // 4, 32), (len(ranked) // 16, 8)):
            ranked = samples.ranked(ranked[: max(kept, 4)], self.share(divisor))
        if not ranked or space.dimension <= FEW:
            return self._valleys(ranked)
        return [
            self._best_along_lines(ranked[0], self.share(64, samples.free_count // 2), np.eye(len(samples.terms))[0])
        ]

    def descend(self, starts: Sequence[Point], is_rough: bool) -> Descent:
        """Descend from the best of the starts, again if a look along any decision shows better, and then refine."""
        samples, budget = self.prober.samples, search_cost(self.prober.space) * self.count
        least = max(_FEWEST_FOR_A_MODEL, samples.free_count // 2 if self.shares_runs else 0)
        descents = [Descent(self.prober, start, self.share(32, least)) for start in starts]
        for descent in descents:
            descent.settle(samples.spent + budget / 8)
        best = samples.ranked([each.centre for each in descents], self.share(4)) if len(descents) > 1 else []
        descent = next((each for each in descents if each.centre in best[:1]), descents[0])
        for _ in range(0 if is_rough else _LOOKS):
            better = self._best_along_lines(descent.centre, self.share(16, least), descent.step.weights, descent.alone)
            if better == descent.centre:
                break
            descent = Descent(
                self.prober, better, descent.count, spill=descent.spill if self.prober.carries_over else None
            )
            descent.settle(samples.spent + budget / 8)
        descent.refine(0 if is_rough else max(budget, samples.spent + budget / 2))
        return descent

    def lines(self, centre: Point, count: int, weights: Floats, axes: Mapping[int, Axis], alone: int = 0) -> list[Line]:
        """Look along some decisions."""
        return look_along(axes, centre, self.probe(centre, count, alone), weights, _LINE_POINTS, _HALVINGS)

    def probe(self, centre: Point, count: int, alone: int = 0) -> Probe:
        """Return a way to try moves from a policy. Those that plainly lose may get only a quarter of the runs."""

        def estimate(moves: Sequence[Move]) -> tuple[Floats, Floats]:
            changes = self.prober.effects(centre, moves, count, alone, range(len(centre))).changes
            return changes.mean(axis=-1), CLEARLY * standard_error(changes)

        return estimate

    def runners_up(self, descent: Descent, winner: Point) -> list[Point]:
        """Return the best of the other policies that were tried at length, and differ enough to be worth naming."""
        samples, space = self.prober.samples, self.prober.space
        tried = [point for point in samples.tried if 8 * samples.count(point) >= descent.count and space.holds(point)]
        count, kept = min(map(samples.count, tried), default=0), [winner]
        for point in sorted(tried, key=lambda point: samples.score(point, count)):
            if len(kept) <= _MOST_RUNNERS_UP and space.distance(point, kept) > 0.01:
                kept.append(point)
        return kept[1:]

    @property
    def shares_runs(self) -> bool:
        """Whether most decisions can be tried in the same runs."""
        return 2 * len(set(self.prober.reaches) - {None}) > self.prober.space.dimension / FEW

    def share(self, divisor: int, least: int = FEWEST) -> int:
        """Return a part of the winner's replications."""
        return max(self.count // divisor, min(least, self.count), FEWEST)

    def _covering_size(self, start: Point) -> int:
        """Return how many points cover the ranges: fewer where building them would take most of the time."""
        dimension, samples = self.prober.space.dimension, self.prober.samples
        if dimension > FEW:
            return max(_COVER * FEW // dimension, FEW)
        samples.run([start], self.share(128))
        affordable = self.count // max(samples.free_count, 1) // 2
        return dimension * min(max(affordable, _SPARSEST_COVER), _COVER)

    def _bred(self, parents: list[Point]) -> list[Point]:
        """Return every candidate of the genetic algorithm, best first."""
        space, samples, count, born = self.prober.space, self.prober.samples, self.share(64), list(parents)

        def judge(points: Sequence[Point]) -> list[Score]:
            born.extend(children := [space.rounded(point) for point in points])
            samples.run(children, count)
            return [samples.score(point, count) for point in children]

        evolve(space, judge, parents, _GENERATIONS, samples.seed)
        return samples.ranked(born, count)

    def _valleys(self, ranked: list[Point]) -> list[Point]:
        """Return the best point, and those far from it that are nearly as good."""
        samples, kept = self.prober.samples, ranked[:1]
        for point in ranked[1:]:
            violation, loss = samples.score(kept[0])
            is_close = samples.score(point) <= Score(violation, loss + _NEARLY_AS_GOOD * samples.size(kept[0]))
            if is_close and len(kept) < _VALLEYS and self.prober.space.distance(point, kept) > _APART:
                kept.append(point)
        return kept

    def _best_along_lines(
        self, centre: Point, count: int, weights: Floats, alone: Callable[[int], int] = lambda _: 0
    ) -> Point:
        """Return a policy that the lines through `centre` lead to, if it proves clearly better, or else `centre`."""
        space, samples = self.prober.space, self.prober.samples
        lines = self.lines(centre, count, weights, {index: space.axes[index] for index in space.free}, alone(count))
        level = np.add(*samples.levels(centre))
        points = distinct([*proposals(lines, centre, level), *self._priced(lines, centre, weights)])
        samples.run([centre, *points], 4 * count)
        scores = {centre: self._merit(level, np.zeros((len(level), 2)), weights, 0.0)}
        least_gain = TOLERANCE * samples.size(centre) * weights[0] / max(space.dimension, 1)
        for point in points:
            scores[point] = self._merit(level, samples.changes(centre, point, 4 * count)[0], weights, least_gain)
        return min(scores, key=scores.__getitem__)

    @staticmethod
    def _priced(lines: Sequence[Line], centre: Point, weights: Floats) -> list[Point]:
        """Return the best values at the present prices of the limits, which a descent can then bring back to them."""
        if not weights[1:].any():
            return []
        moves = []
        for line in lines:
            heights = {value: weights @ (change + line.doubts[value]) for value, change in line.changes.items()}
            moves.append({line.index: min(heights, key=lambda value: np.nan_to_num(heights[value], nan=np.inf))})
        return [applied(centre, *moves)]

    @staticmethod
    def _merit(level: Floats, change: Floats, weights: Floats, handicap: float) -> Score:
        """Score a change at its worst. A limit that has a price is paid for, and one that has none must be met."""
        weighed = weights @ change
        unpriced = floats(level + change.mean(axis=-1))[1:][weights[1:] == 0]
        return Score.of(np.append(weighed.mean() + CLEARLY * standard_error(weighed) + handicap, unpriced))
