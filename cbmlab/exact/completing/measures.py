"""Checking an answer, and adding the measures that follow from others."""

import dataclasses
import math
import sys
from collections.abc import Callable, Mapping

import numpy as np

from cbmlab.exact.first_failure.method import LIVES
from cbmlab.exact.method import Answer, PartlySolvedError, refuse
from sim.model.money import PRESENT_VALUES
from sim.model.safety import SAFETY_MEASURES
from sim.model.study import SHARES

TOO_EXTREME = "either there is none, or the model's numbers are too extreme for floating point"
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


def in_usual_order(measures: Mapping[str, float]) -> dict[str, float]:
    """Return measures in the order in which a simulation gives them."""
    return {name: measures[name] for name in sorted(measures, key=_rank)}


def _rank(name: str) -> int:
    return _RANK["".join(name.partition(".")[:2])]


def checked(method: Callable[[], Answer], horizon: float) -> Answer:
    """Run a method. Whatever it gives, in whole or in part, is completed and holds only finite numbers."""
    try:
        with np.errstate(all="ignore"):  # what matters is whether the answer is finite
            return finite(_completed(finite(method()), horizon))
    except PartlySolvedError as obstacle:
        raise PartlySolvedError(str(obstacle), finite(_completed(finite(obstacle.part), horizon))) from None
    except ArithmeticError as error:
        refuse(f"its arithmetic breaks down ({error}): {TOO_EXTREME}")


def finite(found: Answer) -> Answer:
    """Return an answer, or refuse it if any of its numbers is not finite."""
    shares = {f"the share of time at capacity {level:g}": share for level, share in found.capacities.items()}
    for name, value in {**found.measures, **shares}.items():
        if not math.isfinite(value):
            refuse(f"it finds no finite value for {name}: {TOO_EXTREME}")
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
