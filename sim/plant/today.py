"""Putting a used unit into the state in which it is at time zero. All that is to come is drawn given that state."""

import math

from sim.core.ledger import log, word
from sim.core.records import rule
from sim.core.samplers import draw_remaining
from sim.core.streams import next_block
from sim.core.world import ROUNDING
from sim.plant.failures import set_fault
from sim.plant.lifetimes import apply_covariate, wind_mode
from sim.plant.running_time import wind
from sim.plant.state import Decline, Plant, Unit, Used
from sim.plant.wear import begin_path

_STAGE = word("stage entered")
_FAILED = word("starts failed")


@rule
def resume(plant: Plant, unit: Unit, used: Used) -> None:
    """Wind every clock of a unit that has already run."""
    unit.run, unit.serviced = used.age, used.age - used.since_service
    for stream in unit.streams:
        next_block(stream)
    for mode in unit.modes:
        wind_mode(unit, mode)
    if unit.decline is not None:
        _resume_stage(unit, unit.decline, used)
    if used.stage > 0:
        log(plant, unit.gauge.subject, _STAGE, 0, float(used.stage), 0.0)
    for index in range(len(unit.paths)):
        begin_path(plant, unit, unit.paths[index], used.age, used.wear[index])
    if unit.age_clock is not None and unit.design.at_age < math.inf:
        wind(unit, unit.age_clock, max(unit.design.at_age - used.since_service, 0.0))
    monitor = unit.monitor
    if monitor is not None:
        monitor.state = used.covariate
        monitor.readings = int(min(used.age / monitor.design.interval * (1.0 + ROUNDING), 1e15))
        apply_covariate(unit, monitor, True)
    if used.fault is not None:
        log(plant, unit.gauge.subject, _FAILED, used.fault.name, math.nan, 0.0)
        set_fault(plant, unit, used.fault)


@rule
def _resume_stage(unit: Unit, decline: Decline, used: Used) -> None:
    design, spent = unit.design.stages[used.stage], used.time_in_stage
    unit.stage = used.stage
    decline.entered = used.age - spent
    wind(unit, decline.failure_clock, draw_remaining(design.failure, decline.stream, spent))
    wind(unit, decline.wear_clock, draw_remaining(design.time, decline.stream, spent))
    wind(unit, decline.recovery_clock, draw_remaining(design.recovery, decline.stream, spent))
