"""Whether a simulation shows that a decision has no finite optimum."""

import math

import numpy as np

from sim.search.descent import TOLERANCE, Descent
from sim.search.moves import applied
from sim.search.samples import FEWEST
from sim.search.simulated import SimulatedSearch
from sim.search.space import Axis, Point

_BEYOND = 256  # times the top of the range
_NOTICEABLE = 0.005  # a share of what a decision has at stake


def onto_plateaus(search: SimulatedSearch, descent: Descent) -> Point:
    """Move each decision to the top of its range where that is sure to make no difference, though its bottom does."""
    prober, centre, count = search.prober, descent.centre, max(descent.count // 8, FEWEST)
    felt = np.abs(descent.model.gains(descent.step)) + descent.model.rises(descent.step)[0]
    stakes = prober.stakes(centre, count, descent.step.weights)
    flat = [
        arm
        for arm, size in zip(descent.model.stencil.arms, felt, strict=True)
        if size < TOLERANCE * stakes[arm.index]
        and arm.index in prober.space.reals
        and centre[arm.index] < arm.axis.range.high
    ]
    if not flat:
        return centre
    moves = [{arm.index: arm.axis.value(end)} for arm in flat for end in (1.0, 0.0)]
    changes, doubts = search.probe(centre, count, descent.alone(count))(moves)
    sizes = np.append(descent.size, np.ones(changes.shape[1] - 1))
    is_same = ((np.abs(changes) + doubts) / sizes <= TOLERANCE / prober.space.dimension).all(axis=1)
    return applied(centre, *(moves[2 * number] for number in np.flatnonzero(is_same[::2] & ~is_same[1::2])))


def unbounded_decisions(search: SimulatedSearch, descent: Descent, best: Point) -> list[int]:
    """Return the decisions for which no value tried, in the range or beyond it, can be noticeably better than inf."""
    space, samples, weights = search.prober.space, search.prober.samples, descent.step.weights
    tops = [index for index in space.reals if best[index] == space.axes[index].range.high > 0]
    if tops and not samples.ranked([never_in(best, tops)], FEWEST):
        tops = [index for index in tops if samples.ranked([never_in(best, [index])], FEWEST)]
    never, count = never_in(best, tops), max(search.count // 2, FEWEST)
    if not (tops and weights[0] and samples.ranked([never], count)):
        return []
    if samples.slowness(never) > 1 or samples.score(never).violation > 0:
        return []
    widened = {index: _widened(space.axes[index]) for index in tops}
    noticeable = _NOTICEABLE * search.prober.stakes(never, count, weights)
    return [
        line.index
        for line in search.lines(never, count, weights, widened, descent.alone(count))
        if not any(
            weights @ (change - line.doubts[value]) < -noticeable[line.index]
            or weights @ (change + 2 * line.doubts[value]) < 0
            for value, change in line.changes.items()
        )
    ]


def never_in(point: Point, indices: list[int]) -> Point:
    """Return a point with some decisions set to inf."""
    return applied(point, dict.fromkeys(indices, math.inf))


def _widened(axis: Axis) -> Axis:
    high = axis.range.high
    return Axis(axis.name, axis.range.replace(low=max(axis.range.low, high / _BEYOND), high=_BEYOND * high, log=True))
