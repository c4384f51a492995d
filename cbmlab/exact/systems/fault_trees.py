"""The chance of a fault tree's top event."""

import math
from functools import partial

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import InputError, NoExactMethodError
from analytic.logic.building import diagram_of
from analytic.logic.diagram import Evaluation
from analytic.logic.gates import Logic
from cbmlab.exact.method import Answer
from cbmlab.exact.ranking import Ranking, importance_measures
from sim.model.fault_tree import FaultTree

_DOMINANT = 1e-4  # without such an event, less than this share of the top event's chance is left
_MOST_ENTRIES = 10**7


def solve_tree(tree: FaultTree, horizon: float) -> Answer:
    """Solve a tree, with the events that come at a rate taken at the horizon."""
    timed = next((name for name, event in tree.events.items() if event.needs_horizon), None)
    if timed is not None and math.isinf(horizon):
        raise InputError(f'the chance of "{timed}" depends on the mission time; give that as the horizon.')
    if timed is None and horizon < math.inf:
        raise InputError(f"horizon is {horizon:g}, but no event depends on the mission time; leave it out.")
    logic = Logic()
    numbers = {name: logic.event() for name in tree.events}
    try:
        for name, gate in tree.gates.items():
            numbers[name] = logic.at_least(gate.k, [numbers[each] for each in gate.inputs])
        diagram = diagram_of(logic, [numbers[tree.top]])
    except NoExactMethodError as obstacle:
        remedy = "Solve gates below the top one by one, or simplify the tree"
        raise NoExactMethodError(f'the tree of "{tree.top}" is too hard: {obstacle}. {remedy}.') from None
    occurs, spared = floats([event.chances(horizon) for event in tree.events.values()]).reshape(-1, 2).T
    found, top = diagram.evaluate(occurs[:, None], spared[:, None]), diagram.outputs[0]
    return Answer(
        f"decision diagram of {diagram.size:,} nodes",
        {"availability": min(float(found.false[top, 0]), 1.0), "unavailability": min(float(found.true[top, 0]), 1.0)},
        ranking=partial(_ranking, list(tree.events), found, occurs, spared),
    )


def _ranking(names: list[str], found: Evaluation, occurs: Floats, spared: Floats) -> Ranking:
    diagram = found.diagram
    usual, gaps = float(found.true[diagram.outputs[0], 0]), found.sensitivities(np.ones(1))[:, 0]
    best = np.maximum(usual - occurs * gaps, 0.0)
    dominant = np.flatnonzero(best < _DOMINANT * usual)[: _MOST_ENTRIES // diagram.size]
    if len(dominant):  # for these the subtraction has lost its digits
        held = np.arange(len(names))[:, None] == dominant
        without = diagram.evaluate(np.where(held, 0.0, occurs[:, None]), np.where(held, 1.0, spared[:, None]))
        best[dominant] = without.true[diagram.outputs[0]]
    table = {}
    for at in np.argsort(-occurs * gaps, kind="stable").tolist() if usual > 0 else ():
        gap = float(gaps[at])
        row = importance_measures(usual, usual + float(spared[at]) * gap, float(best[at]), gap, float(occurs[at]))
        table[names[at]] = row | {"fussell_vesely": row["criticality"]}  # the same for two states, and more precise
    return Ranking(table).with_cut_sets(diagram, names, occurs)
