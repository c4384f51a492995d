"""The costs of buying and owning equipment, which are known beforehand and so are no method's concern."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from cbmlab.exact.completing.measures import in_usual_order
from cbmlab.exact.method import Answer
from sim.model.ownership import cost_rates, owned_in, present_cost
from sim.model.system import Model


def with_ownership(model: object, found: Answer, horizon: float) -> Answer:
    """Add them to a completed answer, and to each of its periods."""
    if not isinstance(model, Model) or not (owned := owned_in(model)):
        return found
    periods = found.by_period
    by_tag = not found.measures["cost_rate"] or any(name.startswith("tag.cost_rate.") for name in found.measures)

    def between(measures: Mapping[str, float], start: float, end: float) -> dict[str, float]:
        added = cost_rates(owned, start, end)
        rate = math.fsum(added.values())
        wholes = {"cost_rate": rate, "total_cost": rate * (end - start)}
        if model.discount_rate:
            wholes["discounted_cost"] = present_cost(owned, model.discount_rate, start, end)
        added |= {name: cost for name, cost in wholes.items() if name in measures}
        for each in (each for each in owned if by_tag and each.name in model.tags):
            added[f"tag.cost_rate.{each.name}"] = math.fsum(cost_rates([each], start, end).values())
        return {**measures} | {name: measures.get(name, 0.0) + cost for name, cost in added.items()}

    def by_period(ends: Sequence[float]) -> list[dict[str, float]]:
        assert periods is not None
        return [between(each, *span) for each, span in zip(periods(ends), pairwise([0.0, *ends]), strict=True)]

    measures = in_usual_order(between(found.measures, 0.0, horizon))
    return dataclasses.replace(found, measures=measures, by_period=periods and by_period)
