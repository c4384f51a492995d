"""Events that reach several units, and all that follows an event within its instant."""

import math
from collections.abc import Callable, Iterable
from itertools import groupby, islice

from cbmlab.exact.chain import jobs
from cbmlab.exact.chain.kinds import Kind
from cbmlab.exact.chain.moment import Moment
from cbmlab.exact.chain.standby import switch_over
from cbmlab.exact.chain.states import NONE, QUEUEING, SOUND, Shelf, Unit
from cbmlab.exact.method import refuse
from sim.model.proof_tests import ProofTest
from sim.model.shocks import CommonShock

Event = Callable[[Moment], None]

_MOST_ROUNDS = 1000


def play(now: Moment, events: Iterable[Event]) -> None:
    """Let events happen at one instant, in the order of ties, until nothing more follows."""
    for event in events:
        event(now)
        _settle(now)
    for _ in range(_MOST_ROUNDS):
        if not (_offer_opportunities(now) or any(_dispatch(now, crew) for crew in now.plant.model.crews)):
            return
        _settle(now)
    refuse("work follows work without end at one instant")


def deliver(now: Moment, place: int, size: int) -> None:
    """Take in an order, and hand its parts to the jobs that wait."""
    parts, orders = now.shelves[place]
    served = list(islice(now.batch.in_turn(jobs.awaits, now.plant.stocks[place]), parts + size))
    at = orders.index(size)
    now.shelves[place] = Shelf(parts + size - len(served), orders[:at] + orders[at + 1 :])
    for number in served:
        jobs.prepare(now, number)


def strike(now: Moment, shock: CommonShock, family: list[int]) -> None:
    """Let a common shock fail its targets. Among twins in one state, only how many are hit matters."""
    plant = now.plant
    exposed = [
        number
        for number in plant.tie_order
        if plant.kinds[number].name in shock.hits and plant.kinds[number].can_fail(now.units[number])
    ]
    for twins in [list(alike) for _, alike in groupby(exposed, key=lambda at: (family[at], now.units[at]))]:
        kind = plant.kinds[twins[0]]
        chance, count, way = shock.hits[kind.name].chance, len(twins), kind.ways[shock.hits[kind.name].mode]
        hits = now.choose([math.comb(count, k) * chance**k * (1 - chance) ** (count - k) for k in range(count + 1)])
        blamed, before = now.last_loss, kind.capacity(now.units[twins[0]])
        for number in twins[:hits]:
            jobs.fail(now, number, way)
        if hits and not now.has_cost_capacity(twins[:hits], before):
            now.last_loss = blamed


def change_shift(now: Moment, crew: str, on_duty: bool) -> None:
    """Bring a crew on duty, or send it home."""
    now.off_duty = now.off_duty - {crew} if on_duty else now.off_duty | {crew}
    if not on_duty and not now.plant.model.crews[crew].overtime:
        for number in list(now.batch.in_turn(_people_at, crew)):
            _interrupt(now, number)


def change_demand(now: Moment, demand: int) -> None:
    """Take the next level of demand."""
    now.demand = demand


def replace_on_date(now: Moment, number: int) -> None:
    """Order block replacement, unless the last is still in hand."""
    if now.units[number].job != now.plant.kinds[number].preventive:
        jobs.want(now, number, now.plant.kinds[number].preventive)


def inspect_on_date(now: Moment, number: int) -> None:
    """Order an inspection, unless a job is open. On a unit with tests, it waits for that job."""
    job, kind = now.units[number].job, now.plant.kinds[number]
    if job == NONE or (kind.tests and job != kind.inspecting):
        jobs.want(now, number, kind.inspecting)


def test_on_date(now: Moment, number: int, test: ProofTest) -> None:
    """Test a unit. An inspection that has begun does the finding."""
    unit, kind = now.units[number], now.plant.kinds[number]
    now.accounts["cost_rate.inspection"] += test.cost
    if kind.name in now.plant.model.tags:
        now.accounts[f"tag.cost_rate.{kind.name}"] += test.cost
    if unit.job != kind.inspecting or not unit.begun:
        jobs.find(now, number, test.found_among(kind.component.modes))


def _settle(now: Moment) -> None:
    """Switch reserves in, assess the system, and end the work and deliveries that take no time."""
    plant = now.plant
    for _ in range(_MOST_ROUNDS * len(now.units)):
        switch_over(now)
        now.assess()
        due = [place for place, rate in enumerate(plant.lead_rates) if rate == math.inf and now.shelves[place].orders]
        if now.instant_jobs:
            jobs.end_step(now, next(number for number in plant.tie_order if number in now.instant_jobs))
        elif due:
            deliver(now, due[0], now.shelves[due[0]].orders[0])
        else:
            return
    refuse("work follows work without end at one instant")


def _offer_opportunities(now: Moment) -> bool:
    plant, hosts, went_down = now.plant, now.hosts, now.went_down
    now.hosts, now.went_down = {}, False
    taken = False
    for number in plant.tie_order if plant.opportunists and (hosts or went_down) else ():
        kind = plant.kinds[number]
        work = kind.component.opportunistic
        if work is None or kind.opportunistic == NONE:
            continue
        offered = went_down if work.when == "system" else hosts.get(plant.machine_of[number], number) != number
        if offered and now.batch.agree(now.batch.traits(_takes_opportunities)[number]):
            now.change(number, invited=work.when == "neighbour" and plant.setup_costs[plant.machine_of[number]] > 0)
            jobs.want(now, number, kind.opportunistic)
            taken = True
    return taken


def _takes_opportunities(kind: Kind, unit: Unit) -> bool:
    work = kind.component.opportunistic
    worn = work is not None and (work.above_stage is None or unit.stage > work.above_stage)
    return worn and not unit.fresh and unit.job == NONE and (unit.fault == SOUND or unit.hidden)


def _queues_for(kind: Kind, unit: Unit, crew: str) -> bool:
    return unit.step == QUEUEING and kind.jobs[unit.job].crew == crew


def _people_at(kind: Kind, unit: Unit, crew: str) -> int:
    """Return how many of a crew's people a unit has."""
    return kind.jobs[unit.job].people if unit.step > QUEUEING and kind.jobs[unit.job].crew == crew else 0


def _dispatch(now: Moment, name: str) -> bool:
    """Give people to the jobs at the head of a crew's queue, and return whether any got them."""
    crew, assigned = now.plant.model.crews[name], False
    while name not in now.off_duty:
        free = crew.size - now.batch.total(_people_at, name)
        first = next(now.batch.in_turn(_queues_for, name), None) if free or crew.preemptive else None
        if first is None:
            break
        job = now.job(first)
        lacking, displaced = job.people - free, []
        active = list(now.batch.in_turn(_people_at, name)) if lacking > 0 and crew.preemptive else []
        while lacking > 0 and active and now.job(active[-1]).priority < job.priority:
            displaced.append(active.pop())
            lacking -= now.job(displaced[-1]).people
        if lacking > 0:
            break
        for number in reversed(displaced):
            if lacking + now.job(number).people <= 0:  # not needed after all
                lacking += now.job(number).people
            else:
                _interrupt(now, number)
        jobs.assign(now, first, name)
        assigned = True
    return assigned


def _interrupt(now: Moment, number: int) -> None:
    now.change(number, step=QUEUEING, resumes=now.units[number].step)
