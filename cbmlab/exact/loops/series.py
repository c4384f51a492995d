"""The measures of a series from the chains of its parts. These are in step, so they are composed at each instant."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from analytic.distributions import Floats, floats
from analytic.in_step import Course, Stretch, least_of, side_by_side
from analytic.rounding import exceeds
from analytic.ugf import UGF
from cbmlab.exact.chain.explore import Exploration, Table
from cbmlab.exact.chain.method import chain_of, cost_of, means_of
from cbmlab.exact.chain.moment import UNBLAMED
from cbmlab.exact.composition import Service
from cbmlab.exact.method import Answer, refuse
from sim.model.system import Model

_OF_THE_WHOLE = ("availability", "unavailability", "mean_capacity", "expected_shortfall")
_FALLS = ("failure_frequency", "outage_frequency")


class _Part:
    """A part's chain, and what its curves are made of: being at each capacity, being up, and each kind of fall."""

    def __init__(self, found: Exploration, levels: Floats, ends: Sequence[float]) -> None:
        self.found, self.chain = found, chain_of(found)
        self.usages = [self.chain.long_run()] if math.isinf(ends[-1]) else list(self.chain.usages(ends))
        self.falls = [name for name in found.accounts if isinstance(name, str) and _is_a_fall(name)]
        at_level = floats(np.equal.outer(_rounded(found.capacities), levels))
        up = floats([found.plant.meets(capacity, 0) for capacity in found.capacities])
        start = self.usages[0].chances if math.isinf(ends[-1]) else np.eye(1, len(up))[0]
        columns = np.column_stack([at_level, up, self._rates(found.timed)])
        self.course = Course(self.chain, start, columns)
        self.up, self.at_jumps = up, [self._rates(table) for table in found.jumps]
        if any(
            rates[:, at].any() for rates in self.at_jumps for at, name in enumerate(self.falls) if name != _FALLS[1]
        ):
            refuse("a part can fail at the very date of a test")

    def _rates(self, table: Table) -> Floats:
        return floats(self.found.rewards(table).toarray()[:, [self.found.accounts[name] for name in self.falls]])


def in_series(model: Model, chains: Sequence[Exploration], ends: Sequence[float]) -> list[Answer]:
    """Return the answer from zero to the first end, from there to the next, and so on; inf is the long run."""
    levels = np.unique(_rounded([capacity for found in chains for capacity in found.capacities]))
    parts, service = [_Part(found, levels, ends) for found in chains], Service(model)
    rate = model.discount_rate if ends[-1] < math.inf else 0.0
    discounted = [list(part.chain.usages(ends, rate)) for part in parts] if rate else []
    stretches = side_by_side([part.course for part in parts], ends)
    sizes, answers = [len(found.states) for found in chains], []
    method = f"{len(chains)} Markov chains of up to {max(sizes):,} states, in series on one calendar"
    for period, own in groupby(stretches, key=lambda stretch: sum(exceeds(stretch.end, end) for end in ends)):
        times, present_times, falls = _totals(parts, own, len(levels), rate)
        span, law = float(times.sum()), _law(levels, times)
        measures = _of_the_parts(parts, period, span if ends[-1] < math.inf else 1.0)
        for name, value in service.measures(law).items():
            measures[name] += value
        measures |= {name: count / span for name, count in falls.items()}
        if rate:
            rates = service.measures(_law(levels, present_times))
            lost = (rates["cost_rate.downtime"] + rates["cost_rate.lost_production"]) * float(present_times.sum())
            costs = (cost_of(part.found, usages[period]) for part, usages in zip(parts, discounted, strict=True))
            measures["discounted_cost"] = lost + sum(costs)
        shares = {level: share for level, share in zip(law.levels.tolist(), law.chances.tolist(), strict=True) if share}
        answers.append(Answer(method, dict(measures), shares, effort=0.01 * len(chains) + 5e-4 * sum(sizes)))
    return answers


def _of_the_parts(parts: list[_Part], period: int, span: float) -> defaultdict[str, float]:
    """Return the measures that are a part's own, or sums over the parts."""
    measures = defaultdict[str, float](float)
    for part in parts:
        for name, value in means_of(part.found, part.usages[period], span).items():
            if not (name in _OF_THE_WHOLE or _is_a_fall(name) or name.startswith("downtime.")):
                measures[name] += value
    return measures


def _totals(
    parts: list[_Part], stretches: Iterable[Stretch], levels: int, rate: float
) -> tuple[Floats, Floats, dict[str, float]]:
    """Return the time at each capacity, plain and discounted, and the number of each kind of fall."""
    times, discounted, falls = np.zeros(levels), np.zeros(levels), defaultdict[str, float](float)
    falls |= dict.fromkeys(_FALLS, 0.0)
    for stretch in stretches:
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
    is_blamed = not any(UNBLAMED in part.found.accounts for part in parts)
    return times, discounted, {name: count for name, count in falls.items() if is_blamed or name in _FALLS}


def _is_a_fall(name: str) -> bool:
    return name in _FALLS or name.startswith("criticality.")


def _rounded(capacities: Sequence[float]) -> Floats:
    return floats([float(f"{capacity:.12g}") for capacity in capacities])


def _law(levels: Floats, times: Floats) -> UGF:
    return UGF.of(dict(zip(levels.tolist(), (times / times.sum()).tolist(), strict=True)))
