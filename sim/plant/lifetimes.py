"""Winding the clocks of failure modes, stages and proportional hazards."""

import math

from analytic.rounding import exceeds
from sim.core.records import rule
from sim.core.samplers import draw, draw_remaining, weibull_beyond
from sim.core.streams import exponential
from sim.plant.running_time import wind
from sim.plant.state import Decline, Mode, Monitor, Unit


@rule
def wind_mode(unit: Unit, mode: Mode) -> None:
    """Draw when a mode will strike, given its virtual age."""
    wind(unit, mode.clock, draw_remaining(mode.life, mode.stream, unit.run - mode.born))


@rule
def set_virtual_age(unit: Unit, mode: Mode, age: float) -> None:
    """Make a mode as old as `age`."""
    mode.born = unit.run - age
    mode.age_after_repair = age
    wind_mode(unit, mode)


@rule
def enter_stage(unit: Unit, decline: Decline, stage: int) -> None:
    """Start the clocks of a stage."""
    design = unit.design.stages[stage]
    unit.stage = stage
    decline.entered = unit.run
    wind(unit, decline.failure_clock, draw(design.failure, decline.stream))
    wind(unit, decline.wear_clock, draw(design.time, decline.stream))
    wind(unit, decline.recovery_clock, draw(design.recovery, decline.stream))


@rule
def wind_parts(unit: Unit, monitor: Monitor, revive: bool) -> None:
    """Draw when each part will fail under the present covariate. Failed parts stay so, unless revived."""
    design = monitor.design
    multipliers = design.states[monitor.state].multipliers
    last = 0.0
    for part in range(len(multipliers)):
        hazard = exponential(monitor.lives) / multipliers[part]
        if revive or monitor.part_ends[part] > unit.run:
            monitor.part_ends[part] = design.scale * weibull_beyond(design.shape, unit.run / design.scale, hazard)
        last = max(last, monitor.part_ends[part])
    monitor.failure_clock.due = last


@rule
def apply_covariate(unit: Unit, monitor: Monitor, revive: bool) -> None:
    """Set the clocks that follow from the covariate just read: failure, next reading and control limit."""
    design = monitor.design
    wind_parts(unit, monitor, revive)
    monitor.reading_clock.due = (monitor.readings + 1) * design.interval
    if design.has_limit and unit.age_clock is not None:
        age = design.states[monitor.state].replacement_age
        if design.only_at_readings and (exceeds(age, unit.run) or monitor.readings == 0):
            age = math.inf
        wind(unit, unit.age_clock, age - unit.run if exceeds(age, unit.run) else 0.0)
