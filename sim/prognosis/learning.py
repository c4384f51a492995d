"""A unit's own level and rate of wear, learnt from its readings by the engines' filter, and its survival given them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats, floats
from analytic.first_passage import span_of
from analytic.remaining_life import Blows, Survival, battered_level
from analytic.varied_wear import VariedGamma, VariedWiener, normal_above
from sim.model.degradation import GammaWear, WienerWear
from sim.plant.beliefs import Belief, believe_level, believe_new, learn, project
from sim.plant.design import GAMMA, ProcessDesign
from sim.plant.wear import own_time

_UNLIKELY = 4.5  # standard deviations
_LONGEST = 5.0  # lives at the mean rate
_QUANTILES = (np.arange(1000) + 0.5) / 1000

_NOT_FROM_NEW = "the first reading is too near new for the time beside it, so that time was not taken for an age"
_JUMPS_BACK = "the level jumps back as after a replacement, so the readings before the jump do not count"
_UNLIKE = "the wear is far faster or slower than the model allows for, so the advice is doubtful; check the readings"


class Visit(NamedTuple):
    """One reading of each process of a unit."""

    time: float
    levels: tuple[float, ...]
    from_new: bool = True  # whether `time` is the unit's age, rather than a date
    repairs: int | None = 0  # imperfect ones so far, if known


@dataclass(frozen=True)
class Learnt:
    """A belief at the latest reading, the rate that it expects in the user's direction, and what did not fit."""

    belief: Belief
    rate: float
    doubts: tuple[str, ...]


def learn_from(
    history: Sequence[Visit], index: int, design: ProcessDesign, blows: Sequence[Blows], repairs_lower: bool
) -> Learnt:
    """Filter the readings of the process `index`. With `repairs_lower`, a repair may have hidden some wear."""
    belief, doubts, noise = Belief(), [], design.noise_sd**2
    believe_new(belief, design)
    fleet_rate, fleet_variance = belief.rate, belief.rate_variance
    last = Visit(0.0, (), repairs=0)
    for number, visit in enumerate(history):
        wear, before = design.direction * (visit.levels[index] - design.origin), belief.level
        unexplained = belief.level_variance + noise
        time = own_time(design, visit.time) if design.exponent != 1 else visit.time
        if number == 0 and not visit.from_new:
            belief.time = time
        project(belief, design, time)
        _allow_for(blows, belief, last.time if number or visit.from_new else visit.time, visit.time)
        reach = _UNLIKELY * math.sqrt(belief.level_variance + noise)
        too_low = wear < belief.level - reach
        if number == 0:
            anchored = visit.from_new and not (repairs_lower and visit.repairs != 0 and time > 0)
            if anchored and time > 0 and (too_low or time * fleet_rate > _LONGEST * design.margin):
                anchored = False
                doubts.append(_NOT_FROM_NEW)
            connected = anchored and (time > 0 or abs(wear) <= reach)
        elif repairs_lower and visit.repairs != last.repairs:
            connected = False
        else:
            falls = wear < before - _UNLIKELY * math.sqrt(unexplained) - 1e-9 * design.margin
            if not (connected := not (falls if design.family == GAMMA else too_low and wear < before)):
                doubts.append(_JUMPS_BACK)
                believe_new(belief, design)
                belief.time = time
        if connected:
            learn(belief, design, wear)
        else:
            believe_level(belief, wear, noise)
        last = visit
    if design.family != GAMMA and abs(belief.rate - fleet_rate) > _UNLIKELY * math.sqrt(fleet_variance):
        doubts.append(_UNLIKE)
    return Learnt(belief, design.direction * max(belief.rate, design.least_drift), tuple(doubts))


def _allow_for(blows: Sequence[Blows], belief: Belief, start: float, end: float) -> None:
    """Add the mean and variance of the damage that came unseen between two readings."""
    for source in blows:
        count = source.rate * float(span_of(end - start, start, source.time_exponent))
        sizes = source.damage.ppf(_QUANTILES)
        sizes = np.where(sizes <= source.fatal_size, sizes, 0.0)
        belief.level += count * float(sizes.mean())
        belief.level_variance += count * float((sizes**2).mean())


def believed_survival(process: WienerWear | GammaWear, belief: Belief, blows: Sequence[Blows], age: float) -> Survival:
    """Return the survival of a working unit, averaged over the levels and rates that it may have."""
    margin, sd = process.margin - belief.level, math.sqrt(belief.level_variance)
    if margin <= -5 * sd:
        return lambda _: 0.0
    if blows or sd <= 1e-9 * process.margin:
        wear, margin = _wear(process, belief.rate, belief.rate_variance), max(margin, sd / 2)
        if blows:
            return battered_level(wear, process.time_exponent, blows, margin, age)
        return lambda time: float(wear.surviving(margin, span_of(time, age, process.time_exponent)))
    slope = belief.covariance / belief.level_variance  # a unit that is more worn than believed also wears faster
    variance = max(belief.rate_variance - slope * belief.covariance, 0.0)
    scatter = process.sigma**2 if isinstance(process, WienerWear) else belief.rate**2 / process.shape_rate

    def survival(time: float) -> float:
        span = min(float(span_of(time, age, process.time_exponent)), 1e100)
        step, width = span * (belief.rate + slope * margin), math.sqrt(span * (scatter + span * variance))
        margins, weights = normal_above(margin, sd, 0.0, step / (1 + span * slope), width / (1 + span * slope))
        margins, weights = margins[weights > 1e-12], weights[weights > 1e-12]
        wear = _wear(process, belief.rate + slope * (margin - margins), variance)
        return min(float(np.average(wear.surviving(margins, span), weights=weights)), 1.0)

    return survival


def _wear(process: WienerWear | GammaWear, rate: float | Floats, variance: float) -> VariedWiener | VariedGamma:
    sd = math.sqrt(variance)
    if isinstance(process, GammaWear):
        scale = floats(np.maximum(rate / process.shape_rate, 1e-6 * process.scale))
        return VariedGamma(shape_rate=process.shape_rate, scale=scale, scale_sd=sd / process.shape_rate)
    clear = np.min(rate) - process.least_drift > 5 * sd  # then the closed form, which has no cut, serves
    return VariedWiener(
        drift=rate, drift_sd=sd, sigma=process.sigma, least_drift=-math.inf if clear else process.least_drift
    )
