"""Events that reach several units: crews choosing work, deliveries, common shocks and opportunities."""

import math

from sim.core.ledger import log
from sim.core.records import rule
from sim.core.samplers import draw
from sim.core.streams import exponential, uniform
from sim.core.world import schedule_in
from sim.plant.ageing import SHOCKED
from sim.plant.crews import assign_next
from sim.plant.design import NONE
from sim.plant.failures import add_damage, fail
from sim.plant.held_faults import can_fail_again
from sim.plant.inspections import is_met
from sim.plant.jobs import carry_on
from sim.plant.running_time import catch_up, has_reached
from sim.plant.spares import shelve, supply_next
from sim.plant.state import WORKING, Crew, Delivery, Machine, Plant, Stock, Storm, Unit
from sim.plant.units import is_out, note_event
from sim.plant.wear import take_reading


@rule
def dispatch(plant: Plant, crew: Crew) -> None:
    """Take jobs from the queue for as long as there are people."""
    unit = assign_next(plant, crew)
    while unit is not None:
        catch_up(plant, unit)
        carry_on(plant, unit)
        unit = assign_next(plant, crew)


@rule
def deliver(plant: Plant, stock: Stock, delivery: Delivery) -> None:
    """Take in parts, and pass them to the jobs that wait."""
    shelve(plant, stock, delivery)
    unit = supply_next(plant, stock)
    while unit is not None:
        catch_up(plant, unit)
        carry_on(plant, unit)
        unit = supply_next(plant, stock)


@rule
def await_storm(plant: Plant, storm: Storm) -> None:
    """Draw the time of the next common shock."""
    schedule_in(plant, storm.timer, storm.mean_gap * exponential(storm.stream))


@rule
def strike(plant: Plant, storm: Storm) -> None:
    """Let a common shock hit its targets. Each draws its luck even if spared, to stay in step across policies."""
    log(plant, 0, SHOCKED, storm.name, math.nan, 0.0)
    for target in storm.targets:
        if uniform(target.stream) < target.chance:
            unit, damage = target.unit, draw(target.damage, target.stream)
            if (not is_out(unit) and unit.step != WORKING) or can_fail_again(unit):
                catch_up(plant, unit)
                if target.process == NONE:
                    fail(plant, unit, target.fault)
                else:
                    note_event(plant, unit, SHOCKED, storm.name, damage)
                    add_damage(plant, unit, unit.paths[target.process], damage)
                carry_on(plant, unit)
    await_storm(plant, storm)


@rule
def offer_visit(plant: Plant, machine: Machine) -> None:
    """Order the opportunistic work that is due on the neighbours of a unit being worked on."""
    for unit in machine.opportunists:
        if unit is not machine.host and _takes_opportunity(plant, unit):
            unit.invited = True
            carry_on(plant, unit)


@rule
def offer_outage(plant: Plant) -> None:
    """Order the opportunistic work that is due now that the system has gone down."""
    for unit in plant.opportunists:
        if _takes_opportunity(plant, unit):
            carry_on(plant, unit)


@rule
def _takes_opportunity(plant: Plant, unit: Unit) -> bool:
    criterion = unit.design.opportunity
    if criterion is None or unit.job is not None or (unit.fault is not None and not unit.undetected):
        return False
    catch_up(plant, unit)
    age = unit.run - unit.serviced
    if age <= 0.0 or not has_reached(plant, age, unit.design.opportunity_age):
        return False
    if criterion.process != NONE:
        take_reading(plant, unit, unit.paths[criterion.process])
    unit.tasks[criterion.task].wanted = is_met(unit, criterion)
    return unit.tasks[criterion.task].wanted
