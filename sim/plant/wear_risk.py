"""The chance that wear reaches its threshold within a span, when its level and its rate are uncertain."""

import math

from sim.core.records import rule
from sim.core.special import gammaincc, gammaln, log_ndtr
from sim.plant.beliefs import Belief, scatter
from sim.plant.design import GAMMA, ProcessDesign

_REACH = 5.0  # standard deviations
_CELLS = 6  # of two Gauss nodes each


@rule
def believed_chance(belief: Belief, design: ProcessDesign, span: float) -> float:
    """Average the chance of failing over the levels that a working unit may have."""
    distance, sd = design.margin - belief.level, math.sqrt(belief.level_variance)
    if distance <= -_REACH * sd:
        return 1.0
    if not span > 0.0:
        return 0.0
    if sd <= 1e-9 * design.margin:
        return _chance(design, distance, span, belief.rate, belief.rate_variance) if distance > 0.0 else 1.0
    slope = belief.covariance / belief.level_variance  # a unit that is more worn than believed also wears faster
    variance = max(belief.rate_variance - slope * belief.covariance, 0.0)
    # The errors in the level are taken in three stretches, since the chance may rise steeply in the middle one.
    steepest = (distance - span * belief.rate) / (1.0 + span * slope)
    width = _REACH * math.sqrt(span * (scatter(design, belief.rate, variance) + span * variance)) / (1.0 + span * slope)
    last = min(distance, _REACH * sd)
    start = min(-_REACH * sd, last - 2.0 * sd)
    failing = total = 0.0
    for stretch in range(3):
        end = last if stretch == 2 else min(max(steepest + (2 * stretch - 1) * width, start), last)
        cell = (end - start) / _CELLS
        for node in range(2 * _CELLS if cell > 0.0 else 0):
            error = start + cell * (node // 2 + 0.5 + (node % 2 - 0.5) / math.sqrt(3.0))
            weight = cell * math.exp(-0.5 * error * error / belief.level_variance)
            failing += weight * _chance(design, distance - error, span, belief.rate + slope * error, variance)
            total += weight
        start = end
    return failing / total


@rule
def wiener_chance(distance: float, span: float, drift: float, drift_variance: float, sigma: float) -> float:
    """Return the chance that Wiener wear with a normal drift covers a distance."""
    sd = math.sqrt(span * (sigma * sigma + span * drift_variance))
    pull = drift_variance * distance / (sigma * sigma)
    score, mirrored = (distance - drift * span) / sd, (distance + (drift + 2.0 * pull) * span) / sd
    if mirrored > 1e3:  # the two terms below would cancel; this is their limit
        returned = -0.5 * score * score - math.log(mirrored * math.sqrt(2.0 * math.pi))
    else:
        returned = 2.0 * (drift + pull) * distance / (sigma * sigma) + log_ndtr(-mirrored)
    return 0.5 * math.erfc(score / math.sqrt(2.0)) + math.exp(min(returned, 0.0))


@rule
def _chance(design: ProcessDesign, distance: float, span: float, rate: float, variance: float) -> float:
    if distance <= 0.0:
        return 1.0
    if design.family == GAMMA:
        scale = max(rate / design.rate, 1e-6 * design.spread)
        if variance <= 1e-7 * rate * rate:
            return gammaincc(design.rate * span, distance / scale)
        shape = 2.0 + rate * rate / variance
        return _beta_above(design.rate * span, shape, distance / (scale * (shape - 1.0)))
    # Drifts below the least do not occur, and would hardly have added to the chance.
    drift = max(rate, design.least_drift)
    possible = 1.0 if variance == 0.0 else 0.5 * math.erfc((design.least_drift - drift) / math.sqrt(2.0 * variance))
    return min(wiener_chance(distance, span, drift, variance, design.spread) / possible, 1.0)


@rule
def _beta_above(left: float, right: float, odds: float) -> float:
    """Return the chance that a beta variate B has B / (1 - B) above `odds`."""
    log_beta = gammaln(left) + gammaln(right) - gammaln(left + right)
    front = math.exp(min(-left * math.log1p(1.0 / odds) - right * math.log1p(odds) - log_beta, 700.0))
    if odds < (left + 1.0) / (right + 1.0):
        return 1.0 - front * _beta_fraction(left, right, odds / (1.0 + odds)) / left
    return front * _beta_fraction(right, left, 1.0 / (1.0 + odds)) / right


@rule
def _beta_fraction(left: float, right: float, share: float) -> float:
    """Sum the continued fraction of the incomplete beta function, by Lentz's method."""
    value, upper, lower = 1.0, 1.0, 0.0
    for step in range(1, 20_000):
        half = step // 2
        top = half * (right - half) if step % 2 == 0 else -(left + half) * (left + right + half)
        term = share * top / ((left + step - 1.0) * (left + step))
        upper, lower = 1.0 + term / upper, 1.0 / (1.0 + term * lower)
        value *= upper * lower
        if step % 2 == 1 and abs(upper * lower - 1.0) < 1e-11:
            break
    return 1.0 / value
