"""The steady state of an irreducible chain, by methods that keep even tiny chances accurate."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import sparse
from scipy.sparse import csgraph, linalg

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError

Rates: TypeAlias = "sparse.csr_array[np.float64, tuple[int, int]]"  # between different states; no diagonal

ALWAYS_ELIMINATE = 100  # states
QUICK_ELIMINATION = 2e8  # multiplications
LONGEST_ELIMINATION = 3e10
LARGEST_BAND = 5e7  # entries held in memory
BALANCE_TOLERANCE = 1e-13
STEP_TOLERANCE = 1e-13
AGREEMENT = 1e-9
ROUNDS = 25
KRYLOV_SIZE = 40
_NEGLIGIBLE = 1e-200


def product(matrix: Any, vectors: Floats) -> Floats:
    """Return `matrix @ vectors` for a sparse or dense matrix."""
    return floats(matrix @ vectors)


def stationary(rates: Rates) -> Floats:
    """Return the steady state: by detailed balance if that holds, else by elimination or iteration."""
    size = rates.shape[0]
    if size <= ALWAYS_ELIMINATE:
        return eliminate(rates.toarray())
    if (shares := _by_detailed_balance(rates)) is not None:
        return shares
    order = csgraph.reverse_cuthill_mckee(rates)
    place = np.argsort(order)
    entries = rates.tocoo()
    rows, columns = place[entries.row], place[entries.col]
    width = int(np.abs(rows - columns).max())
    work = float(size) * width * width
    if work > QUICK_ELIMINATION and (shares := _by_iteration(rates)) is not None:
        return shares
    if work > LONGEST_ELIMINATION or size * min(size, 2 * width) > LARGEST_BAND:
        raise NoExactMethodError(
            f"the steady state of a chain of {size:,} states did not settle to {AGREEMENT:g}, "
            "and the chain is too large to eliminate"
        )
    band = _band_matrix(size, width)
    band[rows, columns] = entries.data
    return eliminate(band, width)[place]


def eliminate(rates: Floats, width: int | None = None) -> Floats:
    """Return the steady state by Grassmann, Taksar and Heyman's elimination, which never subtracts.

    `rates` is overwritten, and its diagonal ignored. No entry farther than `width` from the diagonal is touched.
    """
    size = len(rates)
    width = width or size
    for last in range(size - 1, 0, -1):
        near = slice(max(last - width, 0), last)
        rates[near, last] /= max(rates[last, near].sum(), _NEGLIGIBLE)
        rates[near, near] += rates[near, last, None] * rates[last, near]
    shares = np.ones(size)
    for state in range(1, size):
        near = slice(max(state - width, 0), state)
        shares[state] = shares[near] @ rates[near, state]
        if shares[state] > 1e50:
            shares[: state + 1] /= shares[state]
    return floats(shares / shares.sum())


def _band_matrix(size: int, width: int) -> Floats:
    """Return zeros that index as a square matrix but hold only the entries within `width` of the diagonal."""
    if 2 * width >= size:
        return np.zeros((size, size))
    memory = np.zeros(size * (2 * width + 1))
    return as_strided(memory, (size, size), (2 * width * memory.itemsize, memory.itemsize))


def _by_detailed_balance(rates: Rates) -> Floats | None:
    """Solve π_i q_ij = π_j q_ji along a spanning tree; return None unless it then holds for every transition."""
    back = rates.T.tocsr()
    rates.sort_indices()
    if not (np.array_equal(rates.indptr, back.indptr) and np.array_equal(rates.indices, back.indices)):
        return None
    tails, heads = np.repeat(np.arange(rates.shape[0]), np.diff(rates.indptr)), rates.indices
    ratios = rates.data / back.data
    parent = csgraph.breadth_first_order(rates, 0)[1]
    in_tree = parent[heads] == tails
    to_parent = np.ones(len(parent))
    to_parent[heads[in_tree]] = ratios[in_tree]
    # Exponents are kept apart, since the ratios along a long path can leave the range of doubles.
    fraction, exponent = np.frexp(to_parent)
    fraction[0], exponent[0], parent[0] = 1.0, 0, 0
    while parent.any():
        fraction, carry = np.frexp(fraction * fraction[parent])
        exponent, parent = exponent + exponent[parent] + carry, parent[parent]
    with np.errstate(over="ignore"):
        balance = np.ldexp(ratios * fraction[tails] / fraction[heads], exponent[tails] - exponent[heads])
    if not np.abs(balance - 1.0).max() <= BALANCE_TOLERANCE:
        return None
    shares = np.ldexp(fraction, exponent - exponent.max())
    return floats(shares / shares.sum())


def _by_iteration(rates: Rates) -> Floats | None:
    """Iterate from two different starts; return None unless both settle, and on the same answer.

    A small residual alone proves nothing: where groups of states are only weakly linked, their weights stay as
    they started. Different starts bring that to light.
    """
    sweep = _gauss_seidel(rates)
    size = rates.shape[0]
    first = _settle(sweep, np.ones(size))
    if first is None:
        return None
    second = _settle(sweep, first * np.linspace(0.5, 1.5, size) * (1.5 + np.sin(np.arange(size))))
    return first if second is not None and _change(first, second) <= AGREEMENT else None


def _gauss_seidel(rates: Rates) -> Callable[[Floats], Floats]:
    """Return one backward and one forward sweep through the balance equations."""
    inflow, outflow = rates.T, sparse.diags_array(floats(rates.sum(axis=1)), format="csc")
    lower, upper = sparse.tril(inflow, format="csc"), sparse.triu(inflow, format="csc")
    # The factors of a triangular matrix are the matrix itself, so this only prepares quick substitution.
    forward, backward = (
        linalg.splu(outflow - part, permc_spec="NATURAL", diag_pivot_thresh=0.0, relax=1, panel_size=1)
        for part in (lower, upper)
    )
    return lambda shares: floats(forward.solve(product(upper, backward.solve(product(lower, shares)))))


def _settle(sweep: Callable[[Floats], Floats], shares: Floats) -> Floats | None:
    """Sweep while that converges quickly, and otherwise correct by GMRES."""
    for _ in range(ROUNDS):
        change = np.inf
        for count in range(100):
            before, last_change = shares, change
            shares = sweep(shares)
            shares /= shares.sum()
            change = _change(before, shares)
            if change <= STEP_TOLERANCE:
                return shares
            if count >= 5 and not change < 0.4 * last_change:
                break
        shares = _corrected(sweep, shares)
    return None


def _corrected(sweep: Callable[[Floats], Floats], shares: Floats) -> Floats:
    """Solve for relative corrections, so that a rare state weighs as much as a common one."""
    scale = shares + _NEGLIGIBLE
    size = len(shares)
    operator = linalg.LinearOperator((size, size), lambda step: step - sweep(step * scale) / scale, dtype=np.float64)
    residual = (sweep(shares) - shares) / scale
    floor = STEP_TOLERANCE / 100 * np.sqrt(size)
    step = linalg.gmres(operator, residual, rtol=1e-13, atol=floor, restart=KRYLOV_SIZE, maxiter=1)[0]
    return floats(np.abs(shares + step * scale))


def _change(before: Floats, after: Floats) -> float:
    return float((np.abs(after - before) / (after + _NEGLIGIBLE)).max())
