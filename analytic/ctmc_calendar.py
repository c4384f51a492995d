"""A Markov chain that is also made to jump at fixed dates, which repeat: shifts, say, or periodic tests."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from analytic.ctmc import MarkovChain
from analytic.ctmc.iteration import AGREEMENT, fixed_point
from analytic.ctmc.transient import LONGEST, SMALL, Transient, effort_of, evolve
from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.rounding import exceeds

_DATE_OVERHEAD = 20_000  # in the units of `LONGEST`
_PERIODS_TO_SETTLE = 20  # as a rule
_SECONDS_A_UNIT = 2e-9


class Usage(NamedTuple):
    """Where a chain has been: in total over a horizon, or for unit time in the long run."""

    times: Floats
    """The time in each state."""
    at_jumps: Floats
    """For each kind of jump, how often it found the chain in each state."""
    chances: Floats
    """The chance of each state at the end of the horizon, or of a period."""


class Opening(NamedTuple):
    """Dates in [0, lead] that do not repeat. The periods begin at `lead`."""

    dates: Sequence[tuple[float, int]] = ()
    lead: float = 0.0


_NO_OPENING = Opening()


class CalendarChain:
    """A chain that starts in state 0. Each of `dates` is a time in (0, period] and the number of a jump matrix.

    The matrices may be sparse, which suits a chain of more than `SMALL` states. That is followed one row at a time.
    """

    def __init__(
        self,
        chain: MarkovChain,
        jumps: Sequence[Any] = (),
        dates: Sequence[tuple[float, int]] = (),
        period: float = math.inf,
        opening: Opening = _NO_OPENING,
    ) -> None:
        self.chain, self.jumps, self.dates, self.period = chain, jumps, dates, period
        self.opening, self._start = opening, np.eye(1, chain.size)[0]
        self._spans: dict[tuple[float, float], Transient] = {}

    def long_run(self) -> Usage:
        """Return the rates in the long run, which repeats with the calendar."""
        if not self.dates:
            shares = _limit(self.chain)
            return Usage(shares, np.zeros((len(self.jumps), self.chain.size)), shares)
        times, at_jumps, chances = next(self._follow(self._at_new_period(0.0, self._start), [self.period], 0.0))
        return Usage(times / self.period, at_jumps / self.period, chances)

    def _at_new_period(self, discount_rate: float, start: Floats) -> Floats:
        """Return the chances at the start of a period: in the long run, or as a discounted mean over all periods."""
        if self.chain.size > SMALL:
            return self._by_iteration(discount_rate, start)
        if len(self.dates) * self.chain.size**3 > 10 * LONGEST:
            raise NoExactMethodError(f"a chain of {self.chain.size:,} states has too many dates on its calendar")
        over_period, now = np.eye(self.chain.size), 0.0
        for date, kind in self.dates:
            over_period = over_period @ self._span(date - now, 0.0).chances @ self.jumps[kind]
            now = date
        over_period = over_period @ self._span(self.period - now, 0.0).chances
        over_period *= math.exp(-discount_rate * self.period)
        over_period -= math.expm1(-discount_rate * self.period) * start  # what discounting takes away starts again
        np.fill_diagonal(over_period, 0.0)
        return _limit(MarkovChain(over_period))

    def _by_iteration(self, discount_rate: float, start: Floats) -> Floats:
        self._require_affordable(_PERIODS_TO_SETTLE, "in the long run")
        kept, budget = math.exp(-discount_rate * self.period), count()

        def period_later(chances: Floats) -> Floats:
            self._require_affordable(next(budget) / 4, "in the long run")
            total, now = chances.sum(), 0.0
            for date, kind in self.dates:
                chances, now = self._later(chances, date - now) @ self.jumps[kind], date
            return floats(kept * self._later(chances, self.period - now) + (1 - kept) * total * start)

        first = start.copy()
        if not discount_rate:  # states that are left for good would never settle
            moves = sum(
                (sparse.csr_array(self.jumps[kind]) for kind in {kind for _, kind in self.dates}), self.chain.rates
            )
            first[0], first[_recurrent(MarkovChain(moves - sparse.diags_array(moves.diagonal())))] = 0.0, 1.0
        chances = fixed_point(period_later, first)
        if chances is None:
            raise NoExactMethodError(f"a chain of {self.chain.size:,} states did not settle to {AGREEMENT:g}")
        return chances

    def _later(self, weights: Floats, time: float) -> Floats:
        """Run the chain from weights that, being corrections, may be negative."""
        parts = [np.maximum(sign * weights, 0.0) for sign in (1, -1)]
        ends = [evolve(self.chain.rates, part, max(time, 0.0)).chances if part.any() else part for part in parts]
        return ends[0] - ends[1]

    def _require_affordable(self, periods: float, span: str) -> None:
        if periods * self._effort_a_period() > LONGEST:
            size = self.chain.size
            raise NoExactMethodError(f"the calendar has too many dates {span}, for a chain of {size:,} states")

    def _effort_a_period(self) -> float:
        size, gaps = self.chain.size, np.diff([0.0, *(date for date, _ in self.dates)]).tolist()
        return effort_of(self.chain.rates, gaps) / 2 if size > SMALL else len(gaps) * (_DATE_OVERHEAD + size**2)

    def effort(self, horizon: float) -> float:
        """Return very roughly the seconds that following the chain through time takes. inf is for the long run."""
        size = self.chain.size
        if not self.dates:
            by_steps = effort_of(self.chain.rates, [horizon]) if horizon < math.inf else 0.0
            return _SECONDS_A_UNIT * min(by_steps, size**3 if size <= SMALL else math.inf)
        periods = horizon / self.period if horizon < math.inf else _PERIODS_TO_SETTLE if size > SMALL else 1
        return _SECONDS_A_UNIT * (periods * self._effort_a_period() + len(self._spans) * size**3)

    def usage(self, horizon: float, discount_rate: float = 0.0) -> Usage:
        """Return the discounted totals over [0, horizon], which may be inf. A date exactly at the horizon counts."""
        return next(self.usages([horizon], discount_rate)) if horizon < math.inf else self._for_ever(discount_rate)

    def usages(self, ends: Sequence[float], discount_rate: float = 0.0) -> Iterator[Usage]:
        """Yield the totals from zero to the first end, from there to the next, and so on, discounted to time zero."""
        if self.dates:
            self._require_affordable(ends[-1] / self.period, f"within a horizon of {ends[-1]:g}")
        return self._follow(self._start, ends, discount_rate, self.opening)

    def _for_ever(self, discount_rate: float) -> Usage:
        early = next(self.usages([self.opening.lead], discount_rate))
        if not self.dates:
            times = self.chain.discounted_times(discount_rate, early.chances)
            return Usage(times, early.at_jumps, times * discount_rate)
        typical = self._at_new_period(discount_rate, early.chances)
        times, at_jumps, chances = next(self._follow(typical, [self.period], discount_rate))
        periods = -math.exp(-discount_rate * self.opening.lead) / math.expm1(-discount_rate * self.period)
        return Usage(early.times + times * periods, early.at_jumps + at_jumps * periods, chances)

    def _follow(
        self, chances: Floats, ends: Sequence[float], discount_rate: float, opening: Opening = _NO_OPENING
    ) -> Iterator[Usage]:
        dates, now = self._dates_until(ends[-1], opening), 0.0
        upcoming = next(dates, None)
        for end in ends:
            times, at_jumps = np.zeros(self.chain.size), np.zeros((len(self.jumps), self.chain.size))
            is_whole_gap = now == 0.0
            while upcoming and not exceeds(upcoming[0], end):
                date, gap, kind = upcoming
                if is_whole_gap and gap > 0 and self.chain.size <= SMALL:
                    span = self._span(gap, discount_rate)
                    chances, spent = chances @ span.chances, chances @ span.times
                else:
                    chances, spent = self.chain.evolve(chances, max(date - now, 0.0), discount_rate)
                times += math.exp(-discount_rate * now) * spent
                at_jumps[kind] += math.exp(-discount_rate * date) * chances
                chances, now, upcoming, is_whole_gap = chances @ self.jumps[kind], date, next(dates, None), True
            chances, rest = self.chain.evolve(chances, max(end - now, 0.0), discount_rate)
            yield Usage(times + math.exp(-discount_rate * now) * rest, at_jumps, chances)
            now = end

    def dates_until(self, horizon: float, *, from_start: bool) -> list[tuple[float, int]]:
        """Return each date and its kind of jump: from time zero, or else from the beginning of some later period."""
        return [
            (date, kind) for date, _, kind in self._dates_until(horizon, self.opening if from_start else _NO_OPENING)
        ]

    def _dates_until(self, horizon: float, opening: Opening) -> Iterator[tuple[float, float, int]]:
        """Yield each date, the time since the one before, and its kind of jump."""
        before = 0.0
        for repeat in count(-1) if self.dates else [-1]:
            dates, length = opening if repeat < 0 else (self.dates, self.period)
            origin = 0.0 if repeat < 0 else opening.lead + repeat * self.period
            for date, kind in dates:
                if exceeds(origin + date, horizon):
                    return
                yield origin + date, date - before, kind
                before = date
            before -= length

    def _span(self, gap: float, discount_rate: float) -> Transient:
        key = (float(f"{gap:.13g}"), discount_rate)
        if key not in self._spans:
            self._spans[key] = self.chain.evolve(np.eye(self.chain.size), gap, discount_rate)
        return self._spans[key]


def _limit(chain: MarkovChain) -> Floats:
    """Return the steady state that state 0 leads to, if there is only one. States that are left for good get 0."""
    shares, recurrent = np.zeros(chain.size), _recurrent(chain)
    shares[recurrent] = (chain if len(recurrent) == chain.size else chain.restricted_to(recurrent)).steady_state()
    return shares


def _recurrent(chain: MarkovChain) -> NDArray[np.intp]:
    reachable = csgraph.breadth_first_order(chain.rates, 0, return_predecessors=False)
    recurrent, *others = (states for states in chain.closed_classes() if states[0] in reachable)
    if others:
        raise NoExactMethodError("the chain is reducible, so its long run depends on luck; give a horizon")
    return recurrent
