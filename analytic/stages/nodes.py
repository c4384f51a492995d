"""Functions of a time, held as a polynomial on each of some panels."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from analytic.distributions import Floats, floats

_NODES, _WEIGHTS = legendre.leggauss(12)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))
_TOLERANCE = 1e-11  # of a panel's integral, against that of all panels
_MOST_PANELS, _MOST_ROUNDS = 400, 60


class Mesh:
    """Nodes that stand for all times between the edges: a mass is shared among the nodes of its panel.

    The shares are Lagrange's weights, so the mean of any polynomial of a degree below `order` is kept.
    """

    def __init__(self, edges: Floats, order: int) -> None:
        self.edges, self.order, (places, self._to_shares) = edges, order, _gauss_basis(order)
        self.nodes = _within(edges[:-1], edges[1:], places).ravel()

    def shares(self, times: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Return the nodes for each row of times, which lie in one panel, and the shares of each time."""
        panels, places = _locate(self.edges, times)
        size = self.order
        return panels[:, None] * size + np.arange(size), floats(legendre.legvander(places, size - 1) @ self._to_shares)


class Densities:
    """Several densities from the first knot to the last. Panels are split until polynomials fit them all."""

    def __init__(self, densities: Callable[[Floats], Floats], knots: Floats) -> None:
        """`densities` takes times, and gives a row for each."""
        lows, highs = knots[:-1], knots[1:]
        done: list[tuple[Floats, Floats]] = []
        total: Floats | float = 0.0
        for rounds in range(_MOST_ROUNDS, 0, -1):
            times, widths = _within(lows, highs, _NODES), (highs - lows)[:, None]
            series = _TO_SERIES @ densities(times.ravel()).reshape(*times.shape, -1)
            masses, errors = series[:, 0] * widths, np.abs(series[:, -2:]).sum(axis=1) * widths
            rough = (errors > _TOLERANCE * (total + masses.sum(axis=0))).any(axis=1) & (lows < highs * (1 - 1e-12))
            rough &= rounds > 1 and sum(len(each) for each, _ in done) + len(lows) + rough.sum() <= _MOST_PANELS
            done.append((lows[~rough], series[~rough]))
            total = total + masses[~rough].sum(axis=0)
            if not rough.any():
                break
            lows, highs = lows[rough], highs[rough]
            middles = np.where(lows > 0, (lows + highs) / 2, highs / 8)  # a density may be singular at zero
            lows, highs = np.append(lows, middles), np.append(middles, highs)
        lows = np.concatenate([each for each, _ in done])
        self.edges = np.append(np.sort(lows), knots[-1])
        self._series = np.concatenate([each for _, each in done])[lows.argsort()]

    def rule(self, knots: Floats) -> tuple[Floats, Floats]:
        """Return times and a row of masses at each, to integrate whatever is smooth between some knots."""
        edges = np.union1d(self.edges, knots[knots < self.edges[-1]])
        times, masses = self._masses(edges[:-1], edges[1:])
        return times.ravel(), masses.reshape(times.size, -1)

    def spread(self, starts: Floats, ends: Floats, mesh: Mesh) -> Floats:
        """Return the masses from each start to its end, by the time then left: by span, node and density."""
        edges = np.hstack([np.tile(self.edges, (len(ends), 1)), ends[:, None] - mesh.edges])
        edges = np.sort(edges.clip(starts[:, None], ends[:, None]))
        spans, at = (edges[:, 1:] > edges[:, :-1]).nonzero()
        times, masses = self._masses(edges[spans, at], edges[spans, at + 1])
        nodes, shares = mesh.shares(ends[spans, None] - times)
        spread = np.zeros((len(ends), len(mesh.nodes), self._series.shape[2]))
        np.add.at(spread, (spans[:, None], nodes), shares.transpose(0, 2, 1) @ masses)
        return spread

    def _masses(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        times = _within(lows, highs, _NODES)
        panels, places = _locate(self.edges, times)
        values = legendre.legvander(places, len(_NODES) - 1) @ self._series[panels]
        return times, floats(values * ((highs - lows)[:, None] * _WEIGHTS / 2)[:, :, None])


def sum_rules(lengths: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """Return Gauss's nodes and weights for the sum over 0, 1, ..., n - 1, in a row for each n (Golub and Welsch)."""
    distinct, rows = np.unique(lengths, return_inverse=True)
    counts, degrees = floats(distinct)[:, None], np.arange(1, 10)
    jacobi = np.zeros((len(distinct), 10, 10))
    jacobi[:, degrees, degrees - 1] = degrees * np.sqrt((counts**2 - degrees**2).clip(min=0) / (16 * degrees**2 - 4))
    nodes, vectors = np.linalg.eigh(jacobi)
    return (nodes + (counts - 1) / 2)[rows], (counts * vectors[:, 0] ** 2)[rows]


@cache
def _gauss_basis(order: int) -> tuple[Floats, Floats]:
    places = legendre.leggauss(order)[0]
    return places, floats(np.linalg.inv(legendre.legvander(places, order - 1)))


def _within(lows: Floats, highs: Floats, nodes: Floats) -> Floats:
    return floats(lows[:, None] + (highs - lows)[:, None] * (nodes + 1) / 2)


def _locate(edges: Floats, times: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Return the panel of each row of times, and their places in it from -1 to 1."""
    panels = (np.searchsorted(edges, times[:, times.shape[1] // 2]) - 1).clip(0, len(edges) - 2)
    lows, highs = edges[panels, None], edges[panels + 1, None]
    return panels, (2 * (times - lows) / (highs - lows) - 1).clip(-1, 1)
