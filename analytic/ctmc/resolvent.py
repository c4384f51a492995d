"""Where a large chain is after a time, with an effort that does not grow with its fastest rate.

The resolvent R = γ (γ - Q)^-1 takes a chain to where it is after an exponential time of rate γ. The answer is sought
among p R, p R², ..., by Arnoldi's method (shift and invert: van den Eshof and Hochbruck 2006). Each state is measured
in units of its own chance in p R, so that rare ones keep their digits.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import linalg

from analytic.ctmc.iteration import NEGLIGIBLE, GaussSeidel, Rates, correction, product, settle
from analytic.distributions import Floats, floats

ERROR = 1e-7  # relative, in the time spent in each state

_STOPS_IN_THE_TIME = 10  # γ t
_MOST_TERMS = 50
_RESIDUAL = 1e-12
_ROUNDS = 6


def by_resolvents(rates: Rates, start: Floats, time: float, discount_rate: float) -> tuple[Floats, Floats] | None:
    """Return the chances at the end and the discounted time in each state, or None if they do not settle.

    States that are never left are worked out afterwards, so a tiny chance of avoiding them keeps its digits too.
    """
    moving = np.diff(rates.indptr) > 0
    mass, rows = start[moving].sum(), rates[moving]
    ends, shift = rows[:, ~moving], _STOPS_IN_THE_TIME / time
    exits = floats(ends.sum(axis=1))
    chances, times = start.copy(), start * (-np.expm1(-discount_rate * time) / discount_rate if discount_rate else time)
    if not mass:
        return chances, times
    equations, entries = GaussSeidel(rows[:, moving], exits + shift), start[moving] / mass
    first = settle(lambda shares: equations.sweep(shares, entries * (shares @ exits + shift * shares.sum())), entries)
    if first is None:
        return None
    first *= mass * shift / (first @ exits + shift)
    earlier, agreed = np.zeros((2, len(first))), 0
    for basis, projected in islice(_arnoldi(equations, first, shift), _MOST_TERMS):
        in_basis = _solve_small(projected, discount_rate * time)
        found = in_basis[:, 0] @ basis * first
        agreed = agreed + 1 if _agree(found, earlier, first) else 0
        if agreed == 2 or not projected[-1, -1]:
            chances[moving], times[moving] = np.maximum(found[0], 0.0), np.maximum(found[1], 0.0) * time
            passed = np.maximum(product(ends.T, (in_basis[:, 1] @ basis * first).T), 0.0) * time
            chances[~moving] += passed[:, 0]
            times[~moving] += passed[:, 1] * time
            return (chances, times) if abs(chances.sum() / start.sum() - 1) <= ERROR else None
        earlier = found
    return None


def _agree(found: Floats, earlier: Floats, first: Floats) -> bool:
    """Compare times state by state. A chance that has died away counts against what is left of the whole."""
    left = abs(found[0].sum()) / first.sum()
    sizes = np.abs(found) + NEGLIGIBLE
    sizes[0] += left * first
    return bool((np.abs(found - earlier) <= ERROR / 4 * sizes).all())


def _arnoldi(equations: GaussSeidel, first: Floats, shift: float) -> Iterator[tuple[Floats, Floats]]:
    """Yield ever more rows that are orthonormal in the mean, and the resolvent among them with one row more."""
    size, scale = len(first), first + NEGLIGIBLE
    basis, projected = np.empty((_MOST_TERMS + 1, size)), np.zeros((_MOST_TERMS + 1, _MOST_TERMS))
    basis[0] = first / scale
    norm = basis[0] @ basis[0]
    for count in range(1, _MOST_TERMS + 1):
        residual = equations.sweep(np.zeros(size), shift * scale * basis[count - 1]) / scale
        row, solved = correction(
            equations.sweep,
            scale,
            residual,
            _RESIDUAL * float(np.linalg.norm(residual)) + 1e-15 * np.sqrt(norm),
            _ROUNDS,
        )
        if not solved:
            return
        for _ in range(2):  # once would let rounding build up
            overlap = basis[:count] @ row / norm
            row -= overlap @ basis[:count]
            projected[:count, count - 1] += overlap
        length = np.sqrt(row @ row / norm)
        projected[count, count - 1] = length if length > 1e-14 else 0.0
        basis[count] = row / max(length, NEGLIGIBLE)
        yield basis[:count], projected[: count + 1, :count]


def _solve_small(projected: Floats, discount: float) -> Floats:
    """Return the end and the discounted integral, each of the chances and of their running integral; time is 0 to 1."""
    size = projected.shape[1]
    inverse = linalg.inv(projected[:size])
    generator = np.zeros((2 * size + 1, 2 * size + 1))
    generator[:size, :size] = _STOPS_IN_THE_TIME * (np.eye(size) - inverse)
    generator[size:-1, :size] = np.eye(size)
    generator[:size, -1] = inverse[:, 0]  # the start, one resolvent before the first row
    with np.errstate(all="ignore"):  # an early projection may be unstable
        at_end = linalg.expm(generator[:-1, :-1]) @ generator[:-1, -1]
        generator[:-1, :-1] -= discount * np.eye(2 * size)
        return floats([at_end, linalg.expm(generator)[:-1, -1]]).reshape(2, 2, size)
