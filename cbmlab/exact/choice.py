"""Which exact method answers for a model."""

import dataclasses
import math
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial

import numpy as np

from analytic.errors import InputError, NoExactMethodError
from cbmlab.exact.chain.fixed_times import chain_with_fixed_times
from cbmlab.exact.chain.method import markov_chain
from cbmlab.exact.completing.roll_ups import rolled_up
from cbmlab.exact.completing.safety import with_safety
from cbmlab.exact.first_failure.method import LIVES, FirstFailure
from cbmlab.exact.method import Answer, PartlySolvedError, SystemMethod, refuse
from cbmlab.exact.modules.method import by_modules
from cbmlab.exact.present_value import present_value_methods
from cbmlab.exact.systems.fleet import fleet
from cbmlab.exact.systems.fluid import fluid_queue
from cbmlab.exact.systems.graph import solve_graph
from cbmlab.exact.systems.halting import halting_series
from cbmlab.exact.systems.independent import independent_long_run
from cbmlab.exact.units.repairs import instant_repairs
from sim.model.graph import StateGraph
from sim.model.long_run import require_long_run, without_today
from sim.model.money import PRESENT_VALUES, far_horizon, year_of
from sim.model.safety import SAFETY_MEASURES
from sim.model.spec import Header
from sim.model.study import SHARES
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

_NO_MISSION = "This method cannot give the mission reliability; simulate can."
_TOO_EXTREME = "either there is none, or the model's numbers are too extreme for floating point"
_FIRST = ("availability", "unavailability", "cost_rate", "failure_frequency", "outage_frequency", "mean_capacity")
_ORDER = (
    *SAFETY_MEASURES,
    *_FIRST,
    *("mean_up_time", "mean_down_time", "expected_shortfall", "production", "production_availability"),
    *("mission_reliability", *LIVES, "total_cost", *PRESENT_VALUES, "level.", "empty.", "full."),
    *("cost_rate.", "availability.", "unavailability.", "failure_frequency.", "mean_capacity."),
    *("stage.", "state.", "downtime.", "criticality."),
    *("utilisation.", "waiting_time.", "fill_rate.", "stock.", "backorders.", "type.", "parent.", "tag."),
)
_TELLING_ZEROS = ("fill_rate.", "availability.", "level.", "empty.", "full.")
_RANK = {family: rank for rank, family in enumerate(_ORDER)}


def answer(model: Header, horizon: float, enough: Collection[str] | None = None) -> Answer:
    """Return the answer of the first method that applies, or else an incomplete one that has the measures `enough`."""
    if not isinstance(model, Model | StateGraph):
        from cbmlab.exact.plans.in_force import plan_in_force

        measures = plan_in_force(model).measures()
        return _finite(Answer("mission reliability", {name: float(value) for name, value in measures.items()}))
    if isinstance(model, Model) and model.policy is not None:
        from cbmlab.exact.policies.following import saved_policy

        return _finite(saved_policy(model, horizon, enough or ()))
    if math.isinf(horizon) and model.discount_rate and (not enough or set(enough) & set(PRESENT_VALUES)):
        found = _with_present_value(model, enough)
    else:
        found = _first_to_apply(model, horizon, enough)
    return with_first_failure(model, found, horizon, enough or ())


def with_first_failure(model: Model | StateGraph, found: Answer, horizon: float, wanted: Collection[str]) -> Answer:
    """Add the mission reliability if the method lacks it, and the measures of life that are `wanted`, if they exist."""
    measures, notes, effort = dict(found.measures), found.notes, found.effort
    first = FirstFailure(without_today(model) if math.isinf(horizon) and isinstance(model, Model) else model, horizon)
    with np.errstate(all="ignore"):
        if horizon < math.inf and "mission_reliability" not in measures and _NO_MISSION not in notes:
            try:
                measures["mission_reliability"] = first.mission_reliability()
                effort *= 1.5
            except (NoExactMethodError, ArithmeticError):
                notes = (*notes, _NO_MISSION)
        with suppress(NoExactMethodError, ArithmeticError):
            measures |= first.lives() if set(wanted) & set(LIVES) and _NO_MISSION not in notes else {}
    if len(measures) > len(found.measures):
        measures = {name: measures[name] for name in sorted(measures, key=_rank)}
    return dataclasses.replace(found, measures=measures, notes=notes, effort=effort)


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
    measures = {**found.measures, **values}
    in_order = {name: measures[name] for name in sorted(measures, key=_rank)}
    return dataclasses.replace(found, measures=in_order, effort=2 * found.effort)


def _present_value(model: Model | StateGraph) -> tuple[float, str]:
    obstacles = []
    for name, method in present_value_methods(model).items():
        try:
            with np.errstate(all="ignore"):
                value = float(method())
            return value if math.isfinite(value) else refuse(f"it finds no finite value: {_TOO_EXTREME}"), name
        except (NoExactMethodError, ArithmeticError) as obstacle:
            obstacles.append(f"- {name}: {obstacle}")
    raise NoExactMethodError("\n".join(["no exact method gives the present value; use simulate.", *obstacles]))


def _first_to_apply(model: Model | StateGraph, horizon: float, enough: Collection[str] | None) -> Answer:
    if math.isinf(horizon):
        require_long_run(model)
    methods: dict[str, Callable[[], Answer]]
    if isinstance(model, StateGraph):
        methods = {"state graph": partial(solve_graph, model, horizon)}
    else:
        table, model = (LONG_RUN, without_today(model)) if math.isinf(horizon) else (OVER_A_HORIZON, model)
        methods = {name: partial(method, model, horizon) for name, method in table.items()}
    obstacles, part = [], None
    for name, method in methods.items():
        try:
            return with_safety(model, rolled_up(model, checked(method, horizon), enough))
        except NoExactMethodError as obstacle:
            obstacles.append(f"- {name}: {obstacle}")
            part = obstacle.part if isinstance(obstacle, PartlySolvedError) else part
    part = part and rolled_up(model, part)
    if part is not None and enough is not None and set(enough) <= set(part.measures):
        return part
    span = "in the long run" if math.isinf(horizon) else "over a horizon"
    raise NoExactMethodError("\n".join([f"no exact method applies {span}; use simulate.", *obstacles]))


def _rank(name: str) -> int:
    return _RANK["".join(name.partition(".")[:2])]


def checked(method: Callable[[], Answer], horizon: float) -> Answer:
    """Run a method. Whatever it gives, in whole or in part, is completed and holds only finite numbers."""
    try:
        with np.errstate(all="ignore"):  # what matters is whether the answer is finite
            return _finite(_completed(_finite(method()), horizon))
    except PartlySolvedError as obstacle:
        raise PartlySolvedError(str(obstacle), _finite(_completed(_finite(obstacle.part), horizon))) from None
    except ArithmeticError as error:
        refuse(f"its arithmetic breaks down ({error}): {_TOO_EXTREME}")


def _finite(found: Answer) -> Answer:
    shares = {f"the share of time at capacity {level:g}": share for level, share in found.capacities.items()}
    for name, value in {**found.measures, **shares}.items():
        if not math.isfinite(value):
            refuse(f"it finds no finite value for {name}: {_TOO_EXTREME}")
    return found


def _completed(given: Answer, horizon: float) -> Answer:
    """Add the measures that follow from others, drop the parts that are zero, and put all in their usual order."""
    found = given.measures
    measures = dict.fromkeys(_FIRST if given.complete else (), 0.0) | {
        name: float(value) for name, value in found.items()
    }
    measures["cost_rate"] = math.fsum(value for name, value in found.items() if name.startswith("cost_rate."))
    outages = measures.get("outage_frequency", 0.0)
    if outages >= sys.float_info.min:  # rarer ones have lost their digits, and count as none
        measures["mean_up_time"] = measures["availability"] / outages
        measures["mean_down_time"] = measures["unavailability"] / outages
    for name in found:
        if name.startswith("criticality.") and found[name]:
            measures[name] /= measures["failure_frequency"]
    if not math.isinf(horizon):
        measures["total_cost"] = measures["cost_rate"] * horizon
    kept = [name for name, value in measures.items() if value or "." not in name or name.startswith(_TELLING_ZEROS)]
    kept.sort(key=_rank)
    measures = {name: min(measures[name], 1.0) if name.partition(".")[0] in SHARES else measures[name] for name in kept}
    return dataclasses.replace(given, measures=measures)
