"""The goal's measures split by component, and which components each decision reaches."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from sim.core.measures import Measure, Weights
from sim.core.setup import Setup
from sim.core.world import DISCOUNTED_COST, World
from sim.model.layout import Group
from sim.model.spec import Header
from sim.model.system import Model
from sim.replications.forecasts import Narrowed
from sim.search.space import Point, Space, moved

Reach = frozenset[str] | None  # the components whose accounts a decision moves; None if it changes anything else

_MOST_PARTNERS = 4


@dataclass(frozen=True)
class Itemised(Narrowed):
    """Measures each of `names` as a whole, and then the part of each that falls to each of `owners`."""

    owners: tuple[str, ...]

    def _chosen(self, known: Mapping[str, Measure], world: World, setup: Setup) -> list[Measure]:
        wholes = super()._chosen(known, world, setup)
        parts: dict[tuple[str, str], dict[int, float]] = {}
        for whole in wholes if self.owners else ():
            for total, weight in _undiscounted(whole, known["cost_rate"].numerator, world, setup).items():
                for slot in setup.summands.get(total, [total]):
                    part = parts.setdefault((setup.owners.get(slot, ""), whole.name), {})
                    part[slot] = part.get(slot, 0.0) + weight
        return wholes + [
            replace(whole, name=f"{whole.name} of {owner}", numerator=parts.get((owner, whole.name), {}))
            for owner in self.owners
            for whole in wholes
        ]


def _undiscounted(whole: Measure, prices: Weights, world: World, setup: Setup) -> Weights:
    """A present value is one total, so its parts are taken as if costs after time zero fell evenly."""
    if DISCOUNTED_COST not in whole.numerator:
        return whole.numerator
    at_once, span = whole.numerator[DISCOUNTED_COST], world.discount_rate * world.end
    later = at_once * -math.expm1(-span) / span
    return {slot: (at_once if slot in setup.prepaid else later) * price for slot, price in prices.items()}


def reaches(space: Space, start: Point, model_at: Callable[[Point], Header | None]) -> list[Reach]:
    """Find what each decision changes, by building the model with another value of it."""
    before, found = model_at(start), list[Reach]()
    for index, axis in enumerate(space.axes):
        others = (value for value in map(axis.value, (0.45, 0.9, 0.1)) if value != start[index])
        after = next(filter(None, (model_at(moved(start, index, value)) for value in others)), None)
        found.append(_changed(before, after) if isinstance(before, Model) and isinstance(after, Model) else None)
    if not isinstance(before, Model):
        return found
    partners = _partners(before.layout)
    return [reach and reach.union(*(partners.get(name, ()) for name in reach)) for reach in found]


def _partners(layout: Group) -> dict[str, set[str]]:
    """Return the components of each small redundant block, by member. The blame for its downtime is theirs alike."""
    partners: dict[str, set[str]] = {}
    for group in layout.groups():
        names = {copy.component for copy in group.copies()}
        if group.block.kind != "series" and len(names) <= _MOST_PARTNERS:
            for name in names:
                partners.setdefault(name, set()).update(names)
    return partners


def _changed(before: Model, after: Model) -> Reach:
    rest = (key for key in Model.model_fields if key != "components")
    if before.components.keys() != after.components.keys() or any(
        getattr(before, k) != getattr(after, k) for k in rest
    ):
        return None
    return frozenset(name for name, each in before.components.items() if each != after.components[name]) or None
