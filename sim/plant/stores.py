"""The flow along a line with stores. It is steady between events, so a level is a straight line in time."""

import math

from sim.core.ledger import log, set_gauge, set_ramp, word
from sim.core.records import rare, rule
from sim.core.world import EVENTS, ROUNDING, cancel, is_due, schedule_in, time_since
from sim.plant.running_time import catch_up
from sim.plant.state import Line, Plant, Section, Store
from sim.plant.structure import set_capacity, weakest_unit
from sim.plant.units import refresh

_EMPTY = word("store empty")
_FULL = word("store full")
_LEVEL = word("store level")
_FLOW_IN = word("flow in")


@rare
def regulate(plant: Plant, line: Line) -> None:
    """Let every section carry the most that it can both get and pass on."""
    sections, stores, before = line.sections, line.stores, plant.root.capacity
    supply, unaided, most = math.inf, math.inf, 0.0 if plant.standstills > 0 else math.inf
    for index in range(len(sections)):
        supply = sections[index].supply = min(supply, sections[index].node.capacity, most)
        unaided = min(unaided, supply)
        if index < len(stores):
            _leave_limit(plant, stores[index])
            supply += _can_give(stores[index])
    flow = min(supply, line.demand.capacity)
    _carry(plant, sections[len(stores)], flow)
    usual = max(plant.target, unaided)
    surplus = usual - flow if flow > usual * (1.0 + ROUNDING) else 0.0
    if surplus != line.surplus.amount:
        set_gauge(plant, line.surplus, line.surplus.slot, surplus)
    backing = 0.0
    for index in range(len(stores) - 1, -1, -1):
        store, section, outflow = stores[index], sections[index], flow
        flow = min(section.supply, outflow + (0.0 if store.is_full else store.fill_limit))
        _set_rate(plant, store, flow - outflow if abs(flow - outflow) > ROUNDING * flow else 0.0)
        if flow != section.flow:
            log(plant, store.subject, _FLOW_IN, 0, flow, 0.0)
        _carry(plant, section, flow)
        backing += _can_give(store)
        set_capacity(plant, section.backing, backing)
    if plant.root.capacity < before:  # a store has run out, and what it made up for now tells
        plant.last_loss = weakest_unit(plant.root)


@rule
def reach_limit(plant: Plant, store: Store) -> None:
    """Run empty or full. Only from now does that hold the flow back, so all else at this instant has come first."""
    level = store.level
    set_ramp(plant, level, _level_now(plant, store), level.slope)
    store.is_empty, store.is_full = level.amount == 0.0, level.amount == store.size
    plant.totals[EVENTS] += 1.0
    log(plant, store.subject, _EMPTY if store.is_empty else _FULL, 0, level.amount, 0.0)


@rule
def _leave_limit(plant: Plant, store: Store) -> None:
    """Count a store as empty or full until its level has moved, so that flows which last no time change nothing."""
    if store.level.slope != 0.0 and (store.is_empty or store.is_full):
        level = _level_now(plant, store)
        store.is_empty, store.is_full = store.is_empty and level == 0.0, store.is_full and level == store.size


@rule
def _can_give(store: Store) -> float:
    return 0.0 if store.is_empty else store.draw_limit


@rule
def _level_now(plant: Plant, store: Store) -> float:
    level = store.level
    if level.slope != 0.0 and is_due(plant, store.timer):
        return store.size if level.slope > 0.0 else 0.0
    return min(max(level.amount + level.slope * time_since(plant, level.since, level.since_rest), 0.0), store.size)


@rule
def _set_rate(plant: Plant, store: Store, rate: float) -> None:
    if rate == store.level.slope:
        return
    level = _level_now(plant, store)
    set_ramp(plant, store.level, level, rate)
    log(plant, store.subject, _LEVEL, 0, level, 0.0)
    rests_empty, rests_full = rate == 0.0 and level == 0.0, rate == 0.0 and level == store.size
    set_gauge(plant, store.time_empty, store.time_empty.slot, 1.0 if rests_empty else 0.0)
    set_gauge(plant, store.time_full, store.time_full.slot, 1.0 if rests_full else 0.0)
    if rate != 0.0:
        schedule_in(plant, store.timer, (store.size - level) / rate if rate > 0.0 else level / -rate)
    elif (rests_empty and not store.is_empty) or (rests_full and not store.is_full):
        schedule_in(plant, store.timer, 0.0)
    else:
        cancel(plant, store.timer)


@rule
def _carry(plant: Plant, section: Section, flow: float) -> None:
    """Set a section's flow, and stop or start the units that age only while there is some."""
    change = int(flow > 0.0) - int(section.flow > 0.0)
    section.flow = flow
    if change != 0:
        for unit in section.idlers:
            catch_up(plant, unit)
            unit.flowing_sections += change
            refresh(plant, unit)
