"""Curves that are a Legendre series on each of some panels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.rounding import exceeds

MAX_PANELS = 60_000
_MOST_SPLITS = 400


class Grain(NamedTuple):
    """How finely curves are resolved. The error of an integral is usually far below the `tolerance`."""

    terms: int
    tolerance: float
    """For a panel's last terms, times its width, as a share of the curve's whole integral."""
    narrowest: float
    """A panel's least width, as a share of the time at which it lies."""


GRAINS = (Grain(12, 5e-7, 1e-9), Grain(16, 1e-8, 1e-10), Grain(20, 5e-10, 3e-11))


class Rule(NamedTuple):
    """Gauss's rule on [0, 1]."""

    nodes: Floats
    weights: Floats
    to_series: Floats
    """Turns values at the nodes into Legendre terms."""


@cache
def rule_of(terms: int) -> Rule:
    """Return the rule with so many nodes."""
    nodes, weights = legendre.leggauss(terms)
    return Rule((nodes + 1) / 2, weights / 2, floats(np.linalg.inv(legendre.legvander(nodes, terms - 1))))


def basis(shares: Floats, terms: int) -> Floats:
    """Return the Legendre polynomials at some shares of a panel, along a new last axis."""
    return floats(_chebyshev(shares.ravel(), terms).T @ _from_chebyshev(terms)).reshape(*shares.shape, terms)


def values_at(shares: Floats, series: Floats) -> Floats:
    """Return the curves of each of some series at its own row of shares, by series, share and curve."""
    terms = series.shape[1]
    return floats(_chebyshev(shares, terms).transpose(1, 2, 0) @ (_from_chebyshev(terms) @ series))


def moments_of(shares: Floats, masses: Floats, terms: int) -> Floats:
    """Return the sums of masses times the Legendre polynomials at their shares, by row of shares, curve and term."""
    sums = masses.transpose(0, 2, 1) @ _chebyshev(shares, terms).transpose(1, 2, 0)
    return floats(sums.reshape(-1, terms) @ _from_chebyshev(terms)).reshape(sums.shape)


def _chebyshev(shares: Floats, terms: int) -> Floats:
    """Return Chebyshev's polynomials along a new first axis. Their recurrence takes two steps, and Legendre's five."""
    found, doubled = np.empty((terms, *shares.shape)), 4 * shares - 2
    found[0], found[1:2] = 1.0, doubled / 2
    rows = list(found)
    for second_last, last, row in zip(rows, rows[1:], rows[2:], strict=False):
        np.multiply(doubled, last, row)
        row -= second_last
    return found


@cache
def _from_chebyshev(terms: int) -> Floats:
    nodes = chebyshev.chebpts1(terms)
    return floats(np.linalg.solve(chebyshev.chebvander(nodes, terms - 1), legendre.legvander(nodes, terms - 1)))


def nodes_between(edges: Floats, terms: int) -> tuple[Floats, Floats]:
    """Return Gauss's nodes and weights, with a row for each panel."""
    rule, widths = rule_of(terms), np.diff(edges)[:, None]
    return edges[:-1, None] + widths * rule.nodes, widths * rule.weights


def distinct(times: ArrayLike) -> Floats:
    """Sort times, and keep the first of those that tie."""
    ordered = np.unique(floats(times))
    return floats(ordered[np.append(True, exceeds(ordered[1:], ordered[:-1]))] if len(ordered) else ordered)


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Several curves on the same panels."""

    edges: Floats
    series: Floats
    """By panel, term and curve."""

    def __call__(self, times: Floats) -> Floats:
        """Return the curves, along a new last axis. At an edge they have the value that follows it."""
        panels = self.edges[1:-1].searchsorted(times, side="right")
        terms = basis(((times - self.edges[panels]) / self.widths[panels]).clip(0.0, 1.0), self.series.shape[1])
        return floats((terms[..., None, :] @ self.series[panels])[..., 0, :])

    @cached_property
    def widths(self) -> Floats:
        """Those of the panels."""
        return np.diff(self.edges)

    def running_integral(self) -> "Piecewise":
        """Return the integral of each curve from the first edge on."""
        widths = self.widths[:, None]
        series = legendre.legint(self.series, lbnd=-1, axis=1) * widths[..., None] / 2
        series[1:, 0] += np.cumsum(widths * self.series[:, 0], axis=0)[:-1]
        return Piecewise(self.edges, floats(series))

    @property
    def integrals(self) -> Floats:
        """The integral of each curve."""
        return floats(self.widths @ self.series[:, 0])


def roughness(series: Floats) -> Floats:
    """Return the size of the last two terms, which lie along the last axis but one."""
    return floats(np.abs(series[..., -2:, :]).max(axis=-2))


def fitted(function: Callable[[Floats], Floats], edges: Floats, grain: Grain) -> Piecewise:
    """Split panels until a function's curves are resolved. It takes a list of times, and gives a row for each."""
    rule, lows, highs = rule_of(grain.terms), edges[:-1], edges[1:]
    kept: list[tuple[Floats, Floats]] = []
    settled: Floats | float = 0.0
    for _ in range(_MOST_SPLITS):
        widths = highs - lows
        times = lows[:, None] + widths[:, None] * rule.nodes
        series = rule.to_series @ function(times.ravel()).reshape(*times.shape, -1)
        if not np.isfinite(series).all() or len(lows) + sum(len(each) for each, _ in kept) > MAX_PANELS:
            break
        sizes = widths[:, None] * np.abs(series[:, 0])
        allowed = grain.tolerance * (settled + sizes.sum(axis=0)) + 1e-290
        rough = (widths[:, None] * roughness(series) > allowed).any(axis=1) & (widths > grain.narrowest * highs)
        kept.append((lows[~rough], series[~rough]))
        settled = settled + sizes[~rough].sum(axis=0)
        if not rough.any():
            starts, series = map(np.concatenate, zip(*kept, strict=True))
            return Piecewise(np.append(np.sort(starts), edges[-1]), series[np.argsort(starts)])
        lows, highs = lows[rough], highs[rough]
        cuts = np.where(lows > 0, np.sqrt(lows) * np.sqrt(highs), highs / 5)
        lows, highs = np.append(lows, cuts), np.append(cuts, highs)
    raise NoExactMethodError("a curve over time is too rough, or too extreme, to resolve")
