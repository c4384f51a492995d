"""From the laws of independent units to the system's, through the structure."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from analytic.distributions import Floats, floats
from analytic.ugf import UGF
from cbmlab.exact.method import UnitLongRun, allow_only, refuse
from cbmlab.exact.structure.laws import Structure, Thing, independent_laws
from sim.model.layout import DEMAND_TOLERANCE, Group, name_of
from sim.model.structure import DemandProfile
from sim.model.system import Model

_ANY_CAPACITY = 1e-300


def check_structure(model: Model, *handled: str) -> None:
    """Refuse blocks with anything beyond series, parallel, k-of-n, networks and the keys `handled`."""
    for thing, places in model.layout.shared.items() if "sharing" not in handled else ():
        refuse(f'"{name_of(thing)}" stands in {places} places, which depend on each other through it')
    plain = ("series", "parallel", "k_of_n", "network", "k", "source", "sink", "count", "machine")
    for block in {id(group.block): group.block for group in model.layout.groups()}.values():
        allow_only(block, "system.structure", *plain, *handled)
        for link in block.network or ():
            allow_only(link, "system.structure.network", "from_", "to", "through", "two_way")


class Service:
    """What is asked of the system. Its `layout` may have whole modules in the place of units."""

    def __init__(self, model: Model, layout: Group | None = None) -> None:
        self.model, self.layout = model, layout or model.layout
        demand = model.system.demand
        self.profile = demand if isinstance(demand, DemandProfile) else None
        allow_only(self.profile, "system.demand", "profile", "step", "scale")
        levels = demand.levels if isinstance(demand, DemandProfile) else [_ANY_CAPACITY if demand is None else demand]
        self.needed = floats(levels)  # the least capacity that counts as up, in each step

    @cached_property
    def wanted(self) -> Floats:
        """The capacity against which a shortfall is measured, in each step."""
        if self.model.system.demand is not None:
            return self.needed
        new = {name: UGF.of({each.stage_capacities[0]: 1.0}) for name, each in self.model.components.items()}
        layout = self.model.layout
        return independent_laws(layout.things(members_first=True), lambda unit: new[unit.component])[layout].levels

    @cached_property
    def structure(self) -> Structure:
        """Composes the units' laws."""
        return Structure(self.layout)

    @property
    def is_one_unit(self) -> bool:
        """Whether the system's capacity is just that of its only unit."""
        layout = self.model.layout
        rated = (group for group in layout.groups() if group.block.capacity)
        return self.model.unit_count == 1 and not layout.shared and not any(rated)

    @property
    def varies(self) -> bool:
        """Whether the demand changes over time."""
        return bool(np.ptp(self.needed))

    def measures(self, capacity: UGF) -> dict[str, float]:
        """Return the measures that follow from the law of the capacity alone."""
        down, shortfall = capacity.unavailability(self.needed), capacity.expected_shortfall(self.wanted)
        return {
            "availability": capacity.availability(self.needed),
            "unavailability": down,
            "mean_capacity": capacity.mean,
            "expected_shortfall": shortfall,
            "cost_rate.downtime": down * self.model.system.downtime_cost_rate,
            "cost_rate.lost_production": shortfall * self.model.system.lost_production_cost,
        }


def unit_measures(model: Model, runs: Mapping[str, UnitLongRun]) -> dict[str, float]:
    """Return the measures and costs of the components and their crews."""
    measures: dict[str, float] = defaultdict(float)
    for name, run in runs.items():
        component = model.components[name]
        out = measures[f"unavailability.{name}"] = math.fsum(run.out.values())
        measures |= {f"unavailability.{name}.{cause}": share for cause, share in run.out.items()}
        measures[f"failure_frequency.{name}"] = run.failure_frequency
        for index, (label, stage) in enumerate(zip(component.stage_names, component.stages, strict=True)):
            share = measures[f"stage.{name}.{label}"] = run.running.get(index, 0.0)
            measures["cost_rate.operating"] += component.count * share * stage.cost_rate
        idle_cost = out * component.downtime_cost_rate + run.failed * component.failed_cost_rate
        for category, rate in (*run.cost_rates.items(), ("downtime", idle_cost)):
            measures[f"cost_rate.{category}"] += component.count * rate
        if name in model.tags:
            operating = sum(run.running.get(at, 0.0) * stage.cost_rate for at, stage in enumerate(component.stages))
            shared = ("crew", "spares", "setup", "inspection" if component.hazard else "")  # as the engines book them
            own = sum(rate for category, rate in run.cost_rates.items() if category not in shared)
            measures[f"tag.cost_rate.{name}"] = component.count * (own + idle_cost + operating)
        for crew, people in run.crew_time.items():
            measures[f"utilisation.{crew}"] += component.count * people / model.crews[crew].size
    measures["cost_rate.crew"] += sum(crew.size * crew.standing_cost_rate for crew in model.crews.values())
    return measures


def unit_chances(model: Model, name: str, run: UnitLongRun) -> dict[float, float]:
    """Return a unit's share of time at each capacity."""
    chances = dict.fromkeys(model.components[name].stage_capacities, 0.0) | {0.0: math.fsum(run.out.values())}
    for stage, share in run.running.items():
        chances[model.components[name].stage_capacities[stage]] += share
    return chances


def compose_runs(service: Service, runs: Mapping[str, UnitLongRun]) -> tuple[dict[str, float], UGF]:
    """Return the measures of a system of independent units, and the law of its capacity."""
    model = service.model

    def law(position: int, name: str, run: UnitLongRun) -> UGF:
        falls: list[dict[tuple[float, float], float]] = [{} for _ in range(position + 2)]
        for move, frequency in run.moves.items():
            if move.after < move.before:
                falls[0 if move.planned else -1][move.before, move.after] = frequency
        return UGF.of(unit_chances(model, name, run), falls)

    laws = {name: law(position, name, run) for position, (name, run) in enumerate(runs.items())}
    composed = service.structure.laws(lambda copy: laws[copy.component])
    measures = with_system(service, unit_measures(model, runs), composed, list(runs))
    return measures, composed[model.layout]


def with_system(
    service: Service, parts: Mapping[str, float], laws: Mapping[Thing, UGF], culprits: Sequence[str]
) -> dict[str, float]:
    """Add to the measures of the parts those that follow from the laws of the layout and of its named blocks.

    The first kind of fall is any planned stop. Then come the failures of each culprit, and any that have none.
    """
    measures, capacity = defaultdict(float, parts), laws[service.layout]
    planned, *failures = capacity.failure_frequencies(service.needed).tolist()
    overtaken = capacity.overtaking_chance(service.needed) / service.profile.step if service.profile else 0.0
    for name, value in service.measures(capacity).items():
        measures[name] += value
    total = measures["failure_frequency"] = math.fsum(failures) + overtaken
    measures["outage_frequency"] = total + planned
    if not service.varies and not any(failures[len(culprits) :]):  # otherwise some are set off by no unit
        measures |= {f"criticality.{name}": frequency for name, frequency in zip(culprits, failures, strict=False)}
    for group in (group for group in service.layout.groups() if group.name):
        for family, value in _block_measures(laws[group]).items():
            measures[f"{family}.{group.name}"] += value / service.model.blocks[group.name].count
    if service.is_one_unit:
        measures |= _blame(service, measures)
    return measures


def _block_measures(capacity: UGF) -> dict[str, float]:
    return {
        "availability": capacity.availability(_ANY_CAPACITY),
        "unavailability": capacity.unavailability(_ANY_CAPACITY),
        "failure_frequency": math.fsum(capacity.failure_frequencies(_ANY_CAPACITY)[1:]),
        "mean_capacity": capacity.mean,
    }


def _blame(service: Service, measures: Mapping[str, float]) -> dict[str, float]:
    """Split the downtime of a system of one unit by cause."""
    ((name, component),) = service.model.components.items()

    def down(capacity: float) -> float:
        return float(np.mean(capacity < service.needed * (1 - DEMAND_TOLERANCE)))

    out = f"unavailability.{name}."
    causes = {key.removeprefix(out): share * down(0.0) for key, share in measures.items() if key.startswith(out)}
    running = [measures.get(f"stage.{name}.{label}", 0.0) for label in component.stage_names]
    running = running or [1.0 - measures.get(f"unavailability.{name}", 0.0)]
    causes["degraded"] = sum(
        share * down(each) for share, each in zip(running, component.stage_capacities, strict=True)
    )
    return {f"downtime.cause.{cause}": share for cause, share in causes.items()} | {
        f"downtime.component.{name}": math.fsum(causes.values())
    }
