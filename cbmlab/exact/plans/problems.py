"""From a model of a break or a schedule to the problem that the solvers take."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from analytic.selective.multistate import end_chances
from analytic.selective.problem import Options, Problem
from analytic.selective.structure import Gate, split
from sim.model.layout import Copy, Group
from sim.model.selective import Schedule, Unit
from sim.model.selective_horizon import Actions, Horizon

_MAX_SEQUENCES = 66_000  # for one component
_MAX_OUTCOMES = 8_000_000  # sequences × missions, over all components


def problem_of(horizon: Horizon, actions: Actions | None = None) -> Problem:
    """Return the problem with every option open or, given `actions`, with those alone."""
    model, options, alike = horizon.model, [], dict[object, Options]()
    for number, unit in enumerate(model.units):
        chosen = None if actions is None else tuple(actions[number])
        if (unit.copy.component, chosen) not in alike:
            open_choices = (
                [range(len(unit.choices))] * horizon.breaks if chosen is None else [[each] for each in chosen]
            )
            build = _multistate_options if unit.component.life is None else _two_state_options
            alike[unit.copy.component, chosen] = build(horizon, unit, open_choices)
        options.append(alike[unit.copy.component, chosen])
    gate = _gate(model.layout, {unit.copy: number for number, unit in enumerate(model.units)})
    subsystems = split(gate, [each.capacities for each in options], model.system.demand)
    shutdowns = horizon.breaks * model.shutdown_cost if isinstance(model, Schedule) else 0.0
    return Problem(tuple(options), subsystems, model.repair_persons, shutdowns)


def _two_state_options(horizon: Horizon, unit: Unit, open_choices: Sequence[Sequence[int]]) -> Options:
    # Each break copies the missions before it, so long schedules get fewer sequences still.
    size = len(horizon.model.units) * horizon.missions * math.ceil(horizon.missions / 9) ** 2
    described = horizon.two_state(unit)
    return described.options(described.histories(open_choices, min(_MAX_SEQUENCES, _MAX_OUTCOMES // size)))


def _multistate_options(horizon: Horizon, unit: Unit, open_choices: Sequence[Sequence[int]]) -> Options:
    component, choices = unit.component, [unit.choices[place] for place in open_choices[0]]
    fresh, aged = end_chances(component.clocks, horizon.mission, component.state or 0, component.age)
    chances = np.array([aged if choice.kind == "nothing" else fresh[choice.state] for choice in choices])
    cost, time = np.array([[choice.cost, choice.time] for choice in choices]).T
    actions = np.array(open_choices[0])[:, None]
    return Options(actions, cost, cost[:, None], time[:, None], np.array(component.capacities), chances.T[..., None])


def _gate(group: Group, numbers: Mapping[Copy, int]) -> Gate:
    members = tuple(numbers[each] if isinstance(each, Copy) else _gate(each, numbers) for each in group.members)
    block = group.block
    if block.network is None:
        return Gate("series" if block.series else "parallel", members, block.k or 1)
    junctions, arcs = {block.source: 0, block.sink: 1}, []
    for member, link in enumerate(block.network):
        tail, head = (junctions.setdefault(name, len(junctions)) for name in (link.from_, link.to))
        arcs += [(member, tail, head), (member, head, tail)] if link.two_way else [(member, tail, head)]
    return Gate("network", members, arcs=tuple(arcs))
