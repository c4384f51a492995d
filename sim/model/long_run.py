"""Whether a model has a long run, and whether that is made of renewal cycles."""

import math
from collections.abc import Mapping
from numbers import Real

from analytic.distributions import Distribution, Exponential, Weibull
from analytic.errors import InputError
from sim.model.component import Component
from sim.model.graph import StateGraph
from sim.model.laws import NEVER
from sim.model.plant_policy import PlantPolicy
from sim.model.resources import Stock
from sim.model.spec import FrozenDict, Header, show
from sim.model.stores import Store
from sim.model.structure import DemandProfile
from sim.model.system import Dynamic, Model
from sim.model.work import Effect, Work

_CONDITIONS = {"min_age", "above_stage", "level"}  # a failed unit that does not meet one never will


def horizon_of(model: Header, horizon: float | None) -> float:
    """Return the horizon that was asked for, or else the model's own. The long run is inf."""
    if horizon is None:
        return model.horizon or math.inf if isinstance(model, Dynamic) else math.inf
    if isinstance(horizon, bool) or not isinstance(horizon, Real) or not horizon > 0:
        raise InputError(f"horizon is {show(horizon)}; it must be a positive number, or inf for the long run.")
    if not isinstance(model, Dynamic) and horizon < math.inf:
        raise InputError(f"horizon is {show(horizon)}, but this kind of model has missions of its own; leave it out.")
    return float(horizon)


def require_long_run(model: Model | StateGraph) -> None:
    """Refuse a model that never settles, or that settles into being failed for good."""
    if isinstance(model, StateGraph):
        model.require_long_run()
        return
    # The modes in which shocks, or being started, fail each component.
    struck: dict[str, list[str | None]] = {name: [None] for name in model.failing_to_start}
    for name, hit in (each for shock in model.shocks.values() for each in shock.hits.items() if each[1].damage is None):
        struck.setdefault(name, []).append(hit.mode)
    for name, component in model.components.items():
        problem = _why_unsettled(component, struck.get(name, []), model.policy is not None)
        if problem:
            raise InputError(f"components.{name} has no long run: {problem}, or give a horizon.")


def without_today(model: Model) -> Model:
    """Return the model with every unit new and every stock and store full, as the long run takes it."""

    def as_new(parts: Mapping[str, Component | Stock | Store]) -> FrozenDict[Component | Stock | Store]:
        return FrozenDict({name: part.model_copy(update={"today": None}) for name, part in parts.items()})

    tables = {key: getattr(model, key) for key in ("components", "spares", "stores")}
    if not any(part.today for parts in tables.values() for part in parts.values()):
        return model
    return model.model_copy(update={key: as_new(parts) for key, parts in tables.items()})


def renews(model: Model | StateGraph) -> bool:
    """Say whether the whole model is as if new at time zero whenever it is renewed."""
    if isinstance(model, StateGraph):
        return True
    component = next(iter(model.components.values()))
    alone = (
        model.unit_count == 1
        and not model.spares
        and not model.stores
        and not model.policy
        and not calendar_periods(model)
        and not component.tests
    )
    return alone and any(work.effect.new for _, work in component.jobs())


def is_memoryless(law: Distribution) -> bool:
    """Say whether age makes no difference to a life."""
    return isinstance(law, Exponential) or law == NEVER or (isinstance(law, Weibull) and law.shape == 1)


def drifts_apart(component: Component) -> bool:
    """Say whether copies that start together are sure to fall out of step in the end, however slowly.

    Then the long run is the same whenever each starts. Otherwise, as with valves that are tested together and
    repaired at once, their starting together is part of the answer.
    """
    repair, preventive = component.corrective, component.preventive
    regular = [work for work in (repair, preventive if preventive and _is_set(preventive.at_age) else None) if work]
    if any(not law.is_discrete for work in regular for law in (work.duration, work.delay)):
        return True
    return repair is not None and repair.effect.new and _fails_openly_at_random(component)


def _fails_openly_at_random(component: Component) -> bool:
    modes = [mode for mode in component.modes.values() if not mode.life.is_discrete]
    hidden = [source.hidden for source in (*modes, *component.degradation.values())]
    clocks = (law for stage in component.stages for law in (stage.time, stage.failure))
    if component.hazard or any(not law.is_discrete for law in clocks):
        hidden.append(None)
    return not all(map(component.hides, hidden))


def calendar_periods(model: Model) -> list[float]:
    """Return the period of everything that follows the calendar."""
    # A series that is entered at random looks the same again after the time between two points of entry.
    rosters = [roster for crew in model.crews for roster in model.rosters(crew).values()]
    periods = [roster.period / roster.offsets / roster.ticks_a_unit for roster in rosters]
    periods += [shutdown.every for shutdown in model.shutdowns.values()]
    if isinstance(model.system.demand, DemandProfile):
        periods.append(model.system.demand.step * len(model.system.demand.profile))
    if isinstance(model.policy, PlantPolicy) and model.policy.every:
        periods.append(model.policy.every)
    for component in model.components.values():
        periods += [plan.every for _, plan in component.plans() if plan.every]
    return [period for period in periods if period < math.inf]


def longest_wait_for_a_date(model: Model, work: Work) -> float:
    """Return how long work may wait for its shutdown, and for weather that lets its crew start."""
    wait = model.shutdowns[work.shutdown].every if work.shutdown else 0.0
    if work.crew and (crew := model.crews[work.crew]).access:
        wait += model.rosters(work.crew)["access"].longest_wait(work.planned_duration + crew.call_out_delay.mean)
    return wait


def _why_unsettled(component: Component, struck: list[str | None], by_policy: bool) -> str:
    preventive = component.preventive
    by_block = preventive is not None and _is_set(preventive.every)
    by_age = preventive is not None and _is_set(preventive.at_age or preventive.control_limit)
    by_chance = component.opportunistic is not None and not set(component.opportunistic.changes()) & _CONDITIONS
    ordered = by_policy and bool(component.work or preventive)  # a planned job finds a failure too
    visited = by_block or by_age or by_chance or ordered or _is_inspected(component)
    for mode, hidden, repair in _failures(component, struck):
        if repair is None and not by_block:
            return "once failed, it stays failed. Add corrective work"
        if hidden and not visited and not component.is_tested_for(mode):
            if component.tests:
                return "some of its hidden failures escape every test. Add an inspection or an overhaul that finds all"
            return "nothing finds its hidden failures. Add an inspection"
    effects = [work.effect for key, work in component.jobs() if key != "preventive" or by_block or by_age or by_policy]
    if not any(effect.new for effect in effects) and _ages_without_end(component, effects):
        return "no work keeps it from ageing without end. Add work that renews it"
    return ""


def _ages_without_end(component: Component, effects: list[Effect]) -> bool:
    renewed = {name for effect in effects for name in effect.renew}
    bounded = any(effect.kijima_1 == 0 or effect.kijima_2 not in (None, 1) for effect in effects)
    lives = [mode.life for name, mode in component.modes.items() if name not in renewed and not bounded]
    restarts = component.inspection is not None and component.inspection.clocks == "restart"
    if not restarts and not any(effect.given("to_stage", "stages_back") for effect in effects):
        stays = (stage for stage in component.stages if stage.recovery == NEVER)
        lives += [stage.failure for stage in stays if stage.time == NEVER or stage is component.stages[-1]]
    exponents = [process.time_exponent for name, process in component.degradation.items() if name not in renewed]
    exponents += [component.hazard.shape] if component.hazard else []
    return any(not is_memoryless(life) for life in lives) or any(exponent != 1 for exponent in exponents)


def _is_set(time: float | None) -> bool:
    return time is not None and time < math.inf


def _is_inspected(component: Component) -> bool:
    plan = component.inspection
    if plan is None or plan.miss_chance == 1:
        return False
    # A stage that is never inspected is harmless only if the inspection that finds it can order work.
    dates = [law != NEVER for law in plan.interval or ()] or [_is_set(plan.every)]
    return plan.next_at_risk is not None or (any(dates) if component.work else all(dates))


def _failures(component: Component, struck: list[str | None]) -> list[tuple[str | None, bool, Work | None]]:
    """Return, for each way in which a unit can fail, its mode, whether it is hidden and what repairs it."""
    modes = {name: mode for name, mode in component.modes.items() if mode.life != NEVER or name in struck}
    processes = [
        each for each in component.degradation.values() if each.threshold is not None or each.given("fatal_size")
    ]
    ways: list[tuple[str | None, bool | None, Work | None]] = [
        (None, each.hidden, each.corrective) for each in processes
    ]
    ways[:0] = [(name, mode.hidden, mode.corrective) for name, mode in modes.items()]
    stages = component.stages
    by_stage = any(stage.failure != NEVER for stage in stages) or (
        stages and all(each.time != NEVER for each in stages)
    )
    if by_stage or component.hazard or None in struck:
        ways.append((None, None, None))
    return [(mode, component.hides(hidden), repair or component.corrective) for mode, hidden, repair in ways]
