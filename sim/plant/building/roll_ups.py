"""The measures of each type and each parent: sums over their tags."""

from collections import defaultdict
from typing import Literal

from sim.core.measures import Measure
from sim.core.setup import Setup
from sim.model.system import Model
from sim.model.tags import SUMMED, sums


def roll_up_measures(model: Model, setup: Setup) -> list[Measure]:
    """Return each tag's own cost, and the sums by type and by parent. Call it once the other measures are named."""
    if not model.tags:
        return []
    numerators = {measure.name: measure.numerator for measure in setup.measures}
    costs: dict[str, dict[int, float]] = defaultdict(dict)
    for slot, price in numerators["cost_rate"].items():
        costs[setup.owners.get(slot, "")][slot] = price
    own = [Measure(f"tag.cost_rate.{tag}", costs[tag], always=True, possible=bool(costs[tag])) for tag in model.tags]
    numerators |= {measure.name: measure.numerator for measure in own}
    summed = []
    for name, quantity, tags in sums(model.tags, {name: each.count for name, each in model.components.items()}):
        slots = {slot: weight for tag in tags for slot, weight in numerators[f"{SUMMED[quantity]}.{tag}"].items()}
        kind: Literal["count", "amount"] = "count" if quantity == "failure_frequency" else "amount"
        summed.append(Measure(name, slots, kind=kind, always=quantity == "cost_rate", possible=bool(slots)))
    return summed + own
