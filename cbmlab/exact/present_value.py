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
from cbmlab.exact.systems.instant_repairs import instant_repairs
from cbmlab.exact.units.method import discounted_unit
from cbmlab.exact.units.semi_markov import semi_markov_unit
from sim.model.graph import StateGraph, Transition
from sim.model.long_run import without_today
from sim.model.money import far_horizon
from sim.model.system import Model
from sim.model.today import NEW, UnitToday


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
    return discounted_unit(model, name)


def _to_far_horizon(method: SystemMethod, model: Model) -> float:
    return method(model, far_horizon(model)).measures["discounted_cost"]


def _cost_rate(measures: dict[str, float]) -> float:
    return math.fsum(value for name, value in measures.items() if name.startswith("cost_rate."))
