"""Independent Markov chains on one calendar, followed side by side so that products of their curves can be summed."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from analytic.ctmc.transient import LONGEST
from analytic.ctmc_calendar import CalendarChain
from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.rounding import simple_fraction, ties

MAX_DATES = 5000
_STEPS = 32  # in each panel
_PRODUCTS_A_GAP = 40  # of square matrices, about


class Course(NamedTuple):
    """A chain, its chances at first, and a column for each quantity that is a mean over its states."""

    chain: CalendarChain
    start: Floats
    columns: Floats


class Stretch(NamedTuple):
    """The time from one date to the next. Lists have an entry for each chain."""

    end: float
    times: Floats
    weights: Floats
    """Of the times, in an integral."""
    curves: list[Floats]
    """The quantities, with a row for each time."""
    chances: list[Floats]
    """At the end, before the jump."""
    jumps: list[int | None]
    """The kind of jump at the end, if any."""


def side_by_side(courses: Sequence[Course], ends: Sequence[float]) -> Iterator[Stretch]:
    """Yield the stretches from time zero to each end in turn or, if the one end is inf, those of a common period."""
    dates = _dates([course.chain for course in courses], ends)
    gaps = [float(f"{gap:.11g}") for gap in np.diff([0.0, *dates])]
    if len(set(gaps)) * _PRODUCTS_A_GAP * sum(course.chain.chain.size**3 + 1e6 for course in courses) > 20 * LONGEST:
        raise NoExactMethodError("the chains are too large for so many different times between dates")
    pace = sum(float(course.chain.chain.rates.sum(axis=1).max()) for course in courses)
    chances, known = [course.start for course in courses], dict[float, _Gap]()
    for (date, jumps), length in zip(dates.items(), gaps, strict=True):
        gap = known[length] = known.get(length) or _Gap(courses, length, pace)
        curves = [now @ columns for now, columns in zip(chances, gap.columns, strict=True)]
        chances = [now @ across for now, across in zip(chances, gap.across, strict=True)]
        yield Stretch(date, date - length + gap.times, gap.weights, curves, chances, jumps)
        moves = zip(chances, courses, jumps, strict=True)
        chances = [now if jump is None else now @ course.chain.jumps[jump] for now, course, jump in moves]


def least_of(laws: Sequence[Floats]) -> Floats:
    """Return the law of the least of independent levels. Rows are times, and columns the levels in rising order."""

    def lesser(one: Floats, other: Floats) -> Floats:
        return floats(one * other + one * _above(other) + other * _above(one))

    return reduce(lesser, laws)


def _above(law: Floats) -> Floats:
    return np.column_stack([np.cumsum(law[:, :0:-1], axis=1)[:, ::-1], np.zeros(len(law))])


class _Gap:
    """Romberg's rule on panels that double in length, since all that is quick happens just after a date."""

    def __init__(self, courses: Sequence[Course], length: float, pace: float) -> None:
        from scipy.integrate import romb

        panel_weights = floats(romb(np.eye(_STEPS + 1)))
        doublings = max(math.ceil(math.log2(max(pace * length, 1.0))), 1)
        steps = math.ldexp(length / _STEPS, -doublings) * 2.0 ** np.array([0, *range(doublings)])
        self.times = np.append(0.0, np.cumsum(np.repeat(steps, _STEPS)))
        self.weights = np.zeros_like(self.times)
        for panel, step in enumerate(steps):
            self.weights[panel * _STEPS : (panel + 1) * _STEPS + 1] += step * panel_weights
        self.columns: list[Floats] = []  # by time, state at the start, and quantity
        self.across: list[Floats] = []
        for course in courses:
            chain, columns = course.chain.chain, [course.columns]
            move = chain.evolve(np.eye(chain.size), float(steps[0])).chances
            for panel in range(len(steps)):
                move = _squared(move) if panel > 1 else move
                for _ in range(_STEPS):
                    columns.append(move @ columns[-1])
            for _ in range(_STEPS.bit_length()):  # the last panel is half of the gap
                move = _squared(move)
            self.columns.append(floats(columns))
            self.across.append(move)


def _squared(move: Floats) -> Floats:
    move = np.where(move < 1e-150, 0.0, move)  # products of such entries are subnormal, which is very slow
    move = move @ move
    return floats(move / move.sum(axis=1, keepdims=True))


def _dates(chains: list[CalendarChain], ends: Sequence[float]) -> dict[float, list[int | None]]:
    """Return every date up to the last end, and the ends themselves, with each chain's kind of jump there."""
    horizon = ends[-1]
    end = horizon if horizon < math.inf else _common_period([chain.period for chain in chains if chain.dates])
    if sum(end / chain.period * len(chain.dates) for chain in chains) > MAX_DATES:
        until = "the horizon" if horizon < math.inf else "it repeats"
        raise NoExactMethodError(f"the calendar has more than {MAX_DATES:,} dates before {until}")
    own = [chain.dates_until(end, from_start=horizon < math.inf) for chain in chains]
    dates: dict[float, list[int | None]] = {}
    events = [(date, number, kind) for number, each in enumerate(own) for date, kind in each]
    last = -1.0
    for date, number, kind in sorted([*events, *((time, -1, 0) for time in (*ends[:-1], end))]):
        last = last if ties(date, last) else date
        jumps = dates.setdefault(last, [None] * len(chains))
        if number >= 0:
            jumps[number] = kind
    return dates


def _common_period(periods: list[float]) -> float:
    beat = min(periods, default=1.0)
    return beat * min(math.lcm(*(simple_fraction(period / beat).numerator for period in periods)), 10**100)
