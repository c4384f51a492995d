"""Gamma and Wiener wear as a Markov chain on a grid of levels.

A level between two nodes is shared between them so that its mean is kept. The error then falls with the square of the
spacing, even where the wear of one period is smaller than that.
"""

import numpy as np
from scipy import special

from analytic.distributions import Floats, floats
from analytic.first_passage import GammaProcess, WienerProcess

_DEEPEST = 12.0  # the lowest level of a Wiener path is exponential, and this many means are kept
_STRETCH = 8.0


def wear_nodes(process: GammaProcess | WienerProcess, margin: float, cells: int) -> Floats:
    """Return zero and the middles of equal cells up to the margin. Below zero, Wiener wear has cells that widen."""
    above = (np.arange(cells) + 0.5) / cells
    if isinstance(process, GammaProcess):
        return floats(margin * np.append(0.0, above))
    depth = _DEEPEST * process.sigma**2 / (2 * process.drift * margin)
    count = int(np.ceil(cells * np.arcsinh(_STRETCH * depth) / _STRETCH + 0.5))
    below = np.sinh(_STRETCH * (np.arange(count) + 0.5) / cells) / _STRETCH
    return floats(margin * np.concatenate([-below[::-1], [0.0], above]))


def wear_moves(
    process: GammaProcess | WienerProcess, margin: float, nodes: Floats, wear: Floats, span: Floats
) -> Floats:
    """Return the chance of being at each node (columns) a `span` after each `wear`, never having reached the margin."""
    gains = np.append(nodes, margin) - wear[:, None]
    span = np.maximum(span, 1e-30)[:, None]
    if isinstance(process, GammaProcess):
        shape, scaled = process.shape_rate * span, np.maximum(gains, 0.0) / process.scale
        below, moment = special.gammainc(shape, scaled), shape * process.scale * special.gammainc(shape + 1, scaled)
    else:
        below, moment = _wiener_below(process, gains, span)
    masses = np.maximum(np.diff(below, axis=1), 0.0)
    upper = (np.diff(moment, axis=1) - gains[:, :-1] * masses)[:, :-1] / np.diff(nodes)
    upper = np.clip(upper, 0.0, masses[:, :-1])
    masses[:, :-1] -= upper
    masses[:, 1:] += upper
    masses[:, 0] += np.maximum(below[:, 0], 0.0)
    return floats(masses)


def _wiener_below(process: WienerProcess, gains: Floats, span: Floats) -> tuple[Floats, Floats]:
    """Return the chance of a gain below each of `gains`, and its first moment, by reflection in the last of them."""
    mean, sd, room = process.drift * span, process.sigma * np.sqrt(span), gains[:, -1:]
    below, moment = np.zeros_like(gains), np.zeros_like(gains)
    for sign, centre, log_weight in (
        (1, mean, 0.0),
        (-1, mean + 2 * room, 2 * process.drift * room / process.sigma**2),
    ):
        score = (gains - centre) / sd
        chance = np.exp(np.minimum(log_weight + special.log_ndtr(score), 0.0))
        below += sign * chance
        moment += sign * (
            centre * chance - sd * np.exp(np.minimum(log_weight - score**2 / 2, 0.0)) / np.sqrt(2 * np.pi)
        )
    return below, moment


def shared_between(nodes: Floats, values: Floats) -> Floats:
    """Return the share of each value (rows) that goes to each node. Beyond the ends, all goes to the nearest."""
    places = np.interp(values, nodes, np.arange(len(nodes)))
    return floats(np.maximum(1.0 - np.abs(places[:, None] - np.arange(len(nodes))), 0.0))
