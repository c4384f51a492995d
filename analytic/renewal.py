"""Renewal theory: replacement by age or by the calendar, and minimal or imperfect repair in between."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from analytic import rounding
from analytic.distributions import Distribution, Exponential, Fixed, Floats, Weibull, floats
from analytic.distributions.aged import aged
from analytic.errors import InputError, NoExactMethodError
from analytic.race import Race

TOLERANCE = 1e-9
LEAST_ACCURACY = 1e-6
MAX_STEPS = 2**19
MAX_AGED_STEPS = 2**13

_Cdf = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Cycle:
    """The means over one renewal cycle. Their ratios are the long-run rates (the renewal-reward theorem)."""

    up_time: float
    down_time: float
    cost: float
    failures: float

    @property
    def availability(self) -> float:
        """The share of time up."""
        return self.up_time / (self.up_time + self.down_time)

    @property
    def cost_rate(self) -> float:
        """The cost for unit time."""
        return self.cost / (self.up_time + self.down_time)


def age_replacement(
    life: Distribution,
    age: float,
    *,
    preventive_cost: float,
    failure_cost: float,
    preventive_time: float = 0.0,
    failure_time: float = 0.0,
) -> Cycle:
    """Replace at `age` or on failure: cost rate (c_f F(a) + c_p S(a)) / ∫_0^a S (Barlow and Proschan 1965)."""
    if not age > 0:
        raise InputError(f"age is {age:g}; it must be positive.")
    race = Race([life, Fixed(age)])
    failed, survived = race.chances.tolist()
    down_time = failed * failure_time + survived * preventive_time
    return Cycle(race.mean_time, down_time, failed * failure_cost + survived * preventive_cost, failed)


def block_replacement(
    life: Distribution, period: float, *, preventive_cost: float, failure_cost: float, minimal_repair: bool = False
) -> Cycle:
    """Replace every `period`, instantly: cost rate (c_p + c_f N(T)) / T.

    N is the renewal function if failed units are replaced, and the cumulative hazard under minimal repair.
    """
    if not 0 < period < math.inf:
        raise InputError(f"period is {period:g}; it must be positive and finite.")
    failures = float(life.cumulative_hazard(period)) if minimal_repair else renewal_function(life, period)
    return Cycle(period, 0.0, preventive_cost + failures * failure_cost, failures)


def renewal_function(life: Distribution, time: float, discount_rate: float = 0.0, used: float = 0.0) -> float:
    """Return the mean number M of renewals in [0, time], each counted as exp(-discount_rate t).

    M(t) = F(t) + ∫ F(t - u) dM(u) is solved by Xie's (1989) midpoint rule on ever finer grids, and extrapolated.
    If the first unit is already `used` for some time, the first F is that of its remaining life.
    """
    if not 0 <= time < math.inf:
        raise InputError(f"time is {time:g}; it must be a finite number, zero or more.")
    if isinstance(life, Exponential):
        return life.rate * annuity(time, discount_rate)
    if isinstance(life, Fixed):
        return _count_from(life.value - used, life.value, time, discount_rate)
    first = aged(life, used)
    return _refined(partial(_renewals_by_step, life.cdf, first.cdf, time), _spread(life), time, discount_rate)


def age_replacements(
    life: Distribution, age: float, time: float, discount_rate: float = 0.0, used: float = 0.0, due: float | None = None
) -> tuple[float, float]:
    """Return the mean numbers of failures and of replacements at `age` in [0, time], when work is instant.

    Failures are a renewal process whose gaps outlast k a + t with chance S(a)^k S(t). The start, and each failure,
    is followed by a k-th replacement, k a later, with chance S(a)^k. The first unit may be `used` for some time
    already, and its replacement `due` sooner than `age`.
    """
    first, due = aged(life, used), age if due is None else due
    hazard, first_hazard = float(life.cumulative_hazard(age)), float(first.cumulative_hazard(due))
    if math.isinf(hazard) or rounding.exceeds(due, time):
        return renewal_function(life, time, discount_rate, used), 0.0
    decay = discount_rate + hazard / age
    from_start = math.exp(-first_hazard - discount_rate * due) * _count_from(due, age, time, decay, due)
    if hazard == first_hazard == 0:
        return 0.0, from_start

    def gap_cdf(times: Floats) -> Floats:
        return floats(-np.expm1(-(times // age) * hazard - life.cumulative_hazard(times % age)))

    def first_cdf(times: Floats) -> Floats:
        later = -math.expm1(-first_hazard) + math.exp(-first_hazard) * gap_cdf(np.maximum(times - due, 0.0))
        return floats(np.where(times < due, first.cdf(times), later))

    def following(steps: int) -> Floats:
        """Return the failures in each step, times the mean number of replacements that follow one there."""
        dates = np.arange(time // age + 2) * age
        # That number is a staircase in the time left, so its mean over a step is taken from its integral.
        stairs = np.cumsum(np.append(0.0, np.exp(-decay * dates[1:-1])))
        integral = np.interp(np.linspace(time, 0.0, steps + 1), dates, np.append(0.0, np.cumsum(stairs) * age))
        return floats(_renewals_by_step(gap_cdf, first_cdf, time, steps) * -np.diff(integral) * (steps / time))

    spread = min(age, _spread(life))
    failures = _refined(partial(_renewals_by_step, gap_cdf, first_cdf, time), spread, time, discount_rate)
    return failures, from_start + _refined(following, spread, time, discount_rate)


def kijima_1_repairs(
    life: Distribution, kept: float, time: float, discount_rate: float = 0.0, used: float = 0.0
) -> float:
    """Return the mean number of instant repairs in [0, time], when each keeps a share of the age gained.

    After a repair at time u the virtual age is `kept` u, so M(t) = F(t) + ∫ F(t - u | kept u) dM(u)
    (Kijima and Sumita 1986). It is solved like the renewal function. The time counts on from an age `used`.
    """
    if kept == 0:
        return renewal_function(life, time, discount_rate, used)
    if kept == 1:
        return minimal_repairs(aged(life, used), time, discount_rate)
    by_step = partial(_repairs_by_step, life, kept, used, time)
    return _refined(by_step, _spread(life), time, discount_rate, MAX_AGED_STEPS)


def minimal_repairs(life: Distribution, time: float, discount_rate: float = 0.0) -> float:
    """Return the mean number of minimal repairs in [0, time]: the cumulative hazard H, or ∫ exp(-r t) dH."""
    if discount_rate == 0:
        return float(life.cumulative_hazard(time))
    # Discounting at rate r is the same as stopping the count at an exponential time of that rate.
    return Race([Exponential(rate=discount_rate), Fixed(time)], kinks=life.kinks).expected_hazard(life)


def kijima_2_mean_life(life: Weibull, kept: float) -> float:
    """Return the long-run mean time between failures, when each repair keeps the share `kept` of the virtual age.

    The cumulative hazard at failure follows Z' = kept^shape Z + E with E exponential, so its Laplace transform
    is L(u) = Π_k 1/(1 + u kept^(k shape)). With s = 1/shape < 1, the mean is (1 - kept) scale E[Z^s], where
    E[Z^s] = s/Γ(1 - s) ∫ (1 - L(u)) u^(-s-1) du.
    """
    if not (0 <= kept <= 0.999 and life.shape > 1):
        raise NoExactMethodError("Kijima II repair is solved only for a shape above 1 and a share kept up to 0.999")
    power, decay = 1.0 / life.shape, kept**life.shape
    weights = decay ** np.arange(math.ceil(-40 / math.log(decay)) + 1 if decay else 1)
    mean = float(weights.sum())
    # The same integral for an exponential Z is known. What is left falls off fast, which suits the trapezium rule.
    points = np.exp(np.arange(-200, 201) / 5) / mean
    transform = floats([np.expm1(-np.log1p(point * weights).sum()) for point in points])
    excess = float((-points * mean / (1 + points * mean) - transform) @ points**-power) / 5
    moment = mean**power * math.gamma(1 + power) + power / math.gamma(1 - power) * excess
    return float((1 - kept) * life.scale * moment)


def annuity(time: float, discount_rate: float) -> float:
    """Return the integral of exp(-discount_rate t) over [0, time]."""
    return -math.expm1(-discount_rate * time) / discount_rate if discount_rate else time


def discounted_count(period: float, time: float, discount_rate: float = 0.0) -> float:
    """Return the sum of exp(-discount_rate t) over the multiples t of `period` in (0, time]."""
    count = math.floor(time / period * (1 + rounding.TOLERANCE))
    if count == 0 or discount_rate == 0:
        return float(count)
    return math.exp(-discount_rate * period) * annuity(count * period, discount_rate) / annuity(period, discount_rate)


def _count_from(first: float, period: float, time: float, discount_rate: float, origin: float = 0.0) -> float:
    """Return the sum of exp(-discount_rate (t - origin)) over t = first, first + period, ... up to `time`."""
    if rounding.exceeds(first, time):
        return 0.0
    rest = rounding.snapped(max(time - first, 0.0), period, first)
    return math.exp(-discount_rate * (first - origin)) * (1.0 + discounted_count(period, rest, discount_rate))


def _refined(
    by_step: Callable[[int], Floats], spread: float, time: float, discount_rate: float, most_steps: int = MAX_STEPS
) -> float:
    """Return the discounted sum of the counts in each step, as the steps shrink to nothing."""
    # A coarse grid that missed the whole spread of the life could agree with the next by accident.
    steps = 2 ** max(5, math.ceil(math.log2(1 + 2 * time / spread))) if spread > 0 else 2 * most_steps
    counts: list[float] = []
    limits: list[float] = []
    error = math.inf
    while steps <= most_steps and error > TOLERANCE:
        middles = (np.arange(steps) + 0.5) * (time / steps)
        counts.append(float(by_step(steps) @ np.exp(-discount_rate * middles)))
        limits += [_extrapolated(*counts[-3:])] if len(counts) > 2 else []
        error = abs(limits[-1] - limits[-2]) / (limits[-1] or 1.0) if len(limits) > 1 else math.inf
        steps *= 2
    if not error <= LEAST_ACCURACY:
        raise NoExactMethodError(f"the renewal equation does not settle over a time of {time:g}")
    return limits[-1]


def _spread(life: Distribution) -> float:
    if life.is_discrete:  # its counts are a staircase, on which two grids can agree and both be wrong
        raise NoExactMethodError("the renewal equation cannot take an empirical or fixed life here")
    return float(life.ppf(0.9) - life.ppf(0.1))


def _repairs_by_step(life: Distribution, kept: float, used: float, time: float, steps: int) -> Floats:
    ends = np.linspace(0.0, time, steps + 1)
    counts = np.diff(aged(life, used).cdf(ends))
    for step, now in enumerate((ends[:-1] + ends[1:]) / 2):
        hazards = life.cumulative_hazard(kept * (used + now) + np.append(0.0, ends[step + 1 :] - now))
        with np.errstate(all="ignore"):  # a life that is used up gives nan, which never settles
            following = np.diff(-np.expm1(hazards[0] - hazards))
            counts[step] /= 1.0 - following[0]
            counts[step + 1 :] += counts[step] * following[1:]
    return counts


def _renewals_by_step(cdf: _Cdf, first_cdf: _Cdf, time: float, steps: int) -> Floats:
    """Return the increments of M. The midpoint rule makes them a quotient of two power series."""
    first = np.diff(first_cdf(np.linspace(0.0, time, steps + 1)))
    divisor = -np.diff(cdf((np.arange(steps) + 0.5) * (time / steps)), prepend=0.0)
    divisor[0] += 1.0
    inverse = floats([1.0 / divisor[0]])
    while len(inverse) < steps:  # Newton's iteration doubles the number of right terms
        size = 2 * len(inverse)
        inverse = np.append(inverse, -_product(inverse, _product(divisor[:size], inverse, size), size)[size // 2 :])
    return _product(first, inverse, steps)


def _product(left: Floats, right: Floats, size: int) -> Floats:
    return floats(np.fft.irfft(np.fft.rfft(left, 2 * size) * np.fft.rfft(right, 2 * size))[:size])


def _extrapolated(coarse: float, middle: float, fine: float) -> float:
    """Aitken's limit, since the order of the error depends on how the density behaves at zero."""
    ratio = (fine - middle) / (middle - coarse) if middle != coarse else 0.0
    return fine + (fine - middle) * ratio / (1 - ratio) if 0 < ratio < 0.75 else fine
