"""The measures of a safety function."""

from dataclasses import replace

from sim.core.measures import Measure
from sim.core.world import TIME
from sim.model.budget import hours_in
from sim.model.system import Model


def safety_measures(model: Model, measures: list[Measure]) -> list[Measure]:
    """Return them from the system's own, if the model is marked as one."""
    if not model.safety_function:
        return []
    known = {measure.name: measure for measure in measures}
    down = known["unavailability"]
    return [
        replace(down, name="pfd"),
        Measure("risk_reduction", {TIME: 1.0}, down.numerator),
        replace(known["failure_frequency"], name="pfh", denominator={TIME: hours_in(model)}),
    ]
