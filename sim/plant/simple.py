"""A short cut for the commonest unit, which just fails and is at once repaired to new, regardless of any other.

It gives the same events, from the same draws, as the general rules would. Each spell is drawn one event ahead,
so that the processor can get on with other work while it is worked out.
"""

import math

from sim.core.ledger import charge, log, set_gauge
from sim.core.records import inlined, rule
from sim.core.samplers import draw, draw_remaining
from sim.core.streams import next_block
from sim.core.world import EVENTS, schedule_in
from sim.plant.design import DEGRADED, WORK
from sim.plant.failures import FAILED
from sim.plant.jobs import JOB_ORDERED, WORK_ENDED, WORK_STARTED
from sim.plant.state import Plant, SimpleUnit
from sim.plant.structure import set_capacity


@inlined
def put_to_work(plant: Plant, unit: SimpleUnit) -> None:
    """Start a life, and draw the repair that will end it."""
    life, unit.next_spell = unit.next_spell, draw(unit.design.repair, unit.repairs)
    schedule_in(plant, unit.life_timer, life)


@inlined
def draw_life(unit: SimpleUnit) -> None:
    """Draw the next life."""
    next_block(unit.lives)
    unit.next_spell = draw(unit.design.life, unit.lives)


@rule
def draw_first_life(unit: SimpleUnit) -> None:
    """Draw what is left of the life that is under way at time zero."""
    next_block(unit.lives)
    unit.next_spell = draw_remaining(unit.design.life, unit.lives, unit.next_spell)


@inlined
def break_down(plant: Plant, unit: SimpleUnit) -> None:
    """Fail, and go straight into repair."""
    design, node, totals = unit.design, unit.node, plant.totals
    duration = unit.next_spell
    draw_life(unit)
    totals[EVENTS] += 1.0
    totals[design.failures_slot] += 1.0
    if design.cost > 0.0:
        charge(plant, design.cost_slot, design.cost)
    if plant.tracing:
        log(plant, unit.gauge.subject, FAILED, design.fault_name, math.nan, 0.0)
        log(plant, unit.gauge.subject, JOB_ORDERED, design.job_name, math.nan, 0.0)
        log(plant, unit.gauge.subject, WORK_STARTED, design.job_name, duration, design.cost)
    set_gauge(plant, unit.gauge, design.down_slot, 1.0)
    node.cause = WORK
    plant.last_loss = node
    set_capacity(plant, node, 0.0)
    schedule_in(plant, unit.repair_timer, duration)


@inlined
def restore(plant: Plant, unit: SimpleUnit) -> None:
    """Come back from repair as good as new."""
    node = unit.node
    put_to_work(plant, unit)
    plant.totals[EVENTS] += 1.0
    if plant.tracing:
        log(plant, unit.gauge.subject, WORK_ENDED, unit.design.job_name, math.nan, 0.0)
    set_gauge(plant, unit.gauge, unit.design.up_slot, 1.0)
    node.cause = DEGRADED
    set_capacity(plant, node, node.full)
