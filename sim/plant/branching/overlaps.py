"""Outages in which planned stops play a part. Most of these cannot be forced, so a run must show that it met them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats
from analytic.logic.diagram import Diagram
from sim.model.component import Component
from sim.plant.branching.state import MOST_STOPS
from sim.plant.branching.ways import Ways

_NAMES = (
    "a planned stop while others are failed",
    "an overlap of two planned stops",
    "an overlap of three planned stops",
    "an overlap of four or more planned stops",
)
_POWERS = 16
_NEGLIGIBLE = 1e-3


class Overlap(NamedTuple):
    """One kind of such outage, roughly."""

    name: str
    stops: int
    unavailability: float
    stay: float


def overlaps_in(ways: Ways) -> Iterator[Overlap]:
    """Yield the outages with each number of planned stops, as they would be if units were independent."""
    failed, stopped = ways.shares_at(1).clip(max=0.5)
    if not stopped.any():
        return
    stay = max(own[-1] for own, share in zip(ways.stays_at(1), stopped, strict=True) if share)
    # Stops on a calendar meet often or never, and a crew makes only so many at once.
    drifting = stopped * [_stops_at_random(owner.component) for owner in ways.owners]
    parts, jobs = _by_stops(ways.diagram, failed, drifting), [own[-1].work for own in ways.of_units]
    for name, crew in ways.model.crews.items():
        people = np.array([job.people if job and job.crew == name else 0 for job in jobs])
        if people.any():
            most = crew.size // people[people > 0].min()
            parts[most + 1 :] -= _by_stops(ways.diagram, failed, drifting * (people > 0))[most + 1 :]
    parts[1], parts[MOST_STOPS] = _by_stops(ways.diagram, failed, stopped)[1], parts[MOST_STOPS:].sum()
    for stops, name in enumerate(_NAMES, start=1):
        if parts[stops] > _NEGLIGIBLE * parts[: MOST_STOPS + 1].clip(min=0.0).sum():
            yield Overlap(name, stops, float(parts[stops]), stay)


def _by_stops(diagram: Diagram, failed: Floats, stopped: Floats) -> Floats:
    """Return the chance of being down as a polynomial in the stops, from its values at the roots of unity."""
    out = failed[:, None] + stopped[:, None] * np.exp(2j * np.pi * np.arange(_POWERS) / _POWERS)
    terms: Floats = np.fft.fft(diagram.evaluate(out, 1 - out).true[diagram.outputs].mean(axis=0)).real / _POWERS
    return np.where(abs(terms) > 1e-12 * abs(terms).max(), terms, 0.0)


def _stops_at_random(component: Component) -> bool:
    preventive, inspection = component.preventive, component.inspection
    on_demand = component.work or component.opportunistic or (inspection and inspection.false_alarm_chance)
    return bool(on_demand or (preventive and not preventive.every) or (inspection and not inspection.every))
