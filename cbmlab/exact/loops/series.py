"""The measures of a series from the chains of its parts. These are in step, so they are composed at each instant."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from analytic.distributions import Floats, floats
from analytic.in_step import Course, least_of, side_by_side
from analytic.ugf import UGF
from cbmlab.exact.chain.explore import Exploration, Table
from cbmlab.exact.chain.method import chain_of, cost_of, means_of, mission_reliability
from cbmlab.exact.chain.moment import UNBLAMED
from cbmlab.exact.composition import Service
from cbmlab.exact.loops.parts import has_planned_stops
from cbmlab.exact.method import refuse
from sim.model.system import Model

_OF_THE_WHOLE = ("availability", "unavailability", "mean_capacity", "expected_shortfall")
_FALLS = ("failure_frequency", "outage_frequency")


class _Part:
    """A part's chain, and what its curves are made of: being at each capacity, being up, and each kind of fall."""

    def __init__(self, found: Exploration, levels: Floats, horizon: float) -> None:
        self.found, self.chain = found, chain_of(found)
        self.usage = self.chain.long_run() if math.isinf(horizon) else self.chain.usage(horizon)
        self.falls = [name for name in found.accounts if isinstance(name, str) and _is_a_fall(name)]
        at_level = floats(np.equal.outer(_rounded(found.capacities), levels))
        up = floats([found.plant.meets(capacity, 0) for capacity in found.capacities])
        start = self.usage.chances if math.isinf(horizon) else np.eye(1, len(up))[0]
        columns = np.column_stack([at_level, up, self._rates(found.timed)])
        self.course = Course(self.chain, start, columns)
        self.up, self.at_jumps = up, [self._rates(table) for table in found.jumps]
        if any(
            rates[:, at].any() for rates in self.at_jumps for at, name in enumerate(self.falls) if name != _FALLS[1]
        ):
            refuse("a part can fail at the very date of a test")

    def _rates(self, table: Table) -> Floats:
        return floats(self.found.rewards(table).toarray()[:, [self.found.accounts[name] for name in self.falls]])


def in_series(model: Model, chains: Sequence[Exploration], horizon: float) -> tuple[dict[str, float], UGF]:
    """Return the measures of the whole, and the law of its capacity."""
    levels = np.unique(_rounded([capacity for found in chains for capacity in found.capacities]))
    parts, service = [_Part(found, levels, horizon) for found in chains], Service(model)
    times, discounted, falls = _follow(parts, len(levels), horizon, model.discount_rate)
    span = float(times.sum())
    law = _law(levels, times)
    measures = defaultdict(float, service.measures(law) | {name: count / span for name, count in falls.items()})
    for part in parts:
        for name, value in means_of(part.found, part.usage, 1.0 if math.isinf(horizon) else horizon).items():
            if not (name in _OF_THE_WHOLE or _is_a_fall(name) or name.startswith("downtime.")):
                measures[name] += value
    if model.discount_rate and not math.isinf(horizon):
        rates = service.measures(_law(levels, discounted))
        own = sum(cost_of(part.found, part.chain.usage(horizon, model.discount_rate)) for part in parts)
        lost = rates["cost_rate.downtime"] + rates["cost_rate.lost_production"]
        measures["discounted_cost"] = own + lost * float(discounted.sum())
    if not math.isinf(horizon) and not any(map(has_planned_stops, model.components.values())):
        measures["mission_reliability"] = math.prod(mission_reliability(found, horizon) for found in chains)
    is_blamed = not any(UNBLAMED in found.accounts for found in chains)
    return {name: value for name, value in measures.items() if is_blamed or not name.startswith("criticality.")}, law


def _follow(parts: list[_Part], levels: int, horizon: float, rate: float) -> tuple[Floats, Floats, dict[str, float]]:
    """Return the time at each capacity, plain and discounted, and the number of each kind of fall."""
    times, discounted, falls = np.zeros(levels), np.zeros(levels), defaultdict[str, float](float)
    for stretch in side_by_side([part.course for part in parts], horizon):
        at_level = least_of([curves[:, :levels] for curves in stretch.curves])
        times += stretch.weights @ at_level
        discounted += stretch.weights * np.exp(-rate * stretch.times) @ at_level
        up = floats([curves[:, levels] for curves in stretch.curves])
        up_at_end = floats([chances @ part.up for chances, part in zip(stretch.chances, parts, strict=True)])
        for number, part in enumerate(parts):  # a part's fall is the system's if all the others are up
            counts = stretch.weights * np.delete(up, number, 0).prod(0) @ stretch.curves[number][:, levels + 1 :]
            if (jump := stretch.jumps[number]) is not None:
                counts += np.delete(up_at_end, number).prod() * stretch.chances[number] @ part.at_jumps[jump]
            for name, count in zip(part.falls, counts.tolist(), strict=True):
                falls[name] += count
    return times, discounted, falls


def _is_a_fall(name: str) -> bool:
    return name in _FALLS or name.startswith("criticality.")


def _rounded(capacities: Sequence[float]) -> Floats:
    return floats([float(f"{capacity:.12g}") for capacity in capacities])


def _law(levels: Floats, times: Floats) -> UGF:
    return UGF.of(dict(zip(levels.tolist(), (times / times.sum()).tolist(), strict=True)))
