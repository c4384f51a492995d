"""Which exact method answers for a model."""

import dataclasses
import math
from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from analytic.errors import InputError, NoExactMethodError
from cbmlab.exact.chain.fixed_times import chain_with_fixed_times
from cbmlab.exact.chain.method import markov_chain
from cbmlab.exact.completing.measures import TOO_EXTREME, checked, finite, in_usual_order
from cbmlab.exact.completing.ownership import with_ownership
from cbmlab.exact.completing.roll_ups import rolled_up
from cbmlab.exact.completing.safety import with_safety
from cbmlab.exact.first_failure.method import LIVES, with_first_failure
from cbmlab.exact.method import Answer, PartlySolvedError, SystemMethod, refuse
from cbmlab.exact.modules.method import by_modules
from cbmlab.exact.obstacles import refusal
from cbmlab.exact.present_value import present_value_methods
from cbmlab.exact.systems.fleet import fleet
from cbmlab.exact.systems.fluid import fluid_queue
from cbmlab.exact.systems.graph import solve_graph
from cbmlab.exact.systems.halting import halting_series
from cbmlab.exact.systems.independent import independent_long_run
from cbmlab.exact.systems.instant_repairs import instant_repairs
from sim.model.graph import StateGraph
from sim.model.long_run import require_long_run, without_today
from sim.model.money import PRESENT_VALUES, far_horizon, year_of
from sim.model.ownership import owned_in, present_cost
from sim.model.spec import Header
from sim.model.system import Model

# In the order in which they are tried: the quickest first, or the one that reaches the most measures.
LONG_RUN: dict[str, SystemMethod] = {
    "independent units": independent_long_run,
    "queueing formulas": fleet,
    "modules": by_modules,
    "Markov chain": markov_chain,
    "series that stops together": halting_series,
    "fluid queue": fluid_queue,
    "Markov chain with fixed times": chain_with_fixed_times,
}
OVER_A_HORIZON: dict[str, SystemMethod] = {
    "renewal equation": instant_repairs,
    "modules": by_modules,
    "Markov chain": markov_chain,
    "Markov chain with fixed times": chain_with_fixed_times,
}


def answer(model: Header, horizon: float, enough: Collection[str] | None = None, *, with_lives: bool = False) -> Answer:
    """Return the answer of the first method that applies, or else an incomplete one that has the measures `enough`."""
    if not isinstance(model, Model | StateGraph):
        from cbmlab.exact.plans.in_force import plan_in_force

        measures = plan_in_force(model).measures()
        return finite(Answer("mission reliability", {name: float(value) for name, value in measures.items()}))
    if isinstance(model, Model) and model.policy is not None:
        from cbmlab.exact.policies.following import saved_policy

        return finite(saved_policy(model, horizon, enough or ()))
    if math.isinf(horizon) and model.discount_rate and (not enough or set(enough) & set(PRESENT_VALUES)):
        found = _with_present_value(model, enough)
    else:
        found = _first_to_apply(model, horizon, enough)
    whole = with_first_failure(model, found, horizon, LIVES if with_lives else enough or ())
    is_longer = len(whole.measures) > len(found.measures)
    return dataclasses.replace(whole, measures=in_usual_order(whole.measures)) if is_longer else whole


def _with_present_value(model: Model | StateGraph, enough: Collection[str] | None) -> Answer:
    """Return the long run and the present value, or whichever of them can be had, if that is enough."""
    try:
        value, method = _present_value(model)
    except NoExactMethodError as obstacles:
        if enough:
            raise
        found = _first_to_apply(model, math.inf, enough)
        return dataclasses.replace(found, notes=(*found.notes, f"discounted_cost is left out: {obstacles}"))
    values = dict(zip(PRESENT_VALUES, (value, value * model.discount_rate * year_of(model)), strict=True))
    try:
        found = _first_to_apply(model, math.inf, None if enough is None else set(enough) - set(values))
    except (InputError, NoExactMethodError) as obstacle:
        if not enough and not isinstance(obstacle, NoExactMethodError):
            remark = f"A horizon of {far_horizon(model):.3g} or more gives the present value of all costs, {value:.7g}."
            raise InputError(f"{obstacle} {remark}") from None
        if enough is None or not set(enough) <= set(values):
            raise
        note = f"Only the present value is given, since {obstacle}"
        return Answer(f"{method}, discounted", values, notes=(note,), complete=False)
    return dataclasses.replace(found, measures=in_usual_order({**found.measures, **values}), effort=2 * found.effort)


def _present_value(model: Model | StateGraph) -> tuple[float, str]:
    obstacles, known = (
        dict[str, str](),
        present_cost(owned_in(model), model.discount_rate) if isinstance(model, Model) else 0.0,
    )
    for name, method in present_value_methods(model).items():
        try:
            with np.errstate(all="ignore"):
                value = float(method()) + known
            return value if math.isfinite(value) else refuse(f"it finds no finite value: {TOO_EXTREME}"), name
        except (NoExactMethodError, ArithmeticError) as obstacle:
            obstacles[name] = str(obstacle)
    raise refusal("no exact method gives the present value; use simulate.", obstacles)


def _first_to_apply(model: Model | StateGraph, horizon: float, enough: Collection[str] | None) -> Answer:
    if math.isinf(horizon):
        require_long_run(model)
    methods: dict[str, Callable[[], Answer]]
    if isinstance(model, StateGraph):
        methods = {"state graph": partial(solve_graph, model, horizon)}
    else:
        table, model = (LONG_RUN, without_today(model)) if math.isinf(horizon) else (OVER_A_HORIZON, model)
        methods = {name: partial(method, model, horizon) for name, method in table.items()}
    obstacles, part = dict[str, str](), None
    for name, method in methods.items():
        try:
            found = with_ownership(model, checked(method, horizon), horizon)
            return with_safety(model, rolled_up(model, found, enough))
        except NoExactMethodError as obstacle:
            obstacles[name] = str(obstacle)
            part = obstacle.part if isinstance(obstacle, PartlySolvedError) else part
    part = part and rolled_up(model, with_ownership(model, part, horizon))
    if part is not None and enough is not None and set(enough) <= set(part.measures):
        return part
    span = "in the long run" if math.isinf(horizon) else "over a horizon"
    raise refusal(f"no exact method applies {span}; use simulate.", obstacles)
