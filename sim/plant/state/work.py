"""Jobs, and what they wait for: crews, spares and shutdowns."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sim.core.records import record
from sim.core.samplers import Sampler
from sim.core.streams import Stream
from sim.core.world import Gauge, Timer
from sim.plant.design import (
    JobDesign,
    RosterDesign,
)

if TYPE_CHECKING:
    from sim.plant.state.unit import Unit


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
    origin: float = 0.0  # the tick at which the present period of the roster began
    passed: int = 0  # of that period's changes
    is_followed: bool = False  # by its timer; otherwise the above are as the crew left them when it last had work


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
    keeps_time: bool  # whether it follows its rosters even while it has no work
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
