"""The long run of units that do not affect each other: each is solved alone, and the structure composes them."""

import math
from collections import Counter
from collections.abc import Mapping

from cbmlab.exact.method import HEADER, Answer, PartlySolvedError, UnitLongRun, allow_only, refuse
from cbmlab.exact.structure.composition import Service, check_structure, compose_runs, unit_chances, unit_measures
from cbmlab.exact.structure.importance import ranking
from cbmlab.exact.units.method import unit_long_run
from sim.model.inspection import Inspection
from sim.model.spec import FrozenDict
from sim.model.system import Model
from sim.model.work import Work


def independent_long_run(model: Model, horizon: float) -> Answer:
    """Solve each component by the first method that applies to it, and compose the answers."""
    model = _without_phases(model)
    service = require_independence(model)
    runs = {name: unit_long_run(model, name) for name in model.components}
    _require_out_of_step(service, runs)
    measures, capacity = compose_runs(service, runs)
    methods, terms = _methods(runs), len(capacity.levels) * (len(runs) + 0.05 * model.unit_count)
    return Answer(
        methods if model.unit_count == 1 else f"{service.structure.method} (units by {methods})",
        measures,
        dict(zip(capacity.levels.tolist(), capacity.chances.tolist(), strict=True)),
        _notes(runs),
        lambda: ranking(
            service, {name: [unit_chances(model, name, runs[name])] for name in runs}, len(capacity.levels)
        ),
        effort=0.005 + sum(1e-3 + run.effort for run in runs.values()) + 1e-6 * terms + 1e-5 * service.structure.nodes,
    )


def _without_phases(model: Model) -> Model:
    """Drop the `first` of a unit with one calendar. It matters only between units in step, which are not composed."""
    components = dict(model.components)
    for name, component in model.components.items():
        dated = [(key, plan) for key, plan in component.plans() if plan.every not in (None, math.inf)]
        for key, plan in component.plans() if len(dated) < 2 and not component.tests else ():
            if plan.first is not None:
                components[name] = components[name].model_copy(update={key: plan.model_copy(update={"first": None})})
    return model.model_copy(update={"components": FrozenDict(components)})


def require_independence(model: Model) -> Service:
    """Refuse whatever lets one unit affect another."""
    allow_only(model, "", *HEADER, "components", "system", "blocks", "crews")
    allow_only(model.system, "system", "structure", "demand", "downtime_cost_rate", "lost_production_cost")
    check_structure(model, "sharing", "capacity")
    require_ample_crews(model)
    service = Service(model)
    for name, component in model.components.items():
        lone = service.is_one_unit and min(component.stage_capacities) >= service.needed.max()
        if not component.ages_while_down and not lone:
            refuse(f"components.{name} stops ageing while the system is down")
    return service


def people_wanted(model: Model) -> dict[str, int]:
    """Return the most people of each crew that all the units could want at once."""
    wanted: Counter[str | None] = Counter()
    for component in model.components.values():
        most: Counter[str | None] = Counter()
        jobs: list[Work | Inspection | None] = [component.inspection, *(work for _, work in component.jobs())]
        for job in filter(None, jobs):
            most[job.crew] = max(most[job.crew], job.people * component.count)
        wanted += most
    return {name: wanted[name] for name in model.crews}


def require_ample_crews(model: Model) -> None:
    """Refuse a crew that a job may have to wait for."""
    wanted = people_wanted(model)
    for name, crew in model.crews.items():
        costs = ("call_out_cost", "cost_rate", "standing_cost_rate")
        allow_only(crew, f"crews.{name}", "size", "preemptive", "overtime", "call_out_delay", *costs)
        if wanted[name] > crew.size:
            refuse(f"units can wait for each other at crews.{name}")


def _require_out_of_step(service: Service, runs: Mapping[str, UnitLongRun]) -> None:
    """Refuse units that keep step with each other or with the demand, unless none of them ever loses capacity."""
    model = service.model
    in_step = [name for name, run in runs.items() if run.periodic]
    if sum(model.components[name].count for name in in_step) + service.varies < 2:
        return
    varying = [name for name in in_step if sum(map(bool, unit_chances(model, name, runs[name]).values())) > 1]
    if not (varying or service.varies):
        return
    obstacle = f"components.{(varying or in_step)[0]} keeps step with other units or the demand"
    obstacle += ", since each of its cycles is a sum of fixed times"
    measures = unit_measures(model, runs)
    priced = any(value for name, value in measures.items() if name.startswith("cost_rate."))
    if not priced or model.system.downtime_cost_rate or model.system.lost_production_cost:
        refuse(obstacle)
    raise PartlySolvedError(obstacle, _sums_over_units(model, runs, measures, obstacle))


def _sums_over_units(model: Model, runs: Mapping[str, UnitLongRun], measures: dict[str, float], why: str) -> Answer:
    """Return what holds however the units depend on each other, since the mean of a sum is the sum of the means."""
    groups = list(model.layout.groups())
    adds_up = all((each.block.parallel or len(each.members) == 1) and not each.block.capacity for each in groups)
    if adds_up and not model.layout.shared:
        measures["mean_capacity"] = sum(
            model.components[name].count * level * share
            for name, run in runs.items()
            for level, share in unit_chances(model, name, run).items()
        )
    note = f"{why}. So the availability and the failures of the system as a whole are left out; simulate gives them."
    return Answer(f"sums over units (by {_methods(runs)})", measures, notes=(note, *_notes(runs)), complete=False)


def _methods(runs: Mapping[str, UnitLongRun]) -> str:
    return ", ".join(dict.fromkeys(run.method for run in runs.values()))


def _notes(runs: Mapping[str, UnitLongRun]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(note for run in runs.values() for note in run.notes))
