"""What being in a state adds to each measure, and the measures that the totals give."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from analytic.distributions import Floats, floats
from cbmlab.exact.chain.kinds import Kind
from cbmlab.exact.chain.moment import BLOCK_FAILURES, UNBLAMED, Account
from cbmlab.exact.chain.packing import Packed, Packing
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.states import AWAITING_SPARE, NONE, QUEUEING, SOUND, WORKING, Unit
from sim.model.layout import DEMAND_TOLERANCE

Earning = tuple[Mapping[Account, float], Floats]  # some amounts, and how many times each state earns them


def state_rewards(packing: Packing, states: Packed) -> Iterator[Earning]:
    """Yield the rates at which states earn."""
    plant, capacities = packing.plant, packing.capacities(states)
    yield from _of_the_system(packing, states, plant.capacity(plant.root, capacities))
    for node, capacity in zip(plant.named, plant.named_capacities(capacities), strict=True):
        yield {f"availability.{node.name}": 1 / node.block.count}, floats(capacity > 0)
        yield {f"unavailability.{node.name}": 1 / node.block.count}, floats(capacity == 0)
        yield {f"mean_capacity.{node.name}": 1 / node.block.count}, capacity
    for (name, stock), codes in zip(plant.model.spares.items(), states[packing.shelves], strict=True):
        parts = floats([shelf.parts for shelf in packing.shelf_codes.things])[codes]
        yield {f"stock.{name}": 1.0, "cost_rate.spares": stock.holding_cost_rate}, parts
    for kind in plant.components.values():
        yield from _of_a_component(packing, states, kind)


def _of_the_system(packing: Packing, states: Packed, capacity: Floats) -> Iterator[Earning]:
    model, up = packing.plant.model, packing.are_up(states, capacity)
    wanted = floats([packing.plant.demands[demand][1] for _, demand in packing.setting_codes.things])
    wanted = wanted[states[packing.setting]]
    shortfall = np.where(capacity < wanted * (1 - DEMAND_TOLERANCE), wanted - capacity, 0.0)
    yield {"availability": 1.0}, floats(up)
    yield {"unavailability": 1.0, "cost_rate.downtime": model.system.downtime_cost_rate}, floats(~up)
    yield {"mean_capacity": 1.0}, capacity
    yield {"expected_shortfall": 1.0, "cost_rate.lost_production": model.system.lost_production_cost}, shortfall
    yield (
        {"cost_rate.crew": sum(each.size * each.standing_cost_rate for each in model.crews.values())},
        np.ones(len(up)),
    )


def _of_a_component(packing: Packing, states: Packed, kind: Kind) -> Iterator[Earning]:
    plant = packing.plant
    codes = states[[number for number, each in enumerate(plant.kinds) if each is kind]]
    for setting, (off_duty, _) in enumerate(packing.setting_codes.things):
        here = states[packing.setting] == setting
        for code in np.flatnonzero(np.bincount(codes[:, here].ravel())):
            unit, earned = packing.unit_codes.things[code][1], defaultdict[Account, float](float)
            _add_unit(earned, off_duty, unit, kind, kind.name in plant.model.tags)
            if unit.job != NONE:
                _add_job(earned, plant, unit, kind)
            copies = floats((codes == code).sum(axis=0) * here)
            yield earned, copies
            if len(plant.kinds) == 1:
                cause = _cause(off_duty, unit, kind) if kind.is_out(unit) else "degraded"
                down = ~packing.are_up(states, plant.capacity(plant.root, packing.capacities(states)))
                yield {f"downtime.cause.{cause}": 1.0, f"downtime.component.{kind.name}": 1.0}, copies * down


def _add_unit(earned: dict[Account, float], off_duty: frozenset[str], unit: Unit, kind: Kind, is_tag: bool) -> None:
    component, share, cost = kind.component, 1 / kind.component.count, 0.0
    if kind.is_out(unit):
        earned[f"unavailability.{kind.name}"] += share
        earned[f"unavailability.{kind.name}.{_cause(off_duty, unit, kind)}"] += share
        failed = unit.fault != SOUND
        cost = component.downtime_cost_rate + failed * component.failed_cost_rate
        earned["cost_rate.downtime"] += cost
    elif component.stages:
        stage = component.stages[unit.stage]
        earned[f"stage.{kind.name}.{stage.name or unit.stage}"] += share
        cost = stage.cost_rate
        earned["cost_rate.operating"] += cost
    if is_tag:
        earned[f"tag.cost_rate.{kind.name}"] += cost


def _add_job(earned: dict[Account, float], plant: Plant, unit: Unit, kind: Kind) -> None:
    job = kind.jobs[unit.job]
    if unit.step == AWAITING_SPARE:
        earned[f"backorders.{job.spare}"] += 1
    elif job.crew is not None and unit.step == QUEUEING:
        earned["queue", job.crew] += 1
    elif job.crew is not None and unit.step > QUEUEING:
        crew = plant.model.crews[job.crew]
        earned[f"utilisation.{job.crew}"] += job.people / crew.size
        earned["cost_rate.crew"] += job.people * crew.cost_rate


def _cause(off_duty: frozenset[str], unit: Unit, kind: Kind) -> str:
    if unit.hidden:
        return "undetected"
    if unit.job == NONE:
        return "unrepaired"
    if unit.step == WORKING:
        return "inspection" if unit.job == kind.inspecting else "work"
    if unit.step == QUEUEING:
        return "shift" if kind.jobs[unit.job].crew in off_duty else "crew"
    return "spare" if unit.step == AWAITING_SPARE else "preparation"


def measures_from(plant: Plant, rates: Mapping[Account, float]) -> dict[str, float]:
    """Return the measures, given the mean rate of each account."""
    always = ("availability", "unavailability", "failure_frequency", "outage_frequency")
    measures = dict.fromkeys((*always, "mean_capacity", "expected_shortfall"), 0.0)
    measures |= {account: rate for account, rate in rates.items() if isinstance(account, str)}
    for name in plant.model.blocks:
        measures.setdefault(f"availability.{name}", 0.0)
        measures[f"failure_frequency.{name}"] = rates.get((BLOCK_FAILURES, name), 0.0)
    if rates.get(UNBLAMED):
        measures = {name: rate for name, rate in measures.items() if not name.startswith("criticality.")}
    for crew in plant.model.crews:
        if rates.get(("jobs", crew)):
            measures[f"waiting_time.{crew}"] = rates.get(("queue", crew), 0.0) / rates["jobs", crew]  # Little's law
    for stock in plant.stocks:
        if rates.get(("requests", stock)):
            measures[f"fill_rate.{stock}"] = rates.get(("filled", stock), 0.0) / rates["requests", stock]
    return measures
