"""Estimates that assume no model, to set beside a fit."""

import math

import numpy as np
from scipy import special

from analytic.distributions import Floats, floats
from analytic.fitting.life import Lives

_EM_STEPS = 1000
_EM_WORK = 5e7


def mean_count(entry: Floats, end: Floats, events: Floats) -> tuple[Floats, Floats]:
    """Return the ages with events, and the mean number of events by each, of units watched over (entry, end].

    This is the Nelson-Aalen estimate: the sum of events over the number of units at risk.
    """
    ages, counts = np.unique(events, return_counts=True)
    at_risk = np.searchsorted(np.sort(entry), ages) - np.searchsorted(np.sort(end), ages)
    return ages, floats(np.cumsum(counts / np.maximum(at_risk, 1)))


def failed_share(lives: Lives) -> tuple[Floats, Floats]:
    """Return ages, and the share failed by each among units that reach the earliest entry.

    Exact failures give the Kaplan-Meier estimate, and failures in intervals that of Turnbull (1976).
    """
    ages = np.unique(np.concatenate([lives.lower, lives.upper, lives.entry, [np.inf]]))
    last = np.searchsorted(ages, lives.upper)
    first = np.minimum(np.searchsorted(ages, lives.lower, side="right"), last)
    entered = np.searchsorted(ages, lives.entry, side="right")
    failed = np.isfinite(lives.upper)

    def tally(places: np.typing.NDArray[np.intp], weights: Floats) -> Floats:
        return floats(np.bincount(places, weights, len(ages) + 1))

    joined = np.cumsum(tally(entered, lives.count) - tally(first, lives.count * ~failed))[:-1]
    first, last, count = first[failed], last[failed], lives.count[failed]
    mass = np.full(len(ages), 1 / len(ages))
    for _ in range(1 if (first == last).all() else int(np.clip(_EM_WORK / len(ages), 20, _EM_STEPS))):
        # Share each failure out over its interval, then take the product limit of those shares.
        below = np.concatenate([[0.0], np.cumsum(mass)])
        weights = count / np.maximum(below[last + 1] - below[first], 1e-12)
        deaths = mass * np.cumsum(tally(first, weights) - tally(last + 1, weights))[:-1]
        at_risk = joined - np.cumsum(deaths) + deaths
        surviving = np.cumprod(1 - np.clip(deaths / np.maximum(at_risk, 1e-9), 0.0, 1.0))
        mass = -np.diff(surviving, prepend=1.0)
    shown = np.unique(last)
    return ages[shown], floats(1 - surviving[shown])


def sample_mean(lives: Lives, confidence: float) -> tuple[float, float, float]:
    """Return the mean of lives that all ended at known ages, and the ends of Student's interval."""
    mean, size = float(np.average(lives.lower, weights=lives.count)), lives.failures
    if size < 2:
        return mean, 0.0, math.inf
    error = math.sqrt(np.average((lives.lower - mean) ** 2, weights=lives.count) / (size - 1))
    reach = float(special.stdtrit(size - 1, (1 + confidence) / 2)) * error
    return mean, max(mean - reach, 0.0), mean + reach


def standing_for(lives: Lives, most: int) -> Floats:
    """Return each of such lives or, of more than `most`, the means of so many equal shares of them."""
    order = np.argsort(lives.lower)
    ages, counts = lives.lower[order], lives.count[order]
    if counts.sum() <= most:
        return np.repeat(ages, counts.astype(int))
    edges = np.linspace(0.0, counts.sum(), most + 1)
    totals = np.interp(edges, np.append(0.0, counts.cumsum()), np.append(0.0, (ages * counts).cumsum()))
    return floats(np.diff(totals) / np.diff(edges))
