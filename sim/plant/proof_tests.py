"""Tests that find some of a unit's hidden failures, and the repair of one failure among several."""

import math

from sim.core.ledger import charge, log, word
from sim.core.records import rule
from sim.core.world import schedule
from sim.plant.design import INSPECTING
from sim.plant.effects import improve, mend
from sim.plant.failures import announce
from sim.plant.held_faults import take_up_next
from sim.plant.lifetimes import set_virtual_age
from sim.plant.state import LIFE_ENDS, WORKING, Fault, Plant, Task, Trial, Unit

_TESTED = word("test")
_REMAINS = word("failure remains")


@rule
def await_test(plant: Plant, test: Trial) -> None:
    """Set the timer of a test's next date."""
    if test.every < math.inf:
        test.count += 1
        schedule(plant, test.timer, test.origin + test.count * test.every)


@rule
def run_test(plant: Plant, unit: Unit, test: Trial) -> None:
    """Test a unit. An inspection that has begun does the finding; what is found during a repair is repaired next."""
    await_test(plant, test)
    charge(plant, test.cost_slot, test.cost)
    log(plant, unit.gauge.subject, _TESTED, test.name, math.nan, test.cost)
    job = unit.job
    if job is not None and job.design.purpose == INSPECTING and WORKING in (unit.step, unit.interrupted_step):
        return
    unit.found |= unit.held & test.finds
    if unit.undetected and unit.found != 0:
        announce(plant, unit)


@rule
def put_right(plant: Plant, unit: Unit, job: Task, fault: Fault) -> None:
    """End the repair of one failure. It renews no more than the mode that failed, and other failures stay."""
    effect = job.design.effect
    if not effect.new:
        mend(unit, fault)
        if not effect.minimal:
            improve(plant, unit, effect, job.stream)
    elif fault.source == LIFE_ENDS:
        set_virtual_age(unit, unit.modes[fault.index], 0.0)
    take_up_next(unit)
    left = unit.fault
    if left is not None:
        log(plant, unit.gauge.subject, _REMAINS, left.name, math.nan, 0.0)
