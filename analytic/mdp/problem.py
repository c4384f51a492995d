"""The problem: at each date, choose a job or none for each unit; then all units move on, independently."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats, floats
from analytic.errors import InputError
from analytic.mdp.multisets import Indices, apply_to_each, how_many, numbers_of, orderings, rows_of, sweep_sizes

Actions = NDArray[np.uint8]  # a row for each joint state and a column for each unit

MAX_ACTIONS = 255


@dataclass(frozen=True, eq=False)
class Crowd:
    """Like units that can be exchanged for each other. Action 0 is to do nothing; any other is a job.

    A unit is found in a *state*. The action puts it at a *start*, from which it moves to the state of the next date.
    Starts and states may be the same things, but need not be: work that takes time is a start of its own.
    """

    moves: Floats
    """The chance of each state (columns) at the next date, from each start (rows)."""
    after: Indices
    """The start to which each action (columns) takes a unit in each state (rows)."""
    costs: Floats
    """The cost of each action in each state; inf where it is not allowed."""
    count: int = 1
    machine: int = 0
    """The number of the set-up that its jobs share."""

    def __post_init__(self) -> None:
        for name, kind in (("moves", float), ("after", np.intp), ("costs", float)):
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=kind, ndmin=2))
        if self.after.shape != self.costs.shape or len(self.after) != self.states or self.count < 1:
            raise InputError(f"after and costs need a row for each of {self.states} states, and count at least 1.")
        if not (self.moves >= 0).all() or not np.allclose(self.moves.sum(axis=1), 1.0, rtol=0, atol=1e-9):
            raise InputError("moves must hold chances that sum to 1 in each row.")
        if self.after.min() < 0 or self.after.max() >= self.starts or self.after.shape[1] > MAX_ACTIONS:
            raise InputError(
                f"after must name one of the {self.starts} rows of moves, for up to {MAX_ACTIONS} actions."
            )
        if not np.isfinite(self.costs[:, 0]).all() or not (self.costs > -math.inf).all():
            raise InputError("costs must be numbers or inf, and finite for action 0, which is always allowed.")

    @property
    def starts(self) -> int:
        """The number of starts of one unit."""
        return len(self.moves)

    @property
    def states(self) -> int:
        """The number of states of one unit."""
        return int(self.moves.shape[1])


class Size(NamedTuple):
    """How large a problem is."""

    states: int
    memory: int  # the most numbers in one array
    work: int  # the numbers that one expectation goes through


def size_of(crowds: Sequence[tuple[int, int, int]]) -> Size:
    """Return the size of a problem from the count, the states and the starts of each crowd, without building it."""
    widths = [how_many(count, max(states, starts)) for count, states, starts in crowds]
    whole, steps = math.prod(widths), list[int]()
    for (count, states, starts), width in zip(crowds, widths, strict=True):
        steps += [step * (whole // width) for step in sweep_sizes(count, states, starts)]
    return Size(math.prod(how_many(count, states) for count, states, _ in crowds), max(whole, *steps), sum(steps))


@dataclass(frozen=True, eq=False)
class Problem:
    """Crowds, and the costs that couple them.

    Arrays over joint states or starts have an axis for each crowd, in the order of `multisets.rows_of`. For a crowd of
    one unit that is just the unit's own state or start. The first joint state is the one from which costs are counted.
    """

    crowds: Sequence[Crowd]
    period_costs: Floats
    """The expected cost until the next date, from each joint start."""
    setup_costs: Sequence[float] = field(default=(0.0,))
    """For each machine, paid once at a date at which any of its units has a job."""
    max_jobs: int | None = None
    """The most jobs at one date."""
    discount: float = 1.0
    """What a cost at the next date is worth now. With 1, the aim is the least cost of a period in the long run."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "period_costs", floats(self.period_costs))
        shape = tuple(how_many(crowd.count, crowd.starts) for crowd in self.crowds)
        if not shape or self.period_costs.shape != shape or not np.isfinite(self.period_costs).all():
            raise InputError(f"period_costs has the shape {self.period_costs.shape}; it needs {shape}, all finite.")
        if not all(0 <= crowd.machine < len(self.setup_costs) for crowd in self.crowds) or min(self.setup_costs) < 0:
            raise InputError("setup_costs needs a cost, zero or more, for the machine of each crowd.")
        if not 0 <= self.discount <= 1 or (self.max_jobs or 0) < 0:
            raise InputError("discount must lie between 0 and 1, and max_jobs must be zero or more.")

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape of an array over the joint states."""
        return tuple(how_many(crowd.count, crowd.states) for crowd in self.crowds)

    @cached_property
    def size(self) -> Size:
        """How large it is."""
        return size_of([(crowd.count, crowd.states, crowd.starts) for crowd in self.crowds])

    @cached_property
    def columns(self) -> list[slice]:
        """The columns of each crowd's units in a table of actions. Within a crowd, the units are in rising order."""
        ends = np.cumsum([crowd.count for crowd in self.crowds]).tolist()
        return [slice(end - crowd.count, end) for crowd, end in zip(self.crowds, ends, strict=True)]

    def unit_states(self, axis: int) -> Indices:
        """Return the states of one crowd's units (columns) in each joint state (rows)."""
        crowd, inner = self.crowds[axis], math.prod(self.shape[axis + 1 :])
        return rows_of(crowd.count, crowd.states)[np.arange(self.size.states) // inner % self.shape[axis]]

    def expected(self, values: Floats) -> Floats:
        """Return the expectation of values at the next date, from each joint start. Both are flat."""
        values = values.reshape(self.shape)
        for axis, crowd in enumerate(self.crowds):
            values = apply_to_each(values, axis, crowd.count, crowd.moves)
        return values.ravel()

    def moved_on(self, chances: Floats) -> Floats:
        """Return the law of the joint state at the next date, given that of the joint start. Both are flat."""
        chances = chances.reshape(self.period_costs.shape)
        for axis, crowd in enumerate(self.crowds):
            along = (-1,) + (1,) * (chances.ndim - axis - 1)
            each = chances / orderings(crowd.count, crowd.starts).reshape(along)
            chances = apply_to_each(each, axis, crowd.count, crowd.moves.T)
            chances = chances * orderings(crowd.count, crowd.states).reshape(along)
        return chances.ravel()

    def visits(self, actions: Actions, machine: int) -> NDArray[np.bool_]:
        """Say for each joint state whether any unit of a machine has a job."""
        own = np.repeat([crowd.machine == machine for crowd in self.crowds], [crowd.count for crowd in self.crowds])
        return np.asarray(actions[:, own].any(axis=1))

    def outcome(self, actions: Actions) -> tuple[Indices, Floats]:
        """Return the joint start to which a policy takes each joint state, and the cost until the next date."""
        starts, costs = np.zeros(len(actions), dtype=np.intp), np.zeros(len(actions))
        for axis, (crowd, columns) in enumerate(zip(self.crowds, self.columns, strict=True)):
            chosen = self.unit_states(axis), actions[:, columns]
            starts = starts * self.period_costs.shape[axis] + numbers_of(crowd.after[chosen], crowd.starts)
            costs += crowd.costs[chosen].sum(axis=1)
        for machine, cost in enumerate(self.setup_costs):
            costs += cost * self.visits(actions, machine)
        return starts, costs + self.period_costs.ravel()[starts]
