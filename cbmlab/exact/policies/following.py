"""The measures of a given policy: a saved table, or the components' own thresholds."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from analytic.errors import NoExactMethodError
from analytic.mdp.multisets import Indices
from analytic.mdp.problem import Actions
from cbmlab.exact.method import Answer, refuse
from cbmlab.exact.policies.ageing import Conditions
from cbmlab.exact.policies.best import USUAL_SHARE
from cbmlab.exact.policies.grid import Grid
from cbmlab.exact.policies.plant import Plant, TooLargeError
from cbmlab.exact.policies.process import Process
from sim.model.inspection import Inspection
from sim.model.money import PRESENT_VALUES, year_of
from sim.model.policy_table import Findings, PolicyTable
from sim.model.system import Model
from sim.model.under_policy import without_own_rules

_METHOD = "Markov chain from date to date"
_WORST_ERROR = 0.01
_NOISE = 1e-11


def saved_policy(model: Model, horizon: float, wanted: Collection[str]) -> Answer:
    """Return the long run and any present value under the policy that a model names."""
    try:
        if not isinstance(table := model.policy, PolicyTable):
            refuse("it does not cover a policy written in Python")
        if horizon < math.inf:
            refuse("it covers the long run and the present value, but no horizon")
        measures, error, states = _on_two_grids(Plant(model), table)
        if model.discount_rate and (not wanted or set(wanted) & set(PRESENT_VALUES)):
            value, doubt, _ = _on_two_grids(Plant(model, model.discount_rate), table)
            measures, error = measures | present_values(model, value["discounted_cost"]), max(error, doubt)
        for name in (name for name in wanted if name not in measures):
            refuse(f"it does not give {name}")
    except NoExactMethodError as obstacle:
        raise NoExactMethodError(
            f"no exact method applies under this policy; use simulate.\n- {_METHOD}: {obstacle}"
        ) from None
    notes = ["Under a saved policy, the failures and outages of the system as a whole are left to simulate."]
    notes += [f"The values come from a grid; the cost's error is at most about {100 * error:.1g}%."] * (error > 1e-6)
    return Answer(_METHOD, in_order(measures), notes=tuple(notes), complete=False, effort=0.05 + states / 2e4)


def present_values(model: Model, value: float) -> dict[str, float]:
    """Return a present value, and the yearly cost that it comes to."""
    return dict(zip(PRESENT_VALUES, (value, value * model.discount_rate * year_of(model)), strict=True))


def in_order(measures: Mapping[str, float]) -> dict[str, float]:
    """Return the measures of the whole first, and then the parts that are not zero."""
    kept = [
        name
        for name, value in measures.items()
        if "." not in name or value > _NOISE * measures.get(name.split(".")[0], 0)
    ]
    return {name: measures[name] for name in sorted(kept, key=lambda name: name.split(".")[0] * ("." in name))}


def _on_two_grids(plant: Plant, table: PolicyTable) -> tuple[dict[str, float], float, int]:
    """Return the measures, the share by which the cost changes between two grids, and the number of states."""
    own = max(table.resolution, 16 * (not plant.has_grid), 4)
    if obstacle := plant.obstacle(own):
        raise TooLargeError(obstacle)
    resolutions = (
        [own] if plant.is_exact else [own // 2, own] if plant.obstacle(2 * own, USUAL_SHARE) else [own, 2 * own]
    )
    found = [measures_under(Process(plant, resolution), table) for resolution in resolutions]
    first, last = (next(iter(each.values())) for each in (found[0], found[-1]))
    if (error := abs(last - first) / (last or 1.0)) > _WORST_ERROR:
        refuse(f"the finest grid that fits leaves an error of about {error:.0%} in the cost")
    return found[-1], error, plant.states(resolutions[-1])


def measures_under(process: Process, table: PolicyTable) -> dict[str, float]:
    """Return the long run of a table or, with discounting, its present value. The cost comes first."""
    actions = _actions_of(process, table)
    shares = process.shares(actions)
    if process.plant.discount_rate:
        return {"discounted_cost": process.cost(actions, shares)}
    return process.measures(actions, shares)


def _actions_of(process: Process, table: PolicyTable) -> Actions:
    """Return what a table orders in each state of a process, whose grid may be another."""
    problem, plant = process.problem, process.plant
    groups = [[(unit.component, unit.number + 1) for unit in each.units] for each in plant.crowds]
    if groups != [list(group.units) for group in table.groups] or table.phases not in (1, plant.dates.phases):
        refuse("the units that are alike, or the cycle of the demand, are no longer those of the policy")
    pairs = list(zip(process.grids, (group.findings for group in table.groups), strict=True))
    states = [_states_in(*pair)[problem.unit_states(axis)] for axis, pair in enumerate(pairs, start=1)]
    actions = table.actions_in(np.column_stack(states), problem.unit_states(0)[:, 0] % table.phases)
    for (grid, findings), own, columns in zip(pairs, states, table.columns, strict=True):
        numbers = np.array([0, *(1 + list(grid.works).index(name) for name in findings.works), 0], dtype=np.uint8)
        actions[:, columns] = np.where(own < findings.working, numbers[actions[:, columns]], actions[:, columns] > 0)
    return np.column_stack([np.zeros(len(actions), dtype=np.uint8), actions])


def _states_in(grid: Grid, findings: Findings) -> Indices:
    """Return the table's state for each of a grid's."""
    if set(grid.findings.failures) - set(findings.failures):
        refuse(f"{grid.ageing.place} has hidden failures that the policy does not know")
    if findings.ages and len(grid.ages) == 1:
        refuse(f"the policy goes by the age of {grid.ageing.place}, which no longer matters")
    stage, covariate, wear, age = Conditions.of(grid.rows)
    failed = [findings.working + findings.failures.index(each) for each in grid.findings.failures]
    return np.append(findings.state_of(stage, covariate, list(wear.T), age), np.array(failed, dtype=np.intp))


def own_rules(process: Process) -> Actions | None:
    """Return what the model's own policy orders, if it goes by stages alone and the process is exact."""
    plant, problem = process.plant, process.problem
    if not plant.is_exact or plant.model.policy is not None:
        return None
    columns = [np.zeros((problem.size.states, 1), dtype=np.uint8)]
    for axis, (alike, grid) in enumerate(zip(plant.crowds, process.grids, strict=True), start=1):
        component, bare = alike.component, without_own_rules(alike.component)
        plan = component.inspection or Inspection(every=math.inf)
        kin = (plant.model.components[unit.component] for unit in alike.units)
        same = all(
            (each.inspection, each.preventive, each.opportunistic) == (component.inspection, bare.preventive, None)
            for each in kin
        )
        if not same or plan.given("chances", "remaining_life", "policy"):
            return None
        own = np.append(np.zeros(grid.findings.working), np.ones(len(grid.hidden))).astype(np.uint8)
        worst_first = sorted(plan.thresholds, key=lambda rule: -(rule.above_stage or 0))
        for rule in reversed(worst_first):
            own[(rule.above_stage or 0) + 1 : grid.findings.working] = 1 + list(grid.works).index(rule.work)
        columns.append(own[problem.unit_states(axis)])
    return np.column_stack(columns)
