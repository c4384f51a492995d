"""Identical units that share one crew or one stock: the queueing formulas, which hold beyond exponential times."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Distribution, Exponential, Floats, floats
from analytic.queues import base_stock, lone_repairer, machine_repairman
from analytic.ugf import UGF
from cbmlab.exact.chain.plant import STOCK_KEYS
from cbmlab.exact.method import HEADER, Answer, Move, allow_only, rate_of, refuse
from cbmlab.exact.structure.composition import Service, check_structure
from cbmlab.exact.upkeep import check_component
from sim.model.laws import INSTANT
from sim.model.layout import Copy
from sim.model.system import Model
from sim.model.work import Work

MAX_WITH_ANY_REPAIR = 500  # units


@dataclass(frozen=True)
class _Queue:
    method: str
    chances: Floats  # of each number of units out
    causes: dict[str, float]  # the mean number of units out
    measures: dict[str, float]


def fleet(model: Model, horizon: float) -> Answer:
    """Solve the copies of one component, side by side in one block, by the number of them that are out."""
    return fleet_with_falls(model)[0]


def fleet_with_falls(model: Model) -> tuple[Answer, dict[Move, float]]:
    """Return the long run, and how often the capacity falls."""
    allow_only(model, "", *HEADER, "components", "system", "crews", "spares")
    allow_only(model.system, "system", "structure", "demand", "downtime_cost_rate", "lost_production_cost")
    check_structure(model)
    layout = model.layout
    if len(model.components) > 1 or layout.block.network or not all(isinstance(unit, Copy) for unit in layout.members):
        refuse("the system is not one block of identical units")
    ((name, component),) = model.components.items()
    place, work = f"components.{name}", component.corrective
    check_component(component, place, work_keys=("duration", "cost", "effect", "crew", "priority", "spare"))
    if component.life is None or work is None or component.failure_modes or not component.ages_while_down:
        refuse(f"{place} needs one life, corrective work, and to age while the system is down")
    if not work.effect.new or len(model.crews) + len(model.spares) != 1 or not work.given("crew", "spare"):
        refuse(f"{place}.corrective does not renew it with just one crew or one stock")
    if math.isinf(mean_life := component.life.mean):
        refuse(f"{place} never fails")
    if work.crew is not None:
        return _answer(model, name, mean_life, _at_crew(model, work.crew, work, place, component.life))
    return _answer(
        model, name, mean_life, _at_stock(model, work, place, 1.0 / rate_of(component.life, f"{place}.life"))
    )


def _at_crew(model: Model, name: str, work: Work, place: str, life: Distribution) -> _Queue:
    crew = model.crews[name]
    costs = ("call_out_cost", "cost_rate", "standing_cost_rate")
    allow_only(crew, f"crews.{name}", "size", "preemptive", "overtime", *costs)
    if isinstance(work.duration, Exponential):
        chances = machine_repairman(model.unit_count, crew.size, life.mean, work.duration.mean)
    elif crew.size == 1 and work.duration != INSTANT and model.unit_count <= MAX_WITH_ANY_REPAIR:
        chances = lone_repairer(model.unit_count, 1.0 / rate_of(life, f"{place}.life"), work.duration)
    else:
        refuse(f"{place}.corrective.duration is not exponential")
    out = np.arange(len(chances))
    busy, waiting = float(chances @ np.minimum(out, crew.size)), float(chances @ np.maximum(out - crew.size, 0))
    jobs = busy / work.duration.mean
    measures = {
        f"utilisation.{name}": busy / crew.size,
        f"waiting_time.{name}": waiting / jobs,
        "cost_rate.crew": jobs * crew.call_out_cost + busy * crew.cost_rate + crew.size * crew.standing_cost_rate,
    }
    return _Queue("machine-repairman formula", chances, {"work": busy, "crew": waiting}, measures)


def _at_stock(model: Model, work: Work, place: str, mean_life: float) -> _Queue:
    ((name, stock),) = model.spares.items()
    allow_only(stock, f"spares.{name}", *STOCK_KEYS)
    level, units = stock.order_up_to, model.unit_count
    if stock.reorder_at != level - 1 or stock.lead_time == INSTANT or work.duration != INSTANT:
        refuse(f"spares.{name} is not reordered one for one after a lead time, or {place}.corrective takes time")
    on_order = base_stock(units, level, mean_life, stock.lead_time.mean)
    chances, in_stock = on_order[level:].copy(), float(on_order[:level].sum())
    chances[0] += in_stock
    waiting, shelf = float(chances @ np.arange(units + 1)), float(on_order[:level] @ np.arange(level, 0, -1))
    running = float(chances @ np.arange(units, -1, -1))
    measures = {
        f"fill_rate.{name}": in_stock * units / running,
        f"stock.{name}": shelf,
        f"backorders.{name}": waiting,
        "cost_rate.spares": running / mean_life * (stock.order_cost + stock.part_cost)
        + shelf * stock.holding_cost_rate,
    }
    return _Queue("base-stock formula", chances, {"spare": waiting}, measures)


def _answer(model: Model, name: str, mean_life: float, queue: _Queue) -> tuple[Answer, dict[Move, float]]:
    component, block, service = model.components[name], model.layout.block, Service(model)
    if service.varies:
        refuse("it does not cover system.demand.profile")
    units = component.count
    working = np.arange(units, -1, -1)
    enough = working >= (units if block.series else block.k or 1)
    levels = floats(enough * component.capacity * (1 if block.series else working)).tolist()
    failing = queue.chances * working / mean_life
    chances: dict[float, float] = defaultdict(float)
    falls: dict[tuple[float, float], float] = defaultdict(float)
    for out, level in enumerate(levels):
        chances[level] += float(queue.chances[out])
        falls[level, levels[min(out + 1, units)]] += failing[out]
    capacity = UGF.of(chances, [falls])
    measures = service.measures(capacity) | queue.measures
    frequency, out_of_work = float(capacity.failure_frequencies(service.needed)[0]), sum(queue.causes.values())
    measures |= dict.fromkeys(("failure_frequency", "outage_frequency", f"criticality.{name}"), frequency)
    measures |= {f"unavailability.{name}.{cause}": count / units for cause, count in queue.causes.items()}
    measures[f"unavailability.{name}"] = out_of_work / units
    measures[f"failure_frequency.{name}"] = failing.sum() / units
    measures[f"downtime.component.{name}"] = measures["unavailability"]
    measures["cost_rate.corrective"] = failing.sum() * (component.corrective.cost if component.corrective else 0.0)
    measures["cost_rate.downtime"] += out_of_work * (component.downtime_cost_rate + component.failed_cost_rate)
    moves = {Move(*levels, culprit=name): float(often) for levels, often in falls.items() if levels[1] < levels[0]}
    return Answer(queue.method, measures, {level: chance for level, chance in chances.items() if chance}), moves
