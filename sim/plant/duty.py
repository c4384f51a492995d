"""A crew's windows of work. Shifts and access by the weather are both rosters, and it works while all are open."""

from sim.core.records import rule
from sim.core.streams import uniform
from sim.core.world import schedule, time_until
from sim.plant.running_time import has_reached
from sim.plant.state import NO_JOB, WORKING, Crew, Duty, Plant, Unit


@rule
def take_up_duty(plant: Plant, crew: Crew) -> None:
    """Enter each roster at the point from which this replication plays it."""
    for duty in crew.duties:
        roster = duty.roster
        if duty.stream is not None:
            duty.offset = float(round(int(uniform(duty.stream) * roster.offsets) * roster.period / roster.offsets))
            while duty.passed < len(roster.changes) and roster.changes[duty.passed] <= duty.offset:
                duty.passed += 1
                duty.is_open = not duty.is_open
        await_change(plant, duty)
    crew.on_duty = all_open(crew)


@rule
def await_change(plant: Plant, duty: Duty) -> None:
    """Set the timer of the next opening or closing."""
    roster = duty.roster
    changes = len(roster.changes)
    ticks = duty.passed // changes * roster.period + roster.changes[duty.passed % changes] - duty.offset
    schedule(plant, duty.timer, ticks / roster.ticks_a_unit)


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
