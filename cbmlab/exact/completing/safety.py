"""The exact measures of a safety function, which follow from the system's own."""

import dataclasses
import sys

from cbmlab.exact.method import Answer
from sim.model.budget import hours_in
from sim.model.system import Model


def with_safety(model: object, found: Answer) -> Answer:
    """Put them first, if the model is marked as one. A function that is never down has no finite risk reduction."""
    if not isinstance(model, Model) or not model.safety_function or "unavailability" not in found.measures:
        return found
    pfd = found.measures["unavailability"]
    first = {"pfd": pfd} | ({"risk_reduction": 1 / pfd} if pfd >= sys.float_info.min else {})
    first["pfh"] = found.measures["failure_frequency"] / hours_in(model)
    rest = {name: value for name, value in found.measures.items() if name not in first}
    return dataclasses.replace(found, measures=first | rest)
