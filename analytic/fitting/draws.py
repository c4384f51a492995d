"""Parameter values spread over what a fit leaves uncertain, from points in the unit cube."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from analytic.distributions import Floats, floats
from analytic.fitting.maximum import Parameter

# For the families whose logarithm has a location and a spread: which coordinate is each, and the spread's sign.
_LOCATION_SPREAD = {"weibull": (1, 0, -1.0), "lognormal": (0, 1, 1.0)}


def even_points(count: int, dimension: int, seed: int) -> Floats:
    """Return scrambled Sobol points, which cover the cube more evenly than random ones."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimension, rng=np.random.default_rng(seed)).random_base2(math.ceil(math.log2(count)))
    return floats(np.clip(points[:count], 1e-9, 1 - 1e-9))


def draw_parameters(parameters: Sequence[Parameter], covariance: Floats, family: str | None, points: Floats) -> Floats:
    """Return a row of values for each point, normal on the parameters' scales."""
    variances, axes = np.linalg.eigh(covariance)
    shifts = special.ndtri(points) @ (axes * np.sqrt(np.maximum(variances, 0.0)))[:, ::-1].T
    if family in _LOCATION_SPREAD and len(parameters) > 1:
        _follow_ridge(shifts, covariance, *_LOCATION_SPREAD[family])
    drawn = floats(
        [[each.at(each.coordinate + shift) for each, shift in zip(parameters, row, strict=True)] for row in shifts]
    )
    return np.sort(np.abs(drawn)) if family == "triangular" else drawn  # its corners must stay in order


def _follow_ridge(shifts: Floats, covariance: Floats, location: int, spread: int, sign: float) -> None:
    """Bend the draws along the likelihood's ridge, which curves when few units have failed.

    The data fix the share failed at one age, whatever the spread: the age at which the two estimates are
    uncorrelated. Drawing that share, rather than the location, keeps every draw in line with the failures seen.
    """
    if covariance[spread, spread] > 0:
        slope, log_spread = sign * covariance[location, spread] / covariance[spread, spread], sign * shifts[:, spread]
        shifts[:, location] = slope * np.expm1(log_spread) + np.exp(log_spread) * (
            shifts[:, location] - slope * log_spread
        )


def draw_transitions(counts: Floats, points: Floats) -> Floats:
    """Return a matrix for each point, with each row Dirichlet given its counts. A step never seen stays impossible."""
    weights = np.zeros((len(points), *counts.shape))
    weights[:, counts > 0] = special.gammaincinv(counts[counts > 0], points) + 1e-300
    return floats(weights / weights.sum(axis=2, keepdims=True))
