"""The plan that a model stands for: its own, or else the best."""

import math
from collections import deque

from analytic.errors import InputError
from analytic.selective.problem import Effort
from cbmlab.exact.plans.choosing import Attempt, attempts, best_of, no_plan
from cbmlab.exact.plans.describing import Described
from sim.model.selective import Schedule, Selective
from sim.model.selective_horizon import Horizon, PlanModel
from sim.model.spec import Header

MAX_SECONDS = 25.0

# Both sides of a validation must have the same plan, even if the clock stopped the search.
_LATEST = deque[Described](maxlen=1)


def plan_in_force(model: Header) -> Described:
    """Return the plan that `solve`, `simulate` and `validate` take."""
    if not isinstance(model, Selective | Schedule):
        raise InputError(f"a {type(model).__name__} is no model that can be solved or simulated.")
    described = next((each for each in list(_LATEST) if each.horizon.model is model), None)
    if described is None:
        described = own_plan(model) if model.plan is not None else search_plan(model, Effort(MAX_SECONDS))[0]
    _LATEST.append(described)
    return described


def own_plan(model: PlanModel) -> Described:
    """Return the plan that the model writes out."""
    horizon = Horizon(model, model.own_missions if isinstance(model, Schedule) else 1)
    return Described(horizon, model.own_actions(horizon.breaks))


def search_plan(model: PlanModel, effort: Effort, evolution_seed: int | None = None) -> tuple[Described, list[Attempt]]:
    """Return the best plan found, and the attempt for each number of missions."""
    idle_is_best = model.objective == "time" or (model.objective == "cost" and isinstance(model, Selective))
    if idle_is_best and not model.min_reliability:
        raise InputError(f'objective is "{model.objective}", which doing nothing makes least; give min_reliability.')
    tried = attempts(model, effort, evolution_seed)
    best = best_of(tried)
    if best.actions is None:
        raise no_plan(model, best.solution.bound == math.inf, effort)
    return Described(best.horizon, best.actions), tried
