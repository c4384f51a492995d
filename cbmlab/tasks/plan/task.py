"""`plan`: with this budget and this much time in the break, what do we do to which component?"""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from analytic.errors import InputError
from analytic.selective.frontier import frontier as find_frontier
from analytic.selective.problem import PROVED, Effort
from cbmlab.exact.plans.choosing import Attempt, best_of
from cbmlab.exact.plans.describing import Described, Rows, frontier_rows
from cbmlab.exact.plans.in_force import MAX_SECONDS, own_plan, search_plan
from cbmlab.exact.plans.problems import problem_of
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.terms import Terms
from cbmlab.tasks.plan.result import Plan
from sim.model.selective import Schedule, Selective
from sim.model.selective_horizon import Horizon, PlanModel
from sim.model.spec import Flag, Index, PositiveOrNever, Spec


class _Settings(Spec):
    method: Literal["exact", "evolution"] = "exact"
    search: Flag = False
    frontier: Flag = False
    max_seconds: PositiveOrNever = MAX_SECONDS
    gap: Annotated[float, Field(strict=True, ge=0, lt=1)] = 0.0
    seed: Index = 1


def plan(
    model: ModelLike,
    *,
    parameters: Parameters = None,
    objective: str | None = None,
    min_reliability: float | None = None,
    actions: Mapping[str, str | Sequence[str]] | None = None,
    search: bool = False,
    frontier: bool = False,
    method: str = "exact",
    max_seconds: float = MAX_SECONDS,
    gap: float = 0.0,
    seed: int = 1,
) -> Plan:
    """Choose what to do in one break or over a schedule of breaks, or score a plan of your own.

    `objective` ("reliability", "cost" or "time"), `min_reliability` and `actions` take the place of the model's
    `objective`, `min_reliability` and `plan`. A plan of your own is scored, unless `search` asks for the best one.
    The search stops at the relative `gap` or after `max_seconds`. `method="evolution"` uses differential
    evolution with `seed`. `frontier` adds every plan of a single break that no other beats in all three measures.

    Raises InfeasibleError if no plan meets `min_reliability`.
    """
    study = load(model, parameters)
    given = {"method": method, "search": search, "frontier": frontier, "max_seconds": max_seconds}
    settings = _Settings.read(given | {"gap": gap, "seed": seed})
    with naming(study.name):
        if not isinstance(study.model, Selective | Schedule):
            raise InputError('plan takes a model of kind "selective" or "schedule"; for this one, use optimize.')
        if search and actions is not None:
            raise InputError("search sets your own plan aside, so give either actions or search.")
        asked = {"objective": objective, "min_reliability": min_reliability, "plan": actions}
        changes = {key: value for key, value in asked.items() if value is not None} | ({"plan": None} if search else {})
        return _answer(_changed(study.model, changes), settings)


def _changed(model: PlanModel, changes: Mapping[str, Any]) -> PlanModel:
    return model.read({name: getattr(model, name) for name in model.model_fields_set} | dict(changes))


def _answer(model: PlanModel, settings: _Settings) -> Plan:
    if settings.frontier and isinstance(model, Schedule):
        raise InputError("a frontier is for a single break; for a schedule, plan again at each min_reliability.")
    started, effort = time.perf_counter(), Effort(settings.max_seconds, settings.gap)
    if model.plan is not None:
        described = own_plan(model)
        result = _result(described, "given")
    else:
        evolution_seed = settings.seed if settings.method == "evolution" else None
        described, tried = search_plan(model, effort.part(0.5 if settings.frontier else 1.0), evolution_seed)
        result = _result(described, settings.method)
        result = replace(result, candidates=_candidates(tried, settings.method == "exact") if len(tried) > 1 else ())
        if settings.method == "exact":
            result = _with_proof(result, best_of(tried), effort)
    if settings.frontier:
        result = _with_frontier(result, described.horizon, effort)
    return replace(result, seconds=time.perf_counter() - started)


def _result(described: Described, method: str) -> Plan:
    model, limits, complaints = described.horizon.model, described.horizon.limits, described.complaints()
    measures, notes = described.measures(), [*model.notes, *complaints]
    if not measures["reliability"].value:
        notes.append("The system cannot complete a mission under this plan; check the limits and the demand.")
    return Plan(
        method=method,
        objective=model.objective,
        measures=measures,
        actions=described.jobs(),
        missions=described.missions(),
        components=described.components(),
        limits={"budget": limits.budget, "time_limit": limits.time, "min_reliability": limits.reliability},
        within_limits=not complaints,
        terms=Terms(model.time_unit),
        notes=tuple(notes),
    )


def _in_units(value: float, objective: str) -> float:
    return math.exp(-value) if objective == "reliability" else value


def _with_proof(result: Plan, best: Attempt, effort: Effort) -> Plan:
    objective = best.horizon.model.objective
    gap, notes = best.solution.gap(objective), result.notes
    # Where the best value is proved to rounding error, the bound is the plan's own figure.
    own = max(row["break_time"] for row in result.missions) if objective == "time" else result.measures[objective].value
    gap = 0.0 if gap <= PROVED else gap
    if not effort.settles(best.solution, objective):
        reason = "time; raise max_seconds to narrow the gap" if effort.left < 0 else "room"
        notes += (f"The proof ran out of {reason}. The plan keeps to every limit, and the bound is sure.",)
    return replace(result, bound=_in_units(best.solution.bound, objective) if gap else own, gap=gap, notes=notes)


def _candidates(tried: list[Attempt], bounded: bool) -> Rows:
    rows = []
    for attempt in tried:
        objective, solution = attempt.horizon.model.objective, attempt.solution
        row: dict[str, Any] = {"missions": attempt.horizon.missions, objective: None, "bound": None}
        if solution.plan is not None:
            row[objective] = _in_units(solution.value, objective)
        if bounded and solution.bound < math.inf:
            row["bound"] = _in_units(solution.bound, objective)
        beaten = solution.bound >= min(each.solution.value for each in tried)
        verdict = "no better" if beaten else "open"
        if attempt is min(tried, key=lambda each: each.solution.value):
            verdict = "chosen"
        rows.append(row | {"verdict": "infeasible" if solution.bound == math.inf else verdict})
    return tuple(rows)


def _with_frontier(result: Plan, horizon: Horizon, effort: Effort) -> Plan:
    found, notes = find_frontier(problem_of(horizon), effort), result.notes
    if not found.complete:
        notes += ("The frontier is a sample: each plan on it is real, but others may lie between or beat some.",)
    return replace(result, frontier=frontier_rows(horizon, found), frontier_complete=found.complete, notes=notes)
