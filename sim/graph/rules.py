"""A walk through a state graph: its state, and what happens on entering and leaving each node."""

import math

from analytic.rounding import exceeds
from sim.core.ledger import charge, count_renewal, log, set_gauge, word
from sim.core.records import constant, record, rule
from sim.core.samplers import Sampler, draw
from sim.core.service import Service, close_service, come_up, go_down
from sim.core.streams import Stream, pick
from sim.core.world import EVENTS, Gauge, Timer, World, schedule_in

_ENTERED = word("state entered")


@constant
class Exit:
    """One of the clocks that race to end a visit."""

    clock: Sampler
    stream: Stream
    targets: list[int]
    chances: list[float]
    cost: float


@constant
class Place:
    """One state of the graph."""

    name: int
    slot: int
    up: bool
    planned: bool
    capacity: float
    exits: list[Exit]


@record
class Walk(World):
    """The state of a walk."""

    places: list[Place]
    home: int
    winner: Exit | None = None
    timer: Timer
    presence: Gauge
    cost_slot: int
    service: Service


@rule
def start(walk: Walk) -> None:
    """Enter the initial state."""
    home = walk.places[walk.home]
    _enter(walk, home, 0.0)
    if len(home.exits) == 0 and walk.cycles_left > 0:  # at rest for good, so any span is a cycle
        schedule_in(walk, walk.end_timer, 1.0)


@rule
def move_on(walk: Walk, timer: Timer) -> None:
    """Take the transition whose clock has run out."""
    winner = walk.winner
    if winner is not None:
        target = winner.targets[pick(winner.stream, winner.chances) if len(winner.targets) > 1 else 0]
        walk.totals[EVENTS] += 1.0
        charge(walk, walk.cost_slot, winner.cost)
        _enter(walk, walk.places[target], winner.cost)
        if target == walk.home:
            count_renewal(walk)


@rule
def settle(walk: Walk) -> None:
    """Do nothing: a move has no after-effects."""


@rule
def finish(walk: Walk) -> None:
    """Close the accounts of the service."""
    close_service(walk, walk.service)


@rule
def _enter(walk: Walk, place: Place, cost: float) -> None:
    service = walk.service
    set_gauge(walk, walk.presence, place.slot, 1.0)
    set_gauge(walk, service.capacity, service.capacity.slot, place.capacity)
    log(walk, 0, _ENTERED, place.name, place.capacity, cost)
    if service.up and not place.up:
        go_down(walk, service, place.planned)
    elif place.up and not service.up:
        come_up(walk, service)
    stay = math.inf
    for way_out in place.exits:
        time = draw(way_out.clock, way_out.stream)
        if exceeds(stay, time):
            stay = time
            walk.winner = way_out
    if stay < math.inf:
        schedule_in(walk, walk.timer, stay)
