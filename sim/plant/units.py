"""Keeping a unit's accounts, capacity and clocks in step with its state.

A rule that acts on a unit first calls `catch_up`, then changes what it must, and leaves the rest to `refresh`.
"""

import math

from sim.core.ledger import log, set_gauge
from sim.core.records import inlined, rule
from sim.core.world import EVENTS, cancel, schedule_in, time_until
from sim.plant.design import (
    CAUSES,
    CREW,
    DEGRADED,
    INSPECTING,
    INSPECTION,
    NONE,
    PREPARATION,
    SHIFT,
    SPARE,
    UNDETECTED,
    UNREPAIRED,
    WORK,
)
from sim.plant.held_faults import can_fail_again
from sim.plant.running_time import first_clock, run_left
from sim.plant.state import AWAITING_SPARE, QUEUEING, WORKING, Plant, Unit, Watch
from sim.plant.structure import set_capacity, unsettle

_CAUSE_COUNT = len(CAUSES)


@rule
def note_event(plant: Plant, unit: Unit, event: int, detail: int, value: float) -> None:
    """Count a change of a unit's state, and trace it."""
    plant.totals[EVENTS] += 1.0
    if plant.tracing:
        log(plant, unit.gauge.subject, event, detail, value, 0.0)


@rule
def is_out(unit: Unit) -> bool:
    """Say whether a unit is failed or stopped."""
    return unit.fault is not None or unit.stopped


@rule
def _cause_of(unit: Unit) -> int:
    """Return why a unit is out."""
    job = unit.job
    if unit.undetected:
        return UNREPAIRED if unit.dossier is not None and unit.dossier.failed else UNDETECTED
    if job is None:
        return UNREPAIRED
    if unit.step == WORKING:
        return INSPECTION if job.design.purpose == INSPECTING else WORK
    if unit.step == QUEUEING:
        return CREW if job.crew is not None and job.crew.on_duty and not unit.passed_over else SHIFT
    return SPARE if unit.step == AWAITING_SPARE else PREPARATION


@rule
def refresh(plant: Plant, unit: Unit) -> None:
    """Derive a unit's account, capacity and pace from its state."""
    design, node = unit.design, unit.node
    capacity = 0.0
    if unit.fault is not None or unit.stopped:
        node.cause, node.planned = _cause_of(unit), unit.fault is None
        slot = design.outage_slot + node.cause + (0 if node.planned else _CAUSE_COUNT)
    else:
        node.cause, node.planned = DEGRADED, False
        stage = design.stages[unit.stage]
        slot = stage.slot
        if not unit.in_reserve:
            capacity = stage.capacity
    if slot != unit.gauge.slot:
        set_gauge(plant, unit.gauge, slot, 1.0)
        if unit.team is not None:
            unsettle(plant, unit.team)
    if unit.team is not None:  # a sound reserve is missing nothing, and must not be blamed
        node.full = 0.0 if unit.in_reserve and node.cause == DEGRADED else design.stages[0].capacity
    if capacity != node.capacity:
        before = plant.root.capacity
        set_capacity(plant, node, capacity)
        if plant.root.capacity < before:
            plant.last_loss = node
    keep_pace(plant, unit)
    if unit.watch is not None:
        _time_inspection(plant, unit, unit.watch)


@inlined
def keep_pace(plant: Plant, unit: Unit) -> None:
    """Derive a unit's pace alone, and schedule the earliest of its own clocks, and no other."""
    pace = unit.pace = _pace_of(plant, unit)
    earliest = first_clock(plant, unit) if pace > 0.0 else None
    if unit.armed is not None and unit.armed is not earliest:
        cancel(plant, unit.armed)
    unit.armed = earliest
    if earliest is not None:
        schedule_in(plant, earliest, run_left(unit, earliest) / pace)


@inlined
def _pace_of(plant: Plant, unit: Unit) -> float:
    if plant.standstills > 0 or (not unit.design.ages_while_down and _stands_idle(plant, unit)):
        return 0.0
    if unit.fault is not None or unit.stopped:
        return 1.0 if unit.held != 0 and can_fail_again(unit) else 0.0
    if unit.step == WORKING or unit.dormant:
        return 0.0
    return unit.load * unit.design.standby_ageing if unit.in_reserve or unit.rests else unit.load


@rule
def _stands_idle(plant: Plant, unit: Unit) -> bool:
    """Say whether a unit's machine is down, or else the system. In a line with stores, its section is the system."""
    if unit.flowing_sections == NONE:
        return unit.machine.down
    return unit.flowing_sections == 0 or (unit.machine.down and unit.machine is not plant.whole)


@rule
def disarm(plant: Plant, unit: Unit) -> None:
    """Stop the unit's own clocks."""
    if unit.armed is not None:
        cancel(plant, unit.armed)
        unit.armed = None


@rule
def _time_inspection(plant: Plant, unit: Unit, watch: Watch) -> None:
    """Let the interval run, unless the unit is known to be out."""
    paused = unit.stopped or unit.dormant or (unit.fault is not None and not unit.undetected)
    if paused and watch.ticking:
        watch.ticking = False
        watch.left = time_until(plant, watch.timer)
        cancel(plant, watch.timer)
    elif not paused and not watch.ticking and watch.left < math.inf:
        watch.ticking = True
        schedule_in(plant, watch.timer, watch.left)
