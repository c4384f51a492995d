"""The ways in which each unit of a plant goes out: about how often, and for how long."""

import math
from collections.abc import Iterator
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats
from analytic.logic.diagram import Diagram
from sim.core.setup import Tuning
from sim.core.world import TIME, Timer
from sim.model.component import Component
from sim.model.inspection import Inspection
from sim.model.long_run import longest_wait_for_a_date
from sim.model.system import Model
from sim.model.work import Work
from sim.plant.branching.tails import durations_of, mean_duration, norm_of, variance_of
from sim.plant.building.designs import Blueprint
from sim.plant.building.sources import Source, failure_by, highest_rate, sole_supports, sources_of, time_to_notice
from sim.plant.design import WORK
from sim.plant.state import Fault, Plant, Unit

HIGHEST_ORDER = 8
ENOUGH = 10  # events in the pilot, for their rate to be taken from it
_BRIEFEST = 0.01  # as a share of the mean stay: an outage that takes no time is a failure all the same
_REGULAR = 0.01  # an interval whose standard deviation is less than this share of it is as good as a date

Job = Work | Inspection


class Way(NamedTuple):
    """A threat to a unit, before it is known how long it stays."""

    rate: float
    work: Job | None
    hidden: bool = False
    clock: Timer | None = None
    fault: Fault | None = None


class Ways:
    """For each unit: its own failures, those from outside, a failed start, and last its planned stops, all as one."""

    def __init__(
        self, model: Model, plant: Plant, blueprints: list[Blueprint], diagram: Diagram, pilot: Tuning
    ) -> None:
        self.model, self.plant, self.diagram, self.pilot = model, plant, diagram, pilot
        self.end = min(plant.end, 1e100)
        self.owners = [each for each in blueprints for _ in range(each.component.count)]
        self.norm = cache(partial(norm_of, longest=self.end))
        self._sole_supports = sole_supports(model)
        self._rates: dict[int, float] = {}
        self._stays: dict[tuple[int, bool, int], float] = {}
        self.of_units = [list(self._ways_of(*pair)) for pair in zip(plant.units, self.owners, strict=True)]

    @cached_property
    def order(self) -> int:
        """About how many units are out in the failures that matter most, which long jobs make the greater."""
        orders, diagram = [HIGHEST_ORDER], self.diagram
        for _ in range(5):
            exposure = self.shares_at(orders[-1]).sum(axis=0)[:, None]
            found = diagram.evaluate(exposure / (1 + exposure), 1 / (1 + exposure))
            slopes = found.sensitivities(np.ones(len(diagram.outputs)))
            down = float(found.true[diagram.outputs].sum())
            order = float((slopes * exposure / (1 + exposure)).sum()) / down if down else 1.0
            orders.append(min(max(math.ceil(order - 0.3), 1), HIGHEST_ORDER))
        return max(orders[-2:])

    def stays_at(self, order: int) -> list[list[float]]:
        """Return for how long each way keeps a unit out, in failures that take so many units."""
        pairs = zip(self.of_units, self.owners, strict=True)
        stays = [[self._stay(way, owner.component, order) for way in ways] for ways, owner in pairs]
        usual = [stay for own in stays for stay in own if stay > 0]
        least = _BRIEFEST * min(usual, default=1e-6 * self.end)
        for ways, own, owner in zip(self.of_units, stays, self.owners, strict=True):
            for index, way in enumerate(ways):
                is_met_anyway = owner.name in self._sole_supports and way.rate * self.end > 1
                own[index] = own[index] if is_met_anyway else max(own[index], least)
        return stays

    def shares_at(self, order: int) -> Floats:
        """Return the share of the time for which each unit is failed, and in a second row, stopped by plan."""
        pairs = zip(self.of_units, self.stays_at(order), strict=True)
        times = [[way.rate * stay for way, stay in zip(*pair, strict=True)] for pair in pairs]
        return np.array([[sum(own[:-1]) for own in times], [own[-1] for own in times]])

    def power(self, job: Job, order: int) -> int:
        """Return the power of a job's duration to which the importance grows, as it keeps others from its crew."""
        return max(order - self.model.crews[job.crew].size // job.people + 1, 1) if job.crew else 1

    def hold_up(self, job: Job, order: int) -> float:
        """Return for how long a job takes up its people, or its unit if it needs none."""
        journeys = [self.model.crews[job.crew].call_out_delay] if job.crew else []
        power = self.power(job, order)
        return max(self.norm(law, power) for law in durations_of(job)) + sum(self.norm(law, power) for law in journeys)

    def _ways_of(self, unit: Unit, owner: Blueprint) -> Iterator[Way]:
        component, decline, monitor = owner.component, unit.decline, unit.monitor
        clocks = {name: (mode.clock, mode.fault) for name, mode in zip(component.modes, unit.modes, strict=True)}
        clocks |= {name: (path.clock, path.fault) for name, path in zip(component.degradation, unit.paths, strict=True)}
        if decline:
            clocks["sudden"] = decline.failure_clock, decline.sudden_fault
            clocks["wear-out"] = decline.wear_clock, decline.wear_fault
        if monitor:
            clocks["hazard"] = monitor.failure_clock, monitor.fault
        for source in sources_of(component):
            clock, fault = clocks[source.name]
            yield Way(
                self._rate(component, source, fault.slot), owner.works.get(source.repair), source.hidden, clock, fault
            )
        for shock in self.model.shocks.values():
            if hit := shock.hits.get(owner.name):
                source, chance = failure_by(component, hit)
                fault = unit.outside_fault if hit.mode is None and hit.damage is None else clocks[source.name][1]
                yield Way(shock.rate * chance, owner.works.get(source.repair), source.hidden, None, fault)
        if owner.name in self.model.failing_to_start:
            yield Way(0.0, owner.works.get("corrective"), component.hidden, None, unit.outside_fault)
        yield self._planned(unit, owner)

    def _rate(self, component: Component, source: Source, slot: int) -> float:
        if slot not in self._rates:
            seen = self.pilot.seen
            count, time = (seen[slot], seen[TIME] * component.count) if seen else (0.0, 0.0)
            known = highest_rate(component, source, self.end) if count < ENOUGH else math.inf
            rate = min(known, (count + 3 * (count < ENOUGH)) / time if time else math.inf)
            self._rates[slot] = rate if rate < math.inf else 1 / self.end
        return self._rates[slot]

    def _planned(self, unit: Unit, owner: Blueprint) -> Way:
        """Take the stops as all of the longest kind, and as often as makes up the time that the pilot saw."""
        component, seen = owner.component, self.pilot.seen
        stops = [*stops_by_inspection(component), *filter(None, [component.preventive, component.opportunistic])]
        longest = max(stops, key=mean_duration, default=None)
        if not (longest and mean_duration(longest) and seen and seen[TIME]):
            return Way(0.0, longest)
        first = owner.design.outage_slot + WORK
        rate = sum(seen[first : first + 2]) / seen[TIME] / component.count / mean_duration(longest)
        if (
            not rate and self.pilot.length < (self.end - self.plant.warm_up) / 2
        ):  # it may have been cut short before one
            design, plan = owner.design, component.inspection
            span = min(design.at_age, design.every, span_of(plan) if plan and plan.stops_unit else math.inf)
            rate = 1 / span if self.pilot.length / 2 < span < self.end else 0.0
        is_forced = rate and unit.watch and stops_by_inspection(component) and comes_at_random(component.inspection)
        return Way(rate, longest, clock=unit.watch.timer if is_forced and unit.watch else None)

    def _stay(self, way: Way, component: Component, order: int) -> float:
        job, model = way.work, self.model
        if job is None:
            block = (component.preventive and component.preventive.every) or math.inf
            return min(block, self.end) if way.fault else 0.0
        if not way.fault:  # its unit runs on while it waits
            return min(max(self.norm(law, self.power(job, order)) for law in durations_of(job)), self.end)
        if (id(job), way.hidden, order) not in self._stays:
            stay = self.hold_up(job, order)
            stay += time_to_notice(component) if way.hidden else 0.0
            stay += job.delay.mean + longest_wait_for_a_date(model, job) if isinstance(job, Work) else 0.0
            if job.crew:
                for duty in self.plant.crews[list(model.crews).index(job.crew)].duties:
                    roster = duty.roster
                    gaps = [after - before for before, after in pairwise([0, *roster.changes, roster.period])]
                    stay += max(gaps) / roster.ticks_a_unit
            self._stays[id(job), way.hidden, order] = min(stay, self.end)
        return self._stays[id(job), way.hidden, order]


def stops_by_inspection(component: Component) -> list[Job]:
    """Return the jobs by which an inspection can stop a unit that works."""
    plan, repair = component.inspection, component.corrective
    if plan is None:
        return []
    return [
        *component.work.values(),
        *[plan] * plan.stops_unit,
        *([repair] if repair and plan.false_alarm_chance else []),
    ]


def span_of(plan: Inspection) -> float:
    """Return the longest mean time from one inspection to the next, or inf."""
    return plan.every or max((law.mean for law in plan.interval or () if law.mean < math.inf), default=math.inf)


def comes_at_random(plan: Inspection | None) -> bool:
    """Say whether inspections are so irregular that they are better forced than foreseen."""
    if plan is None or plan.next_at_risk is not None:
        return False
    return any(variance_of(law) > (_REGULAR * law.mean) ** 2 for law in plan.interval or () if not law.is_discrete)
