"""How soon a store forgets the level at which it started."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import NamedTuple

from sim.model.layout import Copy, Group
from sim.model.structure import DemandProfile
from sim.model.system import Model

_CROSSINGS = 3


class Rhythm(NamedTuple):
    """Roughly for how long a unit runs, and is then out."""

    life: float
    outage: float


class _Supply(NamedTuple):
    """A rough account of a capacity."""

    full: float
    lost: float  # the mean share of it that is missing
    outage: float  # for how long at a time

    @property
    def mean(self) -> float:
        return self.full * (1 - self.lost)

    @property
    def variance(self) -> float:
        """How fast the variance of the volume carried grows."""
        return 2 * self.full**2 * self.lost * (1 - self.lost) ** 2 * self.outage


def store_settling_time(model: Model, rhythms: Mapping[str, Rhythm]) -> float:
    """Return the time in which the levels cross their stores, by the mean flows or else by chance."""

    def of_copy(copy: Copy) -> _Supply:
        life, outage = rhythms[copy.component]
        return _Supply(fmean(model.components[copy.component].stage_capacities), outage / (life + outage), outage)

    supplies, demand = model.layout.fold(of_copy, _combined), model.system.demand
    sections = [supplies[section] for section in model.layout.members]
    if demand is not None:
        sections.append(_Supply(fmean(demand.levels) if isinstance(demand, DemandProfile) else demand, 0.0, 0.0))
    total = 0.0
    for number, name in enumerate(model.store_order, 1):
        store, before, after = model.stores[name], _series(sections[:number]), _series(sections[number:])
        gap = min(side.mean for side in sections[:number]) - min(side.mean for side in sections[number:])
        # A limit slows the level down, or leaves it to what outages take and give.
        rise = min(max(before.full - after.full, 0.0), store.fill_limit) + after.lost * min(
            before.full, store.fill_limit
        )
        fall = min(max(after.full - before.full, 0.0), store.draw_limit) + before.lost * min(
            after.full, store.draw_limit
        )
        drift, variance = min(abs(gap), abs(rise - fall)), before.variance + after.variance
        slowed = min(max(store.fill_limit, store.draw_limit) / (max(before.full, after.full) or 1.0), 1.0)
        by_drift = _CROSSINGS * store.size / drift if drift else math.inf
        by_chance = store.size**2 / (variance * slowed**2) if variance * slowed else math.inf
        # A store that outages only dip into is as good as settled when it starts full.
        stays_full = rise > 2 * fall and gap > 0
        time = min(by_drift, by_chance, _CROSSINGS * before.outage * before.full / drift if stays_full else math.inf)
        total += time if time < math.inf else 0.0
    return total


def _series(members: list[_Supply]) -> _Supply:
    lost = 1 - math.prod(1 - member.lost for member in members)
    return _Supply(min(member.full for member in members), lost, _mean_outage(members))


def _combined(group: Group, members: list[_Supply]) -> _Supply:
    block = group.block
    if block.series:
        found = _series(members)
    else:
        running = members[: block.k or 1] if block.standby else members
        full = sum(member.full for member in running)
        lost = 1 - sum(member.mean for member in running) / full if full else 0.0
        spare = members[len(running) :]
        found = _Supply(full, lost * math.prod(member.lost for member in spare), _mean_outage(members))
    return found._replace(full=block.capacity or found.full)


def _mean_outage(members: list[_Supply]) -> float:
    lost = sum(member.lost for member in members)
    return sum(member.lost * member.outage for member in members) / lost if lost else 0.0
