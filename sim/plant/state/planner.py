"""The planner, who follows a policy for the whole plant."""

from __future__ import annotations

from typing import Any

from sim.core.records import constant, record
from sim.core.world import Timer
from sim.plant.state.unit import Unit


@constant
class Scale:
    """The cells of a level or an age: each but the first begins at an edge."""

    edges: list[float]


@constant
class FoundFailure:
    """A failed state of a table: the task that repairs it, and the stage in which it struck, or NONE for any."""

    task: int
    stage: int


@record
class Batch:
    """Units that a table does not tell apart."""

    units: list[Unit]
    states: list[int]  # of the units, in rising order
    order: list[int]  # which unit each of those is
    covariate_states: int
    levels: list[Scale]
    ages: Scale
    working: int  # the number of states before the failed ones
    failures: list[FoundFailure]
    tasks: list[int]  # of actions 1, 2 and so on
    place_values: list[int]  # for each place in `states`, what each state adds to the number of the joint state
    joint_states: int


@constant
class Lookup:
    """A saved policy."""

    first: float
    every: float
    phases: int
    rows: list[int]  # for each joint state, where its actions begin
    actions: list[int]


@record
class Planner:
    """Orders work on any unit, by a table or by asking a Python function."""

    timer: Timer  # rings when all the findings of an instant are in
    date_timer: Timer
    every: float
    dates: int = 0
    holds_every_repair: bool  # and not just those of hidden failures
    orders: list[int]  # for each unit of the plant, a task, REPAIR or NONE
    batches: list[Batch]
    lookup: Lookup | None
    adviser: Any  # the function, and the names that it knows things by
