"""Crews: their queue, who goes to which job, pre-emption and shifts."""

from sim.core.ledger import add_to_gauge, charge, log, word
from sim.core.records import rule
from sim.core.world import cancel, schedule, time_until
from sim.plant.duty import all_open, await_change, follow_rosters, has_time_for, pass_change
from sim.plant.queues import begin_wait, end_wait, join, leave, people_for, priority_of, take_ticket
from sim.plant.running_time import catch_up
from sim.plant.state import ASSIGNED, NO_JOB, QUEUEING, Crew, Duty, Plant, Unit
from sim.plant.units import is_out, refresh

_TAKEN = word("crew assigned")
_RELEASED = word("crew released")
_INTERRUPTED = word("work interrupted")
_ON_DUTY = word("shift starts")
_OFF_DUTY = word("shift ends")


@rule
def call_crew(plant: Plant, unit: Unit, crew: Crew) -> None:
    """Put a job in the queue. The crew chooses only when all jobs of this instant are there."""
    take_ticket(plant, unit)
    _wait(plant, unit, crew)
    follow_rosters(plant, crew)
    _wake(plant, crew)


@rule
def stop_waiting(plant: Plant, unit: Unit, crew: Crew) -> None:
    """Take a job out of the queue."""
    end_wait(plant, crew.queue, crew.waiting, unit)
    unit.passed_over = False


@rule
def release_crew(plant: Plant, unit: Unit, crew: Crew) -> None:
    """Free the people on a job."""
    leave(crew.active, unit)
    add_to_gauge(plant, crew.busy, -float(people_for(unit)))
    log(plant, unit.gauge.subject, _RELEASED, crew.name, float(people_for(unit)), 0.0)
    if crew.queue.first is not None:
        _wake(plant, crew)


@rule
def assign_next(plant: Plant, crew: Crew) -> Unit | None:
    """Send people to the first job in the queue, if they can be found, and return its unit."""
    unit = _first_with_time(plant, crew) if crew.plans_ahead and crew.on_duty else crew.queue.first
    if unit is None or not crew.on_duty or not _make_room(plant, crew, unit):
        return None
    stop_waiting(plant, unit, crew)
    join(crew.active, unit)
    add_to_gauge(plant, crew.busy, float(people_for(unit)))
    cost = 0.0
    if unit.interrupted_step == NO_JOB:
        plant.totals[crew.jobs_slot] += 1.0
        cost = crew.call_out_cost
        charge(plant, crew.cost_slot, cost)
    log(plant, unit.gauge.subject, _TAKEN, crew.name, float(people_for(unit)), cost)
    unit.step = ASSIGNED
    return unit


@rule
def change_shift(plant: Plant, crew: Crew, duty: Duty) -> None:
    """Open or close a window of one roster, and come on duty or go off."""
    pass_change(duty)
    has_work = crew.queue.first is not None or crew.active.first is not None
    duty.is_followed = has_work or crew.keeps_time or plant.tracing
    if duty.is_followed:
        await_change(plant, duty)
    if crew.on_duty != all_open(crew):
        crew.on_duty = not crew.on_duty
        log(plant, crew.busy.subject, _ON_DUTY if crew.on_duty else _OFF_DUTY, 0, float(crew.size), 0.0)
    elif duty.is_open or crew.active.last is None:
        return
    while not duty.is_open and not duty.roster.overtime and crew.active.last is not None:
        _interrupt(plant, crew.active.last, crew)
    if crew.on_duty and crew.queue.first is not None:
        schedule(plant, crew.dispatcher, plant.now)
    unit = crew.queue.first
    while unit is not None:  # what they are waiting for has changed
        unit.passed_over = False
        if is_out(unit):
            catch_up(plant, unit)
            refresh(plant, unit)
        unit = unit.behind


@rule
def _wake(plant: Plant, crew: Crew) -> None:
    """Have a crew look at its queue. One that is off duty will do so when it comes on."""
    if crew.on_duty or crew.keeps_time:
        schedule(plant, crew.dispatcher, plant.now)


@rule
def _first_with_time(plant: Plant, crew: Crew) -> Unit | None:
    """Pass over the jobs for which too little of the window is left."""
    unit = crew.queue.first
    while unit is not None and (unit.passed_over or not has_time_for(plant, crew, unit)):
        if not unit.passed_over:
            unit.passed_over = True
            catch_up(plant, unit)
            refresh(plant, unit)
        unit = unit.behind
    return unit


@rule
def _wait(plant: Plant, unit: Unit, crew: Crew) -> None:
    begin_wait(plant, crew.queue, crew.waiting, unit)
    unit.step = QUEUEING


@rule
def _make_room(plant: Plant, crew: Crew, unit: Unit) -> bool:
    """Free enough people for a job, by interrupting the least urgent others, but only if that is enough."""
    lacking = people_for(unit) - (crew.size - int(crew.busy.amount))
    victim, ahead = None, crew.active.last
    while lacking > 0 and crew.preemptive and ahead is not None and priority_of(ahead) < priority_of(unit):
        lacking -= people_for(ahead)
        victim, ahead = ahead, ahead.ahead
    if lacking > 0:
        return False
    while victim is not None:  # back from the most urgent, sparing any that turn out not to be needed
        behind = victim.behind
        if lacking + people_for(victim) <= 0:
            lacking += people_for(victim)
        else:
            _interrupt(plant, victim, crew)
        victim = behind
    return True


@rule
def _interrupt(plant: Plant, unit: Unit, crew: Crew) -> None:
    catch_up(plant, unit)
    cancel(plant, unit.job_timer)
    unit.interrupted_step = unit.step
    unit.time_left = time_until(plant, unit.job_timer)
    log(plant, unit.gauge.subject, _INTERRUPTED, crew.name, unit.time_left, 0.0)
    release_crew(plant, unit, crew)
    _wait(plant, unit, crew)
    refresh(plant, unit)
