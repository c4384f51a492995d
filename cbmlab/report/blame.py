"""The simulated split of a downtime that is known exactly, held to the exact figures beside it."""

from collections.abc import Mapping
from dataclasses import replace

from sim.estimating.estimate import Estimate
from sim.model.system import Model

Measures = Mapping[str, Estimate]

_FAMILIES = ("downtime.cause.", "downtime.component.", "type.system_downtime.")
_ROUGH = 0.25  # of the whole: a part whose interval is wider than this says too little


def reconciled(model: Model, measures: Measures) -> tuple[Measures, str]:
    """Return the measures with such a split scaled to the whole, or left out if too rough, and words that say so."""
    whole = measures.get("unavailability")
    split = {name: each for name, each in measures.items() if name.startswith(_FAMILIES) and each.low is not None}
    total = sum(each.value for name, each in split.items() if name.startswith(_FAMILIES[0]))
    if whole is None or whole.low is not None or not total:
        return measures, ""
    rest = {name: each for name, each in measures.items() if name not in split}
    if any((each.high or 0.0) - (each.low or 0.0) > _ROUGH * whole.value for each in split.values()):
        return rest, (
            "The simulation saw too few outages to split the downtime by cause or by component. "
            "More replications would show that."
        )
    scaled = {name: _scaled(each, whole.value / total, _most(model, name, measures)) for name, each in split.items()}
    return rest | scaled, "The split is simulated, with 95% intervals, and is scaled to the exact downtime."


def _most(model: Model, name: str, measures: Measures) -> float:
    """Return a ceiling on a part: a unit that either works in full or is out is to blame only while it is out."""
    owner = name.removeprefix(_FAMILIES[1])
    component, whole = model.components.get(owner), measures["unavailability"].value
    out = measures.get(f"unavailability.{owner}")
    if component is None or out is None or component.stages or model.system.demand is not None:
        return whole
    return min(whole, component.count * out.value)


def _scaled(estimate: Estimate, factor: float, most: float) -> Estimate:
    value, low, high = (min(factor * (each or 0.0), most) for each in (estimate.value, estimate.low, estimate.high))
    return replace(estimate, value=value, low=low, high=high)
