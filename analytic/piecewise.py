"""Curves that are a Legendre series on each of some panels."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike, NDArray

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.rounding import exceeds

Indices = NDArray[np.intp]

MAX_PANELS = 60_000
_MOST_SPLITS = 400


class Grain(NamedTuple):
    """How finely curves are resolved. The error of an integral is usually far below the `tolerance`."""

    terms: int
    tolerance: float
    """For a panel's last terms, times its width, as a share of the curve's whole integral."""
    narrowest: float
    """A panel's least width, as a share of the time at which it lies."""


GRAINS = (Grain(16, 5e-7, 1e-9), Grain(20, 1e-8, 1e-10), Grain(24, 5e-10, 3e-11))


class Rule(NamedTuple):
    """Gauss's rule on [0, 1]."""

    nodes: Floats
    weights: Floats
    to_series: Floats
    """Turns values at the nodes into Legendre terms."""
    to_values: Floats


@cache
def rule_of(terms: int) -> Rule:
    """Return the rule with so many nodes."""
    nodes, weights = legendre.leggauss(terms)
    to_values = floats(legendre.legvander(nodes, terms - 1))
    return Rule((nodes + 1) / 2, weights / 2, floats(np.linalg.inv(to_values)), to_values)


def basis(shares: Floats, terms: int) -> Floats:
    """Return the Legendre polynomials at some shares of a panel, along a new last axis."""
    return floats(chebyshev_at(shares.ravel(), terms).T @ from_chebyshev(terms)).reshape(*shares.shape, terms)


def chebyshev_at(shares: Floats, terms: int) -> Floats:
    """Return Chebyshev's polynomials along a new first axis. Their recurrence takes two steps, and Legendre's five."""
    found, doubled = np.empty((terms, *shares.shape)), 4 * shares - 2
    found[0], found[1:2] = 1.0, doubled / 2
    rows = list(found)
    for second_last, last, row in zip(rows, rows[1:], rows[2:], strict=False):
        np.multiply(doubled, last, row)
        row -= second_last
    return found


@cache
def from_chebyshev(terms: int) -> Floats:
    """Return the Chebyshev series of each Legendre polynomial, as a column."""
    nodes = chebyshev.chebpts1(terms)
    return floats(np.linalg.solve(chebyshev.chebvander(nodes, terms - 1), legendre.legvander(nodes, terms - 1)))


def nodes_between(edges: Floats, terms: int) -> tuple[Floats, Floats]:
    """Return Gauss's nodes and weights, with a row for each panel."""
    rule, widths = rule_of(terms), np.diff(edges)[:, None]
    return edges[:-1, None] + widths * rule.nodes, widths * rule.weights


def terms_at(edges: Floats, times: Floats, terms: int) -> tuple[Indices, Floats]:
    """Return the panel in which each row of times lies, and the Legendre polynomials at each time."""
    panels = edges[1:-1].searchsorted(times[:, times.shape[1] // 2])
    lows, highs = edges[panels, None], edges[panels + 1, None]
    return panels, basis(((times - lows) / (highs - lows)).clip(0.0, 1.0), terms)


def distinct(times: ArrayLike) -> Floats:
    """Sort times, and keep the first of those that tie."""
    ordered = np.sort(floats(times), axis=None)
    return np.concatenate([ordered[:1], ordered[1:][exceeds(ordered[1:], ordered[:-1])]])


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Several curves on the same panels."""

    edges: Floats
    series: Floats
    """By panel, term and curve."""

    def __call__(self, times: Floats) -> Floats:
        """Return the curves, along a new last axis. At an edge they have the value that follows it."""
        return self.at_places(self.places(times))

    def places(self, times: Floats) -> tuple[Indices, Floats]:
        """Return the panel of each time, and the Legendre polynomials there."""
        panels = self.edges[1:-1].searchsorted(times, side="right")
        return panels, basis(((times - self.edges[panels]) / self.widths[panels]).clip(0.0, 1.0), self.series.shape[1])

    def at_places(self, places: tuple[Indices, Floats]) -> Floats:
        """Return the curves at the `places` of any on the same panels."""
        panels, terms = places
        return floats((terms[..., None, :] @ self.series[panels])[..., 0, :])

    @cached_property
    def widths(self) -> Floats:
        """Those of the panels."""
        return np.diff(self.edges)

    def masses(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """Return Gauss's nodes in stretches that each lie in one panel, and the curves there times the weights."""
        rule, widths = rule_of(self.series.shape[1]), (highs - lows)[:, None]
        times = lows[:, None] + widths * rule.nodes
        panels, terms = terms_at(self.edges, times, len(rule.nodes))
        return times, floats(terms @ self.series[panels] * (widths * rule.weights)[..., None])

    def joined(self, firsts: Indices, ends: Indices) -> Floats:
        """Return a series for each run of panels, from a first to before an end, with the same moments as the run."""
        rule, edges, counts = rule_of(self.series.shape[1]), self.edges, ends - firsts
        starts, owners = counts.cumsum() - counts, np.arange(len(counts)).repeat(counts)
        panels = np.arange(len(owners)) + (firsts - starts)[owners]
        lengths = (edges[ends] - edges[firsts])[owners, None]
        shares = self.widths[panels, None] / lengths
        places = (edges[panels] - edges[firsts][owners])[:, None] / lengths + shares * rule.nodes
        masses = (rule.to_values @ self.series)[panels] * (shares * rule.weights)[..., None]
        moments = np.add.reduceat(basis(places, len(rule.nodes)).transpose(0, 2, 1) @ masses, starts)
        return floats(moments * (2 * np.arange(len(rule.nodes)) + 1)[:, None])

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


def fitted(function: Callable[[Floats], Floats], edges: Floats, grain: Grain, usual: float = math.inf) -> Piecewise:
    """Split panels until a function's curves are resolved. It takes a list of times, and gives a row for each.

    Beyond the `usual` number of panels the tolerance eases, since what is left may be only noise.
    """
    rule, lows, highs = rule_of(grain.terms), edges[:-1], edges[1:]
    kept: list[tuple[Floats, Floats]] = []
    settled: Floats | float = 0.0
    for _ in range(_MOST_SPLITS):
        widths = highs - lows
        times = lows[:, None] + widths[:, None] * rule.nodes
        series = rule.to_series @ function(times.ravel()).reshape(*times.shape, -1)
        count = len(lows) + sum(len(each) for each, _ in kept)
        if not np.isfinite(series).all() or count > MAX_PANELS:
            break
        sizes = widths[:, None] * np.abs(series[:, 0])
        allowed = grain.tolerance * max(count / usual, 1.0) ** 3 * (settled + sizes.sum(axis=0)) + 1e-290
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
