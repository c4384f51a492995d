"""One unit over a horizon, with instant work: its failures are counted by renewal equations, also under Kijima I."""

import math
from typing import NamedTuple

import numpy as np

from analytic import renewal
from analytic.rounding import exceeds, snapped
from cbmlab.exact.method import HEADER, Answer, allow_only, refuse
from cbmlab.exact.structure.composition import check_structure
from cbmlab.exact.units.repairs import effect_on_itself, failures_within, in_step
from cbmlab.exact.upkeep import Threat, check_component, threats
from sim.model.system import Model
from sim.model.work import Preventive, Work

_Counts = tuple[list[float], float]  # discounted: the failures of each mode, and the planned replacements


class _Start(NamedTuple):
    """How one unit starts."""

    used: float  # its age
    due: float  # the time until its first planned replacement
    repair: Work | None = None  # of a failure that it has today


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
    period = in_step(ways, period)
    horizon = snapped(in_step(ways, horizon), period)
    count = _by_age if preventive.at_age and period < math.inf else _by_calendar
    start = _start(model, name, ways, preventive, period)
    at_once = start.repair.cost if start.repair else 0.0
    failures, replacements = count(ways, place, period, horizon, 0.0, start)
    prices = [threat.repair.cost if threat.repair else 0.0 for threat in ways]
    frequencies = ("failure_frequency", "outage_frequency", f"failure_frequency.{name}", f"criticality.{name}")
    measures = dict.fromkeys(frequencies, sum(failures) / horizon) | {
        "availability": 1.0,
        "mean_capacity": component.capacity,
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


def _periods(ways: list[Threat], period: float, horizon: float) -> tuple[float, float]:
    """Return the number of whole periods in the horizon, and the time left over."""
    whole = renewal.discounted_count(period, horizon)
    return whole, in_step(ways, max(horizon - whole * period, 0.0), whole * period) if whole else horizon


def _by_calendar(ways: list[Threat], place: str, period: float, horizon: float, rate: float, start: _Start) -> _Counts:
    if (start.used, start.due) != (0, period):
        early = [failures_within(threat, ways, place, min(start.due, horizon), rate, start.used) for threat in ways]
        if exceeds(start.due, horizon):
            return early, 0.0
        left, worth = snapped(max(horizon - start.due, 0.0), period, start.due), math.exp(-rate * start.due)
        later, replacements = _by_calendar(ways, place, period, left, rate, _Start(0.0, period))
        return np.add(early, np.multiply(worth, later)).tolist(), worth * (1.0 + replacements)
    whole, rest = _periods(ways, period, horizon)
    failures = [
        math.exp(-rate * (horizon - rest)) * failures_within(threat, ways, place, rest, rate) for threat in ways
    ]
    if whole:
        starts = 1.0 + renewal.discounted_count(period, (whole - 1) * period, rate)
        in_whole = [starts * failures_within(threat, ways, place, period, rate) for threat in ways]
        failures = np.add(failures, in_whole).tolist()
    return failures, renewal.discounted_count(period, horizon, rate)


def _by_age(ways: list[Threat], place: str, age: float, horizon: float, rate: float, start: _Start) -> _Counts:
    effects = [effect_on_itself(threat, ways, place) for threat in ways]
    if not any(effect.new for effect in effects):  # then nothing resets the age, and it follows the calendar
        return _by_calendar(ways, place, age, horizon, rate, start)
    if len(ways) > 1:
        refuse(f"{place} has work by age and several failure modes")
    failures, replacements = renewal.age_replacements(ways[0].life, age, horizon, rate, start.used, start.due)
    return [failures], replacements
