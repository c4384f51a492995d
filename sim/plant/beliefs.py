"""What the readings of one unit tell of its own level and rate of wear: a Kalman filter on the two.

It is the exact posterior for Wiener wear, and for gamma wear that is read without noise.
"""

import math

from sim.core.records import record, rule
from sim.plant.design import GAMMA, ProcessDesign


@record
class Belief:
    """The means, variances and covariance of a level and of its mean gain in unit time, on the process's own scale."""

    time: float = 0.0
    level: float = 0.0
    rate: float = 0.0
    level_variance: float = 0.0
    rate_variance: float = 0.0
    covariance: float = 0.0


@rule
def believe_new(belief: Belief, design: ProcessDesign) -> None:
    """Forget every reading: the unit is one of the fleet."""
    gamma = design.family == GAMMA
    sd = design.variation * design.rate if gamma else design.variation
    belief.rate = design.rate * design.spread if gamma else design.rate
    belief.rate_variance = sd * sd
    belief.time = 0.0
    believe_level(belief, 0.0, 0.0)


@rule
def believe_level(belief: Belief, level: float, variance: float) -> None:
    """Take a level that tells nothing of the rate, as after a repair."""
    belief.level, belief.level_variance, belief.covariance = level, variance, 0.0


@rule
def scatter(design: ProcessDesign, rate: float, rate_variance: float) -> float:
    """Return the variance that wear gathers in unit time, about the unit's own trend."""
    if design.family == GAMMA:
        return (rate * rate + rate_variance) / design.rate
    return design.spread * design.spread


@rule
def project(belief: Belief, design: ProcessDesign, time: float) -> None:
    """Carry a belief forward to a time."""
    span = time - belief.time
    if span > 0.0:
        gathered = scatter(design, belief.rate, belief.rate_variance)
        belief.time = time
        belief.level += span * belief.rate
        belief.level_variance += span * (2.0 * belief.covariance + span * belief.rate_variance + gathered)
        belief.covariance += span * belief.rate_variance


@rule
def learn(belief: Belief, design: ProcessDesign, reading: float) -> None:
    """Take in a reading at the belief's own time."""
    noise = design.noise_sd * design.noise_sd
    total = belief.level_variance + noise
    if total <= 0.0:
        belief.level = reading
        return
    surprise, rate, before = reading - belief.level, belief.rate, belief.rate_variance
    belief.level = reading - surprise * noise / total
    belief.rate += surprise * belief.covariance / total
    belief.rate_variance = max(before - belief.covariance * belief.covariance / total, 0.0)
    belief.level_variance *= noise / total
    belief.covariance *= noise / total
    if design.family == GAMMA and before > 0.0:
        # The spread of a gamma rate is in proportion to its size. Only noise could take that size below zero.
        belief.rate = max(belief.rate, 0.1 * rate * belief.rate_variance / before)
        stretch = belief.rate / math.sqrt(rate * rate + before - belief.rate_variance)
        belief.rate_variance *= stretch * stretch
        belief.covariance *= stretch
