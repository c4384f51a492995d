"""The ways in which a unit ages and fails, and the inspections and tests that look for them."""

from __future__ import annotations

import math

from sim.core.records import constant, record
from sim.core.samplers import Sampler
from sim.core.streams import Stream
from sim.core.world import Timer
from sim.plant.beliefs import Belief
from sim.plant.design import (
    HazardDesign,
    InspectionDesign,
    ProcessDesign,
)
from sim.plant.state.work import Task


@constant
class Fault:
    """One way for a unit to fail."""

    source: int  # the kind of timer that brings it about, or NONE for a cause from outside
    index: int
    name: int
    slot: int  # counts how often it strikes
    hidden: bool
    repair: Task | None


@record
class Mode:
    """A lifetime. Its virtual age is the unit's running time less `born`."""

    life: Sampler
    clock: Timer
    stream: Stream
    fault: Fault
    born: float = 0.0
    age_after_repair: float = 0.0
    made_up: float = 0.0  # of the unit's lag, if this life is the one that ends


@record
class Decline:
    """The clocks of the present stage."""

    failure_clock: Timer
    wear_clock: Timer
    recovery_clock: Timer
    stream: Stream
    sudden_fault: Fault
    wear_fault: Fault
    entered: float = 0.0


@record
class Path:
    """A degradation process. Its times are on the process's own, power-law scale."""

    design: ProcessDesign
    clock: Timer
    fate: Stream  # crossings and shocks
    detail: Stream  # levels in between, and noise
    fault: Fault
    belief: Belief | None = None  # if the policy learns from all readings
    pace: float = 0.0  # this unit's own drift, or scale of gamma increments
    born: float = 0.0
    time: float = 0.0  # when `level` held
    level: float = 0.0
    reading: float = 0.0
    next_event: float = 0.0  # the crossing, or the next shock
    brink: float = 0.0  # gamma wear: the level just before the jump that crosses


@record
class Monitor:
    """A proportional hazard and its covariate."""

    design: HazardDesign
    failure_clock: Timer
    reading_clock: Timer
    lives: Stream
    moves: Stream
    fault: Fault
    part_ends: list[float]
    state: int = 0
    readings: int = 0


@record
class Watch:
    """The inspections of one unit."""

    design: InspectionDesign
    task: Task
    timer: Timer
    timing: Stream
    findings: Stream
    ticking: bool = False
    left: float = math.inf  # of the interval, while paused
    drawn: float = math.inf  # the whole of it
    drawn_in: int = 0  # the stage
    origin: float  # the dates of the calendar are this plus multiples of `every`
    count: int  # the multiple last taken


@record
class Trial:
    """One kind of test of one unit. Its timer is of the inspection's kind, with an index from 1."""

    name: int
    finds: int  # a set of faults
    cost: float
    cost_slot: int
    timer: Timer
    origin: float
    every: float
    count: int
