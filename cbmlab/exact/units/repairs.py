"""Units whose failures can be counted mode by mode: renewal, minimal repair and Kijima's imperfect repair."""

import math
from typing import NamedTuple

import numpy as np

from analytic import renewal
from analytic.discounting import discounted
from analytic.distributions import Exponential, Fixed, Weibull
from analytic.distributions.aged import aged
from analytic.race import Race
from analytic.rounding import exceeds, snapped
from cbmlab.exact.method import HEADER, Answer, UnitLongRun, allow_only, refuse
from cbmlab.exact.structure.composition import check_structure
from cbmlab.exact.units.sojourns import Sojourn, long_run
from cbmlab.exact.upkeep import Threat, check_component, threats
from sim.model.laws import INSTANT
from sim.model.system import Model
from sim.model.work import Effect, Preventive, Work

_Counts = tuple[list[float], float]  # discounted: the failures of each mode, and the planned replacements


class _Start(NamedTuple):
    """How one unit starts."""

    used: float  # its age
    due: float  # the time until its first planned replacement
    repair: Work | None = None  # of a failure that it has today


def separately_repaired_unit(model: Model, name: str, discount_rate: float = 0.0) -> UnitLongRun:
    """Solve a unit in which each repair touches only the mode that failed. Each then has its own mean life."""
    hour = Sojourn(model, name, discount_rate)
    check_component(hour.component, hour.place)
    ways = threats(hour.component)
    hour.run(1.0)
    for threat in ways:
        effect = _effect_on_itself(threat, ways, hour.place)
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
    span = _in_step(ways, preventive.every - preventive.duration.value, preventive.duration.value)
    weights = {_block_period(period, ways, preventive, span): 1.0}
    if discount_rate:  # the first period is the longer, since no work comes before it
        first = _block_period(Sojourn(model, name, discount_rate), ways, preventive, _in_step(ways, preventive.every))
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
        failures = _failures(threat, ways, period.place, span, period.discount_rate)
        period.fail(failures)
        period.repair(failures, threat)
    period.stop_for(period.after(1.0, Fixed(span)), preventive, 0, "preventive")
    return period


def instant_repairs(model: Model, horizon: float) -> Answer:
    """Count the failures of one unit over a horizon, with instant work and perhaps replacement by age or date."""
    allow_only(model, "", *HEADER, "components", "system")
    allow_only(model.system, "system", "structure", "downtime_cost_rate", "lost_production_cost")
    check_structure(model)
    if model.unit_count > 1:
        refuse("there is more than one unit")
    ((name, component),) = model.components.items()
    place = f"components.{name}"
    check_component(component, place, "preventive", "today", "first", work_keys=("cost", "effect"))
    preventive = component.preventive or Preventive(every=math.inf)
    if not preventive.effect.new:
        refuse(f"{place}.preventive does not make the unit new")
    ways, period = threats(component), preventive.at_age or preventive.every or math.inf
    period = _in_step(ways, period)
    horizon = snapped(_in_step(ways, horizon), period)
    count = _by_age if preventive.at_age and period < math.inf else _by_calendar
    start = _start(model, name, ways, preventive, period)
    at_once = start.repair.cost if start.repair else 0.0
    failures, replacements = count(ways, place, period, horizon, 0.0, start)
    prices = [threat.repair.cost if threat.repair else 0.0 for threat in ways]
    frequencies = ("failure_frequency", "outage_frequency", f"failure_frequency.{name}", f"criticality.{name}")
    measures = dict.fromkeys(frequencies, sum(failures) / horizon) | {
        "availability": 1.0,
        "mean_capacity": component.capacity,
        "mission_reliability": 0.0 if start.repair else _survival(ways, period, horizon, start),
        "cost_rate.corrective": (at_once + float(np.dot(failures, prices))) / horizon,
        "cost_rate.preventive": replacements * preventive.cost / horizon,
    }
    if model.discount_rate:
        failures, replacements = count(ways, place, period, horizon, model.discount_rate, start)
        measures["discounted_cost"] = at_once + float(np.dot(failures, prices)) + replacements * preventive.cost
    imperfect = any(way.repair and way.repair.effect.kijima_1 for way in ways)
    effort = 0.5 if imperfect else 0.3 if count is _by_age else 0.01
    return Answer("renewal equation", measures, {component.capacity: 1.0}, effort=effort)


def _start(model: Model, name: str, ways: list[Threat], preventive: Preventive, period: float) -> _Start:
    (today,), place = model.components[name].states_today, f"components.{name}"
    first = model.time_at(preventive.first[0]) if preventive.first and period < math.inf else period
    if (today.age or first != period) and any(way.life.is_discrete for way in ways):
        refuse(
            f"it does not cover {place}.{'today' if today.age else 'preventive.first'} with a fixed or empirical life"
        )
    if today.failure is None:
        return _Start(today.age, max(period - today.since_service, 0.0) if preventive.at_age else first)
    repair = next((way.repair for way in ways if way.mode == today.failure), model.components[name].corrective)
    if repair is None or not repair.effect.new:
        refuse(f"it does not cover {place}.today.failed unless the repair makes the unit new")
    return _Start(0.0, first, repair)


def _survival(ways: list[Threat], period: float, horizon: float, start: _Start) -> float:
    """Return the chance of no failure."""
    if (start.used, start.due) == (0, period):
        whole, rest = _periods(ways, period, horizon)
        return math.prod(float(way.life.sf(period) ** whole * way.life.sf(rest)) for way in ways)
    early = math.prod(float(aged(way.life, start.used).sf(min(start.due, horizon))) for way in ways)
    return early * _survival(ways, period, max(horizon - start.due, 0.0), _Start(0.0, period))


def _in_step(ways: list[Threat], time: float, origin: float = 0.0) -> float:
    """Return a time that begins at `origin`, as a whole number of fixed lives if it is that but for rounding."""
    for life in sorted(way.life.value for way in ways if isinstance(way.life, Fixed)):
        time = snapped(time, life, origin)
    return time


def _periods(ways: list[Threat], period: float, horizon: float) -> tuple[float, float]:
    """Return the number of whole periods in the horizon, and the time left over."""
    whole = renewal.discounted_count(period, horizon)
    return whole, _in_step(ways, max(horizon - whole * period, 0.0), whole * period) if whole else horizon


def _by_calendar(ways: list[Threat], place: str, period: float, horizon: float, rate: float, start: _Start) -> _Counts:
    if (start.used, start.due) != (0, period):
        early = [_failures(threat, ways, place, min(start.due, horizon), rate, start.used) for threat in ways]
        if exceeds(start.due, horizon):
            return early, 0.0
        left, worth = snapped(max(horizon - start.due, 0.0), period, start.due), math.exp(-rate * start.due)
        later, replacements = _by_calendar(ways, place, period, left, rate, _Start(0.0, period))
        return np.add(early, np.multiply(worth, later)).tolist(), worth * (1.0 + replacements)
    whole, rest = _periods(ways, period, horizon)
    failures = [math.exp(-rate * (horizon - rest)) * _failures(threat, ways, place, rest, rate) for threat in ways]
    if whole:
        starts = 1.0 + renewal.discounted_count(period, (whole - 1) * period, rate)
        in_whole = [starts * _failures(threat, ways, place, period, rate) for threat in ways]
        failures = np.add(failures, in_whole).tolist()
    return failures, renewal.discounted_count(period, horizon, rate)


def _by_age(ways: list[Threat], place: str, age: float, horizon: float, rate: float, start: _Start) -> _Counts:
    effects = [_effect_on_itself(threat, ways, place) for threat in ways]
    if not any(effect.new for effect in effects):  # then nothing resets the age, and it follows the calendar
        return _by_calendar(ways, place, age, horizon, rate, start)
    if len(ways) > 1:
        refuse(f"{place} has work by age and several failure modes")
    failures, replacements = renewal.age_replacements(ways[0].life, age, horizon, rate, start.used, start.due)
    return [failures], replacements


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


def _effect_on_itself(threat: Threat, ways: list[Threat], place: str) -> Effect:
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


def _failures(
    threat: Threat, ways: list[Threat], place: str, time: float, discount_rate: float = 0.0, used: float = 0.0
) -> float:
    """Return the mean number of failures of one mode in a time from new, or from the age `used`."""
    effect = _effect_on_itself(threat, ways, place)
    if threat.repair is not None and threat.repair.duration != INSTANT:
        refuse(f"the repair of {place}.{threat.key} takes time")
    if time == 0:
        return 0.0
    if _renews(threat, effect):
        return renewal.renewal_function(threat.life, time, discount_rate, used)
    if effect.kijima_2 not in (None, 1):
        refuse(f"{place} has Kijima II repair, which only the long run without block replacement allows")
    return renewal.kijima_1_repairs(threat.life, effect.kijima_1 or 1.0, time, discount_rate, used)
