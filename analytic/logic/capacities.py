"""Capacities as logic: for each level, a gate that says that the capacity is no higher.

A unit with levels g_0 < g_1 < ... is a row of independent events. Event j has the chance of level j given no lower
one, and the capacity is at most g_j if any event up to j occurs. Since each event is one and the same wherever it
stands, members need not be independent.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Sequence
from functools import reduce
from itertools import accumulate, pairwise, product
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.logic.gates import ALWAYS, MAX_INPUTS, NEVER, Logic
from analytic.rounding import TOLERANCE

MAX_JUNCTIONS = 10  # of a network, between its source and its sink
_ALIKE = 1.0 + TOLERANCE / 10


class Capacity(NamedTuple):
    """Rising levels, and for each the gate that is true while the capacity is that or less."""

    levels: tuple[float, ...]
    gates: tuple[int, ...]

    def at_most(self, level: float) -> int:
        """Return the gate that is true while the capacity is no more than any level."""
        return self._up_to(bisect_right(self.levels, level * _ALIKE))

    def short_of(self, demand: float) -> int:
        """Return the gate that is true while a demand is not met."""
        return self._up_to(bisect_left(self.levels, demand * (1.0 - TOLERANCE)))

    def _up_to(self, count: int) -> int:
        return self.gates[count - 1] if count else NEVER


class CapacityLogic(Logic):
    """Builds capacities. Levels above `enough` count as that, which is all that a demand up to it needs."""

    def __init__(self, enough: float = math.inf, most_inputs: int = MAX_INPUTS) -> None:
        super().__init__(most_inputs)
        self._enough = enough

    def unit(self, levels: Sequence[float]) -> Capacity:
        """Add an independent capacity with some rising levels, as one event for each but the last."""
        events = [self.event() for _ in levels[1:]]
        return self._capacity(levels, list(accumulate(events, lambda lower, event: self.any_of((lower, event)))))

    def series(self, members: Sequence[Capacity]) -> Capacity:
        """Return the least capacity."""
        top = min(member.levels[-1] for member in members)
        levels = _distinct([level for member in members for level in member.levels if level <= top])
        return self._capacity(levels, [self.any_of(each.at_most(level) for each in members) for level in levels[:-1]])

    def parallel(self, members: Sequence[Capacity]) -> Capacity:
        """Return the total capacity."""
        return reduce(self._sum, members) if members else Capacity((0.0,), (ALWAYS,))

    def k_of_n(self, members: Sequence[Capacity], k: int) -> Capacity:
        """Return the total capacity, which is lost unless at least `k` members have some."""
        lost = self.at_least(len(members) - k + 1, [member.at_most(0.0) for member in members])
        weakest = sorted(min((level for level in each.levels if level), default=math.inf) for each in members)
        if math.isinf(least := sum(weakest[:k])):
            return self.parallel([])
        if least >= self._enough:
            return self._capacity((0.0, self._enough), [lost])
        total = self.parallel(members)
        levels = [0.0, *(level for level in total.levels if level * _ALIKE >= least)]
        return self._capacity(levels, [self.any_of((lost, total.at_most(each))) if each else lost for each in levels])

    def rated(self, member: Capacity, level: float) -> Capacity:
        """Return a capacity that is `level` while the member has any."""
        return self._capacity((0.0, level), [member.at_most(0.0)])

    def max_flow(
        self, arcs: Sequence[tuple[Hashable, Hashable, Capacity, bool]], source: Hashable, sink: Hashable
    ) -> Capacity:
        """Return the least cut of a network. An arc is a tail, a head, a capacity, and whether it runs both ways."""
        junctions = [end for end in dict.fromkeys(end for arc in arcs for end in arc[:2]) if end not in (source, sink)]
        if len(junctions) > MAX_JUNCTIONS:
            raise NoExactMethodError(f"it takes no network with more than {MAX_JUNCTIONS} inner junctions")
        cuts = set()
        for sides in product((True, False), repeat=len(junctions)):
            near = {source: True, sink: False} | dict(zip(junctions, sides, strict=True))
            crossed = (near[tail] != near[head] and (near[tail] or both) for tail, head, _, both in arcs)
            cuts.add(frozenset(number for number, is_crossed in enumerate(crossed) if is_crossed))
        least = sorted(sorted(cut) for cut in cuts if not any(other < cut for other in cuts))
        return self.series([self.parallel([arcs[number][2] for number in cut]) for cut in least])

    def _sum(self, one: Capacity, other: Capacity) -> Capacity:
        few, many = (other, one) if len(other.levels) < len(one.levels) else (one, other)
        if len(few.levels) * len(many.levels) > self.most_inputs:
            raise NoExactMethodError("the capacities combine in too many ways")
        sums = np.add.outer(few.levels, many.levels)
        levels, gates = _distinct(np.minimum(sums, self._enough).ravel().tolist()), []
        if len(levels) * sums.size > 1000 * self.most_inputs:
            raise NoExactMethodError("the capacities add up to too many levels")
        for level in levels[:-1]:
            fitting = pairwise([*(sums <= level * _ALIKE).sum(axis=1).tolist(), 0])
            ways = [(few.gates[at], many.gates[fit - 1]) for at, (fit, then) in enumerate(fitting) if fit > then]
            gates.append(self.any_of([self.all_of(way) for way in ways]))
        return self._capacity(levels, gates)

    def _capacity(self, levels: Sequence[float], gates: Sequence[int]) -> Capacity:
        count = min(len(levels) - 1, sum(level < self._enough for level in levels))
        return Capacity((*levels[:count], min(levels[count], self._enough)), (*gates[:count], ALWAYS))


def _distinct(levels: list[float]) -> list[float]:
    """Sort levels, and drop those that differ from the one before only by rounding."""
    kept: list[float] = []
    for level in sorted(levels):
        if not kept or level > kept[-1] * _ALIKE:
            kept.append(level)
    return kept


def event_chances(chances: Floats) -> tuple[Floats, Floats]:
    """Return the chances that a unit's events occur and that they do not, given a row of chances for each level."""
    tails = np.cumsum(chances[::-1], axis=0)[::-1]
    reached = tails[:-1] > 0
    divisor = np.where(reached, tails[:-1], 1.0)
    return floats(np.where(reached, chances[:-1] / divisor, 0.0)), floats(np.where(reached, tails[1:] / divisor, 1.0))
