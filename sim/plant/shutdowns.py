"""Planned shutdowns: the plant stands still, and the work that has waited for one is ordered."""

import math

from sim.core.ledger import charge, log, word
from sim.core.records import rule
from sim.core.samplers import draw
from sim.core.world import EVENTS, schedule, schedule_in
from sim.plant.design import DEGRADED, SHUTDOWN
from sim.plant.failures import drop_job
from sim.plant.jobs import carry_on
from sim.plant.running_time import catch_up
from sim.plant.state import WORKING, Plant, Shutdown
from sim.plant.structure import set_capacity

_STARTED = word("shutdown starts")
_ENDED = word("shutdown ends")


@rule
def await_shutdown(plant: Plant, shutdown: Shutdown) -> None:
    """Set the timer of the next date."""
    shutdown.count += 1
    schedule(plant, shutdown.start_timer, shutdown.origin + shutdown.count * shutdown.every)


@rule
def shut_down(plant: Plant, shutdown: Shutdown) -> None:
    """Stop the plant, unless the last shutdown of this name is still on."""
    await_shutdown(plant, shutdown)
    if shutdown.is_on:
        return
    duration = draw(shutdown.duration, shutdown.stream)
    schedule_in(plant, shutdown.end_timer, duration)
    charge(plant, shutdown.cost_slot, shutdown.cost)
    log(plant, shutdown.subject, _STARTED, 0, duration, shutdown.cost)
    _switch(plant, shutdown, True)
    for unit in plant.units:
        catch_up(plant, unit)
        carry_on(plant, unit)


@rule
def start_up(plant: Plant, shutdown: Shutdown) -> None:
    """Let the plant run again. Work that has begun goes on, and the rest waits for the next shutdown."""
    log(plant, shutdown.subject, _ENDED, 0, math.nan, 0.0)
    _switch(plant, shutdown, False)
    for unit in plant.units:
        catch_up(plant, unit)
        job = unit.job
        if job is not None and job.shutdown is shutdown and unit.step != WORKING and unit.interrupted_step != WORKING:
            drop_job(plant, unit, job, False)
        carry_on(plant, unit)


@rule
def _switch(plant: Plant, shutdown: Shutdown, is_on: bool) -> None:
    shutdown.is_on = is_on
    plant.totals[EVENTS] += 1.0
    plant.standstills += 1 if is_on else -1
    gate = plant.gate
    if gate is not None:
        gate.cause = SHUTDOWN if plant.standstills > 0 else DEGRADED
        set_capacity(plant, gate, 0.0 if plant.standstills > 0 else gate.full)
