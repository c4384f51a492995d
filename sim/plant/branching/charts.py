"""From the ways in which units go out to the chart of what can stop the system."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache, partial

from analytic.logic.diagram import FIRST_EVENT
from sim.core.world import TIME
from sim.model.component import Component
from sim.model.laws import INSTANT, NEVER
from sim.model.work import Work
from sim.plant.branching.state import Blockage, Chart, Depot, Post, Start, Tail, Threat, Workshop
from sim.plant.branching.tails import durations_of, mean_duration, tail_of
from sim.plant.branching.timetable import Timetable
from sim.plant.branching.ways import ENOUGH, HIGHEST_ORDER, Job, Way, Ways, span_of
from sim.plant.design import NONE
from sim.plant.state import Member, Storm


class Charting:
    """Draws the chart of a built plant. The rates of sequels are by the rank of a threat's clock."""

    def __init__(self, ways: Ways, sequel_rates: Mapping[int, float]) -> None:
        self._ways, self._model, self._plant, self._sequel_rates = ways, ways.model, ways.plant, sequel_rates
        self._crews, self._stocks = list(ways.model.crews), list(ways.model.spares)
        self._tail = cache(partial(tail_of, longest=ways.end))
        self._timetable = Timetable(ways)
        self._first_storm = sum(map(len, ways.of_units))
        self._late_starts = ways.plant.late_starts if any(self._timetable.prospects) else []
        first_late = self._first_storm + len(ways.plant.storms)
        self._late_threats = {id(late.unit): index for index, late in enumerate(self._late_starts, first_late)}
        self._starts: defaultdict[int, list[tuple[Member, int]]] = defaultdict(list)
        for member in (member for team in ways.plant.teams if team.stands_by for member in team.members):
            for index, unit in enumerate(member.units):
                self._starts[id(unit)] += [(member, index)] * (member.chances[index] > 0)

    def chart(self) -> Chart:
        """Return the chart."""
        plant, ways, diagram, rounds = self._plant, self._ways, self._ways.diagram, self._timetable.rounds
        threats, posts = list[Threat](), list[Post]()
        for number, pair in enumerate(zip(ways.of_units, ways.stays_at(ways.order), strict=True)):
            first = len(threats)
            threats += [self._threat(number, way, stay) for way, stay in zip(*pair, strict=True)]
            posts.append(self._post(number, first, threats[-1]))
        threats += [self._storm(storm, threats) for storm in plant.storms]
        threats += [
            Threat(unit=late.unit, clock=late.timer, rate=4 / plant.warm_up, stay=0.0) for late in self._late_starts
        ]
        threat_of = [NONE] * len(plant.timers)
        for index, threat in enumerate(threats):
            if threat.clock:
                threat_of[threat.clock.rank] = index
        return Chart(
            threats=threats,
            posts=posts,
            depots=[self._depot(number, name, threats) for number, name in enumerate(self._stocks)],
            workshops=[
                Workshop(crew=crew, service=self._service(name))
                for name, crew in zip(self._crews, plant.crews, strict=True)
            ],
            blockages=[each for crew in self._crews for each in self._blockages(crew)],
            starts=[
                Start(member=member, index=index, threat=post.planned - 1)
                for post in posts
                for member, index in self._starts[id(post.unit)]
            ],
            rounds=rounds,
            storms=list(range(self._first_storm, self._first_storm + len(plant.storms))),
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
            waits=[0.0] * (len(self._crews) + len(self._stocks)),
            dates=[0.0] * len(rounds),
            prospects=[0.0] * len(posts),
        )

    def _threat(self, number: int, way: Way, stay: float) -> Threat:
        crew, spare = way.work and way.work.crew, getattr(way.work, "spare", None)
        return Threat(
            unit=self._plant.units[number],
            clock=way.clock,
            fault=way.fault,
            post=number,
            rate=way.rate,
            stay=stay,
            crew=self._crews.index(crew) if crew else NONE,
            stock=self._stocks.index(spare) if spare and way.fault else NONE,
            sequel_rate=self._sequel_rates.get(way.clock.rank, 0.0) if way.clock else 0.0,
        )

    def _post(self, number: int, first: int, planned: Threat) -> Post:
        unit, owner, timetable = self._plant.units[number], self._ways.owners[number], self._timetable
        component, plan = owner.component, owner.component.inspection
        stopped = min(planned.rate * planned.stay, 1.0)
        is_steered = (planned.clock or number in timetable.posts) and not component.opportunistic
        jobs: list[Job] = [*owner.works.values(), *filter(None, [plan])]
        shocks = enumerate(self._model.shocks.values(), self._first_storm)
        return Post(
            unit=unit,
            number=number,
            row=FIRST_EVENT + number,
            first=first,
            planned=first + len(self._ways.of_units[number]) - 1,
            late=self._late_threats.get(id(unit), NONE),
            tails=[tail for job in jobs for tail in self._tails_of(job, component)],
            start_chance=max((member.chances[index] for member, index in self._starts[id(unit)]), default=0.0),
            struck_by=[index for index, shock in shocks if owner.name in shock.hits],
            is_dated=number in timetable.dated,
            boost=1.0 if is_steered or not stopped else 1 / math.sqrt(stopped),
            stopping=min(planned.rate * span_of(plan), 1.0) if plan and planned.clock else 0.0,
            prospect=timetable.prospects[number],
            exposure=timetable.exposures[number],
        )

    def _storm(self, storm: Storm, threats: list[Threat]) -> Threat:
        struck = {id(target.unit) for target in storm.targets}
        stay = max((threat.stay for threat in threats if id(threat.unit) in struck), default=0.0)
        sequel_rate = self._sequel_rates.get(storm.timer.rank, 0.0)
        return Threat(clock=storm.timer, rate=1 / storm.mean_gap, stay=stay, sequel_rate=sequel_rate)

    def _tails_of(self, job: Job, component: Component) -> list[Tail]:
        power, stages = self._ways.power(job, self._ways.order), len(component.stage_capacities)
        journey = self._model.crews[job.crew].call_out_delay if job.crew else INSTANT
        laws = durations_of(job)
        works = [self._tail(laws[min(stage, len(laws) - 1)], power) for stage in range(stages)]
        return [self._tail(job.delay if isinstance(job, Work) else NEVER, 1), self._tail(journey, power), *works]

    def _depot(self, number: int, name: str, threats: list[Threat]) -> Depot:
        spec, stock, seen = self._model.spares[name], self._plant.stocks[number], self._ways.pilot.seen
        is_batched = stock.order_up_to - stock.reorder_point > 1  # or else a late order holds up only one job
        power = min(max(stock.reorder_point + 2, 1), HIGHEST_ORDER) if is_batched else 1
        usage = sum(threat.rate for threat in threats if threat.stock == number)
        if seen and seen[stock.requests_slot] >= ENOUGH:
            usage = seen[stock.requests_slot] / seen[TIME]
        lead_time = self._ways.norm(spec.lead_time, power)
        return Depot(stock=stock, usage=usage, lead_time=lead_time, tail=self._tail(spec.lead_time, power))

    def _blockages(self, name: str) -> Iterator[Blockage]:
        """Group a crew's repairs by how many times their length doubles that of its shortest."""
        repairs = [
            (index, way.rate, way.work.people, self._ways.hold_up(way.work, self._ways.order))
            for index, way in enumerate(way for ways in self._ways.of_units for way in ways)
            if way.fault and way.work and way.work.crew == name
        ]
        shortest = min((time for *_, time in repairs), default=0.0) or 1e-6 * self._ways.end
        groups = defaultdict(list)
        for repair in repairs:
            if repair[3] >= 2 * shortest:
                groups[int(math.log2(repair[3] / shortest))].append(repair)
        for group in groups.values():
            threats, rates, people, times = zip(*group, strict=True)
            number = self._crews.index(name)
            yield Blockage(crew=number, people=max(people), time=max(times), rate=sum(rates), threats=list(threats))

    def _service(self, name: str) -> float:
        crew = self._model.crews[name]
        jobs = {id(way.work): way.work for ways in self._ways.of_units for way in ways}.values()
        longest = max((mean_duration(job) for job in jobs if job and job.crew == name), default=0.0)
        return min(longest + crew.call_out_delay.mean, self._ways.end) / crew.size
