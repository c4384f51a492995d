"""What happens when one of a unit's own clocks runs out."""

import math

from sim.core.ledger import charge, log, word
from sim.core.records import rule
from sim.core.samplers import draw
from sim.core.streams import pick
from sim.core.world import EVENTS, Timer, schedule
from sim.plant.design import NONE
from sim.plant.failures import add_damage, fail
from sim.plant.inspections import restart_interval
from sim.plant.lifetimes import apply_covariate, enter_stage
from sim.plant.running_time import catch_up
from sim.plant.state import Decline, Monitor, Path, Plant, Unit
from sim.plant.units import note_event
from sim.plant.wear import await_shock, own_time, trace_level

SHOCKED = word("shock")
_STAGE = word("stage entered")
_COVARIATE = word("covariate read")


@rule
def reach(plant: Plant, unit: Unit, timer: Timer) -> None:
    """Bring the running time up to a ringing timer."""
    catch_up(plant, unit)
    if timer is unit.armed:
        unit.armed = None


@rule
def leave_stage(plant: Plant, unit: Unit, decline: Decline, step: int) -> None:
    """Move one stage on or back. On from the last is a failure."""
    stage = unit.stage + step
    if stage == len(unit.design.stages):
        fail(plant, unit, decline.wear_fault)
        return
    enter_stage(unit, decline, stage)
    note_event(plant, unit, _STAGE, 0, float(stage))
    if unit.design.restarts_clocks and unit.watch is not None:
        restart_interval(plant, unit, unit.watch)


@rule
def cross_threshold(plant: Plant, unit: Unit, path: Path) -> None:
    """Fail by wear."""
    path.time = path.next_event = own_time(path.design, unit.run - path.born)  # or rounding would leave a sliver
    path.level = path.design.margin
    trace_level(plant, unit, path)
    fail(plant, unit, path.fault)


@rule
def take_shock(plant: Plant, unit: Unit, path: Path) -> None:
    """Suffer one shock, and wait for the next."""
    design = path.design
    damage = draw(design.damage, path.fate)
    note_event(plant, unit, SHOCKED, design.name, damage)
    await_shock(path)
    if damage > design.fatal_size:
        fail(plant, unit, path.fault)
    else:
        add_damage(plant, unit, path if design.adds_to == NONE else unit.paths[design.adds_to], damage)


@rule
def read_covariate(plant: Plant, unit: Unit, monitor: Monitor) -> None:
    """Move the covariate on, and act on its new value."""
    design = monitor.design
    monitor.readings += 1
    monitor.state = pick(monitor.moves, design.states[monitor.state].onward)
    charge(plant, plant.reading_slot, design.reading_cost)
    plant.totals[EVENTS] += 1.0
    log(plant, unit.gauge.subject, _COVARIATE, 0, float(monitor.state), design.reading_cost)
    apply_covariate(unit, monitor, design.restores_parts)


@rule
def reach_age_limit(unit: Unit, clock: Timer) -> None:
    """Call for work by age."""
    clock.due = math.inf
    if unit.preventive is not None:
        unit.preventive.wanted = True


@rule
def next_block_date(plant: Plant, unit: Unit, timer: Timer) -> None:
    """Set the timer of block replacement."""
    unit.blocks += 1
    schedule(plant, timer, unit.block_origin + unit.blocks * unit.design.every)


@rule
def reach_block_date(plant: Plant, unit: Unit, timer: Timer) -> None:
    """Call for block replacement, unless the last is still in hand."""
    if unit.preventive is not None and unit.job is not unit.preventive:
        unit.preventive.wanted = True
    next_block_date(plant, unit, timer)
