"""The records that change while a plant runs."""

from __future__ import annotations

import math
from dataclasses import field

from sim.core.records import constant, record
from sim.core.samplers import Sampler
from sim.core.service import Service
from sim.core.streams import Stream
from sim.core.world import Gauge, Ramp, Timer, World
from sim.plant.beliefs import Belief
from sim.plant.design import (
    DEGRADED,
    NONE,
    Design,
    HazardDesign,
    InspectionDesign,
    JobDesign,
    ProcessDesign,
    RosterDesign,
    SimpleDesign,
)
from sim.plant.networks import Network

# The kinds of timer. Those up to AGE_LIMIT run on a unit's running time, and those up to JOB_STEP concern one unit.
(
    LIFE_ENDS,
    STAGE_FAILS,
    STAGE_ENDS,
    STAGE_RECOVERS,
    THRESHOLD_CROSSED,
    SHOCK_ARRIVES,
    HAZARD_STRIKES,
    COVARIATE_READ,
    AGE_LIMIT,
    BLOCK_DUE,
    INSPECTION_DUE,
    LATE_START,
    JOB_STEP,
    DISPATCH,
    SHIFT_CHANGES,
    DELIVERY,
    DEMAND_CHANGES,
    COMMON_SHOCK,
    OPPORTUNITY,
    SHUTDOWN_STARTS,
    SHUTDOWN_ENDS,
    STORE_LIMIT,
    SIMPLE_FAILURE,
    SIMPLE_REPAIR,
) = range(24)

# The steps of a job. It rests only in those that end in -ING.
NO_JOB, ORDERED, AWAITING_SPARE, SUPPLIED, PREPARING, PREPARED, QUEUEING, ASSIGNED, TRAVELLING, READY, WORKING = range(
    11
)

# The kinds of node. A whole sum is a parallel block of whole numbers, which differences can update without drift.
# A rated node has one member, and its second input is what it delivers while that works.
LEAF, SERIES, PARALLEL, WHOLE_SUM, K_OF_N, NETWORK, RATED = range(7)


@record
class Task:
    """One kind of job on one unit."""

    design: JobDesign
    stream: Stream
    crew: Crew | None
    stock: Stock | None
    shutdown: Shutdown | None  # which it waits for
    planned: float  # its mean duration, if its crew plans ahead
    wanted: bool = False
    prepared: bool = False  # as part of a visit whose first job waited for all of them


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
    ahead: Unit | None = None
    behind: Unit | None = None

    node: Node
    machine: Machine
    team: Team | None = None  # the standby block of which it is a member by itself
    memberships: list[Member] = field(default_factory=list)  # that set its load or make it rest
    used: Used | None = None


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


@record
class Node:
    """A unit or a block in the structure, which keeps its members' capacities side by side."""

    kind: int
    capacity: float = 0.0
    position: int = 0
    inputs: list[float]
    parent: Node | None = None
    is_watched: bool = False  # by one of the next three
    machine: Machine | None = None  # the machine that stops when this has no capacity
    team: Team | None = None  # that has this as a member
    voter: Node | None = None  # the k-of-n block that counts this as a member
    missing: int = 0  # k-of-n: how many more members would have to work
    network: Network | None = None
    outlet: Outlet | None = None  # takes the place of a parent
    full: float = 0.0
    members: list[Node]

    # Of a unit, for laying blame:
    cause: int = DEGRADED  # why it is out, if it is
    planned: bool = False
    blame_slot: int = 0
    criticality_slot: int = 0


@record
class Outlet:
    """Passes the capacity of a shared or named thing to the nodes that stand for it in its places."""

    node: Node
    places: list[Node]
    rank: int  # above that of every outlet within it
    meter: Meter | None
    pending: bool = False
    next_pending: Outlet | None = None


@record
class Meter:
    """The accounts of one copy of a named block."""

    capacity: Gauge
    downtime: Gauge
    failures_slot: int
    works: bool  # when the last event was over
    planned: bool = False  # whether planned work last took its capacity
    unsettled: bool = False
    next_unsettled: Meter | None = None


@record
class Member:
    """A unit or a block in a team."""

    node: Node
    unit: Unit | None  # if it is a single unit in standby
    gate: Node | None = None  # if it is a train: stands in series with it, and has no capacity while it is in reserve
    units: list[Unit]  # its own
    chances: list[float]  # that each of them fails to start
    stream: Stream
    preferred: bool
    in_reserve: bool
    rests: bool = False
    load: float = 1.0


@record
class Team:
    """A standby block, or one that shares a load."""

    members: list[Member]
    needed: int
    stands_by: bool
    load_exponent: float
    sets_paces: bool  # whether it has a load to share, or trains
    height: int  # more than that of any team within it
    unsettled: bool = False
    next_unsettled: Team | None = None


@record
class Store:
    """A tank, stockpile or battery. It holds the flow back only once its timer has marked it as empty or full."""

    subject: int
    size: float
    fill_limit: float
    draw_limit: float
    level: Ramp
    is_empty: bool
    is_full: bool
    time_empty: Gauge
    time_full: Gauge
    timer: Timer


@record
class Section:
    """The part of a line between two stores, or before the first or after the last."""

    node: Node
    backing: Node  # stands in parallel with it, for what the stores downstream can add
    idlers: list[Unit]
    supply: float = 0.0  # the most that it could carry, if nothing downstream held it back
    flow: float = 0.0


@constant
class Line:
    """A series with stores. Store i lies between the sections i and i + 1."""

    root: Node
    sections: list[Section]
    stores: list[Store]
    demand: Node  # stands in series with the rest
    surplus: Gauge  # minus the flow beyond full capacity, which makes up for a shortfall


@record
class Machine:
    """Neighbours that share a set-up and stop together. Units in no other machine form one: the system."""

    down: bool = False
    setup_cost: float
    visitors: int = 0
    left_at: int = -1  # the instant
    host: Unit | None = None  # whose work prompted the latest opportunity
    timer: Timer | None = None
    opportunists: list[Unit]
    idlers: list[Unit]
    node: Node | None = None
    unsettled: bool = False
    next_unsettled: Machine | None = None


@record
class Queue:
    """Units by the priority of their job and then by ticket, linked through the units themselves."""

    first: Unit | None = None
    last: Unit | None = None


@record
class Duty:
    """A crew's place in one of its rosters."""

    roster: RosterDesign
    timer: Timer
    stream: Stream | None  # draws the offset, if there is a choice
    is_open: bool
    offset: float = 0.0  # the tick of time zero
    passed: int = 0  # changes


@record
class Crew:
    """A crew and its work."""

    name: int
    size: int
    preemptive: bool
    call_out_delay: Sampler
    call_out_cost: float
    cost_slot: int
    jobs_slot: int
    dispatcher: Timer
    busy: Gauge
    waiting: Gauge
    queue: Queue
    active: Queue
    duties: list[Duty]
    on_duty: bool = True
    plans_ahead: bool  # whether a job needs some time left in a window
    planned_journey: float


@record
class Delivery:
    """An order on its way. It is free for the next order while its quantity is zero."""

    timer: Timer
    quantity: int = 0


@record
class Stock:
    """A stock of spares."""

    name: int
    order_up_to: int
    reorder_point: int
    lead_time: Sampler
    order_cost: float
    part_cost: float
    cost_slot: int
    requests_slot: int
    misses_slot: int
    stream: Stream
    position: int
    shelf: Gauge
    owed: Gauge
    queue: Queue
    deliveries: list[Delivery]  # the first is for parts given back


@constant
class Target:
    """One unit that a common shock can strike."""

    unit: Unit
    chance: float
    fault: Fault
    damage: Sampler
    process: int
    stream: Stream


@constant
class Storm:
    """A common shock."""

    name: int
    mean_gap: float
    timer: Timer
    stream: Stream
    targets: list[Target]


@record
class Shutdown:
    """A planned shutdown. Its dates are `origin` plus multiples of `every`."""

    subject: int
    origin: float
    every: float
    count: int
    duration: Sampler
    cost: float
    cost_slot: int
    stream: Stream
    start_timer: Timer
    end_timer: Timer
    is_on: bool = False


@record
class Assembly(World):
    """A world whose units stand in a structure."""

    unsettled_machines: Machine | None = None
    unsettled_meters: Meter | None = None
    unsettled_teams: Team | None = None


@record
class Plant(Assembly):
    """A whole maintained system."""

    simple_units: list[SimpleUnit]
    units: list[Unit]
    late_starts: list[LateStart]
    root: Node
    whole: Machine
    service: Service
    crews: list[Crew]
    stocks: list[Stock]
    storms: list[Storm]
    machines: list[Machine]
    teams: list[Team]  # outer ones first
    line: Line | None
    tickets: int = 0

    demand: Demand
    demand_step: int = 0
    required: float = 0.0  # the least capacity that counts as up
    target: float = 0.0  # the capacity from which the shortfall is counted
    shortfall: Gauge

    last_loss: Node | None = None  # the unit that cost the system capacity in the present event
    culprit: Node | None = None
    blamed_cause: Gauge
    blamed_component: Gauge
    cause_slot: int
    setup_slot: int
    reading_slot: int
    opportunists: list[Unit]  # those that wait for the system to go down
    opportunity_timer: Timer
    shutdowns: list[Shutdown]
    gate: Node | None  # stands in series with the whole structure, and has no capacity in a shutdown
    standstills: int = 0  # the shutdowns that are on


@constant
class Demand:
    """The levels of demand, each holding for `step`. There are none where any capacity will do."""

    levels: list[float]
    step: float
    timer: Timer
