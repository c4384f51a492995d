"""What happens in a break, at a failure, and at the end of a mission."""

import math

from analytic.rounding import exceeds
from sim.core.ledger import charge, log, word
from sim.core.records import rule
from sim.core.samplers import draw_remaining
from sim.core.world import EVENTS, Timer, cancel, schedule
from sim.missions.hazards import next_coupled_failure, next_failure
from sim.missions.state import MISSION_ENDS, STATE_DROPS, Mode, Part, Tour
from sim.plant.structure import set_capacity

_SHUTDOWN = word("shutdown")
_JOB = word("job done")
_BEGINS = word("mission begins")
_LOST = word("mission failed")
_FAILURE = word("failure")
_ENTERED = word("state entered")


@rule
def begin_mission(tour: Tour) -> None:
    """Hold the break, if one comes first, and set every unit going."""
    if tour.mission >= tour.first_prepared:
        _hold_break(tour)
    tour.began, tour.lost = tour.now, False
    log(tour, 0, _BEGINS, 0, tour.mission + 1.0, 0.0)
    for part in tour.parts:
        stint = part.stints[tour.mission]
        _set_state(tour, part, stint.state)
        _await_drop(tour, part, stint.age)
        if part.maintainable is not None and part.state > 0:
            _await_failure(tour, part, part.maintainable)
        if part.non_maintainable is not None and part.state > 0:
            _await_failure(tour, part, part.non_maintainable)
    schedule(tour, tour.mission_timer, tour.began + tour.mission_length)


@rule
def end_mission(tour: Tour) -> None:
    """Go on to the next mission, or finish."""
    tour.mission += 1
    if tour.mission == len(tour.lost_slots):
        tour.finished = True
    else:
        begin_mission(tour)


@rule
def fail(tour: Tour, part: Part, mode: Mode) -> None:
    """Count a unit as lost to this mission. After a minimal repair it can fail again, which costs again."""
    if part.state > 0 or tour.repairs_failures:
        tour.totals[EVENTS] += 1.0
        charge(tour, tour.failures_slot, part.failure_cost)
        log(tour, part.subject, _FAILURE, 0, math.nan, part.failure_cost)
        _set_state(tour, part, 0)
    if tour.repairs_failures:
        _await_failure(tour, part, mode)


@rule
def drop(tour: Tour, part: Part) -> None:
    """Move a multistate unit to the state whose clock has run out."""
    tour.totals[EVENTS] += 1.0
    log(tour, part.subject, _ENTERED, 0, float(part.next_state), 0.0)
    _set_state(tour, part, part.next_state)
    _await_drop(tour, part, 0.0)


@rule
def fire(tour: Tour, timer: Timer) -> None:
    """Answer any timer."""
    part = tour.parts[timer.owner]
    if timer.kind == MISSION_ENDS:
        end_mission(tour)
    elif timer.kind == STATE_DROPS:
        drop(tour, part)
    elif part.maintainable is not None and timer is part.maintainable.timer:
        fail(tour, part, part.maintainable)
    elif part.non_maintainable is not None:
        fail(tour, part, part.non_maintainable)


@rule
def settle(tour: Tour) -> None:
    """Note the first moment of a mission at which the capacity is short."""
    if not (tour.lost or tour.finished) and tour.top.capacity < tour.needed:
        tour.lost = True
        tour.totals[tour.lost_slots[tour.mission]] = 1.0
        log(tour, 0, _LOST, 0, tour.top.capacity, 0.0)


@rule
def finish(tour: Tour) -> None:
    """Do nothing: every account is up to date."""


@rule
def _hold_break(tour: Tour) -> None:
    for person in range(len(tour.workloads)):
        tour.workloads[person] = 0.0
    for part in tour.parts:
        stint = part.stints[tour.mission]
        if stint.action != 0:
            tour.totals[EVENTS] += 1.0
            tour.workloads[stint.person] += stint.time
            charge(tour, tour.maintenance_slot, stint.cost)
            log(tour, part.subject, _JOB, stint.action, stint.time, stint.cost)
    length = max(tour.workloads)
    tour.totals[tour.break_time_slot] += length
    charge(tour, tour.shutdown_slot, tour.shutdown_cost)
    log(tour, 0, _SHUTDOWN, 0, length, tour.shutdown_cost)


@rule
def _await_failure(tour: Tour, part: Part, mode: Mode) -> None:
    stint, elapsed, other = part.stints[tour.mission], tour.now - tour.began, part.non_maintainable
    if other is not None and mode is other:
        due = elapsed + next_failure(mode, stint.service_age + elapsed, 1.0)
    elif other is not None and part.log_coupling > 0.0:
        due = next_coupled_failure(mode, other, part.log_coupling, stint, elapsed, tour.mission_length)
    else:
        due = elapsed + next_failure(mode, stint.age + elapsed, stint.hazard_factor)
    _ring_in_mission(tour, mode.timer, due)


@rule
def _await_drop(tour: Tour, part: Part, age: float) -> None:
    stay = math.inf
    for way_down in part.drops:
        if way_down.origin == part.state:
            time = draw_remaining(way_down.clock, way_down.stream, age)
            if exceeds(stay, time):
                stay, part.next_state = time, way_down.target
    if part.drop_timer is not None:
        _ring_in_mission(tour, part.drop_timer, tour.now - tour.began + stay)


@rule
def _ring_in_mission(tour: Tour, timer: Timer, elapsed: float) -> None:
    if exceeds(elapsed, tour.mission_length):
        cancel(tour, timer)
    else:
        schedule(tour, timer, tour.began + min(elapsed, tour.mission_length))


@rule
def _set_state(tour: Tour, part: Part, state: int) -> None:
    part.state = state
    set_capacity(tour, part.node, part.capacities[state])
