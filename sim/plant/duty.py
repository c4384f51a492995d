"""A crew's windows of work. Shifts and access by the weather are both rosters, and it works while all are open.

While a crew has no work, nothing depends on its rosters. So it ceases to follow them, and catches up when called.
"""

import math

from sim.core.records import rule
from sim.core.streams import uniform
from sim.core.world import leeway_of, schedule, time_until
from sim.plant.running_time import has_reached
from sim.plant.state import NO_JOB, WORKING, Crew, Duty, Plant, Unit


@rule
def take_up_duty(plant: Plant, crew: Crew) -> None:
    """Enter each roster at the point from which this replication plays it."""
    for duty in crew.duties:
        roster = duty.roster
        if duty.stream is not None:
            duty.origin = -float(round(int(uniform(duty.stream) * roster.offsets) * roster.period / roster.offsets))
    follow_rosters(plant, crew)


@rule
def follow_rosters(plant: Plant, crew: Crew) -> None:
    """Pass the changes that a crew did not follow, up to those that tie with this instant, and await the next."""
    for duty in crew.duties:
        if not duty.is_followed:
            roster = duty.roster
            usual_wait = roster.period / len(roster.changes) / roster.ticks_a_unit
            tick = (plant.now + leeway_of(plant, plant.now, usual_wait)) * roster.ticks_a_unit
            duty.origin += roster.period * max(float(math.floor((tick - _next_tick(duty)) / roster.period)), 0.0)
            while _next_tick(duty) <= tick:
                pass_change(duty)
            duty.is_followed = True
            await_change(plant, duty)
            crew.on_duty = all_open(crew)


@rule
def pass_change(duty: Duty) -> None:
    """Open or close a window."""
    duty.is_open = not duty.is_open
    duty.passed += 1
    if duty.passed == len(duty.roster.changes):
        duty.origin += duty.roster.period
        duty.passed = 0


@rule
def await_change(plant: Plant, duty: Duty) -> None:
    """Set the timer of the next opening or closing."""
    schedule(plant, duty.timer, _next_tick(duty) / duty.roster.ticks_a_unit)


@rule
def _next_tick(duty: Duty) -> float:
    return duty.origin + duty.roster.changes[duty.passed]


@rule
def all_open(crew: Crew) -> bool:
    """Say whether every roster lets the crew work."""
    closed = 0
    for duty in crew.duties:
        closed += not duty.is_open
    return closed == 0


@rule
def has_time_for(plant: Plant, crew: Crew, unit: Unit) -> bool:
    """Say whether enough is left of every window to start or resume a job. The crew plans on mean times."""
    work = 0.0 if unit.job is None else unit.job.planned
    if unit.interrupted_step == NO_JOB:
        planned = crew.planned_journey + work
    elif unit.interrupted_step == WORKING:
        planned = min(unit.time_left, work)
    else:
        planned = min(unit.time_left, crew.planned_journey) + work
    too_short = 0
    for duty in crew.duties:
        too_short += not has_reached(plant, time_until(plant, duty.timer), min(planned, duty.roster.min_window))
    return too_short == 0
