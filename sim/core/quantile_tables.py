"""A law's quantiles as a table of polynomials, which is as accurate as its formula and several times as quick.

Each halving of the nearer tail's chance has as many cells, so they narrow where quantiles bend most.
Both engines do the same arithmetic on the same table, and so draw the very same numbers.
"""

from collections.abc import Callable

import numpy as np

from sim.core.records import inlined
from sim.core.streams import LAST_BIT

UNLISTED = -1.0  # in place of a quantile
_HALVINGS, _CELLS, _TERMS = 7, 16, 8
_LEAST_TAIL = 0.5 ** (_HALVINGS + 1)  # rarer values are left to the formula

_ALL_BITS = 2**52 - 1
_ACCURACY = 2e-14  # as a share of the value


def tabulate(quantile: Callable[[float], float]) -> list[float]:
    """Return the table of a positive function of a chance, or an empty one if polynomials do not fit it."""
    # Chebyshev's nodes, and then the ends of the cell, where the fit is worst.
    nodes = np.append((1.0 - np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)) / 2.0, [0.0, 1.0])
    cells = np.arange(_HALVINGS * _CELLS)[:, None]
    widths = _LEAST_TAIL / _CELLS * 2.0 ** (cells // _CELLS)
    starts = widths * (_CELLS + cells % _CELLS)
    upper = 1.0 - (starts + widths * nodes)
    tails = 1.0 - upper  # chances whose complements are exact
    powers = np.vander(((tails - starts) / widths).ravel(), _TERMS, True).reshape(len(cells), -1, _TERMS)
    try:
        values = np.reshape([quantile(chance) for chance in np.ravel([tails, upper]).tolist()], (2, len(cells), -1, 1))
    except OverflowError:
        return []
    with np.errstate(all="ignore"):
        first = values[:, :, :1]
        terms = np.linalg.solve(powers[:, :_TERMS], (values - first)[:, :, :_TERMS])
        terms[:, :, :1] += first
        fits = np.abs(powers @ terms - values) < _ACCURACY * values
    return terms.ravel().tolist() if fits.all() else []


@inlined
def look_up(table: list[float], bits: int) -> float:
    """Return the quantile of the chance that 52 random bits stand for, or `UNLISTED`."""
    upper = bits >> 51
    tail = 2 * (bits ^ _ALL_BITS if upper else bits) + 1  # in 53 bits
    length = tail.bit_length()
    halving = length + _HALVINGS - 53
    if halving < 0 or len(table) == 0:
        return UNLISTED
    digits = tail << (57 - length)  # a one, four bits for the cell, and 52 for the place within it
    at = _TERMS * (_CELLS * (_HALVINGS * upper + halving - 1) + (digits >> 52))
    x = (digits & _ALL_BITS) * LAST_BIT
    square = x * x  # Estrin's scheme, whose parts a processor works out side by side
    low = (table[at] + table[at + 1] * x) + (table[at + 2] + table[at + 3] * x) * square
    high = (table[at + 4] + table[at + 5] * x) + (table[at + 6] + table[at + 7] * x) * square
    return low + high * (square * square)
