"""Which of two policies is the better, given their measures."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats, floats
from analytic.rounding import TOLERANCE
from sim.estimating.estimate import Estimate
from sim.model.study import Goal
from sim.search.space import Point


class Score(NamedTuple):
    """Lower is better, and meeting the limits comes first."""

    violation: float
    loss: float

    @classmethod
    def of(cls, terms: Floats) -> "Score":
        """Return the score of a policy with these `Terms`."""
        return INVALID if np.isnan(terms).any() else cls(math.fsum(terms[1:].clip(min=0.0)), float(terms[0]))


INVALID = Score(math.inf, math.inf)

Judge = Callable[[Sequence[Point]], list[Score]]


class Terms:
    """A goal as a search sees it: first the loss, and then the excess over each limit, as a share of its size."""

    def __init__(self, goal: Goal) -> None:
        names = needed(goal)
        sides = [
            (name, sign, bound)
            for name, limit in goal.subject_to.items()
            for sign, bound in ((-1.0, limit.at_least), (1.0, limit.at_most))
            if bound is not None
        ]
        self.names = [goal.measure, *(name for name, _, _ in sides)]
        self._columns = [names.index(name) for name in self.names]
        self._factors = floats([sense(goal), *(sign / _size(bound) for _, sign, bound in sides)])
        # A value that meets its limit but for rounding meets it.
        self._zeros = floats([0.0, *(bound + sign * _leeway(bound) for _, sign, bound in sides)])
        self.slopes = self._factors[:, None] * np.eye(len(names))[self._columns]

    def __len__(self) -> int:
        return len(self.names)

    def of(self, values: Floats) -> Floats:
        """Return the terms for values of the `needed` measures."""
        return floats(self._factors * (values[self._columns] - self._zeros))


def score(goal: Goal, measures: Mapping[str, float] | None) -> Score:
    """Return the score of a policy, or of one that could not be evaluated."""
    return INVALID if measures is None else Score.of(terms_of(goal, measures))


def terms_of(goal: Goal, measures: Mapping[str, float]) -> Floats:
    """Return the `Terms` of a policy."""
    return Terms(goal).of(floats([measures[name] for name in needed(goal)]))


def worst_terms(goal: Goal, measures: Mapping[str, Estimate]) -> Floats:
    """Return the `Terms` of a simulated policy, each at the worse end of its interval."""
    values = goal_values(goal, measures)
    ends = [
        values
        | {name: end for name in values if name in measures and (end := getattr(measures[name], side)) is not None}
        for side in ("low", "high")
    ]
    return np.maximum(*(terms_of(goal, each) for each in ends))


def sense(goal: Goal) -> float:
    """Return the factor that turns the goal's measure into a loss."""
    return 1.0 if goal.minimize else -1.0


def needed(goal: Goal) -> list[str]:
    """Return the measures that a goal names, its own first."""
    return list(dict.fromkeys([goal.measure, *goal.subject_to]))


def goal_values(goal: Goal, measures: Mapping[str, Estimate]) -> dict[str, float]:
    """Return the measures that a goal names. A part, such as cost_rate.spares, is left out of results when zero."""
    return {name: float(measures.get(name, 0.0 if "." in name else math.nan)) for name in needed(goal)}


def broken_limits(goal: Goal, measures: Mapping[str, float]) -> list[str]:
    """Return the measures that lie outside their limits."""
    return beyond_limits(goal, terms_of(goal, measures))


def beyond_limits(goal: Goal, terms: Floats) -> list[str]:
    """Return the measures whose terms show an excess."""
    return list(
        dict.fromkeys(name for name, excess in zip(Terms(goal).names[1:], terms[1:], strict=True) if excess > 0)
    )


def _leeway(bound: float) -> float:
    return min(TOLERANCE * abs(bound), 1e-6 * _size(bound))


def _size(bound: float) -> float:
    """Return the scale of a limit. For one like 0.999, that is its distance from 1."""
    return min(abs(bound), abs(1.0 - bound)) or 1.0
