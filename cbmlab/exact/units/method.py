"""Which method solves one unit."""

from collections.abc import Callable, Mapping

from analytic.errors import NoExactMethodError
from cbmlab.exact.method import UnitLongRun
from cbmlab.exact.units.hazards import monitored_unit
from cbmlab.exact.units.proof_tests import proof_tested_unit
from cbmlab.exact.units.repairs import block_replaced_unit, separately_repaired_unit
from cbmlab.exact.units.semi_markov import semi_markov_unit
from cbmlab.exact.units.timed_stages import timed_stages_unit
from cbmlab.exact.units.wear import wearing_unit
from sim.model.system import Model

_Method = Callable[[Model, str, float], UnitLongRun]  # the model, the name of the component and a discount rate

# In the order in which they are tried.
_DISCOUNTING: dict[str, _Method] = {
    "semi-Markov": semi_markov_unit,
    "proof tests": proof_tested_unit,
    "stages on a timer": timed_stages_unit,
    "separately repaired modes": separately_repaired_unit,
    "block replacement": block_replaced_unit,
    "wear and shocks": wearing_unit,
}
_ALL: dict[str, _Method] = {**_DISCOUNTING, "proportional hazards": lambda model, name, _: monitored_unit(model, name)}


def unit_long_run(model: Model, name: str) -> UnitLongRun:
    """Solve one copy of a component, or say what is in the way of each method."""
    return _first_to_apply(_ALL, "solves", model, name, 0.0)


def discounted_unit(model: Model, name: str) -> UnitLongRun:
    """Solve one copy that starts again from new at the model's discount rate."""
    return _first_to_apply(_DISCOUNTING, "discounts the costs of", model, name, model.discount_rate)


def _first_to_apply(methods: Mapping[str, _Method], job: str, model: Model, name: str, rate: float) -> UnitLongRun:
    obstacles: dict[str, list[str]] = {}
    for label, method in methods.items():
        try:
            return method(model, name, rate)
        except NoExactMethodError as obstacle:
            obstacles.setdefault(str(obstacle), []).append(label)
    lines = [f"  - {', '.join(labels)}: {obstacle}" for obstacle, labels in obstacles.items()]
    raise NoExactMethodError("\n".join([f"no method for one unit {job} components.{name}", *lines]))
