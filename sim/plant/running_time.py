"""A unit's running time, and its own clocks, which are set against it. Like the time, each keeps its rest."""

import math

from sim.core.records import inlined, rule
from sim.core.world import Timer, is_due, leeway_of, rest_of_sum, time_since
from sim.plant.state import Plant, Unit


@rule
def catch_up(plant: Plant, unit: Unit) -> None:
    """Bring the running time up to now: exactly to the first of the unit's clocks, if that rings at this instant."""
    armed = unit.armed
    if armed is not None and is_due(plant, armed):
        unit.run, unit.run_rest = armed.due, armed.due_rest
    else:
        gained = time_since(plant, unit.run_at, unit.run_at_rest) * unit.pace + unit.run_rest
        unit.run_rest = rest_of_sum(unit.run, gained)
        unit.run += gained
    unit.run_at, unit.run_at_rest = plant.now, plant.now_rest


@rule
def reset_running_time(unit: Unit) -> None:
    """Count from zero."""
    unit.run = unit.run_rest = 0.0
    for clock in unit.clocks:
        clock.due_rest = 0.0


@rule
def wind(unit: Unit, clock: Timer, span: float) -> None:
    """Make a clock run out after `span` more of running time."""
    span += unit.run_rest
    clock.due = unit.run + span
    clock.due_rest = rest_of_sum(unit.run, span) if span < math.inf else 0.0


@inlined
def run_left(unit: Unit, clock: Timer) -> float:
    """Return the running time until a clock runs out."""
    left = (clock.due - unit.run) + (clock.due_rest - unit.run_rest)
    return left if left > 0.0 else 0.0


@inlined
def first_clock(plant: Plant, unit: Unit) -> Timer | None:
    """Return the clock that runs out first. Of those that tie it is the first listed, and the rest are set to it."""
    first, least = None, math.inf
    for clock in unit.clocks:
        if clock.due < math.inf:
            left = run_left(unit, clock)
            longer = left if left > least else least
            if first is not None and abs(left - least) <= leeway_of(plant, plant.now + longer, longer):
                clock.due, clock.due_rest = first.due, first.due_rest
            elif left < least:
                first, least = clock, left
    return first


@rule
def has_reached(plant: Plant, age: float, limit: float) -> bool:
    """Say whether a span of running time that ends now is as long as `limit`, but for rounding."""
    return age >= limit - leeway_of(plant, plant.now, limit)
