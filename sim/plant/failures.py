"""Failing, being found failed, and what that does to a job in hand."""

import math

from sim.core.ledger import log, word
from sim.core.records import rule
from sim.core.world import ROUNDING, cancel, schedule, schedule_in, time_until
from sim.plant.crews import release_crew, stop_waiting
from sim.plant.findings import FOUND, note_failure
from sim.plant.held_faults import bit_of, hold, take_up_next
from sim.plant.running_time import run_left, wind
from sim.plant.spares import give_back, withdraw_request
from sim.plant.state import ASSIGNED, AWAITING_SPARE, NO_JOB, QUEUEING, Fault, Path, Plant, Task, Unit
from sim.plant.units import disarm, note_event
from sim.plant.visits import leave_visit
from sim.plant.wear import set_level, trace_level, update_level

FAILED = word("failure")
_DROPPED = word("job dropped")


@rule
def fail(plant: Plant, unit: Unit, fault: Fault) -> None:
    """Fail a working unit, or one with tests that is taken to be working."""
    if unit.held != 0 and unit.held & bit_of(fault) != 0:
        hold(unit, fault)
        return
    plant.totals[unit.design.failures_slot] += 1.0
    plant.totals[fault.slot] += 1.0
    note_event(plant, unit, FAILED, fault.name, math.nan)
    set_fault(plant, unit, fault)


@rule
def set_fault(plant: Plant, unit: Unit, fault: Fault) -> None:
    """Put a unit in the failed state."""
    unit.fault = fault
    if len(unit.tests) > 0:
        hold(unit, fault)
        take_up_next(unit)
        if not fault.hidden and unit.job is not None:
            _yield_to_repair(plant, unit, unit.job, fault)
    elif fault.hidden if unit.dossier is None else note_failure(plant, unit.dossier, fault.hidden):
        unit.undetected = True
        clock = unit.age_clock
        if clock is not None and clock.due < math.inf:  # those who think it is running still count its age
            disarm(plant, unit)
            schedule_in(plant, clock, run_left(unit, clock))
    elif unit.job is not None:
        _yield_to_repair(plant, unit, unit.job, fault)


@rule
def reveal(plant: Plant, unit: Unit, fault: Fault) -> None:
    """Find a hidden failure, and any others beside it."""
    if unit.held != 0:
        unit.found = unit.held
        announce(plant, unit)
        return
    unit.undetected = False
    if unit.dossier is None or not unit.dossier.failed:
        log(plant, unit.gauge.subject, FOUND, fault.name, math.nan, 0.0)
    clock = unit.age_clock
    if clock is not None and clock.due < math.inf:
        cancel(plant, clock)
        wind(unit, clock, time_until(plant, clock))
    if unit.job is not None:
        _yield_to_repair(plant, unit, unit.job, fault)


@rule
def announce(plant: Plant, unit: Unit) -> None:
    """Turn to the first of the faults that have been found on a unit with tests."""
    take_up_next(unit)
    fault = unit.fault
    if fault is not None:
        log(plant, unit.gauge.subject, FOUND, fault.name, math.nan, 0.0)
        if unit.job is not None:
            _yield_to_repair(plant, unit, unit.job, fault)


@rule
def add_damage(plant: Plant, unit: Unit, path: Path, damage: float) -> None:
    """Raise a level at a stroke, and fail the unit if it reaches the threshold."""
    update_level(unit, path)
    trace_level(plant, unit, path)
    reading, margin = path.reading, path.design.margin
    reached = path.level + damage >= margin * (1.0 - ROUNDING)
    set_level(plant, unit, path, margin if reached else path.level + damage)
    path.reading = reading
    if reached:
        fail(plant, unit, path.fault)


@rule
def repair_for(unit: Unit, fault: Fault) -> Task | None:
    """Return the work that puts a failure right: corrective work, or else block replacement."""
    if fault.repair is None and unit.block_timer is not None:
        return unit.preventive
    return fault.repair


@rule
def waits_for_shutdown(task: Task) -> bool:
    """Say whether a job may not be ordered yet."""
    return task.shutdown is not None and not task.shutdown.is_on


@rule
def close_job(plant: Plant, unit: Unit, job: Task) -> None:
    """Let go of the people and the place in a queue that a job holds."""
    if job.crew is not None:
        if unit.step >= ASSIGNED:
            release_crew(plant, unit, job.crew)
        elif unit.step == QUEUEING:
            stop_waiting(plant, unit, job.crew)
            schedule(plant, job.crew.dispatcher, plant.now)  # it may have held up smaller jobs
    if unit.visiting:
        leave_visit(plant, unit)
    unit.job = None
    unit.step = unit.interrupted_step = NO_JOB
    unit.stopped = unit.invited = False


@rule
def _yield_to_repair(plant: Plant, unit: Unit, job: Task, fault: Fault) -> None:
    """Drop a job that does not put the failure right."""
    if job is not repair_for(unit, fault):
        repair = fault.repair
        drop_job(plant, unit, job, repair is not None and repair.stock is unit.spare and not waits_for_shutdown(repair))


@rule
def drop_job(plant: Plant, unit: Unit, job: Task, keeps_spare: bool) -> None:
    """Give up a job whose work has not stopped the unit. It stays wanted."""
    log(plant, unit.gauge.subject, _DROPPED, job.design.name, math.nan, 0.0)
    cancel(plant, unit.job_timer)
    if job.stock is not None and unit.step == AWAITING_SPARE:
        withdraw_request(plant, unit, job.stock)
    spare = unit.spare
    if spare is not None and not keeps_spare:
        give_back(plant, unit, spare)
    close_job(plant, unit, job)
    job.wanted = True
