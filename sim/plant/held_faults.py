"""The faults of a unit that has tests. Each test finds only its own, so several can lie hidden at once.

`held` is the set of those that wait for their repair, and `found` those of them that are known.
"""

import math

from sim.core.records import rule
from sim.plant.state import LIFE_ENDS, WORKING, Fault, Unit


@rule
def bit_of(fault: Fault) -> int:
    """Return what stands for a fault in a set."""
    return 2 << fault.index if fault.source == LIFE_ENDS else 1


@rule
def hold(unit: Unit, fault: Fault) -> None:
    """Add a fault to those that a unit has. Its mode cannot strike again before its repair."""
    if fault.source == LIFE_ENDS:
        unit.modes[fault.index].clock.due = math.inf
    unit.held |= bit_of(fault)
    if not fault.hidden:
        unit.found |= bit_of(fault)


@rule
def take_up_next(unit: Unit) -> None:
    """Make the first known fault the one to repair. With none known, the unit is failed unnoticed, or else sound."""
    waiting = unit.found if unit.found != 0 else unit.held
    first = waiting & -waiting
    unit.fault = None
    if first == 1:
        unit.fault = unit.outside_fault
    for mode in unit.modes:
        if bit_of(mode.fault) == first:
            unit.fault = mode.fault
    unit.undetected = unit.found == 0 and unit.held != 0
    if unit.found != 0:
        unit.held -= first
        unit.found -= first


@rule
def can_fail_again(unit: Unit) -> bool:
    """Say whether a unit is failed, but taken to be in service."""
    return unit.held != 0 and unit.undetected and not unit.stopped and unit.step != WORKING
