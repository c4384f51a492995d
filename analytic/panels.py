"""Gauss-Legendre rules on panels, for integrands whose rough places are known beforehand."""

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from analytic.distributions import Floats, floats

_NODES, _WEIGHTS = legendre.leggauss(10)
# For each node, the integral from -1 of the polynomial that is 1 there and 0 at the others, as a Legendre series.
_INTEGRALS = legendre.legint(np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1)), lbnd=-1)


def gauss_panels(knots: ArrayLike, low: float, high: float) -> tuple[Floats, Floats]:
    """Return rising nodes and their weights for an integral over [low, high], split at the knots inside it."""
    edges = _edges(knots, low, high)
    half_widths = np.diff(edges)[:, None] / 2
    return floats(edges[:-1, None] + half_widths * (_NODES + 1.0)).ravel(), floats(half_widths * _WEIGHTS).ravel()


def weights_up_to(knots: ArrayLike, low: float, high: float, ends: Floats) -> tuple[Floats, Floats]:
    """Return the nodes of `gauss_panels`, and a row of weights for the integral from `low` to each of `ends`."""
    edges, (nodes, weights) = _edges(knots, low, high), gauss_panels(knots, low, high)
    ends = np.clip(ends, low, high)
    panels = np.minimum(np.searchsorted(edges, ends, side="right") - 1, len(edges) - 2)
    halves = np.diff(edges)[panels] / 2
    rows = np.where(nodes < edges[panels, None], weights, 0.0).reshape(len(ends), -1, len(_NODES))
    places = (ends - edges[panels]) / halves - 1
    rows[np.arange(len(ends)), panels] = halves[:, None] * (legendre.legvander(places, len(_NODES)) @ _INTEGRALS)
    return nodes, floats(rows.reshape(len(ends), -1))


def _edges(knots: ArrayLike, low: float, high: float) -> Floats:
    inside = floats(knots)[(floats(knots) > low) & (floats(knots) < high)]
    return np.unique(np.concatenate([[low, max(low, high)], inside]))
