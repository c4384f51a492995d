"""The chance that a degradation process fails within a time, judged from its readings."""

import math

from sim.core.records import rule
from sim.core.samplers import FIXED
from sim.core.special import gammainc, gammaincc, gammaln
from sim.core.world import ROUNDING
from sim.plant.beliefs import project
from sim.plant.design import GAMMA, WIENER, ProcessDesign
from sim.plant.state import Path, Unit
from sim.plant.wear import own_time
from sim.plant.wear_risk import believed_chance, wiener_chance

_HALVINGS = 24
_NEGLIGIBLE = 1e-12


@rule
def failure_chance(path: Path, age: float, window: float) -> float:
    """Return the chance that a process, `age` after its renewal, fails within `window`."""
    design = path.design
    distance, now = design.margin - path.reading, own_time(design, age)
    growth = own_time(design, age + window) - now
    if growth == math.inf:
        return 1.0
    if path.belief is not None:
        project(path.belief, design, now)
        return believed_chance(path.belief, design, growth)
    if distance <= 0.0:
        return 1.0
    if not growth > 0.0:
        return 0.0
    if design.family == GAMMA:
        return gammaincc(design.rate * growth, distance / design.spread)
    if design.family == WIENER:
        return wiener_chance(distance, growth, design.rate, 0.0, design.spread)
    return _shock_chance(design, min(distance, design.margin), design.rate * growth)


@rule
def time_to_risk(unit: Unit, risk: float, shortest: float, longest: float) -> float:
    """Return the time, within the bounds, by which the chance that any process fails reaches `risk`."""
    if _combined_chance(unit, longest) <= risk:
        return longest
    if longest == math.inf:
        longest = shortest
        while _combined_chance(unit, longest) <= risk:
            longest *= 2.0
    for _ in range(_HALVINGS):
        middle = math.sqrt(shortest * longest)
        if _combined_chance(unit, middle) <= risk:
            shortest = middle
        else:
            longest = middle
    return shortest


@rule
def _combined_chance(unit: Unit, window: float) -> float:
    survival = 1.0
    for path in unit.paths:
        survival *= 1.0 - failure_chance(path, unit.run - path.born, window)
    return 1.0 - survival


@rule
def _shock_chance(design: ProcessDesign, distance: float, mean_count: float) -> float:
    """Mix the chances of surviving each number of shocks by the Poisson law of that number."""
    if design.fatal_chance == 1.0 or distance == math.inf:
        return -math.expm1(-mean_count * design.fatal_chance)
    if design.damage.family == FIXED:
        size = design.damage.location
        harmless = max(distance - design.margin * ROUNDING, 0.0) // size if size > 0.0 else math.inf
        return gammainc(harmless + 1.0, mean_count)
    counts = design.survival_counts
    cells = len(design.survival) // counts - 1
    place = distance / design.margin * cells
    cell = min(int(place), cells - 1)
    first = int(min(max(mean_count - 8.0 * math.sqrt(mean_count), 0.0), counts))
    weight = math.exp(first * math.log(mean_count) - mean_count - gammaln(first + 1.0) if first else -mean_count)
    survival = 0.0
    for count in range(first, counts):
        lower, upper = design.survival[cell * counts + count], design.survival[(cell + 1) * counts + count]
        survival += weight * (lower + (place - cell) * (upper - lower))
        weight *= mean_count / (count + 1)
        if count > mean_count and weight * upper < _NEGLIGIBLE:
            break
    return 1.0 - survival
