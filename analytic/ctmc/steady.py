"""The steady state of an irreducible chain, by methods that keep even tiny chances accurate."""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.sparse import csgraph

from analytic.ctmc.iteration import AGREEMENT, NEGLIGIBLE, GaussSeidel, Rates, fixed_point, product
from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError

__all__ = ["ALWAYS_ELIMINATE", "Rates", "eliminate", "product", "stationary"]

ALWAYS_ELIMINATE = 100  # states
QUICK_ELIMINATION = 2e8  # multiplications
LONGEST_ELIMINATION = 3e10
LARGEST_BAND = 5e7  # entries held in memory
BALANCE_TOLERANCE = 1e-13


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
    if work > QUICK_ELIMINATION and (shares := fixed_point(GaussSeidel(rates).sweep, np.ones(size))) is not None:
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
        rates[near, last] /= max(rates[last, near].sum(), NEGLIGIBLE)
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
    tails, heads = np.repeat(np.arange(rates.shape[0], dtype=np.int32), np.diff(rates.indptr)), rates.indices
    ratios = rates.data / back.data
    del back  # as large as the chain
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
