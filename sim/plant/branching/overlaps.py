"""Outages in which planned stops play a part. These cannot be forced, so a run must meet them as they come."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats
from analytic.logic.diagram import Diagram
from sim.model.component import Component
from sim.model.system import Model
from sim.plant.branching.charts import Charting


class Overlap(NamedTuple):
    """One kind of such outage, roughly."""

    name: str
    unavailability: float
    stay: float
    surprise: float  # its weight over that of a forced outage


def overlaps_in(model: Model, charting: Charting, diagram: Diagram) -> Iterator[Overlap]:
    """Yield the outages with a planned stop among failures, and those with several, if units were independent."""
    stays = charting.stays_at(1)
    times = [
        [way.rate * stay for way, stay in zip(*own, strict=True)] for own in zip(charting.ways, stays, strict=True)
    ]
    failed, stopped = np.array([sum(own[:-1]) for own in times]), np.array([own[-1] for own in times])
    if not stopped.any():
        return
    stay = max(own[-1] for own, share in zip(stays, stopped, strict=True) if share)
    surprise = 1 / math.sqrt(stopped[stopped > 0].min())
    yield Overlap("a planned stop while others are failed", _beyond(diagram, failed, stopped)[0], stay, surprise)
    # Stops on a calendar meet often or never, and so do those that one person makes in turn.
    components = [each for each in model.components.values() for _ in range(each.count)]
    stopped *= [_stops_at_random(each) for each in components]
    crews = {ways[-1].work.crew for ways, share in zip(charting.ways, stopped, strict=True) if share and ways[-1].work}
    if len(crews) > 1 or any(crew is None or model.crews[crew].size > 1 for crew in crews):
        yield Overlap("an overlap of planned stops", _beyond(diagram, failed, stopped)[1], stay, math.inf)


def _beyond(diagram: Diagram, failed: Floats, stopped: Floats) -> tuple[float, float]:
    """Return what stops add to the chance of being down: to the first order, and beyond."""
    out = np.column_stack([failed, failed + stopped]).clip(max=1.0)
    found = diagram.evaluate(out, 1 - out)
    without, with_them = found.true[diagram.outputs].mean(axis=0)
    slopes = found.sensitivities(np.full(len(diagram.outputs), 1 / len(diagram.outputs)))[:, 0]
    first = float(slopes @ (out[:, 1] - out[:, 0]))
    return first, max(float(with_them - without) - first, 0.0)


def _stops_at_random(component: Component) -> bool:
    preventive, inspection = component.preventive, component.inspection
    on_demand = component.work or component.opportunistic or (inspection and inspection.false_alarm_chance)
    return bool(on_demand or (preventive and not preventive.every) or (inspection and not inspection.every))
