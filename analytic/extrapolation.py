"""The limit of a sequence whose error is a series in 1/n (Richardson 1911)."""

import math

import numpy as np

from analytic.distributions import Floats, floats


def limit_of(terms: Floats) -> tuple[Floats, Floats]:
    """Return the limit of each column, whose rows are for n = 1, 2, ..., and an estimate of its error.

    The estimate is what the last row changed, times 2n. That factor lets it cover a term in 1/sqrt(n) too.
    """
    limit = _at_infinity(terms)
    return limit, 2 * len(terms) * np.abs(limit - _at_infinity(terms[:-1]))


def _at_infinity(terms: Floats) -> Floats:
    """Return the value at 0 of the polynomial in 1/n through all the terms."""
    last = len(terms)
    weights = [(-1) ** (last - n) * math.comb(last, n) * n**last / math.factorial(last) for n in range(1, last + 1)]
    return floats(terms[-1] + floats(weights) @ (terms - terms[-1]))
