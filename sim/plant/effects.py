"""What finished work does to a unit."""

import math

from sim.core.records import rule
from sim.core.samplers import draw, draw_remaining, power
from sim.core.special import gammainc, gammaincinv
from sim.core.streams import Stream, next_block, uniform
from sim.plant.beliefs import believe_level, project
from sim.plant.design import SHOCKS, EffectDesign
from sim.plant.lifetimes import apply_covariate, enter_stage, set_virtual_age, wind_mode, wind_parts
from sim.plant.running_time import reset_running_time, wind
from sim.plant.state import (
    HAZARD_STRIKES,
    LIFE_ENDS,
    STAGE_ENDS,
    STAGE_FAILS,
    Fault,
    Path,
    Plant,
    Unit,
)
from sim.plant.wear import own_time, restart_path, set_level, trace_level, update_level

_HUGE = 1e50


@rule
def renew(plant: Plant, unit: Unit) -> None:
    """Make a unit as good as new, with no work outstanding."""
    reset_running_time(unit)
    unit.repairs = 0
    for stream in unit.streams:
        next_block(stream)
    for task in unit.tasks:
        task.wanted = task.prepared = False
    for mode in unit.modes:
        mode.born = mode.age_after_repair = 0.0
        mode.clock.due = draw(mode.life, mode.stream)
    if unit.decline is not None:
        enter_stage(unit, unit.decline, 0)
    for path in unit.paths:
        restart_path(plant, unit, path)
    restart_age(unit)
    if unit.monitor is not None:
        unit.monitor.state = unit.monitor.readings = 0
        apply_covariate(unit, unit.monitor, True)


@rule
def restart_age(unit: Unit) -> None:
    """Count the age for preventive work from now."""
    unit.serviced = unit.run
    if unit.age_clock is not None and unit.preventive is not None and unit.design.at_age < math.inf:
        unit.preventive.wanted = False
        wind(unit, unit.age_clock, unit.design.at_age)


@rule
def mend(unit: Unit, fault: Fault) -> None:
    """Wind again the clock whose running out was the failure, as a minimal repair would."""
    decline, stage = unit.decline, unit.design.stages[unit.stage]
    if fault.source == LIFE_ENDS:
        wind_mode(unit, unit.modes[fault.index])
    elif fault.source == STAGE_ENDS and decline is not None:
        wind(unit, decline.wear_clock, draw(stage.time, decline.stream))
    elif fault.source == STAGE_FAILS and decline is not None:
        wind(unit, decline.failure_clock, draw_remaining(stage.failure, decline.stream, unit.run - decline.entered))
    elif fault.source == HAZARD_STRIKES and unit.monitor is not None:
        wind_parts(unit, unit.monitor, True)


@rule
def improve(plant: Plant, unit: Unit, effect: EffectDesign, stream: Stream) -> None:
    """Apply an imperfect repair."""
    unit.repairs += 1
    if effect.age_factor < 1.0:
        for mode in unit.modes:
            kept = 0.0 if effect.whole_age else mode.age_after_repair
            set_virtual_age(unit, mode, kept + effect.age_factor * (unit.run - mode.born - kept))
    for index in effect.renewed_modes:
        set_virtual_age(unit, unit.modes[index], 0.0)
    if unit.decline is not None and len(effect.stage_after) > 0:
        enter_stage(unit, unit.decline, effect.stage_after[unit.stage])
    for index in effect.lowered_processes:
        path = unit.paths[index]
        update_level(unit, path)
        trace_level(plant, unit, path)
        share = _random_share(unit, path, effect, stream) if effect.gamma_shape > 0.0 else effect.level_factor
        set_level(plant, unit, path, min(path.level, share * path.level))
        if path.belief is not None:
            project(path.belief, path.design, path.time)
            believe_level(path.belief, path.level, 0.0)
    for index in effect.renewed_processes:
        restart_path(plant, unit, unit.paths[index])


@rule
def _random_share(unit: Unit, path: Path, effect: EffectDesign, stream: Stream) -> float:
    """Draw from the truncated gamma law by inversion."""
    growth = min(power(float(unit.repairs), effect.repair_exponent), _HUGE)
    shape = effect.gamma_shape * growth
    if path.design.family == SHOCKS:
        shape *= min(
            power(path.design.rate * own_time(path.design, unit.run - path.born), effect.shock_exponent), _HUGE
        )
    rate = effect.gamma_rate + effect.gamma_rate_growth * growth
    chance = uniform(stream)
    if shape <= 0.0:
        return 0.0
    below_one = gammainc(shape, rate)
    if below_one < 1e-250:  # so far into the left tail, the density is all but a power
        return math.pow(chance, 1.0 / max(shape - rate, 1.0))
    return min(gammaincinv(shape, chance * below_one) / rate, 1.0)
