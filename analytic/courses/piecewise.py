"""Curves that are a Legendre series on each of some panels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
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
    # Chebyshev's recurrence takes two steps in place, where Legendre's takes five.
    found, doubled = np.ones((terms, shares.size)), 4 * shares.ravel() - 2
    found[1:2] = doubled / 2
    for term in range(2, terms):
        np.multiply(doubled, found[term - 1], out=found[term])
        found[term] -= found[term - 2]
    return floats(found.T @ _from_chebyshev(terms)).reshape(*shares.shape, terms)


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
        panels = np.clip(np.searchsorted(self.edges, times, side="right") - 1, 0, len(self.series) - 1)
        shares = (times - self.edges[panels]) / (self.edges[panels + 1] - self.edges[panels])
        terms = basis(np.clip(shares, 0.0, 1.0), self.series.shape[1])
        return floats((terms[..., None, :] @ self.series[panels])[..., 0, :])

    def running_integral(self) -> "Piecewise":
        """Return the integral of each curve from the first edge on."""
        widths = np.diff(self.edges)[:, None]
        series = legendre.legint(self.series, lbnd=-1, axis=1) * widths[..., None] / 2
        series[1:, 0] += np.cumsum(widths * self.series[:, 0], axis=0)[:-1]
        return Piecewise(self.edges, floats(series))

    @property
    def integrals(self) -> Floats:
        """The integral of each curve."""
        return floats(np.diff(self.edges) @ self.series[:, 0])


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
