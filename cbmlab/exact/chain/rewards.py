"""What being in a state adds to each measure, and the measures that the totals give."""

from collections import defaultdict
from collections.abc import Mapping

from cbmlab.exact.chain.kinds import Kind
from cbmlab.exact.chain.moment import BLOCK_FAILURES, UNBLAMED, Account
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.states import AWAITING_SPARE, NONE, QUEUEING, SOUND, WORKING, State, Unit
from sim.model.layout import DEMAND_TOLERANCE


def state_rewards(plant: Plant, state: State, counts: list[int], capacity: float) -> dict[Account, float]:
    """Return the rates at which a state earns. Each unit stands for `counts` of its twins."""
    model, down = plant.model, not plant.meets(capacity, state.demand)
    wanted = plant.demands[state.demand][1]
    shortfall = wanted - capacity if capacity < wanted * (1 - DEMAND_TOLERANCE) else 0.0
    earned: dict[Account, float] = defaultdict(float)
    earned["unavailability" if down else "availability"] = 1.0
    earned["mean_capacity"], earned["expected_shortfall"] = capacity, shortfall
    earned["cost_rate.downtime"] = down * model.system.downtime_cost_rate
    earned["cost_rate.lost_production"] = shortfall * model.system.lost_production_cost
    earned["cost_rate.crew"] = sum(crew.size * crew.standing_cost_rate for crew in model.crews.values())
    for (name, stock), shelf in zip(model.spares.items(), state.shelves, strict=True):
        earned[f"stock.{name}"] = shelf.parts
        earned["cost_rate.spares"] += shelf.parts * stock.holding_cost_rate
    for unit, kind, count in zip(state.units, plant.kinds, counts, strict=True):
        if count:
            _add_unit(earned, state, unit, kind, count, kind.name in model.tags)
        if count and unit.job != NONE:
            _add_job(earned, plant, unit, kind, count)
    if plant.named:
        _add_blocks(earned, plant, state)
    if down and len(counts) == 1:
        unit, kind = state.units[0], plant.kinds[0]
        earned[f"downtime.cause.{_cause(state, unit, kind) if kind.is_out(unit) else 'degraded'}"] = 1.0
        earned[f"downtime.component.{kind.name}"] = 1.0
    return earned


def _add_blocks(earned: dict[Account, float], plant: Plant, state: State) -> None:
    capacities = plant.capacities(state)
    for node, capacity in zip(plant.named, plant.named_capacities(capacities), strict=True):
        earned[f"{'availability' if capacity else 'unavailability'}.{node.name}"] += 1 / node.block.count
        earned[f"mean_capacity.{node.name}"] += capacity / node.block.count


def _add_unit(earned: dict[Account, float], state: State, unit: Unit, kind: Kind, count: int, is_tag: bool) -> None:
    component, share, cost = kind.component, count / kind.component.count, 0.0
    if kind.is_out(unit):
        earned[f"unavailability.{kind.name}"] += share
        earned[f"unavailability.{kind.name}.{_cause(state, unit, kind)}"] += share
        failed = unit.fault != SOUND
        cost = count * (component.downtime_cost_rate + failed * component.failed_cost_rate)
        earned["cost_rate.downtime"] += cost
    elif component.stages:
        stage = component.stages[unit.stage]
        earned[f"stage.{kind.name}.{stage.name or unit.stage}"] += share
        cost = count * stage.cost_rate
        earned["cost_rate.operating"] += cost
    if is_tag:
        earned[f"tag.cost_rate.{kind.name}"] += cost


def _add_job(earned: dict[Account, float], plant: Plant, unit: Unit, kind: Kind, count: int) -> None:
    job = kind.jobs[unit.job]
    if unit.step == AWAITING_SPARE:
        earned[f"backorders.{job.spare}"] += count
    elif job.crew is not None and unit.step == QUEUEING:
        earned["queue", job.crew] += count
    elif job.crew is not None and unit.step > QUEUEING:
        crew = plant.model.crews[job.crew]
        earned[f"utilisation.{job.crew}"] += count * job.people / crew.size
        earned["cost_rate.crew"] += count * job.people * crew.cost_rate


def _cause(state: State, unit: Unit, kind: Kind) -> str:
    if unit.hidden:
        return "undetected"
    if unit.job == NONE:
        return "unrepaired"
    if unit.step == WORKING:
        return "inspection" if unit.job == kind.inspecting else "work"
    if unit.step == QUEUEING:
        return "shift" if kind.jobs[unit.job].crew in state.off_duty else "crew"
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
