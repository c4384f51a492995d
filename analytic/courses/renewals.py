"""The course of a process over a horizon, or over a period of its calendar in the long run."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from analytic.courses.course import MAX_DATES, Course, Instants, common_period
from analytic.courses.kernels import FoldedKernel, Kernel
from analytic.courses.marching import March
from analytic.courses.process import Exit, Process
from analytic.distributions import Floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import Grain, Piecewise
from analytic.rounding import snapped

_MOST_PERIODS = 300


def process_course(process: Process, horizon: float, grain: Grain) -> tuple[Course, float]:
    """Return the course, and very roughly the seconds that it takes."""
    solve = _solved.__wrapped__
    with suppress(TypeError):  # a law written in Python may have no hash
        hash(process)
        solve = _solved
    return solve(process, horizon, grain)


@lru_cache(maxsize=64)  # many components differ only in their names and prices
def _solved(process: Process, horizon: float, grain: Grain) -> tuple[Course, float]:
    if math.isinf(horizon):
        return _periodic(process, grain)
    if sum(horizon / routine.every for routine in process.routines) > MAX_DATES:
        raise NoExactMethodError(f"the calendar has more than {MAX_DATES:,} dates before the horizon")
    march = March(process, [Kernel(_exits(process, state), horizon, grain) for state in range(process.states)], grain)
    return march.until(horizon), march.effort / 1000


def _exits(process: Process, state: int) -> list[Exit]:
    return [each for each in process.exits if each.source == state]


def _periodic(process: Process, grain: Grain) -> tuple[Course, float]:
    """Follow the process, with its long stays folded, until one period is like the last."""
    period = common_period([routine.every for routine in process.routines])
    routines = (each._replace(first=snapped(each.first, each.every) % each.every) for each in process.routines)
    process = replace(process, routines=tuple(each._replace(first=each.first or each.every) for each in routines))
    kernels, memory = [], 0.0
    for state in range(process.states):
        exits = _exits(process, state)
        moved = max(process.share_moved(routine, state) for routine in process.routines)
        lasts = Kernel(exits, 0.0, grain).lasts
        folds = period < lasts < math.inf and not moved and not any(each.law.is_discrete for each in exits)
        kernels.append(FoldedKernel(exits, period, grain) if folds else Kernel(exits, MAX_DATES * period, grain))
        if moved < 1 and not kernels[-1].is_memoryless:  # until this is over, a calm may only be a wait
            memory = max(memory, min(kernels[-1].reach, period * 20 / moved if moved else math.inf))
    march = March(process, kernels, grain)
    course, totals = _settled(march, period, memory)
    entered = totals[process.states :][: len(process.exits)] @ march.into
    for branch, count in zip(process.branches, totals[process.states + len(process.exits) :], strict=True):
        if branch.target is not None:
            entered[branch.target] += count
    cut_out = entered * [kernel.whole_periods if isinstance(kernel, FoldedKernel) else 0.0 for kernel in kernels]
    return _unfolded(process, course, cut_out, period), march.effort / 1000


def _settled(march: March, period: float, memory: float) -> tuple[Course, Floats]:
    """Return the course in the first period that is like the two before it, and its totals."""
    past, tolerance = list[Floats](), max(march.grain.tolerance / 2, 1e-9)
    while True:
        course = march.until(period * (len(past) + 1))
        totals = course.curves.integrals + course.instants.lumps.sum(axis=0)
        shares = totals / totals[: march.process.states].sum()  # which the little that each period loses leaves alone
        changes = [np.max(np.abs(shares - each) / (np.abs(shares + each) + 1e-25 / period)) for each in past[:-7:-1]]
        if len(past) > 1 and march.now > memory:
            if max(changes[:2]) <= tolerance / 2:
                return course, totals
            if changes[0] > 1e4 * max(min(changes), tolerance) or len(past) > _MOST_PERIODS + memory / period:
                raise NoExactMethodError("one period of its calendar does not become like the next")
        past.append(shares)


def _unfolded(process: Process, course: Course, cut_out: Floats, period: float) -> Course:
    """Put back the whole periods in each state, which add the same to its chance at every point of the calendar."""
    start, chances = course.curves.edges[0], np.pad(cut_out, (0, process.columns - process.states))
    series, (times, lumps, before, after) = course.curves.series.copy(), course.instants
    series[:, 0] += chances
    lumps, times = lumps.copy(), times - start
    for number, routine in enumerate(process.routines):
        turns = (times - routine.first) / routine.every
        for column, branch in process.branches_of(number):
            lumps[np.abs(turns - np.round(turns)) < 1e-9, column] += branch.chance * cut_out[branch.source]
    total = course.curves.integrals[: process.states].sum() / period + cut_out.sum()
    instants = Instants(times, lumps / total, (before + chances) / total, (after + chances) / total)
    return Course(Piecewise(course.curves.edges - start, series / total), instants, period)
