"""Gauss's nodes, which stand for all the times of some panels, or for all the terms of a sum."""

import numpy as np

from analytic.distributions import Floats, floats
from analytic.piecewise import Indices, Piecewise, nodes_between, rule_of, terms_at


class Mesh:
    """Nodes that stand for all times between the edges: a mass is shared among the nodes of its panel.

    The shares are Lagrange's weights, so the mean of any polynomial of a degree below `order` is kept.
    """

    def __init__(self, edges: Floats, order: int) -> None:
        self.edges, self.order, self.nodes = edges, order, nodes_between(edges, order)[0].ravel()

    def shares(self, times: Floats) -> tuple[Indices, Floats]:
        """Return the nodes for each row of times, which lie in one panel, and the shares of each time."""
        panels, terms = terms_at(self.edges, times, self.order)
        return panels[:, None] * self.order + np.arange(self.order), floats(terms @ rule_of(self.order).to_series)

    def spread(self, densities: Piecewise, starts: Floats, ends: Floats) -> Floats:
        """Return the masses from each start to its end, by the time then left: by span, node and density."""
        edges = np.hstack([np.tile(densities.edges, (len(ends), 1)), ends[:, None] - self.edges])
        edges = np.sort(edges.clip(starts[:, None], ends[:, None]))
        spans, at = (edges[:, 1:] > edges[:, :-1]).nonzero()
        times, masses = densities.masses(edges[spans, at], edges[spans, at + 1])
        nodes, shares = self.shares(ends[spans, None] - times)
        spread = np.zeros((len(ends), len(self.nodes), masses.shape[2]))
        np.add.at(spread, (spans[:, None], nodes), shares.transpose(0, 2, 1) @ masses)
        return spread


def sum_rules(lengths: Indices) -> tuple[Floats, Floats]:
    """Return Gauss's nodes and weights for the sum over 0, 1, ..., n - 1, in a row for each n (Golub and Welsch)."""
    distinct, rows = np.unique(lengths, return_inverse=True)
    counts, degrees = floats(distinct)[:, None], np.arange(1, 10)
    jacobi = np.zeros((len(distinct), 10, 10))
    jacobi[:, degrees, degrees - 1] = degrees * np.sqrt((counts**2 - degrees**2).clip(min=0) / (16 * degrees**2 - 4))
    nodes, vectors = np.linalg.eigh(jacobi)
    return (nodes + (counts - 1) / 2)[rows], (counts * vectors[:, 0] ** 2)[rows]
