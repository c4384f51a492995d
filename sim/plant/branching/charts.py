"""From a model to the chart of what can stop it: its decision diagram, and how often and how long units go out."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analytic.distributions import Distribution
from analytic.logic.diagram import FIRST_EVENT, Diagram
from sim.core.setup import Setup
from sim.core.world import TIME, Timer
from sim.model.component import Component
from sim.model.inspection import Inspection
from sim.model.laws import INSTANT, NEVER
from sim.model.long_run import longest_wait_for_a_date
from sim.model.system import Model
from sim.model.work import Work
from sim.plant.branching.state import Blockage, Chart, Depot, Post, Tail, Threat, Workshop
from sim.plant.branching.tails import norm_of, tail_of
from sim.plant.building.designs import Blueprint
from sim.plant.building.sources import Source, highest_rate, sole_supports, source_of_hit, sources_of, time_to_notice
from sim.plant.design import NONE, WORK
from sim.plant.state import Fault, Plant, Storm, Unit

_ENOUGH = 10  # failures in the pilot, for their rate to be taken from it
_HIGHEST_ORDER = 8
_BRIEFEST = 0.01  # as a share of the mean stay: an outage that takes no time is a failure all the same


class Way(NamedTuple):
    """A threat to a unit, before it is known how long it stays."""

    rate: float
    work: Work | Inspection | None
    hidden: bool = False
    clock: Timer | None = None
    fault: Fault | None = None


class Charting:
    """Draws the chart of a built plant."""

    def __init__(self, model: Model, plant: Plant, blueprints: list[Blueprint], diagram: Diagram, setup: Setup) -> None:
        self._model, self._plant, self._diagram, self._setup = model, plant, diagram, setup
        self._seen = setup.run.tuning.seen if setup.run.tuning else ()
        self._end = min(plant.end, 1e100)
        self._owners = [each for each in blueprints for _ in range(each.component.count)]
        self._sole_supports = sole_supports(model)
        self._rates: dict[int, float] = {}
        self.ways = [list(self._ways_of(*pair)) for pair in zip(plant.units, self._owners, strict=True)]
        self._tail = cache(partial(tail_of, longest=self._end))
        self._norm = cache(partial(norm_of, longest=self._end))
        self._stays: dict[tuple[int, bool, int], float] = {}

    def chart(self, sequel_rates: Mapping[int, float]) -> Chart:
        """Return the chart. The rates of sequels are by the rank of a threat's clock."""
        plant, diagram, model = self._plant, self._diagram, self._model
        threats, posts = list[Threat](), list[Post]()
        crews, stocks = list(model.crews), list(model.spares)
        first_storm = sum(map(len, self.ways))
        for number, (unit, owner, stays) in enumerate(zip(plant.units, self._owners, self._all_stays, strict=True)):
            first = len(threats)
            for way, stay in zip(self.ways[number], stays, strict=True):
                crew, spare = way.work and way.work.crew, getattr(way.work, "spare", None)
                threats.append(
                    Threat(
                        unit=unit,
                        clock=way.clock,
                        fault=way.fault,
                        post=number,
                        rate=way.rate,
                        stay=stay,
                        crew=crews.index(crew) if crew else NONE,
                        stock=stocks.index(spare) if spare else NONE,
                        sequel_rate=sequel_rates.get(way.clock.rank, 0.0) if way.clock else 0.0,
                    )
                )
            hits = [first_storm + at for at, shock in enumerate(model.shocks.values()) if owner.name in shock.hits]
            posts.append(
                Post(
                    unit=unit,
                    row=FIRST_EVENT + number,
                    first=first,
                    planned=len(threats) - 1,
                    tails=[tail for job in _jobs(owner) for tail in self._tails_of(job, owner.component)],
                    may_not_start=owner.name in model.failing_to_start,
                    struck_by=hits,
                )
            )
        threats += [_storm(storm, threats, sequel_rates.get(storm.timer.rank, 0.0)) for storm in plant.storms]
        threat_of = [NONE] * len(plant.timers)
        for index, threat in enumerate(threats):
            if threat.clock:
                threat_of[threat.clock.rank] = index
        return Chart(
            threats=threats,
            posts=posts,
            depots=[self._depot(number, name, threats) for number, name in enumerate(stocks)],
            workshops=[
                Workshop(crew=crew, service=self._service(name)) for name, crew in zip(crews, plant.crews, strict=True)
            ],
            blockages=[each for crew in crews for each in self._blockages(crew)],
            storms=list(range(first_storm, len(threats))),
            threat_of=threat_of,
            tests=diagram.test.tolist(),
            highs=diagram.high.tolist(),
            lows=diagram.low.tolist(),
            outputs=diagram.outputs.tolist(),
            calm=[],
            chances=[0.0, 1.0, *[0.0] * (diagram.size - 2)],
            slopes=[0.0] * diagram.size,
            returns=[0.0] * len(posts),
            stays=[0.0] * len(threats),
            waits=[0.0] * (len(crews) + len(stocks)),
        )

    def _ways_of(self, unit: Unit, owner: Blueprint) -> Iterator[Way]:
        """Yield a unit's own failures, those from outside, and last its planned stops, all as one."""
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
        for shock in self._model.shocks.values():
            if hit := shock.hits.get(owner.name):
                source = source_of_hit(component, hit.mode)
                fault = clocks[hit.mode][1] if hit.mode else unit.outside_fault
                yield Way(shock.rate * hit.chance, owner.works.get(source.repair), source.hidden, None, fault)
        yield self._planned(owner)

    def _rate(self, component: Component, source: Source, slot: int) -> float:
        if slot not in self._rates:
            count, time = (self._seen[slot], self._seen[TIME] * component.count) if self._seen else (0.0, 0.0)
            known = highest_rate(component, source, self._end) if count < _ENOUGH else math.inf
            rate = min(known, (count + 3 * (count < _ENOUGH)) / time if time else math.inf)
            self._rates[slot] = rate if rate < math.inf else 1 / self._end
        return self._rates[slot]

    def _planned(self, owner: Blueprint) -> Way:
        """Take the stops as all of the longest kind, and as often as makes up the time that the pilot saw."""
        plan = owner.component.inspection
        stops: list[Work | Inspection] = [work for key, work in owner.works.items() if not key.endswith("corrective")]
        stops += [plan] if plan and plan.stops_unit else []
        stops += [owner.works["corrective"]] if plan and plan.false_alarm_chance and "corrective" in owner.works else []
        longest = max(stops, key=lambda job: max(law.mean for law in _durations(job)), default=None)
        time = max(law.mean for law in _durations(longest)) if longest else 0.0
        if not (self._seen and self._seen[TIME] and time):
            return Way(0.0, longest)
        first = owner.design.outage_slot + WORK
        return Way(sum(self._seen[first : first + 2]) / self._seen[TIME] / owner.component.count / time, longest)

    @cached_property
    def _order(self) -> int:
        """About how many units are out in the failures that matter most, which long jobs make the greater."""
        orders = [_HIGHEST_ORDER]
        for _ in range(5):
            stays = self.stays_at(orders[-1])
            exposure = np.array(
                [[np.dot([way.rate for way in ways], own)] for ways, own in zip(self.ways, stays, strict=True)]
            )
            found = self._diagram.evaluate(exposure / (1 + exposure), 1 / (1 + exposure))
            slopes = found.sensitivities(np.ones(len(self._diagram.outputs)))
            down = float(found.true[self._diagram.outputs].sum())
            order = float((slopes * exposure / (1 + exposure)).sum()) / down if down else 1.0
            orders.append(min(max(math.ceil(order - 0.3), 1), _HIGHEST_ORDER))
        return max(orders[-2:])

    @cached_property
    def _all_stays(self) -> list[list[float]]:
        return self.stays_at(self._order)

    def stays_at(self, order: int) -> list[list[float]]:
        """Return for how long each of the `ways` keeps a unit out, in failures that take so many units."""
        pairs = zip(self.ways, self._owners, strict=True)
        stays = [[self._stay(way, owner.component, order) for way in ways] for ways, owner in pairs]
        usual = [stay for own in stays for stay in own if stay > 0]
        least = _BRIEFEST * min(usual, default=1e-6 * self._end)
        for ways, own, owner in zip(self.ways, stays, self._owners, strict=True):
            for index, way in enumerate(ways):
                is_met_anyway = owner.name in self._sole_supports and way.rate * self._end > 1
                own[index] = own[index] if is_met_anyway else max(own[index], least)
        return stays

    def _stay(self, way: Way, component: Component, order: int) -> float:
        job, model = way.work, self._model
        if job is None:
            block = (component.preventive and component.preventive.every) or math.inf
            return min(block, self._end) if way.fault else 0.0
        if (id(job), way.hidden, order) not in self._stays:
            stay = self._hold_up(job, order)
            stay += time_to_notice(component) if way.hidden else 0.0
            stay += job.delay.mean + longest_wait_for_a_date(model, job) if isinstance(job, Work) else 0.0
            if job.crew:
                for duty in self._plant.crews[list(model.crews).index(job.crew)].duties:
                    roster = duty.roster
                    gaps = [after - before for before, after in pairwise([0, *roster.changes, roster.period])]
                    stay += max(gaps) / roster.ticks_a_unit
            self._stays[id(job), way.hidden, order] = min(stay, self._end)
        return self._stays[id(job), way.hidden, order]

    def _power(self, job: Work | Inspection, order: int) -> int:
        """Return the power of a job's duration to which the importance grows, as it keeps others from its crew."""
        return max(order - self._model.crews[job.crew].size // job.people + 1, 1) if job.crew else 1

    def _tails_of(self, job: Work | Inspection, component: Component) -> list[Tail]:
        power, stages = self._power(job, self._order), len(component.stage_capacities)
        journey = self._model.crews[job.crew].call_out_delay if job.crew else INSTANT
        laws = _durations(job)
        works = [self._tail(laws[min(stage, len(laws) - 1)], power) for stage in range(stages)]
        return [self._tail(job.delay if isinstance(job, Work) else NEVER, 1), self._tail(journey, power), *works]

    def _depot(self, number: int, name: str, threats: list[Threat]) -> Depot:
        spec, stock = self._model.spares[name], self._plant.stocks[number]
        is_batched = stock.order_up_to - stock.reorder_point > 1  # or else a late order holds up only one job
        power = min(max(stock.reorder_point + 2, 1), _HIGHEST_ORDER) if is_batched else 1
        usage = sum(threat.rate for threat in threats if threat.stock == number)
        if self._seen and self._seen[stock.requests_slot] >= _ENOUGH:
            usage = self._seen[stock.requests_slot] / self._seen[TIME]
        lead_time = self._norm(spec.lead_time, power)
        return Depot(stock=stock, usage=usage, lead_time=lead_time, tail=self._tail(spec.lead_time, power))

    def _blockages(self, name: str) -> Iterator[Blockage]:
        """Group a crew's repairs by how many times their length doubles that of its shortest."""
        repairs = [
            (index, way.rate, way.work.people, self._hold_up(way.work, self._order))
            for index, way in enumerate(way for ways in self.ways for way in ways)
            if way.fault and way.work and way.work.crew == name
        ]
        shortest = min((time for *_, time in repairs), default=0.0) or 1e-6 * self._end
        groups = defaultdict(list)
        for repair in repairs:
            if repair[3] >= 2 * shortest:
                groups[int(math.log2(repair[3] / shortest))].append(repair)
        for group in groups.values():
            threats, rates, people, times = zip(*group, strict=True)
            number = list(self._model.crews).index(name)
            yield Blockage(crew=number, people=max(people), time=max(times), rate=sum(rates), threats=list(threats))

    def _hold_up(self, job: Work | Inspection, order: int) -> float:
        """Return for how long a job takes up its people, or its unit if it needs none."""
        journeys = [self._model.crews[job.crew].call_out_delay] if job.crew else []
        power = self._power(job, order)
        return max(self._norm(law, power) for law in _durations(job)) + sum(self._norm(law, power) for law in journeys)

    def _service(self, name: str) -> float:
        crew = self._model.crews[name]
        jobs = {id(way.work): way.work for ways in self.ways for way in ways if way.work and way.work.crew == name}
        longest = max((law.mean for job in jobs.values() for law in _durations(job)), default=0.0)
        return min(longest + crew.call_out_delay.mean, self._end) / crew.size


def _jobs(owner: Blueprint) -> list[Work | Inspection]:
    return [*owner.works.values(), *filter(None, [owner.component.inspection])]


def _durations(job: Work | Inspection) -> list[Distribution]:
    return [job.duration] if isinstance(job, Work) else list(job.duration)


def _storm(storm: Storm, threats: list[Threat], sequel_rate: float) -> Threat:
    struck = {id(target.unit) for target in storm.targets}
    stay = max((threat.stay for threat in threats if id(threat.unit) in struck), default=0.0)
    return Threat(clock=storm.timer, rate=1 / storm.mean_gap, stay=stay, sequel_rate=sequel_rate)
