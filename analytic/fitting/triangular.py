"""The likeliest triangular law. Its likelihood has a corner at each record, so neither slopes nor curvature serve."""

import math

import numpy as np
from scipy import optimize

from analytic.distributions import Floats, Triangular, floats
from analytic.fitting.families import Family
from analytic.fitting.life import require_spread
from analytic.fitting.lives import Lives
from analytic.fitting.maximum import NORMAL_95, Maximum, NoFitError, Parameter

_RESAMPLES = 40
_RESAMPLE_SIZE = 1000
_FARTHEST = 100.0  # times the greatest age seen


def _law(values: Floats) -> Triangular:
    return Triangular(low=values[0], mode=values[1], high=values[2])


_FAMILY = Family(
    Triangular,
    lambda log_time, values: np.log(_law(values).sf(np.exp(log_time))),
    lambda log_time, values: np.log(_law(values).pdf(np.exp(log_time))) + log_time,
    lambda shape, scale: [],
)


def fit_triangular(lives: Lives) -> Maximum:
    """Search from several modes, and take the covariance from a seeded bootstrap."""
    require_spread(lives)
    first, last = float(lives.upper.min()), float(lives.lower.max())
    starts = [floats([first / 2, first + share * (last - first), 1.3 * last]) for share in np.linspace(0.05, 0.95, 7)]
    best = max((_search(lives, start, 1e-8) for start in starts), key=lambda values: _height(lives, values))
    if best[2] > _FARTHEST * last / 2:
        raise NoFitError("the likelihood has no peak, so the data do not determine high")
    units, random = lives.count.sum(), np.random.default_rng(1)
    size, draws = int(min(units, max(_RESAMPLE_SIZE, _RESAMPLE_SIZE * units / lives.failures))), []
    for counts in random.multinomial(size, lives.count / units, _RESAMPLES if len(lives.count) < 1e5 else 20):
        kept = counts > 0
        again = Lives(lives.lower[kept], lives.upper[kept], lives.entry[kept], floats(counts[kept]))
        draws.append(_search(again, starts[3], 1e-3))
    covariance = np.cov(np.transpose(draws)) * size / units
    reach = NORMAL_95 * np.sqrt(covariance.diagonal())
    lows, highs = np.maximum(best - reach, [0.0, 0.0, last]), np.minimum(best + reach, [first, math.inf, math.inf])
    parameters = tuple(
        Parameter(name, float(value), "linear") for name, value in zip(("low", "mode", "high"), best, strict=True)
    )
    intervals = {each.name: (float(low), float(high)) for each, low, high in zip(parameters, lows, highs, strict=True)}
    with np.errstate(all="ignore"):
        return Maximum(parameters, covariance, lives.terms.log_likelihood(_FAMILY, best), intervals)


def _height(lives: Lives, values: Floats) -> float:
    if values[0] > lives.upper.min() or values[2] < lives.lower.max() or values[0] == values[2]:
        return -math.inf
    with np.errstate(all="ignore"):
        height = lives.brief.log_likelihood(_FAMILY, values)
    return height if math.isfinite(height) else -math.inf


def _search(lives: Lives, start: Floats, tolerance: float) -> Floats:
    size = start[2]

    def values_at(point: Floats) -> Floats:
        low = max(point[0], 0.0)
        high = min(max(point[2], low), _FARTHEST)
        return floats(size * floats([low, min(max(point[1], low), high), high]))

    def depth(point: Floats) -> float:
        return min(-_height(lives, values_at(point)), 1e300)

    found = optimize.fmin(depth, start / size, xtol=tolerance, ftol=10 * tolerance, maxfun=2000, disp=False)
    return values_at(floats(found))
