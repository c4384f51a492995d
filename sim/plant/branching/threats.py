"""How likely a threat is to come true at this instant, given all that has been seen; and making it come true."""

import math

from sim.core.records import rule
from sim.core.samplers import EMPIRICAL, FIXED, TRIANGULAR, UNIFORM, Sampler, hazard_by, power
from sim.core.special import gammaincc
from sim.core.world import Timer, schedule_in, time_since, time_until
from sim.plant.branching.state import Threat
from sim.plant.design import GAMMA
from sim.plant.running_time import catch_up, wind
from sim.plant.state import (
    HAZARD_STRIKES,
    INSPECTION_DUE,
    LATE_START,
    LIFE_ENDS,
    STAGE_FAILS,
    THRESHOLD_CROSSED,
    Path,
    Plant,
    Unit,
    Watch,
)
from sim.plant.units import refresh
from sim.plant.wear import own_time
from sim.plant.wear_risk import wiener_chance

_STEP = 1e-7  # as a share of the age, for a derivative


@rule
def hazard_of(plant: Plant, threat: Threat) -> float:
    """Return the hazard rate now. It makes no use of the time that was drawn for the failure."""
    unit, clock = threat.unit, threat.clock
    if unit is None or clock is None:
        return threat.rate
    if clock.kind == LATE_START:
        return _starting_hazard(plant) if unit.dormant else 0.0
    if clock.kind == INSPECTION_DUE:
        return _inspection_hazard(plant, unit.watch) if unit.watch is not None else 0.0
    if unit.pace == 0.0 or clock.due == math.inf:
        return 0.0
    age = unit.run + time_since(plant, unit.run_at, unit.run_at_rest) * unit.pace - _origin(unit, clock)
    step = _STEP * age
    if not step > 0.0:
        return 0.0
    return unit.pace * (_gathered(unit, clock, age + step) - _gathered(unit, clock, age - step)) / (2.0 * step)


@rule
def force(plant: Plant, threat: Threat) -> None:
    """Make a threat the next event, at this instant."""
    unit, clock = threat.unit, threat.clock
    if unit is not None and clock is not None and threat.fault is not None:
        catch_up(plant, unit)
        wind(unit, clock, 0.0)
        refresh(plant, unit)
    elif clock is not None:
        schedule_in(plant, clock, 0.0)


@rule
def _starting_hazard(plant: Plant) -> float:
    """Return that of the triangular law over the first half of the warm-up."""
    span = plant.warm_up / 2.0
    passed = plant.now / span
    if passed < 0.5:
        return 4.0 * passed / (1.0 - 2.0 * passed * passed) / span
    return 2.0 / (1.0 - passed) / span if passed < 1.0 else 0.0


@rule
def _inspection_hazard(plant: Plant, watch: Watch) -> float:
    law = watch.design.intervals[watch.drawn_in]
    if not watch.ticking or law.family == FIXED or law.family == EMPIRICAL:
        return 0.0
    age = watch.drawn - time_until(plant, watch.timer)
    step = _STEP * age
    return (_life_hazard(law, age + step) - _life_hazard(law, age - step)) / (2.0 * step) if step > 0.0 else 0.0


@rule
def _origin(unit: Unit, clock: Timer) -> float:
    """Return the running time from which a clock's law counts."""
    if clock.kind == LIFE_ENDS:
        return unit.modes[clock.index].born
    if clock.kind == THRESHOLD_CROSSED:
        return unit.paths[clock.index].born
    return 0.0 if clock.kind == HAZARD_STRIKES or unit.decline is None else unit.decline.entered


@rule
def _gathered(unit: Unit, clock: Timer, age: float) -> float:
    """Return the cumulative hazard of failing by a clock."""
    stages, monitor = unit.design.stages, unit.monitor
    if clock.kind == THRESHOLD_CROSSED:
        return _wear_hazard(unit.paths[clock.index], age)
    if clock.kind == HAZARD_STRIKES and monitor is not None:
        design = monitor.design
        return design.states[monitor.state].multipliers[0] * power(age / design.scale, design.shape)
    if clock.kind == LIFE_ENDS:
        return _life_hazard(unit.modes[clock.index].life, age)
    if clock.kind == STAGE_FAILS:
        return _life_hazard(stages[unit.stage].failure, age)
    return _life_hazard(stages[unit.stage].time, age) if unit.stage == len(stages) - 1 else 0.0


@rule
def _life_hazard(life: Sampler, age: float) -> float:
    if life.family != UNIFORM and life.family != TRIANGULAR:
        return hazard_by(life, age)
    passed = min(max((age - life.location) / life.scale, 0.0), 1.0 - 1e-15)
    if life.family == UNIFORM:
        return -math.log1p(-passed)
    if passed < life.shape:
        return -math.log1p(-passed * passed / life.shape)
    return math.log1p(-life.shape) - 2.0 * math.log1p(-passed)


@rule
def _wear_hazard(path: Path, age: float) -> float:
    """Count from the last level that was drawn, which is all that the past says of the crossing."""
    design = path.design
    distance, span = design.margin - path.level, own_time(design, age) - path.time
    if span <= 0.0 or distance <= 0.0:
        return 0.0
    if design.family == GAMMA:
        chance = gammaincc(design.rate * span, distance / path.pace)
    else:
        chance = wiener_chance(distance, span, path.pace, 0.0, design.spread)
    return -math.log1p(-min(chance, 1.0 - 1e-15))
