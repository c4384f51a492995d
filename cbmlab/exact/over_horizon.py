"""Independent units over a horizon: the structure composes them at each instant, and the result is integrated."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from analytic.ctmc.steady import product
from analytic.distributions import Fixed, Floats, floats
from analytic.distributions.aged import aged
from analytic.errors import NoExactMethodError
from cbmlab.exact.chain.explore import Exploration
from cbmlab.exact.chain.method import chain_of, markov_chain
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.composition import Service, compose_runs, unit_chances
from cbmlab.exact.importance import Chances, ranking
from cbmlab.exact.independent import require_independence
from cbmlab.exact.method import Answer, Move, UnitLongRun, refuse
from cbmlab.exact.ranking import Ranking
from cbmlab.exact.upkeep import check_component, threats
from sim.model.system import Model
from sim.model.today import UnitToday

TOLERANCE = 1e-9
_MAX_INTERVALS = 300
_SMALL_CHAIN = 2500  # states


@dataclass(frozen=True, eq=False)
class _Course:
    """What becomes of one unit."""

    snapshot: Callable[[float], UnitLongRun]  # its chances and rates at a time
    first_change: float  # a time before which it hardly ever changes
    paid_at_once: Mapping[str, float]  # at time zero, by category


def independent_over_horizon(model: Model, horizon: float) -> Answer:
    """Solve independent units that are each a Markov chain, or else are never repaired."""
    service = require_independence(model)
    with suppress(NoExactMethodError):  # only the joint chain gives the mission reliability of repaired units
        return replace(markov_chain(model, horizon, _SMALL_CHAIN), ranking=partial(_ranking, service, horizon))
    if service.varies:
        refuse("it does not cover system.demand.profile")
    units = {name: _courses(model, name) for name in model.components}
    earliest = min(horizon, *(course.first_change for courses in units.values() for course in courses))

    def at(time: float) -> dict[str, float]:
        runs = {name: _snapshots(courses, time) for name, courses in units.items()}
        measures, _ = compose_runs(service, {name: _mean_run(each) for name, each in runs.items()}, runs)
        cost_rate = math.fsum(value for name, value in measures.items() if name.startswith("cost_rate."))
        discounted = {"discounted_cost": cost_rate * math.exp(-model.discount_rate * time)}
        return measures | discounted if model.discount_rate else measures

    def between(start: float, end: float) -> dict[str, float]:
        means = _mean(at, start or min(earliest, 1e-12 * end), end)
        totals = Counter[str]() if start else _paid_at_once(model, units)
        totals.update({name: mean * end for name, mean in means.items()})
        return {name: total / (1.0 if name == "discounted_cost" else end - start) for name, total in totals.items()}

    def by_period(ends: Sequence[float]) -> list[dict[str, float]]:
        return [between(start, end) for start, end in pairwise([0.0, *ends])]

    measures = between(0.0, horizon)
    method = f"{service.structure.method} over time"
    effort = 0.06 * sum(len(set(courses)) for courses in units.values())
    found = Answer(
        method, measures, ranking=partial(_ranking, service, horizon, units), effort=effort, by_period=by_period
    )
    if not _only_declines(service):
        return replace(found, notes=("This method cannot give the mission reliability; simulate can.",))
    return replace(found, measures=measures | {"mission_reliability": at(horizon)["availability"]})


def _ranking(service: Service, horizon: float, known: Mapping[str, list[_Course]] | None = None) -> Ranking:
    """Rank the units by means over the horizon, unless the calendar or a varying demand ties them together."""
    model = service.model
    if model.unit_count == 1 or service.varies:
        return Ranking()
    try:
        units = known or {name: _courses(model, name) for name in model.components}
    except NoExactMethodError:
        return Ranking()
    start = min(1e-12 * horizon, *(course.first_change for courses in units.values() for course in courses))

    def chances(time: float) -> Chances:
        return {name: [unit_chances(model, name, run) for run in _snapshots(units[name], time)] for name in units}

    def mean(cases: Callable[[Chances], Floats]) -> Floats:
        return _means(lambda time: cases(chances(time)), start, horizon)

    with np.errstate(all="ignore"):
        return ranking(service, chances(horizon), mean=mean)


def _courses(model: Model, name: str) -> list[_Course]:
    """Return the course of each copy, or one for all."""
    component, known = model.components[name], dict[object, _Course]()
    untended = not (component.stages or component.inspection or any(component.jobs()))
    courses = []
    for number, today in enumerate(component.states_today):
        key = (today.age * untended, today.stage, today.failure)  # a chain has no use for the age
        if key not in known:
            known[key] = _untended(model, name, today) if untended else _markov(model, name, number)
        courses.append(known[key])
    return courses if len(known) > 1 else courses[:1]


def _snapshots(courses: list[_Course], time: float) -> list[UnitLongRun]:
    runs = {course: course.snapshot(time) for course in set(courses)}
    return [runs[course] for course in courses]


def _mean_run(runs: list[UnitLongRun]) -> UnitLongRun:
    def mean(key: str) -> Any:
        parts = [getattr(run, key) for run in runs]
        if not isinstance(parts[0], Mapping):
            return math.fsum(parts) / len(runs)
        names = dict.fromkeys(name for part in parts for name in part)
        return {name: math.fsum(part.get(name, 0.0) for part in parts) / len(runs) for name in names}

    keys = ("running", "out", "moves", "failure_frequency", "cost_rates", "failed", "crew_time")
    return replace(runs[0], **{key: mean(key) for key in keys}) if len(runs) > 1 else runs[0]


def _paid_at_once(model: Model, units: Mapping[str, list[_Course]]) -> Counter[str]:
    paid = Counter[str]()
    for name, courses in units.items():
        for course in courses:
            for category, cost in course.paid_at_once.items():
                accounts = [f"cost_rate.{category}", *["discounted_cost"] * bool(model.discount_rate)]
                accounts += [f"tag.cost_rate.{name}"] * (name in model.tags and category != "crew")
                paid.update(dict.fromkeys(accounts, cost * model.components[name].count / len(courses)))
    return paid


def _only_declines(service: Service) -> bool:
    """Whether no capacity ever rises, so that a system which is up at the end has never failed."""
    return all(
        not (component.inspection or any(component.jobs()))
        and all(stage.recovery == Fixed(math.inf) for stage in component.stages)
        and component.stage_capacities == sorted(component.stage_capacities, reverse=True)
        for component in service.model.components.values()
    )


def _mean(at: Callable[[float], dict[str, float]], start: float, horizon: float) -> dict[str, float]:
    names = list(at(horizon))

    def values(time: float) -> Floats:
        measures = at(time)
        return floats([measures[name] for name in names])

    return dict(zip(names, _means(values, start, horizon).tolist(), strict=True))


def _means(at: Callable[[float], Floats], start: float, horizon: float) -> Floats:
    """Return the integrals from `start`, over `horizon`, taken in log time, each to the same relative error."""
    from scipy.integrate import quad_vec

    def integrand(log_share: float) -> Floats:
        return at(horizon * math.exp(log_share)) * math.exp(log_share)

    lowest = math.log(start / horizon)
    sizes = np.abs([integrand(point) for point in np.linspace(lowest, 0.0, 16)]).max(axis=0)
    sizes[sizes < 1e-200] = 1.0

    def scaled(log_share: float) -> Floats:
        return floats(integrand(log_share) / sizes)

    settings: dict[str, Any] = {"epsrel": TOLERANCE, "norm": "max", "limit": _MAX_INTERVALS}
    means, error = quad_vec(scaled, lowest, 0.0, **settings)
    if np.abs(means).max() > 100:  # the samples missed a peak, which then set the tolerance for all
        sizes *= np.maximum(np.abs(means), 1.0)
        means, error = quad_vec(scaled, lowest, 0.0, **settings)
    if not error <= 1000 * TOLERANCE * np.abs(means).max():
        refuse("the integral over the horizon does not settle")
    return floats(means * sizes)


def _untended(model: Model, name: str, today: UnitToday) -> _Course:
    """Return the course of a unit with lives of any law."""
    component = model.components[name]
    check_component(component, f"components.{name}", "today")
    lives = [threat.life for threat in threats(component)]
    if any(isinstance(life, Fixed) for life in lives):
        refuse(f"components.{name} has a fixed life")
    lives = [] if today.failure else [aged(life, today.age) for life in lives]

    def snapshot(time: float) -> UnitLongRun:
        hazard = math.inf if today.failure else math.fsum(float(life.cumulative_hazard(time)) for life in lives)
        survivals = floats([life.sf(time) for life in lives])
        density = math.fsum(life.pdf(time) * np.delete(survivals, at).prod() for at, life in enumerate(lives))
        failed = -math.expm1(-hazard)
        return UnitLongRun(
            method="survival function",
            running={0: math.exp(-hazard)},
            out={"unrepaired": failed},
            moves={Move(component.capacity, 0.0): density},
            failure_frequency=density,
            cost_rates={},
            failed=failed,
            periodic=False,
        )

    # What is left of a life has lost its digits so near its start.
    first_change = min([math.inf, *(float(life.ppf(1e-14)) or 1e-16 * today.age for life in lives)])
    return _Course(snapshot, max(first_change, 1e-300), {})


def _markov(model: Model, name: str, copy: int) -> _Course:
    """Return the course of a unit from its own chain."""
    component = model.components[name]
    # With a failed_cost_rate of 1 and no other, the cost of downtime is the chance of being failed.
    if any(plan.first for _, plan in component.plans()):
        refuse(f"components.{name} follows the calendar")
    today = component.today and component.today.of_copy(copy)
    alone = component.replace(count=1, today=today, downtime_cost_rate=0.0, failed_cost_rate=1.0, ages_while_down=True)
    crews = {key: crew.replace(standing_cost_rate=0.0) for key, crew in model.crews.items()}
    by_itself = Model(components={name: alone}, crews=crews, time_unit=model.time_unit)
    found = Exploration(Plant(by_itself, counts_falls=True))
    if found.timetable.dates:
        refuse(f"components.{name} follows the calendar")
    chain, rewards = chain_of(found).chain, found.rewards(found.timed).T
    start, paid = np.eye(1, chain.size)[0], {}
    if found.at_zero is not None:
        earned = zip(found.accounts, product(found.rewards(found.at_zero).T, start).tolist(), strict=True)
        paid = _family({account: cost for account, cost in earned if isinstance(account, str)}, "cost_rate.")
        start = product(found.transitions(found.at_zero).T, start)
    added_later = ("cost_rate.downtime", "cost_rate.operating")

    @lru_cache(maxsize=1000)  # the ranking comes back to the same times
    def snapshot(time: float) -> UnitLongRun:
        rates = dict(zip(found.accounts, product(rewards, chain.transient(start, time)).tolist(), strict=True))
        named = {account: rate for account, rate in rates.items() if isinstance(account, str)}
        stages = [named.get(f"stage.{name}.{label}", 0.0) for label in component.stage_names]
        return UnitLongRun(
            method="Markov chain",
            running=dict(enumerate(stages or [named.get("availability", 0.0)])),
            out=_family(named, f"unavailability.{name}."),
            moves={account: rate for account, rate in rates.items() if isinstance(account, Move)},
            failure_frequency=named.get(f"failure_frequency.{name}", 0.0),
            cost_rates=_family({key: rate for key, rate in named.items() if key not in added_later}, "cost_rate."),
            failed=named.get("cost_rate.downtime", 0.0),
            periodic=False,
            crew_time={key: share * crews[key].size for key, share in _family(named, "utilisation.").items()},
        )

    return _Course(snapshot, 1e-12 / float(chain.rates.max()) if chain.rates.nnz else math.inf, paid)


def _family(rates: dict[str, float], prefix: str) -> dict[str, float]:
    return {name.removeprefix(prefix): rate for name, rate in rates.items() if name.startswith(prefix)}
