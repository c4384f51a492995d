"""Visits to a machine: jobs that overlap, or follow each other without a gap, share one set-up."""

import math

from sim.core.ledger import charge, log, word
from sim.core.records import rule
from sim.core.world import schedule
from sim.plant.state import Plant, Unit

_SET_UP = word("set-up")


@rule
def join_visit(plant: Plant, unit: Unit) -> None:
    """Count work that starts as part of the visit under way, or of the one that invited it, or pay for a new one."""
    machine = unit.machine
    if machine.visitors == 0 and machine.left_at != plant.instant and not unit.invited:
        charge(plant, plant.setup_slot, machine.setup_cost)
        log(plant, unit.gauge.subject, _SET_UP, 0, math.nan, machine.setup_cost)
    machine.visitors += 1
    unit.visiting = True


@rule
def leave_visit(plant: Plant, unit: Unit) -> None:
    """End a job's part in a visit."""
    unit.visiting = False
    unit.machine.visitors -= 1
    unit.machine.left_at = plant.instant


@rule
def invite_neighbours(plant: Plant, unit: Unit) -> None:
    """Offer the other units of the machine an opportunity."""
    machine = unit.machine
    if machine.timer is not None:
        machine.host = unit
        schedule(plant, machine.timer, plant.now)
