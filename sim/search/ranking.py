"""Which of two policies is the better, given their measures."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from sim.estimating.estimate import Estimate
from sim.model.study import Goal
from sim.search.space import Point


class Score(NamedTuple):
    """Lower is better, and meeting the limits comes first."""

    violation: float
    loss: float


INVALID = Score(math.inf, math.inf)

Judge = Callable[[Sequence[Point]], list[Score]]


def score(goal: Goal, measures: Mapping[str, float] | None, doubts: Mapping[str, float] | None = None) -> Score:
    """Return the score of a policy, or of one that could not be evaluated."""
    if measures is None or any(math.isnan(measures[name]) for name in needed(goal)):
        return INVALID
    violation = math.fsum(-min(slack, 0.0) for slack in slacks(goal, measures, doubts))
    return Score(violation, sense(goal) * measures[goal.measure])


def sense(goal: Goal) -> float:
    """Return the factor that turns the goal's measure into a loss."""
    return 1.0 if goal.minimize else -1.0


def needed(goal: Goal) -> list[str]:
    """Return the measures that a goal names, its own first."""
    return list(dict.fromkeys([goal.measure, *goal.subject_to]))


def goal_values(goal: Goal, measures: Mapping[str, Estimate]) -> dict[str, float]:
    """Return the measures that a goal names. A part, such as cost_rate.spares, is left out of results when zero."""
    return {name: float(measures.get(name, 0.0 if "." in name else math.nan)) for name in needed(goal)}


def slacks(goal: Goal, measures: Mapping[str, float], doubts: Mapping[str, float] | None = None) -> list[float]:
    """Return the room to spare under each limit, less any doubt, as a share of its size; negative if it is broken."""
    return [
        (sign * (measures[name] - bound) - (doubts or {}).get(name, 0.0)) / _size(bound)
        for name, limit in goal.subject_to.items()
        for sign, bound in ((1.0, limit.at_least), (-1.0, limit.at_most))
        if bound is not None
    ]


def broken_limits(goal: Goal, measures: Mapping[str, float]) -> list[str]:
    """Return the measures that lie outside their limits."""
    limits = goal.subject_to.items()
    return [name for name, limit in limits if min(slacks(goal.replace(subject_to={name: limit}), measures)) < 0]


def _size(bound: float) -> float:
    """Return the scale of a limit. For one like 0.999, that is its distance from 1."""
    return min(abs(bound), abs(1.0 - bound)) or 1.0
