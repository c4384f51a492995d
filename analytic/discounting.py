"""Random times under a continuous discount rate r.

Discounting is the same as stopping at an exponential time of rate r. So a race gives it, with one more clock.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analytic.distributions import Distribution, Exponential, Fixed, Floats, floats
from analytic.race import Race


class Wait(NamedTuple):
    """A time T, discounted. Each of the two keeps its digits, though worth + r length = 1."""

    worth: float
    """E[exp(-r T)]: what a payment at its end is worth at its start."""
    length: float
    """The mean of the integral of exp(-r t) over it."""


def discounted(law: Distribution, rate: float) -> Wait:
    """Return the worth and the length of a wait."""
    if rate == 0:
        return Wait(1.0, law.mean)
    if isinstance(law, Fixed):
        return Wait(math.exp(-rate * law.value), -math.expm1(-rate * law.value) / rate)
    return (_by_integration if isinstance(law, Hashable) else _by_integration.__wrapped__)(law, rate)


@lru_cache(maxsize=256)
def _by_integration(law: Distribution, rate: float) -> Wait:
    if law.is_discrete:
        chances = np.diff(law.cdf(law.kinks), prepend=0.0)
        return Wait(float(chances @ np.exp(-rate * law.kinks)), float(chances @ -np.expm1(-rate * law.kinks)) / rate)
    race = Race([law, Exponential(rate=rate)])
    return Wait(float(race.chances[0]), race.mean_time)


@dataclass(frozen=True)
class Thinned(Distribution):
    """The first to be picked of the failures of a minimally repaired `life`, if each is picked with some `chance`."""

    life: Distribution
    chance: float

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        return self.chance * self.life.cumulative_hazard(t)

    def cdf(self, t: ArrayLike) -> Floats:
        return floats(-np.expm1(-self.cumulative_hazard(t)))

    def sf(self, t: ArrayLike) -> Floats:
        return floats(np.exp(-self.cumulative_hazard(t)))

    def pdf(self, t: ArrayLike) -> Floats:
        return floats(self.chance * self.life.hazard_rate(t) * self.sf(t))

    def ppf(self, chance: ArrayLike) -> Floats:
        return self.life.age_at_hazard(-np.log1p(-floats(chance)) / self.chance)

    def isf(self, chance: ArrayLike) -> Floats:
        return self.life.age_at_hazard(-np.log(floats(chance)) / self.chance)

    @property
    def kinks(self) -> Floats:
        return self.life.kinks
