"""The course of a job, from being wanted to being done."""

import math

from sim.core.ledger import charge, count_renewal, log, word
from sim.core.records import rule
from sim.core.samplers import draw
from sim.core.streams import uniform
from sim.core.world import schedule_in
from sim.plant.crews import call_crew
from sim.plant.design import CORRECTIVE, INSPECTING, ON_CONDITION, OPPORTUNISTIC
from sim.plant.effects import improve, mend, renew, restart_age
from sim.plant.failures import close_job, repair_for, reveal, waits_for_shutdown
from sim.plant.findings import note_findings, note_found
from sim.plant.inspections import decide, restart_interval
from sim.plant.lags import make_up_time
from sim.plant.lifetimes import enter_stage
from sim.plant.proof_tests import put_right
from sim.plant.spares import request_spare
from sim.plant.state import (
    ASSIGNED,
    NO_JOB,
    ORDERED,
    PREPARED,
    PREPARING,
    READY,
    SUPPLIED,
    TRAVELLING,
    WORKING,
    Plant,
    Task,
    Unit,
    Watch,
)
from sim.plant.units import note_event, refresh
from sim.plant.visits import invite_neighbours, join_visit
from sim.plant.wear import take_reading

JOB_ORDERED = word("job ordered")
WORK_STARTED = word("work starts")
WORK_ENDED = word("work ends")
_FALSE_ALARM = word("false alarm")
_MISSED = word("failure missed")


@rule
def carry_on(plant: Plant, unit: Unit) -> None:
    """Take a unit's job, or the next one wanted, as far as it can go now. Then refresh the unit."""
    while unit.job is not None or _open_job(plant, unit):
        job = unit.job
        if job is not None:
            _advance(plant, unit, job)
        if unit.job is job:  # otherwise the crew found a failure, and the job was dropped
            break
    refresh(plant, unit)


@rule
def end_step(plant: Plant, unit: Unit) -> None:
    """Answer the job's timer: preparation, travel or the work itself is over."""
    job = unit.job
    if unit.step != WORKING:
        unit.step = PREPARED if unit.step == PREPARING else READY
    elif job is not None:
        note_event(plant, unit, WORK_ENDED, job.design.name, math.nan)
        close_job(plant, unit, job)
        if job.design.purpose != INSPECTING:
            _finish_work(plant, unit, job)
        elif unit.watch is not None:
            _finish_inspection(plant, unit, unit.watch)
        if unit.watch is not None:
            _restart_clocks(plant, unit, unit.watch, job)
        if unit.dossier is not None:
            note_findings(plant, unit, unit.dossier, job.design.purpose == INSPECTING)


@rule
def _open_job(plant: Plant, unit: Unit) -> bool:
    job = None
    fault = unit.fault
    if fault is not None and not unit.undetected:
        job = repair_for(unit, fault)
        if job is not None and ((fault.repair is None and not job.wanted) or waits_for_shutdown(job)):
            job = None
    else:
        for task in unit.tasks:
            if task.wanted and not waits_for_shutdown(task):
                job = task
                break
    if job is None:
        return False
    job.wanted = False
    unit.job = job
    unit.step = ORDERED
    if plant.tracing:
        log(plant, unit.gauge.subject, JOB_ORDERED, job.design.name, math.nan, 0.0)
    return True


@rule
def _advance(plant: Plant, unit: Unit, job: Task) -> None:
    crew = job.crew
    if unit.step == ORDERED:
        unit.step = SUPPLIED
        if job.stock is not None and unit.spare is None:
            request_spare(plant, unit, job.stock)
    if unit.step == SUPPLIED:
        _wait_for(plant, unit, PREPARING, _preparation(unit, job))
    if unit.step == PREPARED:
        unit.step = READY
        if crew is not None:
            call_crew(plant, unit, crew)
    if unit.step == ASSIGNED and crew is not None:
        if unit.interrupted_step == NO_JOB:
            journey = draw(crew.call_out_delay, job.stream)
            unit.lag += journey
            _wait_for(plant, unit, TRAVELLING, journey)
        else:
            _spend(plant, unit, unit.interrupted_step, unit.time_left)
    if unit.step == READY and unit.fault is not None and unit.undetected and job.design.purpose != INSPECTING:
        reveal(plant, unit, unit.fault)
    if unit.step == READY:
        _begin(plant, unit, job)


@rule
def _preparation(unit: Unit, job: Task) -> float:
    """Draw the delay. Work that one inspection has ordered is prepared together."""
    if job.prepared:
        job.prepared = False
        return 0.0
    delay = draw(job.design.delay, job.stream)
    if job.design.purpose == ON_CONDITION:
        for task in unit.tasks:
            if task.wanted and task.design.purpose == ON_CONDITION and task.shutdown is job.shutdown:
                task.prepared = True
                delay = max(delay, draw(task.design.delay, task.stream))
    return delay


@rule
def _wait_for(plant: Plant, unit: Unit, step: int, time: float) -> None:
    if time > 0.0:
        _spend(plant, unit, step, time)
    else:
        unit.step = step + 1


@rule
def _spend(plant: Plant, unit: Unit, step: int, time: float) -> None:
    unit.step = step
    schedule_in(plant, unit.job_timer, time)


@rule
def _begin(plant: Plant, unit: Unit, job: Task) -> None:
    design = job.design
    duration, cost = draw(design.durations[unit.stage], job.stream), design.costs[unit.stage]
    unit.stopped = design.stops_unit[unit.stage]
    unit.spare = None
    charge(plant, design.cost_slot, cost)
    if plant.tracing:
        log(plant, unit.gauge.subject, WORK_STARTED, design.name, duration, cost)
    if design.purpose != INSPECTING:
        if unit.machine.setup_cost > 0.0:
            join_visit(plant, unit)
        if design.purpose != OPPORTUNISTIC:
            invite_neighbours(plant, unit)
    _spend(plant, unit, WORKING, duration)


@rule
def _finish_work(plant: Plant, unit: Unit, job: Task) -> None:
    effect, fault = job.design.effect, unit.fault
    if fault is not None and len(unit.tests) > 0:
        put_right(plant, unit, job, fault)
        return
    unit.fault = None
    if effect.new:
        renew(plant, unit)
        if plant.keeps_step and unit.lag != 0.0:
            make_up_time(unit, unit.outside_fault if fault is None else fault)
        count_renewal(plant)
        return
    if fault is not None:
        mend(unit, fault)
    if not effect.minimal:
        improve(plant, unit, effect, job.stream)
    if job.design.purpose != CORRECTIVE and job.design.purpose != ON_CONDITION:
        restart_age(unit)


@rule
def _finish_inspection(plant: Plant, unit: Unit, watch: Watch) -> None:
    design, false_repair = watch.design, unit.outside_fault.repair
    if unit.fault is not None:
        if design.miss_chance > 0.0 and uniform(watch.findings) < design.miss_chance:
            log(plant, unit.gauge.subject, _MISSED, unit.fault.name, math.nan, 0.0)
        elif unit.dossier is not None:
            note_found(plant, unit, unit.dossier)
        else:
            reveal(plant, unit, unit.fault)
    elif (
        false_repair is not None
        and design.false_alarm_chance > 0.0
        and uniform(watch.findings) < design.false_alarm_chance
    ):
        log(plant, unit.gauge.subject, _FALSE_ALARM, 0, math.nan, 0.0)
        false_repair.wanted = True
    else:
        decide(plant, unit, watch)


@rule
def _restart_clocks(plant: Plant, unit: Unit, watch: Watch, job: Task) -> None:
    effect, restarts = job.design.effect, unit.design.restarts_clocks
    if restarts and unit.decline is not None and not effect.new and len(effect.stage_after) == 0:
        enter_stage(unit, unit.decline, unit.stage)
    if restarts or job.design.purpose == INSPECTING or effect.restarts_interval:
        if watch.design.next_at_risk < 1.0 and job.design.purpose != INSPECTING and not effect.new:
            for path in unit.paths:  # the risk must be judged from the levels that the work has left
                take_reading(plant, unit, path)
        restart_interval(plant, unit, watch)
