"""A process whose clocks, of any laws, start afresh in each state, and which a calendar may also move."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from analytic.distributions import Distribution


class Exit(NamedTuple):
    """A clock that starts when its state is entered. The first to run out wins, and of equal ones the first listed."""

    source: int
    law: Distribution
    target: int | None
    """None for an event that comes at the law's hazard rate and changes nothing, as under minimal repair."""


class Branch(NamedTuple):
    """What a date may do in one state."""

    source: int
    chance: float
    target: int | None
    """None if the state's clocks just run on."""


class Routine(NamedTuple):
    """Dates at `first`, and then after each `every`."""

    first: float
    every: float
    branches: tuple[Branch, ...]


@dataclass(frozen=True)
class Process:
    """It enters the state 0 at time zero. On one date, clocks run out first, and then the routines come in order.

    Its course has a column for being in each state, then for each exit, and then for each branch of each routine.
    """

    states: int
    exits: tuple[Exit, ...]
    routines: tuple[Routine, ...] = ()

    @cached_property
    def branches(self) -> list[Branch]:
        """Those of all the routines."""
        return [branch for routine in self.routines for branch in routine.branches]

    @property
    def columns(self) -> int:
        """The number of columns in its course."""
        return self.states + len(self.exits) + len(self.branches)

    def branches_of(self, routine: int) -> list[tuple[int, Branch]]:
        """Return a routine's branches, each with its column."""
        first = self.states + len(self.exits) + sum(len(each.branches) for each in self.routines[:routine])
        return list(enumerate(self.routines[routine].branches, first))

    def share_moved(self, routine: Routine, state: int) -> float:
        """Return the chance that a date takes the process out of a state."""
        return math.fsum(each.chance for each in routine.branches if each.source == state and each.target is not None)
