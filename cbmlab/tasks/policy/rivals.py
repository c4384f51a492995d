"""What the best policy is set beside: the present one, and the best rule that `optimize` finds on the same dates."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from analytic.errors import InputError, NoExactMethodError
from cbmlab.exact.choice import answer
from cbmlab.exact.policies.best import figures_of
from cbmlab.exact.policies.following import in_order, own_rules, present_values
from cbmlab.exact.policies.process import Process
from cbmlab.exact.policies.scope import dates_in
from cbmlab.tasks.worker_setup import WorkerOptions
from sim.estimating.estimate import Estimate
from sim.model.plant_policy import PlantPolicy
from sim.model.study import Goal, Study
from sim.model.system import Model
from sim.model.under_policy import keeps_step


@dataclass(frozen=True)
class Rival:
    """Another policy for the same plant. It has no measures if there is none, or it could not be valued."""

    measures: Mapping[str, Estimate] = field(default_factory=dict)
    by: str | None = None
    decision: Mapping[str, Any] = field(default_factory=dict)
    keeps_to_dates: bool = False
    notes: tuple[str, ...] = ()


def present_policy(study: Study, process: Process, aim: str, seed: int, options: WorkerOptions) -> Rival:
    """Value the model as it stands: exactly if possible, and else by simulation."""
    model = process.plant.model
    decision = {name: study.parameters[name] for name in (study.goal.decisions if study.goal else ())}
    try:
        values = _exactly(process, aim)
        if values is not None:
            exact = {name: Estimate(value) for name, value in values.items()}
            return Rival(exact, "exact", decision, not acts_between_dates(model))
        from cbmlab.tasks.simulate.task import simulate

        found = simulate(study, horizon=math.inf, seed=seed, **vars(options))
    except InputError as error:
        return Rival(notes=(f"The present policy could not be valued: {error}",))
    if aim not in found.measures:
        return Rival(notes=(f"The present policy could not be valued: a simulation does not give its {aim}.",))
    return Rival(found.measures, "simulation", decision, not acts_between_dates(model))


def _exactly(process: Process, aim: str) -> Mapping[str, float] | None:
    model, actions = process.plant.model, own_rules(process)
    if actions is not None:
        shares = process.shares(actions)
        if process.plant.discount_rate:
            return present_values(model, process.cost(actions, shares))
        return in_order(process.measures(actions, shares))
    try:
        return answer(model, math.inf, [aim]).measures
    except NoExactMethodError:
        return None


def tuned_rule(study: Study, aim: str, seed: int, options: WorkerOptions) -> Rival:
    """Optimise those decisions that change only the rule, and neither the dates nor the plant."""
    from cbmlab.tasks.optimize.task import optimize

    ranges = study.goal.decisions if study.goal and cast(Model, study.model).policy is None else {}
    at_ends = {name: [_with(study, name, end) for end in (span.low, span.high)] for name, span in ranges.items()}
    # A decision of an included file may have been overridden, and then changes nothing.
    in_use = [name for name, models in at_ends.items() if any(each != study.model for each in models)]
    plant = _plant_of(cast(Model, study.model))
    free = {name: ranges[name] for name in in_use if {_plant_of(each) for each in at_ends[name] if each} == {plant}}
    if not free:
        return Rival()
    try:
        tuning = dataclasses.replace(study, goal=Goal(minimize=aim, decisions=free))
        found = optimize(tuning, horizon=math.inf, seed=seed, **vars(options))
    except InputError as error:
        return Rival(notes=(f"The best rule could not be found: {error}",))
    chosen = cast(Model, study.with_parameters(found.decision).model)
    held = [name for name in in_use if name not in free]
    notes = [f"For every policy here, these decisions keep their present values: {', '.join(held)}."] * bool(held)
    return Rival(found.measures, found.by, found.decision, not acts_between_dates(chosen), tuple(notes))


def _with(study: Study, name: str, value: float) -> Model | None:
    """Return the model with one decision changed, if that is valid."""
    try:
        return cast(Model, study.with_parameters({name: int(value) if value.is_integer() else value}).model)
    except InputError:
        return None


def _plant_of(model: Model) -> object:
    """Return what stays the same if only the rule changes."""
    try:
        return figures_of(model), dates_in(model)
    except NoExactMethodError:
        return ()


def acts_between_dates(model: Model) -> bool:
    """Say whether the model's own rules can order planned work at a time when nothing is inspected."""
    readings_are_dates = model.unit_count == 1 and not any(each.inspection for each in model.components.values())
    work_keeps_step = all(map(keeps_step, model.components.values()))
    for component in model.components.values():
        plan, early = component.preventive, component.opportunistic
        triggers = [plan.at_age, plan.every, plan.control_limit] if plan else []
        if set(triggers) - {None, math.inf} and not (plan and plan.only_at_readings and readings_are_dates):
            return True
        if early is not None and (early.when == "system" or not work_keeps_step):
            return True
    return isinstance(model.policy, PlantPolicy)
