"""A plant that branches, as the engines see it."""

import dataclasses
import math

from sim.core.mechanics import Mechanics
from sim.core.service import CURVE_STEPS, MEAN_STEPS
from sim.core.setup import Setup, Tuning
from sim.core.world import TIME
from sim.model.system import Model
from sim.plant.branching.charts import Charting
from sim.plant.branching.doubts import BranchingLookout
from sim.plant.branching.events import finish, fire, processes, settle, start
from sim.plant.branching.importance import weigh_outages
from sim.plant.branching.overlaps import overlaps_in
from sim.plant.branching.scope import diagram_of_outages, require_scope
from sim.plant.branching.state import FORK, MOST_NESTED, MOST_STOPS, SEQUEL, Branch, BranchingPlant, Harvest
from sim.plant.branching.ways import Ways
from sim.plant.building.designs import Blueprint
from sim.plant.building.lookout import PlantLookout, name_of_shock
from sim.plant.design import CAUSES
from sim.plant.mechanics import PLANT
from sim.plant.state import LIFE_ENDS, Plant

_STALL_WINDOW = 1_000_000  # since many branches may leave from one instant
_MOST_MISSED = 0.3  # of the threats that get sequels, so many are expected in one replication at most
_LAST = 1000


def _build(model: Model, setup: Setup) -> BranchingPlant:
    require_scope(model)
    tuning = setup.run.tuning or Tuning()
    _, *overlap_slots = (setup.slot() for _ in range(1 + MOST_STOPS))  # the first is SIDE_STEPS
    overlap = setup.gauge(overlap_slots[0])
    timers, stream = (setup.timer(FORK, _LAST), setup.timer(SEQUEL, _LAST)), setup.stream("branching")
    plain, lookout = PLANT.build(model, setup), setup.lookout
    assert isinstance(plain, Plant)
    assert isinstance(lookout, PlantLookout)
    length = setup.run.horizon or (tuning.length if setup.run.cycles else setup.run.length)
    ways = Ways(lookout.model, plain, lookout.blueprints, diagram_of_outages(model), tuning)
    sequel_rates, shares = _plan_sequels(model, plain, ways, length + plain.warm_up) if tuning.seen else ({}, {})
    chart = Charting(ways, sequel_rates).chart()
    slots = _slots_of_outages(model, plain, lookout.blueprints) + overlap_slots
    waits = len(chart.posts) + sum(len(stock.deliveries) for stock in plain.stocks)
    centre = [rate * length for rate in tuning.usual] if sequel_rates else [0.0] * len(plain.totals)
    plant = BranchingPlant(
        **{field.name: getattr(plain, field.name) for field in dataclasses.fields(plain)},
        branch=Branch(
            aim=tuning.aim,
            gains=[0.0] * len(chart.threats),
            drawn=[0.0] * waits,
            fork_timer=timers[0],
            sequel_timer=timers[1],
            stream=stream,
            sequel_rate=sum(sequel_rates.values()),
            is_counting=plain.warm_up == 0,
            scored=[0.0] * len(slots),
        ),
        chart=chart,
        harvest=Harvest(
            slots=slots, scores=[0.0] * (len(slots) + 1), centre=centre, totals=[0.0] * len(centre), steps=[0.0, 0.0]
        ),
        overlap=overlap,
        prices_shortfall=model.system.demand is not None,
    )
    plant.stall_window, plant.most_kept = _STALL_WINDOW, MOST_NESTED + 1
    calm = weigh_outages(plant)
    if not (model.spares or model.failing_to_start):
        chart.calm.extend([*plant.branch.gains, calm])
    lives = {each.fault.slot for each in chart.threats if each.fault and each.clock and each.clock.kind == LIFE_ENDS}
    starts = {unit.outside_fault.slot for unit in plain.units}
    forced = frozenset({*slots, *lives, *starts, *(stock.misses_slot for stock in plain.stocks)})
    setup.lookout = BranchingLookout(lookout, plant, forced, shares, list(overlaps_in(ways)))
    return plant


def _slots_of_outages(model: Model, plant: Plant, blueprints: list[Blueprint]) -> list[int]:
    service = plant.service
    slots = [service.downtime.slot, service.failures_slot, service.outages_slot, service.mission_failed_slot]
    slots += range(plant.cause_slot, plant.cause_slot + len(CAUSES) + bool(model.shutdowns))
    slots += [slot for each in blueprints for slot in (each.design.blame_slot, each.design.criticality_slot)]
    slots += [plant.shortfall.slot] if model.system.demand is not None else []
    slots += [plant.gate.blame_slot, plant.gate.criticality_slot] if plant.gate else []
    if service.horizon:
        slots += range(service.curve_slot, service.curve_slot + CURVE_STEPS + 1)
        slots += range(service.means_slot, service.means_slot + MEAN_STEPS)
    return [slot for slot in dict.fromkeys(slots) if slot != TIME]


def _plan_sequels(
    model: Model, plant: Plant, ways: Ways, length: float
) -> tuple[dict[int, float], dict[int | str, float]]:
    """Share about one sequel a replication among the rarest modes and shocks: half evenly, and half by their cost.

    Return the rate for each clock, by its rank, and about what a sequel of each kind weighs.
    """
    kinds: dict[int | str, list[tuple[int, float]]] = {}
    costs: dict[int | str, float] = {}
    for way in (way for own in ways.of_units for way in own):
        if way.clock and way.fault and way.clock.kind == LIFE_ENDS and way.rate > 0:
            kinds.setdefault(way.fault.slot, []).append((way.clock.rank, way.rate))
            costs[way.fault.slot] = max(way.fault.repair.design.costs) if way.fault.repair else 0.0
    for name, storm in zip(model.shocks, plant.storms, strict=True):
        kinds[name_of_shock(name)] = [(storm.timer.rank, 1 / storm.mean_gap)]
        repairs = (target.fault.repair for target in storm.targets)
        costs[name_of_shock(name)] = sum(max(repair.design.costs) for repair in repairs if repair)
    expected = {kind: length * sum(rate for _, rate in clocks) for kind, clocks in kinds.items()}
    chosen, missed = [], 0.0
    for kind in sorted(expected, key=expected.__getitem__):
        if (missed := missed + expected[kind]) <= _MOST_MISSED:
            chosen.append(kind)
    cost = sum(expected[kind] * costs[kind] for kind in chosen)
    even = 1 / max(len(chosen), 1)
    counts = {kind: (even + (expected[kind] * costs[kind] / cost if cost else even)) / 2 for kind in chosen}
    counts = {kind: max(count, 2 * expected[kind]) for kind, count in counts.items() if 0 < expected[kind] < math.inf}
    rates = {rank: rate * count / expected[kind] for kind, count in counts.items() for rank, rate in kinds[kind]}
    return rates, {kind: expected[kind] / count for kind, count in counts.items()}


BRANCHING_PLANT = Mechanics(_build, start, processes, fire, settle, finish)
