"""Units whose failures can be counted mode by mode: renewal, minimal repair and Kijima's imperfect repair."""

import math

from analytic import renewal
from analytic.discounting import discounted
from analytic.distributions import Exponential, Fixed, Weibull
from analytic.race import Race
from analytic.rounding import exceeds, snapped
from cbmlab.exact.method import UnitLongRun, refuse
from cbmlab.exact.units.sojourns import Sojourn, long_run
from cbmlab.exact.upkeep import Threat, check_component, threats
from sim.model.laws import INSTANT
from sim.model.system import Model
from sim.model.work import Effect, Preventive


def separately_repaired_unit(model: Model, name: str, discount_rate: float = 0.0) -> UnitLongRun:
    """Solve a unit in which each repair touches only the mode that failed. Each then has its own mean life."""
    hour = Sojourn(model, name, discount_rate)
    check_component(hour.component, hour.place)
    ways = threats(hour.component)
    hour.run(1.0)
    for threat in ways:
        effect = effect_on_itself(threat, ways, hour.place)
        failures = (
            _discounted_frequency(hour, threat, effect)
            if discount_rate
            else 1.0 / _mean_life(threat, effect, hour.place)
        )
        hour.fail(failures)
        hour.repair(failures, threat)
        hour.drifts |= not threat.life.is_discrete
    return long_run("renewal reward", {hour: 1.0})


def block_replaced_unit(model: Model, name: str, discount_rate: float = 0.0) -> UnitLongRun:
    """Solve a unit that is renewed on the calendar, and in between is repaired instantly or not at all."""
    period = Sojourn(model, name, discount_rate)
    check_component(period.component, period.place, "preventive", work_keys=("duration", "cost", "effect"))
    preventive = period.component.preventive
    if preventive is None or preventive.every is None or math.isinf(preventive.every) or not preventive.effect.new:
        refuse(f"{period.place} is not made new on the calendar")
    if not isinstance(preventive.duration, Fixed) or not exceeds(preventive.every, preventive.duration.value):
        refuse(f"{period.place}.preventive.duration is not a fixed time within the period")
    ways = threats(period.component)
    span = in_step(ways, preventive.every - preventive.duration.value, preventive.duration.value)
    weights = {_block_period(period, ways, preventive, span): 1.0}
    if discount_rate:  # the first period is the longer, since no work comes before it
        first = _block_period(Sojourn(model, name, discount_rate), ways, preventive, in_step(ways, preventive.every))
        later = first.after(1.0, Fixed(preventive.every), preventive.duration)
        weights = {first: -math.expm1(-discount_rate * preventive.every), period: later}
    return long_run("block replacement", weights)


def _block_period(period: Sojourn, ways: list[Threat], preventive: Preventive, span: float) -> Sojourn:
    """Enter a span of running, and the work that ends it."""
    if len(ways) == 1 and ways[0].repair is None:
        _leave_failed(period, ways[0], preventive, span)
        return period
    period.run(period.mean(Fixed(span)))
    for threat in ways:
        failures = failures_within(threat, ways, period.place, span, period.discount_rate)
        period.fail(failures)
        period.repair(failures, threat)
    period.stop_for(period.after(1.0, Fixed(span)), preventive, 0, "preventive")
    return period


def _leave_failed(period: Sojourn, threat: Threat, preventive: Preventive, span: float) -> None:
    failed, working = float(threat.life.cdf(span)), threat.life.limited_mean(span)
    if period.discount_rate:
        working = Race([threat.life, Fixed(span), Exponential(rate=period.discount_rate)]).mean_time
    worth = period.after(1.0, Fixed(span))
    period.run(working)
    period.fail(failed)
    period.lie_failed(period.mean(Fixed(span)) - working, "unrepaired")
    period.stop_for(worth * (1.0 - failed), preventive, 0, "preventive")
    period.stop_for(worth * failed, preventive, 0, "preventive", stopped=True)
    period.totals["failed", None] += worth * failed * period.mean(preventive.duration)


def in_step(ways: list[Threat], time: float, origin: float = 0.0) -> float:
    """Return a time that begins at `origin`, as a whole number of fixed lives if it is that but for rounding."""
    for life in sorted(way.life.value for way in ways if isinstance(way.life, Fixed)):
        time = snapped(time, life, origin)
    return time


def effect_on_itself(threat: Threat, ways: list[Threat], place: str) -> Effect:
    """Return the effect of a failure's repair, having made sure that it makes no other mode younger."""
    effect = threat.repair.effect if threat.repair else refuse(f"{place} has no corrective work")
    for other in ways:
        touched = effect.new or other.mode in effect.renew or effect.given("kijima_1", "kijima_2")
        if other is not threat and touched and not isinstance(other.life, Exponential):
            refuse(f"the repair of {place}.{threat.key} also makes {other.key} younger")
    if effect.kijima_1 is not None and len(ways) > 1 and not isinstance(threat.life, Exponential):
        refuse(f"{place} has Kijima I repair and several failure modes")
    return effect


def _renews(threat: Threat, effect: Effect) -> bool:
    memoryless = isinstance(threat.life, Exponential)
    return memoryless or effect.new or threat.mode in effect.renew or 0 in (effect.kijima_1, effect.kijima_2)


def _discounted_frequency(unit: Sojourn, threat: Threat, effect: Effect) -> float:
    """Return the discounted failures of a mode that its repair renews at once, in unit discounted time."""
    if not _renews(threat, effect) or threat.repair is None or unit.after_repair(1.0, threat.repair) < 1:
        refuse(f"the repair of {unit.place}.{threat.key} takes time, or does not renew it")
    life = discounted(threat.life, unit.discount_rate)
    return life.worth / life.length


def _mean_life(threat: Threat, effect: Effect, place: str) -> float:
    if _renews(threat, effect):
        return threat.life.mean
    if effect.kijima_2 is None or effect.kijima_2 == 1:
        refuse(f"{place}.{threat.key} grows older for ever, so it has no long run; give a horizon")
    if not isinstance(threat.life, Weibull):
        refuse(f"{place}.{threat.key} has Kijima II repair and is not Weibull")
    return renewal.kijima_2_mean_life(threat.life, effect.kijima_2)


def failures_within(
    threat: Threat, ways: list[Threat], place: str, time: float, discount_rate: float = 0.0, used: float = 0.0
) -> float:
    """Return the mean number of failures of one mode in a time from new, or from the age `used`."""
    effect = effect_on_itself(threat, ways, place)
    if threat.repair is not None and threat.repair.duration != INSTANT:
        refuse(f"the repair of {place}.{threat.key} takes time")
    if time == 0:
        return 0.0
    if _renews(threat, effect):
        return renewal.renewal_function(threat.life, time, discount_rate, used)
    if effect.kijima_2 not in (None, 1):
        refuse(f"{place} has Kijima II repair, which only the long run without block replacement allows")
    return renewal.kijima_1_repairs(threat.life, effect.kijima_1 or 1.0, time, discount_rate, used)
