"""Independent units over a horizon: the structure composes them at each instant, and the result is integrated."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from analytic.ctmc.steady import product
from analytic.distributions import Fixed, Floats, floats
from analytic.errors import NoExactMethodError
from cbmlab.exact.chain.explore import Exploration
from cbmlab.exact.chain.method import chain_of, markov_chain
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.composition import Service, compose_runs
from cbmlab.exact.independent import require_independence
from cbmlab.exact.method import Answer, Move, UnitLongRun, refuse
from cbmlab.exact.upkeep import check_component, threats
from sim.model.system import Model

TOLERANCE = 1e-9
_MAX_INTERVALS = 300
_SMALL_CHAIN = 2500  # states

Snapshots = Callable[[float], UnitLongRun]  # a unit's chances and rates at a time


def independent_over_horizon(model: Model, horizon: float) -> Answer:
    """Solve independent units that are each a Markov chain, or else are never repaired."""
    service = require_independence(model)
    with suppress(NoExactMethodError):  # only the joint chain gives the mission reliability of repaired units
        return markov_chain(model, horizon, _SMALL_CHAIN)
    if service.varies:
        refuse("it does not cover system.demand.profile")
    units, earliest = {}, horizon
    for name, component in model.components.items():
        untended = not (component.stages or component.inspection or any(component.jobs()))
        units[name], first_change = (_untended if untended else _markov)(model, name)
        earliest = min(earliest, first_change)

    def at(time: float) -> dict[str, float]:
        measures, _ = compose_runs(service, {name: snapshots(time) for name, snapshots in units.items()})
        cost_rate = math.fsum(value for name, value in measures.items() if name.startswith("cost_rate."))
        discounted = {"discounted_cost": cost_rate * math.exp(-model.discount_rate * time)}
        return measures | discounted if model.discount_rate else measures

    def between(start: float, end: float) -> dict[str, float]:
        means = _mean(at, start or min(earliest, 1e-12 * end), end)
        return {name: mean * end / (1.0 if name == "discounted_cost" else end - start) for name, mean in means.items()}

    def by_period(ends: Sequence[float]) -> list[dict[str, float]]:
        return [between(start, end) for start, end in pairwise([0.0, *ends])]

    measures = between(0.0, horizon)
    method = "universal generating function over time"
    effort = 0.06 * len(model.components)
    if not _only_declines(service):
        note = "This method cannot give the mission reliability; simulate can."
        return Answer(method, measures, notes=(note,), effort=effort, by_period=by_period)
    measures["mission_reliability"] = at(horizon)["availability"]
    return Answer(method, measures, effort=effort, by_period=by_period)


def _only_declines(service: Service) -> bool:
    """Whether no capacity ever rises, so that a system which is up at the end has never failed."""
    return all(
        not (component.inspection or any(component.jobs()))
        and all(stage.recovery == Fixed(math.inf) for stage in component.stages)
        and component.stage_capacities == sorted(component.stage_capacities, reverse=True)
        for component in service.model.components.values()
    )


def _mean(at: Callable[[float], dict[str, float]], start: float, horizon: float) -> dict[str, float]:
    """Return the integrals from `start`, over `horizon`, taken in log time, each to the same relative error."""
    from scipy.integrate import quad_vec

    names = list(at(horizon))

    def integrand(log_share: float) -> Floats:
        measures = at(horizon * math.exp(log_share))
        return floats([measures[name] for name in names]) * math.exp(log_share)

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
    return dict(zip(names, (means * sizes).tolist(), strict=True))


def _untended(model: Model, name: str) -> tuple[Snapshots, float]:
    """Return the snapshots of a unit with lives of any law, and a time before which it hardly ever fails."""
    component = model.components[name]
    check_component(component, f"components.{name}")
    lives = [threat.life for threat in threats(component)]
    if any(isinstance(life, Fixed) for life in lives):
        refuse(f"components.{name} has a fixed life")

    def snapshot(time: float) -> UnitLongRun:
        hazard = math.fsum(float(life.cumulative_hazard(time)) for life in lives)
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

    return snapshot, max(min([math.inf, *(float(life.ppf(1e-14)) for life in lives)]), 1e-300)


def _markov(model: Model, name: str) -> tuple[Snapshots, float]:
    """Return the snapshots of a unit from its own chain, and a time before which it hardly ever changes."""
    component = model.components[name]
    # With a failed_cost_rate of 1 and no other, the cost of downtime is the chance of being failed.
    alone = component.replace(count=1, downtime_cost_rate=0.0, failed_cost_rate=1.0, ages_while_down=True)
    crews = {key: crew.replace(standing_cost_rate=0.0) for key, crew in model.crews.items()}
    found = Exploration(Plant(Model(components={name: alone}, crews=crews, time_unit=model.time_unit)))
    if found.timetable.dates:
        refuse(f"components.{name} follows the calendar")
    chain, rewards = chain_of(found).chain, found.rewards(found.timed).T
    added_later = ("cost_rate.downtime", "cost_rate.operating")

    def snapshot(time: float) -> UnitLongRun:
        rates = dict(zip(found.accounts, product(rewards, chain.transient(0, time)).tolist(), strict=True))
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

    return snapshot, 1e-12 / float(chain.rates.max()) if chain.rates.nnz else math.inf


def _family(rates: dict[str, float], prefix: str) -> dict[str, float]:
    return {name.removeprefix(prefix): rate for name, rate in rates.items() if name.startswith(prefix)}
