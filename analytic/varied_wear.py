"""First passage of wear whose rate is not known: that of a new unit from a varied fleet, or of one that was read."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.distributions import Floats, floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_SCORES = floats([-9, -6, -4, -2, 0, 2, 4, 6, 9])


@dataclass(frozen=True, kw_only=True)
class VariedWiener:
    """Wiener wear whose drift is normal, and cut off below `least_drift`."""

    drift: float | Floats
    drift_sd: float
    sigma: float
    least_drift: float = -math.inf

    def failed(self, margin: ArrayLike, span: ArrayLike) -> Floats:
        """Return the chance that the wear touches `margin` within `span`."""
        score, came_back, weights = self._terms(floats(margin), floats(span))
        return floats(np.minimum(((special.ndtr(-score) + came_back) * weights).sum(axis=-1), 1.0))

    def surviving(self, margin: ArrayLike, span: ArrayLike) -> Floats:
        """Return the chance that it does not."""
        score, came_back, weights = self._terms(floats(margin), floats(span))
        return floats(np.clip(((special.ndtr(score) - came_back) * weights).sum(axis=-1), 0.0, 1.0))

    def _terms(self, margin: Floats, span: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the terms of `passage_terms`, with a last axis of drifts, and the weights of those."""
        margin, span, drift = margin[..., None], np.clip(span, 1e-200, 1e200)[..., None], floats(self.drift)[..., None]
        if self.least_drift == -math.inf or self.drift_sd == 0:
            return *passage_terms(margin, span, drift, self.sigma, self.drift_sd), np.ones(1)
        drifts, weights = normal_above(drift, self.drift_sd, self.least_drift, margin / span, self.sigma / span**0.5)
        return *passage_terms(margin, span, drifts, self.sigma), weights


@dataclass(frozen=True, kw_only=True)
class VariedGamma:
    """Gamma wear whose scale is inverse gamma, with the mean `scale` (Lawless and Crowder 2004).

    With the shape k and scale d of that law, wear X over a span s has X / (X + d) ~ Beta(shape_rate s, k).
    """

    shape_rate: float
    scale: float | Floats
    scale_sd: float

    def failed(self, margin: ArrayLike, span: ArrayLike) -> Floats:
        """Return the chance that the wear reaches `margin` within `span`."""
        return floats(special.betaincc(*self._arguments(floats(margin), floats(span))))

    def surviving(self, margin: ArrayLike, span: ArrayLike) -> Floats:
        """Return the chance that it does not."""
        return floats(special.betainc(*self._arguments(floats(margin), floats(span))))

    def _arguments(self, margin: Floats, span: Floats) -> tuple[Floats, Floats, Floats]:
        shape, scale = inverse_gamma(self.scale, self.scale_sd)
        return (
            floats(np.clip(self.shape_rate * np.minimum(span, 1e200), 1e-300, 1e30)),
            shape,
            margin / (margin + scale),
        )


def inverse_gamma(mean: ArrayLike, sd: float) -> tuple[Floats, Floats]:
    """Return the shape and scale of the inverse gamma law with this mean and standard deviation."""
    shape = 2.0 + 1.0 / np.maximum(sd / floats(mean), 1e-6) ** 2
    return floats(shape), floats(floats(mean) * (shape - 1.0))


def passage_terms(
    margin: Floats, span: Floats, drift: float | Floats, sigma: float, drift_sd: float = 0.0
) -> tuple[Floats, Floats]:
    """Return a margin's normal score under Wiener wear, and the chance of touching it yet ending below it."""
    with np.errstate(divide="ignore", over="ignore"):
        root = np.sqrt(span)
        spread = np.hypot(sigma, drift_sd * root) if drift_sd else sigma
        distance, trend = margin / (spread * root), drift / spread * root
        mirrored = distance + trend + (2 * (drift_sd / sigma) ** 2 * margin * root / spread if drift_sd else 0.0)
        # The textbook factor exp(2 drift margin / sigma^2) overflows; erfcx cancels it beforehand.
        came_back = np.exp(-((distance - trend) ** 2) / 2) * special.erfcx(mirrored / math.sqrt(2)) / 2
    return floats(distance - trend), floats(came_back)


def normal_above(mean: ArrayLike, sd: float, least: float, step: ArrayLike, width: ArrayLike) -> tuple[Floats, Floats]:
    """Return nodes and weights, along the last axis, for the mean of a function under a normal law cut off at `least`.

    The function may fall steeply, over about `width`, around `step`.
    """
    mean = floats(mean)
    own = mean - sd * special.ndtri_exp(special.log_ndtr((mean - least) / sd) + special.log_ndtr(-_SCORES))
    own = np.maximum(own, least)
    steep = np.clip(floats(step) + floats(width) * _SCORES, own[..., :1], own[..., -1:])
    edges = np.sort(np.concatenate(np.broadcast_arrays(own, steep), axis=-1))
    halves, rows = np.diff(edges)[..., None] / 2, (*edges.shape[:-1], (edges.shape[-1] - 1) * len(_NODES))
    nodes = (edges[..., :-1, None] + halves * (_NODES + 1)).reshape(rows)
    squares = ((nodes - mean) / sd) ** 2
    weights = ((halves + 1e-200 * sd) * _WEIGHTS).reshape(rows) * np.exp((squares.min(-1, keepdims=True) - squares) / 2)
    return floats(nodes), floats(weights / weights.sum(axis=-1, keepdims=True))
