"""The policies round a centre from which a local model is fitted: two along each decision, and two for some pairs."""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Floats, floats
from sim.search.accounts import Reach
from sim.search.moves import Move, applied
from sim.search.space import Axis, Point, Space

Pair = tuple[int, int]  # of arms

FINEST = 5e-4  # a radius, as a share of the range, at which a decision is taken to be at a kink or a jump

_MOST_CROSSED = 4  # decisions, among which every pair gets a cross term


@dataclass(frozen=True)
class Arm:
    """One decision's part of a stencil. Offsets are from the centre, in radii."""

    index: int
    axis: Axis
    share: float
    radius: float
    values: tuple[float, ...]
    jumps: bool
    """Whether only the values tried are allowed, as with neighbouring whole numbers."""

    @classmethod
    def round(cls, index: int, axis: Axis, centre: float, radius: float) -> "Arm":
        """Step to both sides or, at the end of a range, twice to one."""
        share = axis.share(centre)
        jumps = radius <= FINEST * axis.stride(share)
        if axis.range.integer and abs(axis.value(share + radius) - axis.value(share - radius)) <= 4:
            values, jumps = [axis.clip(centre + step) for step in (-1, 1, -2, 2)], True
            radius = abs(axis.share(next(value for value in values if value != centre)) - share)
        else:
            values = [axis.rounded(axis.value(share + step * radius), radius) for step in (-1, 1, -2, 2, -0.5, 0.5)]
        kept: list[float] = []
        for value in values:
            if all(abs(axis.share(value) - axis.share(other)) > 0.25 * radius for other in (centre, *kept)):
                kept.append(value)
        return cls(index, axis, share, radius, tuple(kept[:2]), jumps)

    @property
    def offsets(self) -> list[float]:
        """Where its values lie."""
        return [self.offset(value) for value in self.values]

    @property
    def box(self) -> tuple[float, float]:
        """How far a step may go."""
        low, high = (self.offset(end) for end in (self.axis.range.low, self.axis.range.high))
        return min([max(low, -1.0), *self.offsets]), max([min(high, 1.0), *self.offsets])

    def value(self, offset: float) -> float:
        """Return the value at an offset."""
        tried = (value for value, at in zip(self.values, self.offsets, strict=True) if math.isclose(at, offset))
        return next(tried, self.axis.rounded(self.axis.value(self.share + offset * self.radius), self.radius))

    def offset(self, value: float) -> float:
        """Return where a value lies."""
        return (self.axis.share(value) - self.share) / self.radius


class Stencil:
    """The moves to try, and which of them belong to each arm and to each pair of arms.

    A pair moves along its valley, where the fit matters most: in opposite ways if it is among the `substitutes`.
    """

    def __init__(
        self, space: Space, centre: Point, radii: Floats, reaches: Sequence[Reach], substitutes: Collection[Pair]
    ) -> None:
        self.centre, self._substitutes = centre, substitutes
        self.arms = [Arm.round(index, space.axes[index], centre[index], radii[index]) for index in space.free]
        self.moves: list[Move] = []
        self.rows = [self._add([{arm.index: value} for value in arm.values]) for arm in self.arms]
        self.pair_rows: dict[Pair, slice] = {}
        for pair in _pairs([reaches[arm.index] for arm in self.arms]):
            one, other = (self.arms[number] for number in pair)
            both = zip(one.values, other.values[:: self._way(pair)], strict=False)
            self.pair_rows[pair] = self._add([{one.index: first, other.index: second} for first, second in both])

    def corners(self, one: int, other: int) -> Floats:
        """Return the offsets of a pair's moves."""
        return floats(
            list(zip(self.arms[one].offsets, self.arms[other].offsets[:: self._way((one, other))], strict=False))
        )

    def point(self, offsets: Floats) -> Point:
        """Return the policy at some offsets."""
        return applied(
            self.centre,
            {arm.index: arm.value(at) for arm, at in zip(self.arms, offsets, strict=True) if abs(at) > 1e-4},
        )

    def jumps_of(self, offsets: Floats) -> Point:
        """Return the values of the decisions that jump, at some offsets."""
        point = self.point(offsets)
        return tuple(point[arm.index] for arm in self.arms if arm.jumps)

    def has_jumped(self, offsets: Floats) -> bool:
        """Say whether any decision jumps at some offsets."""
        return self.jumps_of(offsets) != self.jumps_of(np.zeros_like(offsets))

    def _way(self, pair: Pair) -> int:
        return -1 if pair in self._substitutes else 1

    def _add(self, moves: list[Move]) -> slice:
        self.moves += moves
        return slice(len(self.moves) - len(moves), len(self.moves))


def _pairs(reaches: Sequence[Reach]) -> list[Pair]:
    """Return every pair of a few decisions, or else those that act on one component, or on the plant as a whole."""
    if len(reaches) <= _MOST_CROSSED:
        return list(itertools.combinations(range(len(reaches)), 2))
    groups: dict[str | None, list[int]] = {}
    for number, reach in enumerate(reaches):
        for name in reach or [None]:
            groups.setdefault(name, []).append(number)
    small = (group for group in groups.values() if len(group) <= _MOST_CROSSED)
    return sorted({pair for group in small for pair in itertools.combinations(group, 2)})
