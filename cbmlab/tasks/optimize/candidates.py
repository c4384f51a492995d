"""The models that a search tries, and what it has to tell the reader about them."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from analytic.errors import InputError
from cbmlab.output.terms import Terms, listed
from sim.estimating.estimate import Estimate
from sim.model.spec import Header
from sim.model.study import Goal, Study
from sim.search.never import never_in
from sim.search.ranking import broken_limits
from sim.search.space import Point, Space, distinct

Answer = TypeVar("Answer")

_MOST_NAMED = 3


@dataclass
class Candidates:
    """Builds the model for each point, and remembers why any was refused."""

    study: Study
    goal: Goal
    space: Space
    refused: dict[Point, str] = field(default_factory=dict)

    @cached_property
    def terms(self) -> Terms:
        """The words and units in which notes are written."""
        return Terms.of(self.study)

    @property
    def present(self) -> Point:
        """The decisions as the model has them, which may lie outside their ranges."""
        return tuple(self.study.parameters[name] for name in self.goal.decisions)

    @property
    def start(self) -> Point:
        """The allowed point nearest to the present one."""
        return self.space.nearest(self.study.parameters)

    def model(self, point: Point) -> Header:
        """Return the model at a point."""
        return self.study.with_parameters(self.space.named(point)).model

    def attempt(self, point: Point, use: Callable[[Header], Answer]) -> Answer | None:
        """Return what `use` makes of the model at a point, or None if either refuses."""
        try:
            return use(self.model(point))
        except InputError as error:
            self.refuse(point, str(error))
            return None

    def refuse(self, point: Point, reason: str) -> None:
        """Note why a candidate is left out. A point outside the ranges was only a question, not a candidate."""
        if self.space.holds(point):
            self.refused[point] = " ".join(line.removeprefix(f"{self.study.name}: ") for line in reason.splitlines())

    def require_any(self, valid: bool) -> None:
        """Give up if no candidate could be evaluated."""
        if valid:
            return
        if len(reasons := set(self.refused.values())) == 1:  # so the ranges are not to blame
            raise InputError(reasons.pop())
        example = self._first_refusal() if self.refused else f"None has a value for {self.goal.measure}."
        raise InputError(f"no policy in the ranges of [optimize] can be evaluated; change them. {example}")

    def nevers(self, point: Point) -> list[Point]:
        """Return the point with all its real decisions that are at their top set to inf, and with each one alone."""
        tops = [index for index in self.space.reals if point[index] == self.space.axes[index].range.high]
        groups = [tops, *([index] for index in self.space.reals)]
        return distinct(never_in(point, indices) for indices in groups if indices)

    def infinite_in(self, point: Point) -> tuple[str, ...]:
        """Return the decisions that are inf at a point."""
        return tuple(name for name, value in self.space.named(point).items() if math.isinf(value))

    def notes(self, best: Point, values: Mapping[str, float], never: Collection[str]) -> Iterator[str]:
        """Yield what the reader should know about the best point, whichever way it was found."""
        decision = self.space.named(best)
        if bounded := [name for name in self.space.at_bound(best) if name not in never]:
            where = self.terms.settings({name: decision[name] for name in bounded}, _MOST_NAMED)
            yield f"The best policy lies at the end of a range ({where}); a wider one, if possible, may hold a better."
        for name in broken_limits(self.goal, values):
            limits = [(key.replace("_", " "), bound) for key, bound in self.goal.subject_to[name] if bound is not None]
            quantity = self.terms.measure(name, values[name])
            asked = " and ".join(f"{key} {quantity.amount(bound)}" for key, bound in limits)
            nearest = quantity.amount(values[name])
            nearest = f"just beyond {nearest}" if any(nearest == quantity.amount(at) for _, at in limits) else nearest
            yield f"The {quantity.words} must be {asked}, but the nearest policy found gives {nearest}."
        if self.refused:
            yield f"{len(self.refused):,} of the policies could not be evaluated. {self._first_refusal()}"

    def never_note(self, point: Point, value: Estimate | float) -> str:
        """Say that the optimum is not finite."""
        never = listed((self.terms.parameter(name).label for name in self.infinite_in(point)), _MOST_NAMED)
        return (
            f"There is no finite optimum for the {never}. With never, {self.terms.stating(self.goal.measure, value)}, "
            "and no value tried, in the range or beyond it, does better."
        )

    def _first_refusal(self) -> str:
        point, reason = next(iter(self.refused.items()))
        return f"At {self.terms.settings(self.space.named(point))}: {reason}"
