"""The records of a policy for the whole plant."""

import math
from functools import lru_cache

import numpy as np

from sim.core.setup import Setup
from sim.model.component import Component
from sim.model.layout import Copy
from sim.model.plant_policy import PlantPolicy, unit_name
from sim.model.policy_table import LikeUnits, PolicyTable
from sim.model.system import Model
from sim.model.under_policy import planned_works
from sim.plant import state
from sim.plant.building.ties import new_timer
from sim.plant.design import NONE
from sim.plant.state import Batch, Dossier, FoundFailure, Lookup, Planner, Scale, Unit


def build_planner(model: Model, units: dict[Copy, Unit], setup: Setup) -> Planner | None:
    """Return the planner, if the model has a policy, and give each unit a dossier."""
    policy = model.policy
    if policy is None:
        return None
    for number, unit in enumerate(units.values()):
        unit.dossier = Dossier(number=number, stage=unit.used.stage if unit.used else 0)
    python, table = (policy, None) if isinstance(policy, PlantPolicy) else (None, policy)
    setup.needs_python |= python is not None
    return Planner(
        date_timer=new_timer(setup, state.REVIEW, index=1),
        timer=new_timer(setup, state.REVIEW),
        every=(python and python.every) or math.inf,
        holds_every_repair=python is not None,
        orders=[NONE] * len(units),
        batches=[_batch(group, model, units) for group in table.groups] if table else [],
        lookup=_lookup(table) if table else None,
        adviser=python and (python.decide, _names(model, units), list(model.crews), list(model.spares)),
    )


def _task_numbers(component: Component) -> dict[str, int]:
    return {key: number for number, (key, _) in enumerate(component.jobs())}


def _names(model: Model, units: dict[Copy, Unit]) -> dict[str, tuple[int, str, dict[str, int], list[str]]]:
    """Return for the name of each unit its number, its component, the task of each work, and its processes."""
    names = {}
    for number, copy in enumerate(units):
        component = model.components[copy.component]
        keys = planned_works(component) | dict.fromkeys(component.given("corrective"), "corrective")
        tasks = {work: _task_numbers(component)[key] for work, key in keys.items()}
        name = unit_name(copy.component, copy.number, component.count)
        names[name] = (number, copy.component, tasks, list(component.degradation))
    return names


def _batch(group: LikeUnits, model: Model, units: dict[Copy, Unit]) -> Batch:
    from analytic.mdp.multisets import place_values

    findings, count, component = group.findings, len(group.units), model.components[group.units[0][0]]
    numbers = _task_numbers(component)
    return Batch(
        units=[units[Copy(name, copy - 1)] for name, copy in group.units],
        states=[0] * count,
        order=[0] * count,
        covariate_states=findings.covariate_states,
        levels=[Scale(edges=list(edges)) for edges in findings.levels.values()],
        ages=Scale(edges=list(findings.ages)),
        working=findings.working,
        failures=[
            FoundFailure(task=numbers[each.repair], stage=NONE if each.stage is None else each.stage)
            for each in findings.failures
        ],
        tasks=[numbers[planned_works(component)[work]] for work in findings.works],
        place_values=place_values(count, findings.states).ravel().tolist(),
        joint_states=group.joint_states,
    )


@lru_cache(maxsize=2)  # a plant is built many times, and a table may have millions of rows
def _lookup(table: PolicyTable) -> Lookup:
    width = table.rows.shape[1]
    distinct, which = np.unique(table.rows.view(f"V{width}").ravel(), return_inverse=True)
    actions = distinct.view(np.uint8).tolist()
    return Lookup(
        first=table.first, every=table.every, phases=table.phases, rows=(which * width).tolist(), actions=actions
    )
