"""The present value of all future costs.

Discounting at rate r is stopping at an exponential time of that rate. If the system then starts again from time
zero, its cost rate in the long run is r times the present value. So the methods for the long run give that too.
"""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial

from analytic.errors import NoExactMethodError
from cbmlab.exact.chain.method import present_value
from cbmlab.exact.method import SystemMethod, UnitLongRun, refuse
from cbmlab.exact.modules.method import by_modules
from cbmlab.exact.structure.composition import compose_runs, unit_measures
from cbmlab.exact.systems.graph import solve_graph
from cbmlab.exact.systems.independent import require_independence
from cbmlab.exact.units.proof_tests import proof_tested_unit
from cbmlab.exact.units.repairs import block_replaced_unit, instant_repairs, separately_repaired_unit
from cbmlab.exact.units.semi_markov import semi_markov_unit
from cbmlab.exact.units.timed_stages import timed_stages_unit
from cbmlab.exact.units.wear import wearing_unit
from sim.model.graph import StateGraph, Transition
from sim.model.long_run import without_today
from sim.model.money import far_horizon
from sim.model.system import Model
from sim.model.today import NEW, UnitToday

_UNIT_METHODS: dict[str, Callable[[Model, str, float], UnitLongRun]] = {
    "semi-Markov": semi_markov_unit,
    "proof tests": proof_tested_unit,
    "stages on a timer": timed_stages_unit,
    "separately repaired modes": separately_repaired_unit,
    "block replacement": block_replaced_unit,
    "wear and shocks": wearing_unit,
}


def present_value_methods(model: Model | StateGraph) -> dict[str, Callable[[], float]]:
    """Return the methods to try, in order."""
    if isinstance(model, StateGraph):
        return {"state graph": partial(_of_graph, model)}
    return {
        "renewal reward": partial(_of_independent_units, model),
        "Markov chain": partial(present_value, model),
        "renewal equation": partial(_to_far_horizon, instant_repairs, model),
        "modules over time": partial(_to_far_horizon, by_modules, model),
    }


def _of_graph(graph: StateGraph) -> float:
    rate = graph.discount_rate
    restarts = [Transition.read({"from": state, "to": graph.start, "rate": rate}) for state in graph.states]
    restarting = graph.model_copy(update={"transitions": (*graph.transitions, *restarts)})
    return _cost_rate(dict(solve_graph(restarting, math.inf).measures)) / rate


def _of_independent_units(model: Model) -> float:
    service, system = require_independence(model), model.system
    depends_on_all = bool(system.downtime_cost_rate or system.lost_production_cost)
    if depends_on_all and (model.unit_count > 1 or service.varies):
        refuse("the cost of the system's downtime depends on several units at once, or on when the demand comes")
    for name, component in model.components.items():
        for key, plan in component.plans():
            if plan.first is not None:
                refuse(f"it does not cover components.{name}.{key}.first")
    new = without_today(model)
    standing = _cost_rate(unit_measures(model, {}))
    rates = [standing]
    for name, component in model.components.items():
        states = component.states_today
        for state, copies in Counter(states).items():
            runs = {name: _unit(new, name, state)}
            measures = compose_runs(service, runs)[0] if depends_on_all else unit_measures(model, runs)
            rates.append((_cost_rate(measures) - standing) * copies / len(states))
    return math.fsum(rates) / model.discount_rate


def _unit(model: Model, name: str, today: UnitToday) -> UnitLongRun:
    if today != NEW:
        try:
            return semi_markov_unit(model, name, model.discount_rate, today)
        except NoExactMethodError as obstacle:
            refuse(f"it does not cover components.{name}.today: {obstacle}")
    obstacles: dict[str, list[str]] = {}
    for label, method in _UNIT_METHODS.items():
        try:
            return method(model, name, model.discount_rate)
        except NoExactMethodError as obstacle:
            obstacles.setdefault(str(obstacle), []).append(label)
    lines = [f"  - {', '.join(labels)}: {obstacle}" for obstacle, labels in obstacles.items()]
    raise NoExactMethodError("\n".join([f"no method for one unit discounts the costs of components.{name}", *lines]))


def _to_far_horizon(method: SystemMethod, model: Model) -> float:
    return method(model, far_horizon(model)).measures["discounted_cost"]


def _cost_rate(measures: dict[str, float]) -> float:
    return math.fsum(value for name, value in measures.items() if name.startswith("cost_rate."))
