"""The work that a saved policy orders, which depends on the readings of all units together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analytic.errors import InputError
from cbmlab.tasks.advise.advisers import AssetAdvice
from sim.model.component import Component
from sim.model.inspection import NOTHING
from sim.model.plant_policy import unit_name
from sim.model.policy_table import Findings, PolicyTable
from sim.model.system import Model
from sim.prognosis.assessment import CORRECTIVE
from sim.prognosis.survival import Condition

LEAVE_FAILED = "leave failed"

Read = tuple[str, Condition, AssetAdvice]  # an asset's component, its condition, and the advice on it alone


def by_table(model: Model, read: Sequence[Read]) -> tuple[list[AssetAdvice], list[str]]:
    """Return the advice with the actions of the model's policy, and what had to be assumed."""
    table, notes = model.policy, list[str]()
    if not isinstance(table, PolicyTable):
        raise InputError(
            "policy is a Python function, which needs the time, the crews and the stocks; call it yourself."
        )
    if table.phases > 1:
        raise InputError("policy depends on the date within the cycle of the demand; look today up in its table.")
    units = [unit for group in table.groups for unit in group.units]
    # Where the plant is one unit, each asset is a plant of its own.
    plants = [[each] for each in read] if len(units) == 1 else [_in_place(model, table, read)]
    states = [
        [_state(table.findings[each[0]], model.components[each[0]], each, notes) for each in plant] for plant in plants
    ]
    advice = []
    for plant, own, actions in zip(plants, states, table.actions_in(np.array(states)).tolist(), strict=True):
        for (name, _, alone), state, action in zip(plant, own, actions, strict=True):
            findings = table.findings[name]
            if state >= findings.working:
                alone = replace(alone, action=CORRECTIVE if action else LEAVE_FAILED, due=bool(action))
            elif alone.action != CORRECTIVE:
                alone = replace(alone, action=findings.works[action - 1] if action else NOTHING, due=bool(action))
            advice.append(alone)
    return advice, notes


def _in_place(model: Model, table: PolicyTable, read: Sequence[Read]) -> list[Read]:
    """Return the assets in the order of the table's units."""
    placed: dict[tuple[str, int], Read] = {}
    for name, component in model.components.items():
        own = [each for each in read if each[0] == name]
        if len(own) != component.count:
            raise InputError(
                f'policy decides on all units together, so it needs readings of {component.count} of "{name}", '
                f"and there are {len(own)}. Give each unit of one plant, and no others."
            )
        numbers = {unit_name(name, copy, component.count): copy for copy in range(component.count)}
        if {each[2].asset for each in own} == set(numbers):
            own.sort(key=lambda each: numbers[each[2].asset])
        elif sum(any(each == name for each, _ in group.units) for group in table.groups) > 1:
            raise InputError(
                f'the copies of "{name}" stand in different places, so the policy must know which is which; '
                f"name them {name}[1] to {name}[{component.count}], in the order of the structure."
            )
        placed |= {(name, copy): each for copy, each in enumerate(own, start=1)}
    return [placed[unit] for group in table.groups for unit in group.units]


def _state(findings: Findings, component: Component, read: Read, notes: list[str]) -> int:
    """Return a unit's state in the table. One whose failure is not hidden is repaired at once, and counts as new."""
    _, condition, alone = read
    processes = component.degradation.values()
    if alone.action != CORRECTIVE:
        wear = [process.wear_at(level) for process, level in zip(processes, condition.levels, strict=True)]
        return int(findings.state_of(condition.stage, condition.covariate_state, wear, condition.age))
    if not findings.failures:
        return int(findings.state_of(0, 0, [0.0] * len(processes), 0.0))
    if len(findings.failures) > 1:
        notes.append(
            f"The readings do not say how {alone.asset} failed; {findings.failures[-1].repair} is taken to mend it."
        )
    return findings.states - 1
