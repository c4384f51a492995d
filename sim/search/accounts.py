"""The goal's measures split by component, and which components each decision reaches."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sim.core.measures import Measure, Weights
from sim.core.world import DISCOUNTED_COST
from sim.model.layout import Group
from sim.model.spec import Header
from sim.model.system import Model
from sim.replications.simulator import Simulator
from sim.search.space import Point, Space, moved

Reach = frozenset[str] | None  # the components whose accounts a decision moves; None if it changes anything else

_MOST_PARTNERS = 4


@dataclass(frozen=True)
class ItemisedSimulator(Simulator):
    """Measures only `names`: first each as a whole, and then the part of each that falls to each of `owners`."""

    names: tuple[str, ...]
    owners: tuple[str, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return ItemisedSimulator, (self.model, self.mechanics, self.run, self.names, self.owners)

    @property
    def measures(self) -> list[Measure]:
        return self._itemised

    @cached_property
    def _itemised(self) -> list[Measure]:
        setup = self._built[1]
        known = {measure.name: measure for measure in setup.measures}
        wholes = [known.get(name) or Measure(name, {}, possible=False) for name in self.names]
        parts: dict[tuple[str, str], dict[int, float]] = {}
        for whole in wholes if self.owners else ():
            for total, weight in self._undiscounted(whole, known).items():
                for slot in setup.summands.get(total, [total]):
                    part = parts.setdefault((setup.owners.get(slot, ""), whole.name), {})
                    part[slot] = part.get(slot, 0.0) + weight
        return wholes + [
            replace(whole, name=f"{whole.name} of {owner}", numerator=parts.get((owner, whole.name), {}))
            for owner in self.owners
            for whole in wholes
        ]

    def _undiscounted(self, whole: Measure, known: Mapping[str, Measure]) -> Weights:
        """A present value is one total, so its parts are taken as if costs after time zero fell evenly."""
        if DISCOUNTED_COST not in whole.numerator:
            return whole.numerator
        span = self._built[0].discount_rate * (self.run.horizon or 0.0)
        at_once, prepaid = whole.numerator[DISCOUNTED_COST], self._built[1].prepaid
        later, prices = at_once * -math.expm1(-span) / span, known["cost_rate"].numerator
        return {slot: (at_once if slot in prepaid else later) * price for slot, price in prices.items()}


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
