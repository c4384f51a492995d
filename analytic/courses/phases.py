"""Any law as a few phases, whose weights and rates may be negative: a matrix-exponential law.

The error of such a law falls geometrically with its phases, where that of a true phase-type law falls like 1/n.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from analytic.distributions import Distribution, Fixed, Floats, Shifted, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import distinct, nodes_between

_ROUNDING, _STIFF = 1e-13, 1e6
_MOST_NODES, _LONGEST = 1200, 1e8  # the second in means
_TOO_EXTREME = "a distribution is too extreme to be put in phases"


class Phases(NamedTuple):
    """The survival is `start @ expm(t * rates) @ whole`, and the density has `ending` in the place of `whole`."""

    start: Floats
    rates: Floats
    whole: Floats

    @property
    def ending(self) -> Floats:
        """The rate at which each phase ends the time."""
        return -self.rates @ self.whole


def phases_of(law: Distribution, level: int) -> Phases:
    """Return phases with the law's mean. Each `level`, from 0 on, has more, unless the last left only rounding."""
    if isinstance(law, Shifted) and law.shift and not law.is_discrete:
        wait, rest = phases_of(Fixed(law.shift), level), phases_of(law.law, level)
        rates = linalg.block_diag(wait.rates, rest.rates)
        rates[: len(wait.start), len(wait.start) :] = np.outer(wait.ending, rest.start)
        return Phases(np.append(wait.start, 0 * rest.start), rates, np.append(wait.whole, rest.whole))
    last = float(law.isf(max(10.0 ** (-7 - level), 1e-15)))
    if not 0 < last < _LONGEST * law.mean < math.inf:
        raise NoExactMethodError(_TOO_EXTREME)
    is_rough = len(law.kinks) or law.ppf(1.0) < 2 * last
    start, rates, whole = _by_time_left(law, last, level) if is_rough else _by_balancing(law, last, level)
    if np.abs(rates).max() * (1 if is_rough else law.mean) < _STIFF:  # or else this would drown the slow phases
        rates, turn = linalg.schur(rates)  # which keeps the matrix of several clocks nearly triangular
        start, whole = start @ turn, whole @ turn
    whole /= np.linalg.norm(whole)
    start /= start @ whole
    return Phases(start, rates * (start @ np.linalg.solve(-rates, whole)) / law.mean, whole)


def _by_time_left(law: Distribution, last: float, level: int) -> tuple[Floats, Floats, Floats]:
    """Hold the density of the time left as a Legendre series, which drifts to zero (discontinuous Galerkin)."""
    degrees = np.arange(math.ceil((1 + level) * math.sqrt(last / law.mean)))
    if len(degrees) > _MOST_NODES / 10:
        raise NoExactMethodError(_TOO_EXTREME)
    sizes, gaps = np.sqrt(2 * degrees + 1), degrees - degrees[:, None]
    at_zero, slopes = sizes * (-1.0) ** degrees, 2 * np.outer(sizes, sizes) * ((gaps > 0) & (gaps % 2 == 1))
    edges = distinct(np.append(np.linspace(0.0, 1.0, 17), np.minimum(law.kinks / last, 1.0)))
    shares, weights = map(np.ravel, nodes_between(edges, len(degrees) + 2))
    lasting = (weights * law.sf(shares * last)) @ np.polynomial.legendre.legvander(2 * shares - 1, degrees[-1])
    return at_zero + (lasting * sizes) @ slopes, -np.outer(at_zero, at_zero) - slopes, floats(degrees == 0)


def _by_balancing(law: Distribution, last: float, level: int) -> tuple[Floats, Floats, Floats]:
    """Keep the leading eigenfunctions of the kernel g(s + t), which is balanced truncation (Moore 1981).

    Here g is the density plus the survival over the mean. The first is for short times, and the second for the tail.
    """

    def blend(times: Floats) -> Floats:
        return law.pdf(times) + law.sf(times) / law.mean

    first, bulk = float(law.ppf(10.0 ** (-5 - level))), float(law.isf(0.02))
    panels = math.log(last / min(first, bulk / 20), 2.5) if first > 0 else math.inf
    if not (panels + 10) * (5 + level) < _MOST_NODES:
        raise NoExactMethodError(_TOO_EXTREME)
    edges = distinct(np.append(np.linspace(0.0, bulk, 11), last / 2.5 ** np.arange(panels + 1)))
    times, weights = map(np.ravel, nodes_between(edges, 5 + level))
    roots = np.sqrt(weights)
    values, vectors = np.linalg.eigh(blend(times[:, None] + times) * np.outer(roots, roots))
    sizes = np.abs(values)
    count = max(int((sizes > 10.0 ** (-2 - earlier)).sum()) + level - earlier for earlier in range(level + 1))
    kept = np.argsort(-sizes)[: min(count, int((sizes > _ROUNDING).sum()))]
    values, ending = values[kept], (roots * blend(times)) @ vectors[:, kept] / np.sqrt(sizes[kept])
    start = ending * np.sign(values)
    rates = -np.outer(ending, start) / (values[:, None] + values)
    return start, rates, floats(np.linalg.solve(np.eye(len(kept)) / law.mean - rates, ending))
