"""The contingencies of a plant: what is rare among its failures, jobs, stocks, shocks and stores; very long times."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product

from sim.core.contingencies import ENOUGH_SIGHTINGS, Contingency, Sightings, has_heavy_tail, longest_of, scatter_of
from sim.core.setup import Run
from sim.core.world import DISCOUNTED_COST, TIME
from sim.model.laws import INSTANT
from sim.model.long_run import is_memoryless
from sim.model.system import Model
from sim.model.teams import highest_paces
from sim.model.used import EXTERNAL
from sim.plant.building.consequences import Consequences, Outage
from sim.plant.building.designs import Blueprint
from sim.plant.building.sources import Source, failure_by, highest_rate, renewal_age, sources_of, waits_of
from sim.plant.design import DEGRADED, PREPARATION, SPARE, WORK
from sim.plant.state import Plant, Store


class PlantLookout:
    """Watches the totals that show whether each contingency was met."""

    def __init__(self, model: Model, plant: Plant, blueprints: list[Blueprint], run: Run) -> None:
        self.model, self.plant, self.blueprints, self.run = model, plant, blueprints, run

    @cached_property
    def slots(self) -> list[int]:
        """The totals to watch."""
        slots = [TIME, *(slot for stock in self.plant.stocks for slot in (stock.misses_slot, stock.requests_slot))]
        slots += [gauge.slot for store in _stores(self.plant) for gauge in (store.time_empty, store.time_full)]
        for blueprint in self.blueprints:
            design = blueprint.design
            slots += [design.failures_slot, design.criticality_slot, *blueprint.fault_slots.values()]
            slots += [*_planned_work(blueprint).values(), *(stage.slot for stage in design.stages[1:])]
        return list(dict.fromkeys(slots))

    @cached_property
    def failures_by_shocks(self) -> dict[str, list[tuple[Blueprint, Source, float]]]:
        """For each common shock: what it fails, in which way, and about how many copies."""
        found: dict[str, list[tuple[Blueprint, Source, float]]] = {name: [] for name in self.model.shocks}
        for blueprint, (name, shock) in product(self.blueprints, self.model.shocks.items()):
            if hit := shock.hits.get(blueprint.name):
                source, chance = failure_by(blueprint.component, hit)
                found[name] += [(blueprint, source, chance * blueprint.component.count)] * (chance > 0)
        return found

    def contingencies(self, sightings: Sightings, common_too: bool) -> Iterator[Contingency]:
        """Yield those that were hardly seen, and if asked, the common ones as well."""
        survey, starters = _Survey(self, sightings, common_too), self.model.failing_to_start
        for blueprint in self.blueprints:
            sources = list(sources_of(blueprint.component))
            sources += [Source(EXTERNAL, "corrective", blueprint.component.hidden)] * (blueprint.name in starters)
            for source in sources:
                yield from survey.failures(blueprint, source)
            yield from survey.system_failures(blueprint, sources)
            yield from survey.long_lives(blueprint, sources)
            yield from survey.planned_jobs(blueprint)
            yield from survey.stages(blueprint)
        yield from survey.stock_outs()
        yield from survey.shocks()
        yield from survey.ends_of_stores()


class _Survey:
    """Goes through a plant once, with what has been seen so far."""

    def __init__(self, lookout: PlantLookout, sightings: Sightings, common_too: bool) -> None:
        self._model, self._plant, run = lookout.model, lookout.plant, lookout.run
        self._blueprints = {blueprint.name: blueprint for blueprint in lookout.blueprints}
        self._sightings, self._common_too = sightings, common_too
        self._failures_by = lookout.failures_by_shocks
        self._horizon = run.horizon or math.inf
        self._end = run.horizon or 1.5 * run.warm_up + run.length
        self._paces = highest_paces(self._model.teams)
        self._weigh = Consequences(self._model, self._plant, sightings, run.horizon)

    def failures(self, blueprint: Blueprint, source: Source) -> Iterator[Contingency]:
        slot = blueprint.fault_slots[source.name]
        if self._is_wanted(slot):
            name = f"a failure of {blueprint.name}" + (f' by "{source.name}"' if source.name != "life" else "")
            name = f"a failed start of {blueprint.name}" if source.name == EXTERNAL else name
            found = self._weigh.of(name, self._weigh.failure(blueprint, source.repair, source.hidden))
            steady = source.life is not None and is_memoryless(source.life)
            work = blueprint.works.get(source.repair)
            if work and not self._weigh.may_hold_up_others(blueprint):
                found = replace(found, scatter=scatter_of(*waits_of(self._model, work).values()))
            yield self._counted(replace(found, is_steady=steady), slot, self._most_failures(blueprint, source))
        yield from self._long_waits(blueprint, source.repair, self._sightings.sums[slot], False, slot)

    def system_failures(self, blueprint: Blueprint, sources: list[Source]) -> Iterator[Contingency]:
        """Yield the failures of a redundant unit that find no other to stand in. Each lasts until it is back."""
        if blueprint.name in self._weigh.sole_supports or not sources:
            return
        slot = blueprint.design.criticality_slot
        count = self._sightings.sums[slot]
        for job in dict.fromkeys(source.repair for source in sources):
            shared = sum(self._sightings.sums[blueprint.fault_slots[s.name]] for s in sources if s.repair == job)
            share = shared / max(self._sightings.sums[blueprint.design.failures_slot], 1)
            yield from self._long_waits(blueprint, job, count * share, True, slot)
        if self._is_wanted(slot):
            # A source that is itself rare has a contingency of its own.
            usual = [each for each in sources if self._sightings.support[blueprint.fault_slots[each.name]]] or sources
            outages = [self._weigh.failure(blueprint, source.repair, source.hidden) for source in usual]
            longest = max(map(self._weigh.outlasting_stores, outages), key=lambda outage: sum(outage.times.values()))
            found = self._weigh.of(f"a system failure set off by {blueprint.name}", replace(longest, stops_system=True))
            yield self._counted(found, slot, sum(self._most_failures(blueprint, source) for source in sources))

    def long_lives(self, blueprint: Blueprint, sources: list[Source]) -> Iterator[Contingency]:
        lives = [(source.life, source) for source in sources if source.life and has_heavy_tail(source.life)]
        count = self._sightings.sums[blueprint.design.failures_slot]
        if count and lives and len(lives) == len(sources):
            limits = [min(self._end, renewal_age(blueprint.component, source)) for _, source in lives]
            time = min(longest_of(life, count, min(limits)) for life, _ in lives)
            pause, plant = time / self._model.unit_count, self._plant
            running = blueprint.design.stages[0].slot
            effects = {TIME: pause, plant.service.capacity.slot: pause * plant.root.full, running: time}
            name = f"a very long life of {blueprint.name}"
            yield Contingency(name, effects, pause, expected=1.0, is_steady=True, is_complete=True)

    def planned_jobs(self, blueprint: Blueprint) -> Iterator[Contingency]:
        for job, slot in _planned_work(blueprint).items():
            work = blueprint.works[job]
            if job == "preventive" and not work.given("control_limit") and self._first_due(blueprint) >= self._end:
                continue
            if self._is_wanted(slot):
                outage = Outage(blueprint, {WORK: work.duration.mean}, job)
                name = f'the job "{job.removeprefix("work.")}" on {blueprint.name}'
                yield self._counted(self._weigh.of(name, outage), slot)
            count = self._sightings.sums[slot] / (work.cost or work.duration.mean)
            yield from self._long_waits(blueprint, job, count, False, slot)

    def stages(self, blueprint: Blueprint) -> Iterator[Contingency]:
        component, designs = blueprint.component, blueprint.design.stages
        for index, (stage, design) in enumerate(zip(component.stages, designs, strict=False)):
            lost = 1 - design.capacity / (designs[0].capacity or 1.0)
            if index and (stage.cost_rate or lost > 0) and self._is_wanted(design.slot):
                stay = min(stage.time.mean, stage.failure.mean, stage.recovery.mean, self._end)
                stay = min(stay, self._sightings.time / self._sightings.replications) if stay == math.inf else stay
                name = f'the stage "{component.stage_names[index]}" of {blueprint.name}'
                found = self._weigh.of(name, Outage(blueprint, {DEGRADED: stay * lost}))
                cost = found.effects[DISCOUNTED_COST] + stay * stage.cost_rate
                effects = {**found.effects, design.slot: stay, DISCOUNTED_COST: cost}
                yield self._counted(replace(found, effects=effects), design.slot)

    def stock_outs(self) -> Iterator[Contingency]:
        for (name, spec), stock in zip(self._model.spares.items(), self._plant.stocks, strict=True):
            users = [each for each in self._blueprints.values() if any(w.spare == name for w in each.works.values())]
            misses, waits = self._sightings.sums[stock.misses_slot], {}
            if self._is_wanted(stock.misses_slot):
                waits[f"a stock-out of {name}"] = spec.lead_time.mean
            if misses and has_heavy_tail(spec.lead_time):
                waits[f"a very long delivery of {name}"] = longest_of(spec.lead_time, misses, self._horizon)
            for event, wait in waits.items():
                each = (self._weigh.of(event, Outage(user, {SPARE: wait})) for user in users)
                worst = max(each, key=lambda found: (found.effects[DISCOUNTED_COST], found.pause), default=None)
                if worst is not None:
                    worst = replace(worst, effects={**worst.effects, stock.owed.slot: wait})
                    is_miss = event.startswith("a stock-out")
                    yield self._counted(worst, stock.misses_slot) if is_miss else replace(worst, expected=1.0)

    def shocks(self) -> Iterator[Contingency]:
        for name, shock in self._model.shocks.items():
            failures = self._failures_by[name]
            telling = min(sum(copies for _, _, copies in failures), 1.0)  # about the chance that it fails anything
            expected = shock.rate * telling * self._sightings.time
            if telling and (expected < ENOUGH_SIGHTINGS or self._common_too):
                outages = []
                for blueprint, source, copies in failures:
                    outage = self._weigh.failure(blueprint, source.repair, source.hidden)
                    outages.append(replace(outage, copies=copies / telling, stops_system=True))
                found = self._weigh.of(name_of_shock(name), *outages)
                yield replace(found, expected=expected, is_rare=expected < ENOUGH_SIGHTINGS, is_steady=True)

    def ends_of_stores(self) -> Iterator[Contingency]:
        """Yield a store's running empty or full, as its own measures feel it. The failure behind it has the rest."""
        outages = (
            sum(self._weigh.failure(blueprint, source.repair, source.hidden).times.values())
            for blueprint in (self._blueprints.values() if self._model.stores else ())
            for source in sources_of(blueprint.component)
        )
        stay = min(max(outages, default=0.0), self._sightings.time / self._sightings.replications)
        for name, store in zip(self._model.store_order, _stores(self._plant), strict=True):
            empty, full = store.time_empty.slot, store.time_full.slot
            for end, slot, other, sign in (("empty", empty, full, -1), ("full", full, empty, 1)):
                if store.size and self._is_wanted(slot):
                    effects = {slot: stay, other: -stay, store.level.slot: sign * store.size * stay}
                    yield self._counted(Contingency(f"the store {name} running {end}", effects), slot)

    def _long_waits(
        self, blueprint: Blueprint, job: str, count: float, stops_system: bool, slot: int
    ) -> Iterator[Contingency]:
        """Yield the part of a heavy tail that so many jobs are as likely as not to have missed."""
        work = blueprint.works.get(job)
        for kind, law in waits_of(self._model, work).items() if work and count else ():
            if has_heavy_tail(law):
                times = {WORK if kind == "job" else PREPARATION: longest_of(law, count, self._horizon)}
                name = f"a very long {kind} for {blueprint.name}" + (", with the system down" if stops_system else "")
                found = self._weigh.of(name, Outage(blueprint, times, job, stops_system=stops_system))
                yield replace(found, expected=1.0, is_steady=True, slot=slot)

    def _first_due(self, blueprint: Blueprint) -> float:
        """Return the earliest time at which preventive work falls due, by age or by date."""
        design, plan = blueprint.design, blueprint.component.preventive
        by_age = design.at_age - max(today.since_service for today in blueprint.today)
        dates = (
            map(self._model.time_at, plan.first) if plan and plan.first and design.every < math.inf else [design.every]
        )
        return min(by_age / self._paces.get(blueprint.name, 1.0), *dates)

    def _most_failures(self, blueprint: Blueprint, source: Source) -> float:
        pace = self._paces.get(blueprint.name, 1.0)
        return (
            pace
            * highest_rate(blueprint.component, source, pace * self._end)
            * blueprint.component.count
            * self._sightings.time
        )

    def _is_wanted(self, slot: int) -> bool:
        return self._common_too or self._sightings.is_rare(slot)

    def _counted(self, found: Contingency, slot: int, expected: float = math.inf) -> Contingency:
        sightings = self._sightings
        return replace(
            found, seen=sightings.support[slot], expected=expected, is_rare=sightings.is_rare(slot), slot=slot
        )


def name_of_shock(name: str) -> str:
    """Return the name of a common shock's contingency."""
    return f'the shock "{name}"'


def _stores(plant: Plant) -> list[Store]:
    return plant.line.stores if plant.line else []


def _planned_work(blueprint: Blueprint) -> dict[str, int]:
    """Return for each job on a working unit a total that shows it: its cost, or else the time of all such work."""
    plan = blueprint.component.inspection
    false_alarms = plan is not None and plan.false_alarm_chance > 0
    return {
        key: job.cost_slot if work.cost else blueprint.design.outage_slot + WORK
        for (key, work), job in zip(blueprint.works.items(), blueprint.jobs, strict=False)
        if (work.cost or work.duration != INSTANT) and (key != "corrective" or false_alarms)
        if not key.endswith(".corrective")
    }
