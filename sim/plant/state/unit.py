"""One copy of a component."""

from __future__ import annotations

from dataclasses import field

from sim.core.records import constant, record
from sim.core.streams import Stream
from sim.core.world import Gauge, Timer
from sim.plant.design import (
    NONE,
    Design,
    SimpleDesign,
)
from sim.plant.state.blocks import Machine, Member, Node, Team
from sim.plant.state.faults import Decline, Fault, Mode, Monitor, Path, Trial, Watch
from sim.plant.state.kinds import NO_JOB
from sim.plant.state.work import Stock, Task


@constant
class Used:
    """The state at time zero of a unit that is not new."""

    age: float
    since_service: float
    stage: int
    time_in_stage: float
    wear: list[float]  # of each path
    covariate: int
    fault: Fault | None


@record
class Dossier:
    """What the planner knows of a unit, beside its readings."""

    number: int
    stage: int
    seen_at: float = 0.0
    failed: bool = False  # and known to be. While the repair waits for its order, the unit stays `undetected`
    failed_at: float = 0.0


@record
class Unit:
    """One copy of a component."""

    design: Design
    gauge: Gauge
    stage: int = 0
    fault: Fault | None = None
    undetected: bool = False
    stopped: bool = False
    held: int = 0  # with tests: the set of faults that wait for their repair
    found: int = 0  # and those of them that are known
    in_reserve: bool = False
    rests: bool = False  # with a train that does not run
    load: float = 1.0  # the factor on its pace
    flowing_sections: int = NONE  # of those that it stands in, if it ages only while one of them has a flow
    dormant: bool = False  # until its late start

    run: float = 0.0  # running time since renewal, as of `run_at`
    run_rest: float = 0.0
    run_at: float = 0.0
    run_at_rest: float = 0.0
    pace: float = 0.0
    armed: Timer | None = None  # the earliest of `clocks`, which alone is scheduled
    clocks: list[Timer]

    job: Task | None = None
    step: int = NO_JOB
    job_timer: Timer
    tasks: list[Task]  # in the order in which wanted ones are taken up
    streams: list[Stream]
    modes: list[Mode]
    decline: Decline | None
    paths: list[Path]
    monitor: Monitor | None
    watch: Watch | None
    tests: list[Trial]
    outside_fault: Fault

    repairs: int = 0
    serviced: float = 0.0  # the running time at the last preventive job
    preventive: Task | None
    opportunistic: Task | None
    age_clock: Timer | None
    block_timer: Timer | None
    block_origin: float
    blocks: int

    interrupted_step: int = NO_JOB
    time_left: float = 0.0
    spare: Stock | None = None  # the stock of the part in hand
    visiting: bool = False
    invited: bool = False  # its job shares the set-up of the visit that prompted it
    passed_over: bool = False  # in its crew's queue, for lack of time in this window
    ticket: int = 0
    lag: float = 0.0  # the time that it has lost by waiting; less the date on which it began, while it waits
    ahead: Unit | None = None
    behind: Unit | None = None

    node: Node
    machine: Machine
    team: Team | None = None  # the standby block of which it is a member by itself
    memberships: list[Member] = field(default_factory=list)  # that set its load or make it rest
    used: Used | None = None
    dossier: Dossier | None = None  # under a policy for the whole plant


@record
class SimpleUnit:
    """A copy of a component that only fails and is repaired."""

    design: SimpleDesign
    life_timer: Timer
    repair_timer: Timer
    gauge: Gauge
    lives: Stream
    repairs: Stream
    next_spell: float = 0.0  # as built, the age at time zero
    node: Node


@constant
class LateStart:
    """A unit that starts ageing at a random time early in the warm-up, so that it is out of step with the others."""

    unit: Unit | None
    simple: SimpleUnit | None
    timer: Timer
    stream: Stream
