"""Drawing from the distributions of a model."""

import dataclasses
import functools
import math
from typing import Any

from analytic.distributions import (
    Distribution,
    Empirical,
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Lognormal,
    Normal,
    Shifted,
    Triangular,
    Uniform,
    Weibull,
)
from analytic.errors import InputError
from sim.core.hazards import EXPONENTIAL, GAMMA, GOMPERTZ, LOGNORMAL, NORMAL, WEIBULL, standard_age, standard_hazard
from sim.core.quantile_tables import UNLISTED, look_up, tabulate
from sim.core.records import apart, constant, inlined, python_only, rare, rule
from sim.core.special import ndtri
from sim.core.streams import LAST_BIT, Stream, exponential, gamma, random_bits, uniform
from sim.core.world import ROUNDING

FIXED, UNIFORM, TRIANGULAR, EMPIRICAL, CUSTOM = range(6, 11)  # the families beside those of `hazards`
TABULATED = (EXPONENTIAL, WEIBULL, LOGNORMAL, GOMPERTZ, NORMAL)


@constant
class Sampler:
    """A distribution as `location + scale X`, with X of a standard `family` and `shape`."""

    family: int
    location: float = 0.0
    scale: float = 1.0
    shape: float = 1.0
    values: list[float] = dataclasses.field(default_factory=list)  # of an empirical law, in rising order
    table: list[float] = dataclasses.field(default_factory=list)  # of the quantiles of X, if it has one
    custom: Any = None


def sampler_for(law: Distribution) -> Sampler:
    """Translate a distribution. A subclass may have changed anything, so it counts as the user's own."""
    if type(law) is Fixed:
        return Sampler(family=FIXED, location=law.value)
    if type(law) is Exponential:
        return Sampler(family=EXPONENTIAL, scale=1.0 / law.rate)
    if type(law) is Weibull:
        return Sampler(family=WEIBULL, scale=law.scale, shape=law.shape)
    if type(law) is Lognormal:
        return Sampler(family=LOGNORMAL, scale=math.exp(law.log_mean), shape=law.log_sd)
    if type(law) is Gamma:
        return Sampler(family=GAMMA, scale=law.scale, shape=law.shape)
    if type(law) is Gompertz:
        return Sampler(family=GOMPERTZ, scale=1.0 / law.rate, shape=law.shape)
    if type(law) is Normal:
        return Sampler(family=NORMAL, scale=law.sd, shape=law.centre / law.sd)
    if type(law) is Uniform:
        return Sampler(family=UNIFORM, location=law.low, scale=law.high - law.low)
    if type(law) is Triangular:
        return Sampler(family=TRIANGULAR, location=law.low, scale=law.high - law.low, shape=law.before_mode)
    if type(law) is Empirical:
        return Sampler(family=EMPIRICAL, values=list(law.values))
    if type(law) is Shifted:
        inner = sampler_for(law.law)
        return dataclasses.replace(inner, location=inner.location + law.shift)
    return Sampler(family=CUSTOM, custom=law)


@functools.lru_cache(maxsize=256)
def table_of(family: int, shape: float) -> list[float]:
    """Return the table of a standard law. All worlds share it, and none changes it."""
    return tabulate(functools.partial(_outlasted_with, Sampler(family=family, shape=shape)))


@inlined
def draw(sampler: Sampler, stream: Stream) -> float:
    """Draw one value."""
    family = sampler.family
    if family == FIXED:
        return sampler.location
    if family == GAMMA:
        return sampler.location + sampler.scale * gamma(stream, sampler.shape)
    bits = random_bits(stream)
    value = look_up(sampler.table, bits)
    if value == UNLISTED:
        value = _outlasted_with(sampler, (bits + 0.5) * LAST_BIT)
    return sampler.location + sampler.scale * value


@apart
def _outlasted_with(sampler: Sampler, chance: float) -> float:
    """Return the value that X exceeds with a chance."""
    if sampler.family == WEIBULL:
        return power(-math.log(chance), 1.0 / sampler.shape)
    if sampler.family == LOGNORMAL:
        return math.exp(-sampler.shape * ndtri(chance))
    if sampler.family == EXPONENTIAL:
        return -math.log(chance)
    return _outlasted_beyond(sampler, chance, 0.0)


@rule
def draw_remaining(sampler: Sampler, stream: Stream, age: float) -> float:
    """Draw how much longer a life lasts, given that it has lasted for `age`."""
    family = sampler.family
    if age <= sampler.location or family == FIXED:
        return max(draw(sampler, stream) - max(age, 0.0), 0.0)
    if family == EXPONENTIAL:
        return sampler.scale * exponential(stream)
    scaled = (age - sampler.location) / sampler.scale
    if family == WEIBULL:
        life = weibull_beyond(sampler.shape, scaled, exponential(stream))
    else:
        life = _outlasted_beyond(sampler, uniform(stream), scaled)
    return max(life - scaled, 0.0) * sampler.scale


@rule
def hazard_by(sampler: Sampler, age: float) -> float:
    """Return the cumulative hazard of a life that has no greatest value."""
    scaled = (age - sampler.location) / sampler.scale
    if scaled <= 0.0:
        return 0.0
    if sampler.family == CUSTOM:
        return _custom_hazard(sampler, scaled)
    return standard_hazard(sampler.family, sampler.shape, scaled)


@rule
def age_at(sampler: Sampler, hazard: float) -> float:
    """Undo `hazard_by`."""
    if hazard <= 0.0:
        return 0.0
    if sampler.family == CUSTOM:
        return sampler.location + _custom_age(sampler, hazard)
    return sampler.location + sampler.scale * standard_age(sampler.family, sampler.shape, hazard)


@rare
def _outlasted_beyond(sampler: Sampler, chance: float, age: float) -> float:
    """Return the value that X exceeds with a chance, given that it exceeds `age`."""
    family, shape = sampler.family, sampler.shape
    if family == UNIFORM:
        return 1.0 - chance * (1.0 - age)
    if family == TRIANGULAR:
        if age >= 1.0:
            return age
        chance *= 1.0 - age * age / shape if age < shape else (1.0 - age) * (1.0 - age) / (1.0 - shape)
        return 1.0 - math.sqrt(chance * (1.0 - shape)) if chance < 1.0 - shape else math.sqrt((1.0 - chance) * shape)
    if family == EMPIRICAL:
        count = len(sampler.values)
        passed = _count_up_to(sampler.values, age * (1.0 + ROUNDING)) if age > 0.0 else 0
        return sampler.values[count - 1 - int(chance * (count - passed))]
    if family == CUSTOM:
        return _custom_beyond(sampler, age, chance)
    return standard_age(family, shape, standard_hazard(family, shape, age) - math.log(chance))


@rule
def _count_up_to(values: list[float], limit: float) -> int:
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        if values[middle] <= limit:
            low = middle + 1
        else:
            high = middle
    return low


@rule
def weibull_beyond(shape: float, age: float, hazard: float) -> float:
    """Return the age, in units of the scale, by which a Weibull life gathers `hazard` more than at `age`."""
    if age <= 1.0:
        return power(math.pow(age, shape) + hazard, 1.0 / shape)
    return age * power(1.0 + hazard * math.pow(age, -shape), 1.0 / shape)  # age^shape might overflow


@rule
def power(base: float, exponent: float) -> float:
    """Raise to a positive power, giving infinity where Python would raise an error."""
    if exponent == 1.0:
        return base
    if exponent == 0.5:
        return math.sqrt(base)
    if exponent == 2.0:
        return base * base
    return math.inf if base > 1.0 and exponent * math.log(base) > 700.0 else math.pow(base, exponent)


@python_only
def _custom_hazard(sampler: Sampler, age: float) -> float:
    return min(float(sampler.custom.cumulative_hazard(age)), 1e300)


@python_only
def _custom_age(sampler: Sampler, hazard: float) -> float:
    return float(sampler.custom.age_at_hazard(hazard))


@python_only
def _custom_beyond(sampler: Sampler, age: float, chance: float) -> float:
    law: Distribution = sampler.custom
    survival = chance * float(law.sf(age)) if age > 0 else chance
    value = float(
        law.isf(survival)
        if survival > 1e-280
        else _custom_age(sampler, _custom_hazard(sampler, age) - math.log(chance))
    )
    if not value >= 0:
        raise InputError(f"the distribution {law!r} gave {value}; its ppf must return a number, zero or more.")
    return value
