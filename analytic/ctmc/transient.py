"""Where a chain is after a time, and where it has been, by uniformisation (Jensen 1953). All terms are positive."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from analytic.ctmc.iteration import Rates, product
from analytic.ctmc.resolvent import by_resolvents
from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError

LONGEST = 2e10  # effort, counted in multiplications by a sparse matrix's entries
_DENSE_SPEEDUP = 15
_STEP_OVERHEAD = 10_000
_SHORT_TERMS = 20
_QUICK = 1e9
_STEPS_OF_RESOLVENTS = 1500  # that take about as long as they do
SMALL = 1000  # states, up to which dense matrices serve


class Transient(NamedTuple):
    """The outcome of running a chain for a time t."""

    chances: Floats
    """p(t)."""
    times: Floats
    """The integral of exp(-discount_rate u) p(u) over [0, t]."""


def evolve(rates: Rates, start: Floats, time: float, discount_rate: float = 0.0) -> Transient:
    """Run a chain from `start`, a row of chances or several, by whichever way takes less effort."""
    size = rates.shape[0]
    leaving = floats(rates.sum(axis=1))
    if time == 0:
        return Transient(start, np.zeros_like(start))
    pace = max(float(leaving.max()), discount_rate, 1.0 / time)
    doublings = max(math.ceil(math.log2(pace) + math.log2(time)), 0) + 1
    one_step = _STEP_OVERHEAD + (rates.nnz + 4 * size) * (start.size / size)
    by_steps = _terms(pace * time) * one_step
    by_doubling = (doublings + _SHORT_TERMS) * (_STEP_OVERHEAD + size**3 / _DENSE_SPEEDUP)
    is_slow = min(by_steps, by_doubling) > min(max(_QUICK, _STEPS_OF_RESOLVENTS * one_step), LONGEST)
    if is_slow and size > SMALL and start.ndim == 1 and (found := by_resolvents(rates, start, time, discount_rate)):
        return Transient(*found)
    if min(by_steps, by_doubling) > LONGEST:
        raise NoExactMethodError(f"following a chain of {size:,} states for a time of {time:g} would take too long")
    if by_steps < by_doubling:
        jump = sparse.csr_array(rates / pace + sparse.diags_array(1.0 - leaving / pace))
        return _by_steps(jump.T.tocsr(), start, pace, time, discount_rate)
    dense_jump = rates.toarray() / pace + np.diag(1.0 - leaving / pace)
    return _by_doubling(dense_jump, start, pace, time, discount_rate, doublings)


def effort_of(rates: Rates, times: list[float]) -> float:
    """Return roughly what it takes to run a large chain for each of some times, in the units of `LONGEST`."""
    pace = float(rates.sum(axis=1).max())
    steps = sum(min(_terms(pace * time), _STEPS_OF_RESOLVENTS) + _SHORT_TERMS for time in times)
    return float(steps * (_STEP_OVERHEAD + rates.nnz + 4 * rates.shape[0]))


def _terms(mean_jumps: float) -> float:
    """Return a number of jumps that a Poisson count exceeds with a chance below 1e-20."""
    return mean_jumps + 10 * math.sqrt(mean_jumps) + _SHORT_TERMS


def _by_steps(
    jump_back: "sparse.sparray | Floats", start: Floats, pace: float, time: float, discount: float
) -> Transient:
    """Sum p(0) P^n over the number n of jumps, with P = I + Q/pace given transposed."""
    counts = np.arange(int(_terms(pace * time)), dtype=np.float64)
    at_end = np.exp(special.xlogy(counts, pace * time) - pace * time - special.gammaln(counts + 1))
    at_end /= at_end.sum()
    kept = np.exp(-counts * math.log1p(discount / pace)) / (pace + discount)
    between = kept * special.gammainc(counts + 1, (pace + discount) * time)
    now, chances, times = start.T, np.zeros_like(start.T), np.zeros_like(start.T)
    for final, spent in zip(at_end, between, strict=True):
        if final:
            chances += final * now
        times += spent * now
        now = product(jump_back, now)
    return Transient(chances.T, times.T)


def _by_doubling(jump: Floats, start: Floats, pace: float, time: float, discount: float, doublings: int) -> Transient:
    """Solve a short span and square it, so that the effort grows only with the logarithm of the stiffness."""
    span = math.ldexp(time, -doublings)
    step, spent = _by_steps(jump.T, np.eye(len(jump)), pace, span, discount)
    times = start @ spent
    for _ in range(doublings):
        times += math.exp(-discount * span) * (times @ step)
        step[step < 1e-150] = 0.0  # products of such entries are subnormal, which is very slow
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)  # or rounding in the row sums would double each time
        span *= 2
    return Transient(start @ step, times)
