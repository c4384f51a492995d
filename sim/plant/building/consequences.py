"""What one outage of a unit adds to a plant's totals."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from sim.core.contingencies import Contingency, Sightings, longest_of
from sim.core.world import DISCOUNTED_COST
from sim.model.system import Model
from sim.plant.building.designs import Blueprint
from sim.plant.building.sources import sole_supports, time_to_notice, times_bridged, waits_of
from sim.plant.design import CAUSES, PREPARATION, UNDETECTED, UNREPAIRED, WORK
from sim.plant.state import Plant

_NEGLIGIBLE = 1e-15


@dataclass(frozen=True)
class Outage:
    """A unit is out for some time for each cause, and perhaps a job is paid for."""

    blueprint: Blueprint
    times: Mapping[int, float]
    job: str | None = None
    copies: float = 1.0  # how many are out together
    stops_system: bool = False  # for certain, rather than as often as the component's failures were seen to


class Consequences:
    """Weighs outages, given what the replications saw."""

    def __init__(self, model: Model, plant: Plant, sightings: Sightings, horizon: float | None) -> None:
        self._model, self._plant, self._sightings = model, plant, sightings
        self._horizon = horizon or math.inf

    def failure(self, blueprint: Blueprint, job: str, hidden: bool) -> Outage:
        """Return the mean outage from a failure, or from other work, to the restart."""
        component, work = blueprint.component, blueprint.works.get(job)
        if work is None:
            return Outage(blueprint, {UNREPAIRED: (component.preventive and component.preventive.every) or math.inf})
        waiting = sum(law.mean for law in waits_of(self._model, work).values()) - work.duration.mean
        unnoticed = time_to_notice(component) if hidden else 0.0
        return Outage(blueprint, {WORK: work.duration.mean, PREPARATION: waiting, UNDETECTED: unnoticed}, job)

    def outlasting_stores(self, outage: Outage) -> Outage:
        """Return what is left of an outage that stores have failed to bridge. A long tail makes that the longer."""
        bridged, work = self._bridged.get(outage.blueprint.name), outage.blueprint.works.get(outage.job or "")
        left = 0.0
        for law in waits_of(self._model, work).values() if bridged and work else ():
            if bridged and (chance := float(law.sf(bridged))) > _NEGLIGIBLE:
                left = max(left, longest_of(law, 1 / chance) - bridged)
        return replace(outage, times={WORK: left}) if left > sum(outage.times.values()) else outage

    def of(self, name: str, *outages: Outage) -> Contingency:
        """Return the contingency of outages that come together."""
        effects: Counter[int] = Counter()
        pause = 0.0
        for outage in outages:
            times = self._within_run(outage.times)
            time, share = sum(times.values()), self._share_felt(outage)
            effects.update({slot: outage.copies * size for slot, size in self._on_unit(outage, times).items()})
            effects.update({slot: size / len(outages) for slot, size in self._on_system(outage, times, share).items()})
            pause = max(pause, time * max(share * self._share_halted(outage), 1 / self._model.unit_count))
        prices = self._plant.prices
        discounted = sum(prices[slot] * size for slot, size in effects.items())
        return Contingency(name, {**effects, DISCOUNTED_COST: discounted}, pause)

    def may_hold_up_others(self, blueprint: Blueprint) -> bool:
        """Say whether a redundant unit's job can stop the system by keeping a crew from other repairs."""
        return blueprint.name not in self.sole_supports and any(work.crew for work in blueprint.works.values())

    def _within_run(self, times: Mapping[int, float]) -> dict[int, float]:
        replication = self._sightings.time / self._sightings.replications
        longest = self._horizon if self._horizon < math.inf else replication
        finite = {cause: time if time < math.inf else longest for cause, time in times.items() if time > 0}
        cut = min(self._horizon / (sum(finite.values()) or 1.0), 1.0)
        return {cause: time * cut for cause, time in finite.items()}

    def _share_felt(self, outage: Outage) -> float:
        """Return the share of the outage for which the system would be down too."""
        blueprint, sums = outage.blueprint, self._sightings.sums
        if outage.stops_system or self.may_hold_up_others(blueprint) or blueprint.name in self.sole_supports:
            return 1.0
        seen = min((sums[blueprint.design.criticality_slot] + 1) / (sums[blueprint.design.failures_slot] + 1), 1.0)
        time, bridged = sum(outage.times.values()), self._bridged.get(blueprint.name, math.inf)
        return max(seen, 1 - bridged / time) if time > bridged else seen

    def _share_halted(self, outage: Outage) -> float:
        """Return how much of the plant stands still while the system is down. Below a demand, the rest runs on."""
        if self._model.system.demand is None:
            return 1.0
        return min(
            outage.blueprint.component.capacity * outage.copies * self._largest_k / (self._plant.root.full or 1.0), 1.0
        )

    def _on_unit(self, outage: Outage, times: Mapping[int, float]) -> Counter[int]:
        blueprint, plant, model = outage.blueprint, self._plant, self._model
        design, time = blueprint.design, sum(times.values())
        effects = Counter({design.outage_slot + len(CAUSES) + cause: spent for cause, spent in times.items()})
        failures = self._sightings.sums[design.failures_slot] / self._sightings.time / blueprint.component.count
        effects.update({design.failures_slot: -failures * time, design.stages[0].slot: -time})
        if model.system.demand is None:
            effects.update({plant.shortfall.slot: blueprint.component.capacity * time})
        if outage.job is None:
            return effects
        work = blueprint.works[outage.job]
        effects.update({blueprint.jobs[blueprint.task_numbers[outage.job]].cost_slot: work.cost})
        effects.update({plant.setup_slot: self._setup_cost})
        if work.crew:
            crew = plant.crews[list(model.crews).index(work.crew)]
            effects.update({crew.cost_slot: crew.call_out_cost, crew.busy.slot: work.people * times.get(WORK, 0.0)})
        if work.spare:
            stock = plant.stocks[list(model.spares).index(work.spare)]
            effects.update({stock.cost_slot: stock.part_cost + stock.order_cost})
        return effects

    def _on_system(self, outage: Outage, times: Mapping[int, float], share: float) -> dict[int, float]:
        plant, design, capacity = self._plant, outage.blueprint.design, outage.blueprint.component.capacity
        time, full = sum(times.values()), plant.root.full
        if self._model.system.demand is None:
            further_loss = max(full - capacity * outage.copies, 0.0)
        else:
            further_loss = min(capacity * outage.copies * self._largest_k, max(plant.demand.levels))
        return {plant.cause_slot + cause: share * spent for cause, spent in times.items()} | {
            plant.service.downtime.slot: share * time,
            design.blame_slot: share * time,
            plant.shortfall.slot: share * time * further_loss,
            plant.service.capacity.slot: -time * min(capacity * outage.copies, full) * (1 - share),
        }

    @cached_property
    def sole_supports(self) -> set[str]:
        """The components whose every failure is one of the system."""
        return sole_supports(self._model)

    @cached_property
    def _bridged(self) -> dict[str, float]:
        return times_bridged(self._model)

    @cached_property
    def _setup_cost(self) -> float:
        return max(self._model.system.setup_cost, *(group.block.setup_cost for group in self._model.layout.groups()))

    @cached_property
    def _largest_k(self) -> int:
        return max(group.block.k or 1 for group in self._model.layout.groups())
