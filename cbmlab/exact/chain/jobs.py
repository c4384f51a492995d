"""The course of a unit's job, as docs/behaviour.md lays it down."""

import math

import numpy as np

from cbmlab.exact.chain.kinds import Kind, Way
from cbmlab.exact.chain.moment import Moment
from cbmlab.exact.chain.states import (
    AWAITING_SPARE,
    IDLE,
    NONE,
    PREPARING,
    QUEUEING,
    SOUND,
    TRAVELLING,
    WORKING,
    Shelf,
    Unit,
)
from sim.model.work import Effect


def fail(now: Moment, number: int, way: Way) -> None:
    """Fail a unit that is in service, unless it already has this fault."""
    kind = now.plant.kinds[number]
    if not now.units[number].held & way.bit:
        now.accounts[f"failure_frequency.{kind.name}"] += 1 / kind.component.count
        set_fault(now, number, way)
        if not way.hidden:
            order_repair(now, number)


def set_fault(now: Moment, number: int, way: Way) -> None:
    """Put a unit in the failed state."""
    if now.plant.kinds[number].tests and way.hidden:
        now.change(number, held=now.units[number].held | way.bit)
        _take_up_next(now, number)
    else:
        now.change(number, fault=way.repair, hidden=way.hidden)


def find(now: Moment, number: int, faults: int) -> None:
    """Find those of some faults that a unit with tests has. During a repair, they wait their turn."""
    unit = now.units[number]
    now.change(number, found=unit.found | (unit.held & faults))
    if unit.hidden and unit.held & faults:
        _take_up_next(now, number)
        order_repair(now, number)


def _take_up_next(now: Moment, number: int) -> None:
    """Make the first known fault the one to repair. With none known, the unit is failed unnoticed, or else sound."""
    unit, kind = now.units[number], now.plant.kinds[number]
    way = next((way for way in kind.ways.values() if way.bit & unit.found), None)
    if way is None:
        now.change(number, fault=kind.corrective if unit.held else SOUND, hidden=unit.held > 0)
    else:
        now.change(number, fault=way.repair, hidden=False, held=unit.held - way.bit, found=unit.found - way.bit)


def change_stage(now: Moment, number: int, stage: int) -> None:
    """Move a unit to another stage."""
    now.change(number, stage=stage)
    if now.plant.kinds[number].restarts:
        _restart_interval(now, number)


def want(now: Moment, number: int, job: int) -> None:
    """Order a job, which opens as soon as the unit has no other."""
    _note(now, number, job)
    _open_next(now, number)


def end_step(now: Moment, number: int) -> None:
    """End a unit's preparation, its crew's travel, or its work."""
    step = now.units[number].step
    if now.units[number].ticks:
        now.change(number, ticks=0)
    if step == PREPARING:
        _call_crew(now, number)
    elif step == TRAVELLING:
        _begin(now, number)
    else:
        _finish(now, number)


def tick(now: Moment, number: int, step: tuple[int, int]) -> None:
    """Let a tick pass of a fixed step, given as the job and its step, unless this instant has already ended that."""
    unit = now.units[number]
    if (unit.job, unit.step) == step:
        now.change(number, ticks=unit.ticks + 1)
        if unit.ticks + 1 == now.plant.ticks:
            end_step(now, number)


def prepare(now: Moment, number: int) -> None:
    """Go on with a job that has its spare, or needs none."""
    now.batch.leave_queue(number)
    if now.job(number).delay_rate < math.inf:
        now.change(number, step=PREPARING)
    else:
        _call_crew(now, number)


def assign(now: Moment, number: int, crew: str) -> None:
    """Go on with a job that has been given its people."""
    unit = now.units[number]
    if crew not in now.plant.interrupting:
        now.batch.leave_queue(number)
    now.change(number, step=unit.resumes or TRAVELLING, resumes=IDLE)
    if not unit.resumes:
        now.accounts["jobs", crew] += 1
        now.accounts["cost_rate.crew"] += now.plant.model.crews[crew].call_out_cost
        if now.plant.travel_rates[crew] == math.inf:
            _begin(now, number)


def _note(now: Moment, number: int, job: int) -> None:
    now.change(number, wanted=tuple(sorted({*now.units[number].wanted, job})))


def _repair_of(now: Moment, number: int) -> int:
    """Return the job that puts a known failure right: its corrective work, or else block replacement."""
    unit, kind = now.units[number], now.plant.kinds[number]
    return kind.preventive if unit.fault == NONE and kind.replaced_every < math.inf else unit.fault


def reveal(now: Moment, number: int) -> None:
    """Find every hidden failure of a unit."""
    if now.units[number].held:
        find(now, number, now.units[number].held)
    else:
        now.change(number, hidden=False)
        order_repair(now, number)


def order_repair(now: Moment, number: int) -> None:
    """Order the repair of a known failure, in place of any other job."""
    job = now.units[number].job
    if job not in (NONE, _repair_of(now, number)):
        _close(now, number)
        _note(now, number, job)
    _open_next(now, number)


def _open_next(now: Moment, number: int) -> None:
    unit = now.units[number]
    job = next(iter(unit.wanted), NONE)
    if unit.fault != SOUND and not unit.hidden:
        job = _repair_of(now, number)
        job = job if unit.fault != NONE or job in unit.wanted else NONE
    if unit.job != NONE or job == NONE:
        return
    now.change(number, job=job, wanted=tuple(other for other in unit.wanted if other != job))
    spare = now.job(number).spare
    if spare is None or _take_spare(now, number, spare):
        prepare(now, number)


def _take_spare(now: Moment, number: int, name: str) -> bool:
    stock, place = now.plant.model.spares[name], now.plant.stocks.index(name)
    parts, orders = now.shelves[place]
    in_stock = parts > 0
    now.accounts["requests", name] += 1
    now.accounts["filled", name] += in_stock
    if not in_stock:
        now.change(number, step=AWAITING_SPARE)
        now.batch.join_queue(number, f"spares.{name}", now.job(number).priority)
    position = parts - in_stock + sum(orders) - now.batch.total(awaits, name)
    if position <= stock.reorder_at:
        size = stock.order_up_to - position
        orders = tuple(sorted((*orders, size)))
        now.accounts["cost_rate.spares"] += stock.order_cost + size * stock.part_cost
    now.shelves[place] = Shelf(parts - in_stock, orders)
    return in_stock


def awaits(kind: Kind, unit: Unit, stock: str) -> bool:
    """Whether a unit waits for a part from a stock."""
    return unit.step == AWAITING_SPARE and kind.jobs[unit.job].spare == stock


def _call_crew(now: Moment, number: int) -> None:
    job = now.job(number)
    if job.crew is None:
        _begin(now, number)
    else:
        now.change(number, step=QUEUEING)
        now.batch.join_queue(number, f"crews.{job.crew}", job.priority)


def _begin(now: Moment, number: int) -> None:
    unit, job = now.units[number], now.job(number)
    if unit.hidden and job.effect is not None:
        reveal(now, number)
        if unit.job != _repair_of(now, number):
            return
    if job.effect is not None:
        _join_visit(now, number)
    now.accounts[f"cost_rate.{job.category}"] += job.costs[unit.stage]
    if (name := now.plant.kinds[number].name) in now.plant.model.tags:
        now.accounts[f"tag.cost_rate.{name}"] += job.costs[unit.stage]
    now.change(number, step=WORKING)
    if job.rates[unit.stage] == math.inf:
        now.instant_jobs.add(number)


def _join_visit(now: Moment, number: int) -> None:
    plant = now.plant
    machine = plant.machine_of[number]
    if now.units[number].job != plant.kinds[number].opportunistic:
        now.hosts[machine] = number
    if plant.setup_costs[machine] and machine not in now.visited and not now.units[number].invited:
        neighbours = [other for other in plant.root.span if plant.machine_of[other] == machine]
        if not now.batch.agree(np.logical_or.reduce(now.batch.traits(_is_visited)[neighbours])):
            now.accounts["cost_rate.setup"] += plant.setup_costs[machine]


def _is_visited(kind: Kind, unit: Unit) -> bool:
    """Whether a unit's job is part of a visit to its machine."""
    return unit.begun and unit.job != kind.inspecting


def _close(now: Moment, number: int) -> None:
    if _is_visited(now.plant.kinds[number], now.units[number]):
        now.visited.add(now.plant.machine_of[number])
    now.instant_jobs.discard(number)
    now.batch.leave_queue(number)
    now.change(number, job=NONE, step=IDLE, resumes=IDLE, ticks=0, invited=False)


def _finish(now: Moment, number: int) -> None:
    kind, done, effect = now.plant.kinds[number], now.units[number].job, now.job(number).effect
    _close(now, number)
    if effect is not None and kind.tests and now.units[number].fault != SOUND:
        _take_up_next(now, number)
    elif effect is not None:
        _restore(now, number, effect, serviced=done in (kind.preventive, kind.opportunistic))
    if effect is None or kind.component.restarts_interval(effect) or kind.restarts:
        _restart_interval(now, number)
    if effect is None:
        _decide(now, number)
    _open_next(now, number)


def _restore(now: Moment, number: int, effect: Effect, *, serviced: bool) -> None:
    unit = now.units[number]
    fresh = (unit.fresh or effect.new or serviced) and now.plant.kinds[number].opportunistic != NONE
    wanted = () if effect.new else unit.wanted
    now.change(number, fault=SOUND, stage=effect.stage_after(unit.stage), wanted=wanted, fresh=fresh)


def _restart_interval(now: Moment, number: int) -> None:
    unit, kind = now.units[number], now.plant.kinds[number]
    if any(kind.inspection_rates):
        # Stages with equal rates need not be told apart.
        planned_in = kind.inspection_rates.index(kind.inspection_rates[unit.stage])
        now.change(number, planned_in=planned_in, wanted=tuple(job for job in unit.wanted if job != kind.inspecting))


def _decide(now: Moment, number: int) -> None:
    unit, kind = now.units[number], now.plant.kinds[number]
    if unit.fault == SOUND:
        findings = kind.findings[unit.stage]
        _, job = findings[now.choose([chance for chance, _ in findings])]
        if job != NONE:
            _note(now, number, job)
    elif kind.inspection is not None and not now.happens(kind.inspection.miss_chance):
        reveal(now, number)
