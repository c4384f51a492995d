"""What a forecast of a plant adds up: failures, jobs, spares and the crews' hours."""

from collections import defaultdict
from dataclasses import replace

from sim.core.measures import Measure
from sim.core.setup import Setup
from sim.model.budget import hours_in
from sim.model.system import Model
from sim.plant.design import CORRECTIVE, INSPECTING, JobDesign
from sim.plant.state import Plant

_KINDS = {CORRECTIVE: "corrective", INSPECTING: "inspection"}


def plant_totals(model: Model, plant: Plant, setup: Setup) -> tuple[list[Measure], dict[int, int]]:
    """Return the totals of a built plant, and for the slot that each job is charged to, the slot that counts it."""
    known = {measure.name: measure for measure in setup.measures}
    failures = {name: dict(known[f"failure_frequency.{name}"].numerator) for name in model.components}
    hours = {name: {crew.busy.slot: hours_in(model)} for name, crew in zip(model.crews, plant.crews, strict=True)}
    counters, counts = _count_jobs(model, plant, setup)
    jobs: dict[str, dict[int, float]] = {"corrective": {}, "preventive": {}, "inspection": {}}
    spares: dict[str, dict[int, float]] = {name: {} for name in model.spares}
    for (kind, stock), slot in counters.items():
        jobs[kind][slot] = 1.0
        if stock is not None:
            spares[stock][slot] = 1.0
    jobs["corrective"] |= {unit.design.failures_slot: 1.0 for unit in plant.simple_units}  # repaired at once
    families = {"failures": failures, "jobs": jobs, "spares_used": spares, "crew_hours": hours}
    return [measure for family, parts in families.items() for measure in _with_sum(family, parts)], counts


def _count_jobs(model: Model, plant: Plant, setup: Setup) -> tuple[dict[tuple[str, str | None], int], dict[int, int]]:
    """Count jobs as they are paid for, by kind and spare. Those that cost nothing need slots of their own for that."""
    stocks = {id(stock): name for name, stock in zip(model.spares, plant.stocks, strict=True)}
    counters: dict[tuple[str, str | None], int] = defaultdict(setup.slot)
    counts: dict[int, int] = {}
    designs: dict[int, tuple[JobDesign, JobDesign]] = {}
    for task in (task for unit in plant.units for task in unit.tasks):
        design = task.design
        if id(design) not in designs:
            designs[id(design)] = design, design if any(design.costs) else replace(design, cost_slot=setup.slot())
        task.design = designs[id(design)][1]
        counts[task.design.cost_slot] = counters[_KINDS.get(design.purpose, "preventive"), stocks.get(id(task.stock))]
    counts |= {test.cost_slot: counters["inspection", None] for unit in plant.units for test in unit.tests}
    return counters, counts


def _with_sum(family: str, parts: dict[str, dict[int, float]]) -> list[Measure]:
    whole = {slot: weight for weights in parts.values() for slot, weight in weights.items()}
    total = Measure(family, whole, None, "amount" if family == "crew_hours" else "count", always=True, spread=True)
    total = replace(total, possible=bool(whole))
    named = (replace(total, name=f"{family}.{name}", numerator=each, always=False) for name, each in parts.items())
    return [total, *(each for each in named if each.numerator)] if parts else []
