"""The decisions of a search, laid out as a unit cube so that no algorithm depends on their units."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Floats, floats
from sim.model.study import Range

Point = tuple[float, ...]  # a value for each decision

_WIDE = 100.0  # a range whose ends differ by this factor is searched on a log scale, even unasked


@dataclass(frozen=True)
class Axis:
    """One decision. Each whole number gets a cell of the unit interval."""

    name: str
    range: Range

    @property
    def logarithmic(self) -> bool:
        """Whether equal steps are equal ratios."""
        return self.range.log or 0 < _WIDE * self.range.low <= self.range.high

    @property
    def count(self) -> float:
        """How many values it can take."""
        width = self.range.high - self.range.low
        return width + 1 if self.range.integer or width == 0 else math.inf

    @property
    def from_zero(self) -> bool:
        """Whether all that matters may lie in a sliver at the low end, as in a range from 0 to 1e6."""
        return self.range.low == 0 and self.count > _WIDE

    def stride(self, share: float) -> float:
        """Return the factor by which steps shrink near a low end of zero, so that they stay ratios of the value."""
        return min(10.0 * share, 1.0) if self.from_zero and share > 0 else 1.0

    def value(self, share: float) -> float:
        """Return the value at a share of the way along. The ends are hit exactly."""
        low, high = self._ends
        value = low + float(share) * (high - low)
        value = math.exp(min(value, high)) if self.logarithmic else value
        return self.clip(self.range.low if share <= 0 else self.range.high if share >= 1 else value)

    def share(self, value: float) -> float:
        """Return how far along a value lies."""
        low, high = self._ends
        return ((math.log(value) if self.logarithmic else value) - low) / (high - low) if high > low else 0.5

    def rounded(self, value: float, within: float = 0.1) -> float:
        """Return a value with no more digits than matter to a search that looks `within` a share of the range."""
        share = self.share(value)
        step = min(self.value(share + within / 100) - self.value(share - within / 100), 0.02 * abs(value))
        if self.range.integer or not 0 < share < 1 or step <= 0:
            return value
        return self.clip(round(value, -math.floor(math.log10(step / 2))))

    def between(self, one: float, other: float) -> float:
        """Return the value halfway between two others: by ratio, near a low end of zero."""
        one, other = self.share(one), self.share(other)
        middle = math.sqrt(one * other) if self.from_zero and one * other > 0 else (one + other) / 2
        return self.rounded(self.value(middle), abs(other - one))

    def ladder(self, count: int) -> list[float]:
        """Return about `count` values from end to end, with more towards a low end of zero."""
        if self.count <= 2 * count:
            return [self.clip(self.range.low + step) for step in range(int(self.count))]
        shares = [*np.linspace(0.0, 1.0, count), *(np.geomspace(1e-7, 0.03, count) if self.from_zero else ())]
        return sorted({self.rounded(self.value(share), 1 / count) for share in shares})

    def clip(self, value: float) -> float:
        """Return the nearest value that is allowed."""
        value = min(max(value, self.range.low), self.range.high)
        return round(value) if self.range.integer else float(value)

    @property
    def _ends(self) -> tuple[float, float]:
        slack = 0.5 if self.range.integer else 0.0
        low, high = self.range.low - slack, self.range.high + slack
        return (math.log(low), math.log(high)) if self.logarithmic else (low, high)


class Space:
    """All the decisions."""

    def __init__(self, ranges: Mapping[str, Range]) -> None:
        self.axes = [Axis(name, allowed) for name, allowed in ranges.items()]
        self.reals = [index for index, axis in enumerate(self.axes) if math.isinf(axis.count)]
        self.integers = [index for index, axis in enumerate(self.axes) if 1 < axis.count < math.inf]
        self.free = sorted(self.reals + self.integers)
        self.dimension = len(self.free)
        self.count = math.prod(axis.count for axis in self.axes)

    def point(self, shares: Iterable[float]) -> Point:
        """Return the point at a place in the unit cube, or the nearest to a place outside it."""
        return tuple(axis.value(share) for axis, share in zip(self.axes, shares, strict=True))

    def shares(self, point: Point) -> Floats:
        """Return a point's place in the unit cube."""
        return floats([axis.share(value) for axis, value in zip(self.axes, point, strict=True)])

    def named(self, point: Point) -> dict[str, float]:
        """Return a point as parameters."""
        return {axis.name: value for axis, value in zip(self.axes, point, strict=True)}

    def nearest(self, parameters: Mapping[str, float]) -> Point:
        """Return the point nearest to some parameters."""
        return tuple(axis.clip(parameters[axis.name]) for axis in self.axes)

    def rounded(self, point: Point) -> Point:
        """Return a point close by that is easier to read and to type."""
        return tuple(axis.rounded(value) for axis, value in zip(self.axes, point, strict=True))

    def distance(self, point: Point, others: Iterable[Point]) -> float:
        """Return how far a point is from the nearest of others, as the greatest share of any range."""
        return min(float(np.abs(self.shares(point) - self.shares(other)).max()) for other in others)

    def holds(self, point: Point) -> bool:
        """Return whether a point is within the ranges."""
        return self.nearest(self.named(point)) == point

    def at_bound(self, point: Point) -> tuple[str, ...]:
        """Return the decisions that are at an end of their range, other than those that have no choice."""
        pairs = zip(self.axes, point, strict=True)
        return tuple(
            axis.name for axis, value in pairs if axis.count > 1 and value in (axis.range.low, axis.range.high)
        )

    def spread(self, count: int, seed: int = 0) -> list[Point]:
        """Return about `count` points that cover the space evenly, or every point if there are no more."""
        if self.count <= count:
            values = [[axis.clip(axis.range.low + step) for step in range(int(axis.count))] for axis in self.axes]
            return list(itertools.product(*values))
        from scipy.stats import qmc

        cube = qmc.Halton(len(self.axes), rng=np.random.default_rng(seed)).random(count)
        return distinct(map(self.point, cube))

    def near_lows(self) -> list[Point]:
        """Return points ever closer to zero, in the decisions whose ranges start there."""
        if not any(axis.from_zero for axis in self.axes):
            return []
        shares = np.geomspace(1e-7, 1e-2, 11)
        return distinct(self.point(share if axis.from_zero else 0.5 for axis in self.axes) for share in shares)

    def corners(self) -> list[Point]:
        """Return the corners or, where they are many, the lowest and the highest."""
        size = len(self.axes)
        cube = itertools.product((0.0, 1.0), repeat=size) if size <= 4 else [(0.0,) * size, (1.0,) * size]
        return distinct(map(self.point, cube))


def moved(point: Point, index: int, value: float) -> Point:
    """Return a point with one decision changed."""
    return (*point[:index], value, *point[index + 1 :])


def distinct(points: Iterable[Point]) -> list[Point]:
    """Return the points in order, without repeats."""
    return list(dict.fromkeys(points))


def by_ratios(ranges: Mapping[str, Range]) -> Space:
    """Return the space in which local models are fitted. Costs are nearer a parabola in the logarithm of a time."""
    wide = {name for name, each in ranges.items() if 0 < 8 * each.low <= each.high and each.high > 16 * each.integer}
    return Space({name: each.replace(log=True) if name in wide else each for name, each in ranges.items()})
