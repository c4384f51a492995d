"""Units in series that all stop ageing while one is out (Barlow and Proschan 1975).

On the system's running time the units are independent, and only one is ever out. If unit i is out for r_i of each
unit of its running time, the availability is 1 / (1 + Σ r_i).
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import TypeVar

from analytic.ugf import UGF
from cbmlab.exact.method import HEADER, Answer, UnitLongRun, allow_only, refuse
from cbmlab.exact.structure.composition import Service, check_structure, unit_measures
from cbmlab.exact.units.method import unit_long_run
from cbmlab.exact.upkeep import check_component
from sim.model.system import Model

Key = TypeVar("Key")


def halting_series(model: Model, horizon: float) -> Answer:
    """Solve a series of units with lives and repairs of any law, and corrective work only."""
    allow_only(model, "", *HEADER, "components", "system")
    allow_only(model.system, "system", "structure", "demand", "downtime_cost_rate", "lost_production_cost")
    check_structure(model)
    service, full = Service(model), min(component.capacity for component in model.components.values())
    if not all(group.block.series and not group.block.machine for group in model.layout.groups()):
        refuse("the structure is not a plain series")
    if not (service.needed.min() > 0 and service.needed.max() <= full):
        refuse("the system is not up exactly when all its units are")
    for name, component in model.components.items():
        check_component(component, f"components.{name}")
        if component.ages_while_down:
            refuse(f"components.{name} ages while the system is down")
    alone = {name: unit_long_run(model, name) for name in model.components}
    if any(run.periodic for run in alone.values()):
        refuse("units with fixed lives can fail at the same instant")
    counts = {name: component.count for name, component in model.components.items()}
    up = 1.0 / (1.0 + math.fsum(counts[name] * sum(run.out.values()) / run.running[0] for name, run in alone.items()))
    runs = {name: _slowed(run, up / run.running[0]) for name, run in alone.items()}
    measures = unit_measures(model, runs)
    for name, run in runs.items():
        for measure in ("failure_frequency", "outage_frequency", f"criticality.{name}"):
            measures[measure] += counts[name] * run.failure_frequency
        for cause, share in run.out.items():
            measures[f"downtime.cause.{cause}"] += counts[name] * share
            measures[f"downtime.component.{name}"] += counts[name] * share
    capacities = {0.0: math.fsum(measures[f"downtime.component.{name}"] for name in runs), full: up}
    for name, value in service.measures(UGF.of(capacities)).items():
        measures[name] += value
    return Answer("renewal reward on running time", measures, capacities)


def _slowed(run: UnitLongRun, factor: float) -> UnitLongRun:
    def scaled(rates: Mapping[Key, float]) -> dict[Key, float]:
        return {key: factor * rate for key, rate in rates.items()}

    return dataclasses.replace(
        run,
        out=scaled(run.out),
        cost_rates=scaled(run.cost_rates),
        failure_frequency=factor * run.failure_frequency,
        failed=factor * run.failed,
    )
