"""Degradation paths, sampled exactly and without time steps.

Wear draws the moment at which it will cross its threshold as soon as its level is known. A level read before
that moment is drawn from the bridge between the two, so the crossing does not depend on when anyone looks.
"""

import math

from sim.core.ledger import log, word
from sim.core.records import rule
from sim.core.samplers import power
from sim.core.special import log_ndtr, ndtri_exp
from sim.core.streams import Stream, beta, exponential, gamma, normal, uniform
from sim.plant.beliefs import believe_level, believe_new, learn, project
from sim.plant.design import GAMMA, SHOCKS, WIENER, ProcessDesign
from sim.plant.state import Path, Plant, Unit

_LEVEL = word("level")
_READING = word("reading")


@rule
def own_time(design: ProcessDesign, age: float) -> float:
    """Return the time on a process's power-law scale."""
    return power(max(age, 0.0), design.exponent)


@rule
def restart_path(plant: Plant, unit: Unit, path: Path) -> None:
    """Make a process new."""
    begin_path(plant, unit, path, 0.0, 0.0)


@rule
def begin_path(plant: Plant, unit: Unit, path: Path, age: float, level: float) -> None:
    """Start a process that has come to a level in `age` since it was new."""
    design = path.design
    path.born = unit.run - age
    path.time = path.next_event = own_time(design, age)
    path.pace = design.spread if design.family == GAMMA else design.rate
    if design.variation > 0.0:
        path.pace = _own_pace(design, path.fate, path.time, level)
    set_level(plant, unit, path, level)
    if path.belief is not None:
        believe_new(path.belief, design)
        if age > 0.0:
            project(path.belief, design, path.time)
            learn(path.belief, design, level)
        else:
            believe_level(path.belief, level, 0.0)
    if design.family == SHOCKS:
        await_shock(path)


@rule
def _own_pace(design: ProcessDesign, stream: Stream, time: float, level: float) -> float:
    """Draw a unit's drift from the normal law above the least, or its scale from the inverse gamma.

    Both laws are conjugate, so the level reached in `time` only moves their parameters.
    """
    if design.family == GAMMA:
        ratio = design.spread / design.variation
        shape = 2.0 + min(ratio * ratio, 1e12)
        scale = design.spread * (shape - 1.0) + (level if time > 0.0 else 0.0)
        return scale / gamma(stream, shape + design.rate * time)
    mean, sd = design.rate, design.variation
    if time > 0.0:
        weight = time * (sd / design.spread) ** 2
        mean, sd = (mean + weight * level / time) / (1.0 + weight), sd / math.sqrt(1.0 + weight)
    kept = log_ndtr((mean - design.least_drift) / sd)
    return max(mean - sd * ndtri_exp(kept - exponential(stream)), design.least_drift)


@rule
def await_shock(path: Path) -> None:
    """Draw the time of the next shock."""
    path.next_event += exponential(path.fate) / path.design.rate
    _wind(path)


@rule
def set_level(plant: Plant, unit: Unit, path: Path, level: float) -> None:
    """Put a path, which must be up to date, at a known level, and draw its fate from there."""
    design = path.design
    if path.belief is not None:  # so that a blow is not mistaken for fast wear
        path.belief.level += level - path.level
    path.level = path.reading = level
    trace_level(plant, unit, path)
    if design.family != SHOCKS:
        distance = design.margin - level
        wait = 0.0
        if distance > 0.0:
            wait = _wiener_passage(path, distance) if design.family == WIENER else _gamma_passage(path, distance)
        path.next_event = path.time + wait
        _wind(path)


@rule
def update_level(unit: Unit, path: Path) -> None:
    """Draw the level now, given the last one and the crossing to come."""
    design = path.design
    if design.family == SHOCKS:
        return
    now = min(own_time(design, unit.run - path.born), path.next_event)
    passed, ahead = now - path.time, path.next_event - now
    if passed <= 0.0:
        return
    if design.family == GAMMA:
        path.level += (path.brink - path.level) * beta(path.detail, design.rate * passed, design.rate * ahead)
    else:
        # Given its first passage, the distance left is the length of a Brownian bridge in three dimensions.
        share = ahead / (passed + ahead)
        variance = design.spread * design.spread * passed * share
        along = (design.margin - path.level) * share + math.sqrt(variance) * normal(path.detail)
        path.level = design.margin - math.sqrt(along * along + 2.0 * variance * exponential(path.detail))
    path.time = now


@rule
def take_reading(plant: Plant, unit: Unit, path: Path) -> None:
    """Measure the level, with the error of the instrument."""
    design = path.design
    update_level(unit, path)
    path.reading = path.level
    if design.noise_sd > 0.0:
        path.reading += design.noise_sd * normal(path.detail)
    if path.belief is not None:
        project(path.belief, design, path.time)
        learn(path.belief, design, path.reading)
    if plant.tracing:
        trace_level(plant, unit, path)
        log(plant, unit.gauge.subject, _READING, design.name, design.origin + design.direction * path.reading, 0.0)


@rule
def trace_level(plant: Plant, unit: Unit, path: Path) -> None:
    """Put the true level in the trace."""
    if plant.tracing:
        design = path.design
        log(plant, unit.gauge.subject, _LEVEL, design.name, design.origin + design.direction * path.level, 0.0)


@rule
def _wind(path: Path) -> None:
    path.clock.due = path.born + power(path.next_event, 1.0 / path.design.exponent)


@rule
def _wiener_passage(path: Path, distance: float) -> float:
    """Draw an inverse Gaussian time (Michael, Schucany and Haas 1976), in a form that does not cancel."""
    design = path.design
    score = normal(path.fate) * design.spread
    half = score * score / (2.0 * path.pace * distance)
    ratio = 1.0 + half + math.sqrt(half * (half + 2.0))
    mean = distance / path.pace
    return mean / ratio if uniform(path.fate) * (1.0 + ratio) <= ratio else mean * ratio


@rule
def _gamma_passage(path: Path, distance: float) -> float:
    """Draw the time until gamma wear has grown by `distance`, and set the level just before that jump.

    Time is counted in shape and wear in scale. Whole windows are passed until one holds the crossing. Given
    a window's total, its jumps form a Dirichlet process: one picked by size takes a Beta(1, width) share and
    falls at a uniform time. Either that jump crosses, or the search goes on to one side of it.
    """
    design, stream = path.design, path.fate
    goal = distance / path.pace
    start = below = 0.0
    while True:
        width = goal - below + 1.0
        total = gamma(stream, width)
        if below + total >= goal:
            break
        start += width
        below += total
    while True:
        jump = -total * math.expm1(-exponential(stream) / width)
        before = width * uniform(stream)
        earlier = (total - jump) * beta(stream, before, width - before)
        if below + earlier >= goal:
            width, total = before, earlier
        elif below + earlier + jump >= goal or width < 1e-12:
            path.brink = path.level + (below + earlier) * path.pace
            return (start + before) / design.rate
        else:
            start += before
            below += earlier + jump
            width, total = width - before, total - earlier - jump
