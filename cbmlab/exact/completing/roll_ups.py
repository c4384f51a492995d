"""The exact measures of each type and each parent: sums over their tags."""

import dataclasses
import math
from collections.abc import Collection, Mapping

from cbmlab.exact.method import Answer, refuse
from sim.model.system import Model
from sim.model.tags import PER_COPY, SUMMED, sums

_WHOLE = {"cost_rate": "cost_rate", "system_downtime": "unavailability"}  # what only some methods give by tag


def rolled_up(model: object, found: Answer, wanted: Collection[str] | None = None) -> Answer:
    """Add the sums of what a method gives for each tag. Refuse if one that is `wanted` is not among those."""
    if not isinstance(model, Model) or not model.tags:
        return found
    given = [each for each in _WHOLE if any(f"{SUMMED[each]}.{tag}" in found.measures for tag in model.tags)]
    lacking = [each for each, whole in _WHOLE.items() if each not in given and found.measures.get(whole)]
    for name in wanted or ():
        level, quantity, *_ = [*name.split("."), ""]
        if level in ("type", "parent", "tag") and quantity in lacking:
            refuse(f"the method ({found.method}) does not give {name}")
    notes = ("This method does not tell each tag's own cost; simulate does.",) * ("cost_rate" in lacking)
    summed, periods = [quantity for quantity in SUMMED if quantity in (*given, *PER_COPY)], found.by_period
    return dataclasses.replace(
        found,
        measures=_with_sums(model, found.measures, summed),
        notes=found.notes + notes,
        by_period=periods and (lambda ends: [_with_sums(model, each, summed) for each in periods(ends)]),
    )


def _with_sums(model: Model, measures: Mapping[str, float], quantities: list[str]) -> dict[str, float]:
    counts, found = {name: each.count for name, each in model.components.items()}, dict(measures)
    for name, quantity, tags in sums(model.tags, counts):
        if quantity in quantities:
            parts = {tag: measures.get(f"{SUMMED[quantity]}.{tag}", 0.0) for tag in tags}
            found[name] = math.fsum(part * (counts[tag] if quantity in PER_COPY else 1) for tag, part in parts.items())
    return found
