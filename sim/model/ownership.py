"""What equipment costs whatever happens to it: its price at time zero, and a standing cost from then on."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from sim.model.component import Component
from sim.model.stores import Store
from sim.model.system import Model

OWNERSHIP_KEYS = ("purchase_cost", "standing_cost_rate")


class Owned(NamedTuple):
    """The costs of a store, or of all the copies of a component."""

    name: str
    purchase: float
    standing: float


def owned_in(model: Model) -> list[Owned]:
    """Return the components and stores that have such a cost."""
    parts: list[tuple[str, Component | Store, int]] = [
        (name, each, each.count) for name, each in model.components.items()
    ]
    parts += [(name, store, 1) for name, store in model.stores.items()]
    return [
        Owned(name, count * part.purchase_cost, count * part.standing_cost_rate)
        for name, part, count in parts
        if part.purchase_cost or part.standing_cost_rate
    ]


def cost_rates(owned: Iterable[Owned], start: float = 0.0, end: float = math.inf) -> dict[str, float]:
    """Return the mean cost for unit time between two times, by kind. In the long run a price counts for nothing."""
    purchase, standing = _sums(owned)
    rates = {"cost_rate.ownership": standing, "cost_rate.purchase": 0.0 if start else purchase / end}
    return {name: rate for name, rate in rates.items() if rate}


def present_cost(owned: Iterable[Owned], discount_rate: float, start: float = 0.0, end: float = math.inf) -> float:
    """Return the present value of what is paid between two times, at a discount rate above zero."""
    purchase, standing = _sums(owned)
    span = -math.exp(-discount_rate * start) * math.expm1(-discount_rate * (end - start)) / discount_rate
    return (0.0 if start else purchase) + standing * span


def states_a_price(model: object) -> bool:
    """Say whether a model of any kind gives a purchase cost, even one that is zero at its present parameters."""
    parts = (*model.components.values(), *model.stores.values()) if isinstance(model, Model) else ()
    return any("purchase_cost" in part.model_fields_set for part in parts)


def purchase_of(model: object) -> float:
    """Return all that a model of any kind pays at time zero."""
    return _sums(owned_in(model))[0] if isinstance(model, Model) else 0.0


def _sums(owned: Iterable[Owned]) -> tuple[float, float]:
    parts = list(owned)
    return math.fsum(each.purchase for each in parts), math.fsum(each.standing for each in parts)
