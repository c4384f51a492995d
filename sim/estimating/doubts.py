"""How far an interval must reach to allow for events that the replications hardly saw.

The standard error knows only what was seen. So, as in Fay and Feuer's interval for a weighted sum of counts, the
interval also allows for more of the heaviest rare event, as many as its count's Poisson bound admits. One such
allowance serves for all the rare events, since their counts together have one bound.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from scipy import special

from sim.core.contingencies import Contingency
from sim.core.measures import Measure
from sim.core.world import TIME

_ROUGHNESS = 2.0  # by this factor an event may be commoner, or heavier, than the model's rough account of it
_MOST_PAUSES = 3


class Doubt(NamedTuple):
    """A contingency, and the change that one occurrence makes in one measure."""

    event: Contingency
    size: float


class Reach(NamedTuple):
    """A margin on one side of a value, and the event that adds most to it, if any does."""

    margin: float
    cause: Contingency | None = None


def reach(margin: float, doubts: Iterable[Doubt], side: int, risk: float) -> Reach:
    """Widen a margin above (`side` 1) or below (-1) a value, for an interval that may miss with chance `risk`."""
    claims = []
    for event, size in doubts:
        if side * size > 0:
            weight = side * size
            above, unexplained = _poisson_margin(event.expected if event.seen is None else event.seen, risk)
            # Those that were seen may all have been mild, so the model's account of their weight counts too.
            wanted = max(math.hypot(margin, unexplained * weight), above * weight * math.sqrt(event.scatter))
            most = max(_ROUGHNESS * event.expected - (event.seen or 0), 0.0) * weight
            claims.append((wanted - margin, most, event))
    # An event that the model knows to be rarer than its bound takes only part of the allowance; the next gets the rest.
    room, added, largest, cause = 1.0, 0.0, 0.0, None
    for wanted, most, event in sorted(claims, key=lambda claim: -claim[0]):
        if not (room > 0 and wanted > 0):
            break
        taken = min(room * wanted, most)
        room, added = room - taken / wanted, added + taken
        if taken > largest:
            largest, cause = taken, event
    return Reach(margin + added, cause)


def doubts_about(
    events: Sequence[Contingency], measures: Sequence[Measure], terms: Sequence[tuple[float, float]], time: float
) -> list[list[Doubt]]:
    """Return what each event would do to each measure, given its value and the sum of its denominators."""
    doubts: list[list[Doubt]] = [[] for _ in measures]
    if not events:
        return doubts
    users = defaultdict(list)
    for index, measure in enumerate(measures):
        for slot, weight in measure.numerator.items():
            users[slot].append((index, weight))
    # While an event lasts, a measure does not gather what it usually would.
    usual = [
        value / time if TIME in (measure.denominator or (TIME,)) and time else 0.0
        for measure, (value, _) in zip(measures, terms, strict=True)
    ]
    for event in events:
        for index, change in _changes(event, users).items():
            if terms[index][1] > 0:
                missed = usual[index] * event.pause if event.is_complete else 0.0
                doubts[index].append(Doubt(event, float(change / terms[index][1] - missed)))
    pauses = sorted(events, key=lambda event: -event.pause * min(event.expected, 1.0))[:_MOST_PAUSES]
    for own, rate in zip(doubts, usual, strict=True):
        netted = [doubt.event for doubt in own if doubt.event.is_complete]
        if abs(rate) > 0:
            own += [Doubt(event, -rate * event.pause) for event in pauses if event.pause and event not in netted]
    return doubts


def doubts_of_difference(first: Sequence[Doubt], second: Sequence[Doubt]) -> list[Doubt]:
    """Return the doubts about the second value less the first. What both would meet on the same luck cancels."""
    doubts, steady = [], defaultdict(list)
    for doubt in first:
        if doubt.event.is_steady:
            steady[doubt.event.name, doubt.size > 0].append(doubt)
        else:
            doubts.append(Doubt(doubt.event, -doubt.size))
    for event, size in second:
        twins = steady[event.name, size > 0]
        is_shared = event.is_steady and twins and math.isclose(event.expected, twins[0].event.expected, rel_tol=0.01)
        doubts.append(Doubt(event, size - twins.pop(0).size if is_shared else size))
    return doubts + [Doubt(event, -size) for left in steady.values() for event, size in left]


def _changes(event: Contingency, users: Mapping[int, list[tuple[int, float]]]) -> dict[int, float]:
    changes: dict[int, float] = defaultdict(float)
    for slot, amount in event.effects.items():
        for index, weight in users.get(slot, ()) if amount else ():
            changes[index] += weight * amount
    return changes


@lru_cache(maxsize=4096)
def _poisson_margin(count: float, risk: float) -> tuple[float, float]:
    """Return how far a count's upper bound lies above it, and the part that its standard error leaves unexplained."""
    above = float(special.gammainccinv(count + 1, risk / 2)) - count
    return above, math.sqrt(max(above**2 - float(special.ndtri(risk / 2)) ** 2 * count, 0.0))
