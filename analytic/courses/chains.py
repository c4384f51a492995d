"""The course of a Markov chain that also jumps on dates.

All that is quick happens just after a date. So the chain takes even steps, which double after every so many.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from analytic.courses.course import MAX_DATES, Course, Instants
from analytic.ctmc import MarkovChain
from analytic.ctmc.transient import LONGEST
from analytic.ctmc_calendar import CalendarChain
from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import Grain, Piecewise, basis
from analytic.rounding import exceeds

_DEGREE = 8  # the steps in a panel
_MOST_DENSE = 700  # states
_DENSE_SPEEDUP = 15
_MOST_STEPS = 1_500_000


def chain_course(
    chain: CalendarChain, columns: Floats, at_jumps: Sequence[Floats], horizon: float, grain: Grain
) -> Course:
    """Return the course of what a chain earns: `columns` while in each state, and `at_jumps` at each kind of jump."""
    size, is_long_run = chain.chain.size, math.isinf(horizon)
    chances = chain.long_run().chances if is_long_run else np.eye(1, size)[0]
    if is_long_run and not chain.dates:
        return Course.steady(chances @ columns)
    end = chain.period if is_long_run else horizon
    if end / chain.period * len(chain.dates) > MAX_DATES:
        raise NoExactMethodError(f"the calendar has more than {MAX_DATES:,} dates before the horizon")
    dates = chain.dates_until(end, from_start=not is_long_run)
    stepper = _Stepper(chain.chain, grain, np.diff([0.0, *(date for date, _ in dates), end]))
    edges, series, instants = [0.0], [], []
    for date, kind in [*dates, (end, None)]:
        if exceeds(date, start := edges[-1]):
            for reached, rows in stepper.panels(chances, date - start):
                edges.append(start + reached)
                series.append(_to_series() @ (rows @ columns))
                chances = rows[-1]
            edges[-1] = date
        if kind is not None:
            before, chances = chances, chances @ chain.jumps[kind]
            instants.append((date, before @ at_jumps[kind], before @ columns, chances @ columns))
    curves = Piecewise(floats(edges), floats(series))
    return Course(curves, Instants.of(instants, columns.shape[1]), end if is_long_run else math.inf)


@cache
def _to_series() -> Floats:
    return floats(np.linalg.inv(basis(np.linspace(0.0, 1.0, _DEGREE + 1), _DEGREE + 1)))


class _Stepper:
    def __init__(self, chain: MarkovChain, grain: Grain, gaps: Floats) -> None:
        self.chain, self.pace = chain, float(chain.rates.sum(axis=1).max())
        self.panels_a_doubling = math.ceil(grain.tolerance ** (-1 / _DEGREE) / 2)
        self._moves: dict[float, Floats] = {}
        size, lengths = chain.size, {_rounded(gap) for gap in gaps.tolist()}
        steps = _DEGREE * self.panels_a_doubling * sum(self._doublings(gap) + 1 for gap in gaps.tolist())
        by_matrices = sum(self._doublings(gap) + 30 for gap in lengths) * size**3 / _DENSE_SPEEDUP + steps * size**2 / 4
        by_jumps = (2 * self.pace * gaps.sum() + 25 * steps) * (10_000 + chain.rates.nnz + 4 * size)
        self.is_dense = by_matrices < by_jumps
        if min(by_matrices, by_jumps) > LONGEST or steps > _MOST_STEPS:
            raise NoExactMethodError(
                f"following a chain of {size:,} states from instant to instant would take too long"
            )

    def panels(self, chances: Floats, gap: float) -> Iterator[tuple[float, Floats]]:
        """Yield the end of each panel in a gap, and the chances at its steps."""
        gap, reached = _rounded(gap), 0.0
        doublings = self._doublings(gap)
        for doubling in (0, *range(doublings)):
            step = math.ldexp(gap / (_DEGREE * self.panels_a_doubling), doubling - doublings)
            move = self._move(step) if self.is_dense else None
            for _ in range(self.panels_a_doubling):
                rows = [chances]
                for _ in range(_DEGREE):
                    rows.append(self.chain.evolve(rows[-1], step).chances if move is None else rows[-1] @ move)
                chances, reached = rows[-1], reached + _DEGREE * step
                yield reached, floats(rows)

    def _doublings(self, gap: float) -> int:
        return math.ceil(math.log2(max(self.pace * gap, 1.0)))

    def _move(self, step: float) -> Floats:
        if step not in self._moves:
            half = self._moves.get(step / 2)
            if half is None:
                move = self.chain.evolve(np.eye(self.chain.size), step).chances
            else:
                half = np.where(half < 1e-150, 0.0, half)  # products of such entries are subnormal, which is very slow
                move = half @ half
            if self.chain.size > _MOST_DENSE:
                self._moves.clear()
            self._moves[step] = move / move.sum(axis=1, keepdims=True)
        return self._moves[step]


def _rounded(gap: float) -> float:
    return float(f"{gap:.12g}")
