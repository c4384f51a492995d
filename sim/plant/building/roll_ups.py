"""The measures of each type and each parent: sums over their tags."""

from collections import defaultdict
from typing import Literal

from sim.core.measures import Measure
from sim.core.setup import Setup
from sim.model.system import Model
from sim.model.tags import SUMMED, roll_ups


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
    sums = []
    for level, groups in roll_ups(model.tags).items():
        for quantity, part in SUMMED.items():
            for group, tags in groups.items():
                slots = {slot: weight for tag in tags for slot, weight in numerators[f"{part}.{tag}"].items()}
                name, is_cost = f"{level}.{quantity}.{group}", quantity == "cost_rate"
                kind: Literal["count", "amount"] = "count" if quantity == "failure_frequency" else "amount"
                sums.append(Measure(name, slots, kind=kind, always=is_cost, possible=bool(slots)))
    return sums + own
