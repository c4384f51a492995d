"""One store between exponential units. The units form a Markov chain, which drives the level as a fluid queue."""

import math
from collections import defaultdict

import numpy as np

from analytic.ctmc import MarkovChain
from analytic.distributions import Floats, floats
from analytic.fluid_queue import FluidLongRun, fluid_long_run
from cbmlab.exact.chain.explore import Exploration
from cbmlab.exact.chain.method import chain_of, means_of
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.method import Answer, allow_only, refuse
from sim.model.laws import INSTANT
from sim.model.layout import DEMAND_TOLERANCE
from sim.model.ownership import OWNERSHIP_KEYS
from sim.model.spec import FrozenDict
from sim.model.structure import DemandProfile
from sim.model.system import Model

MAX_STATES = 600

_OF_THE_SYSTEM = ("criticality.", "downtime.")  # which the chain gives for the line without its store


def fluid_queue(model: Model, horizon: float) -> Answer:
    """Solve the long run of a line with one store, whose units do not notice its level."""
    _check(model)
    ((name, store),) = model.stores.items()
    found = Exploration(Plant(_without_store(model)), MAX_STATES)
    rates, supply, intake = _environment(found)
    gap = np.where(np.abs(supply - intake) > DEMAND_TOLERANCE * supply, supply - intake, 0.0)
    fluid = fluid_long_run(rates, np.clip(gap, -store.draw_limit, store.fill_limit), store.size)
    flows = np.minimum(intake, [supply, supply + store.draw_limit])  # while it is empty, and while it is not
    shares = floats([fluid.empty, fluid.between + fluid.full])
    chain = means_of(found, chain_of(found).long_run(), 1.0)
    measures = defaultdict(float, {key: value for key, value in chain.items() if not key.startswith(_OF_THE_SYSTEM)})
    measures |= _service(found.plant, rates, fluid, flows, shares)
    measures["cost_rate.downtime"] += measures["unavailability"] * model.system.downtime_cost_rate
    measures["cost_rate.lost_production"] = measures["expected_shortfall"] * model.system.lost_production_cost
    measures[f"level.{name}"], measures[f"empty.{name}"] = fluid.mean_level, float(fluid.empty.sum())
    measures[f"full.{name}"] = float(fluid.full.sum()) if store.size else 1.0
    capacities: dict[float, float] = defaultdict(float)
    for flow, share in zip(flows[shares > 0].tolist(), shares[shares > 0].tolist(), strict=True):
        capacities[float(f"{flow:.12g}")] += share
    method = f"fluid queue driven by a Markov chain of {len(rates):,} states"
    return Answer(method, measures, capacities, effort=0.01 + 2e-4 * len(rates) + 1e-8 * len(rates) ** 3)


def _check(model: Model) -> None:
    if len(model.stores) != 1:
        refuse(f"it needs one store, and there are {len(model.stores) or 'none'}")
    for name, store in model.stores.items():
        allow_only(store, f"stores.{name}", "size", "fill_limit", "draw_limit", *OWNERSHIP_KEYS)
    if isinstance(model.system.demand, DemandProfile):
        refuse("it does not cover system.demand.profile")
    for name, component in model.components.items():
        for key in component.given("preventive", "opportunistic", "inspection"):
            refuse(f"it does not cover components.{name}.{key}")
        if not component.ages_while_down:
            refuse(f"components.{name} stops ageing while it is starved or blocked")
        for key in (key for key, work in component.jobs() if work.duration == INSTANT):
            refuse(f"components.{name}.{key} takes no time")


def _without_store(model: Model) -> Model:
    """Return the series of the sections, free of the costs that depend on the flow."""
    free = {"structure": model.layout.block, "downtime_cost_rate": 0.0, "lost_production_cost": 0.0}
    return model.model_copy(update={"stores": FrozenDict(), "system": model.system.model_copy(update=free)})


def _environment(found: Exploration) -> tuple[Floats, Floats, Floats]:
    """Return the rates among the states that recur, and in each the most that can come in and go out."""
    plant, demand = found.plant, found.plant.model.system.demand
    if found.timetable.dates:
        refuse("it does not cover shifts")
    rates = found.transitions(found.timed).toarray()
    np.fill_diagonal(rates, 0.0)
    kept, *others = MarkovChain(rates).closed_classes()
    if others or len(kept) == 1 < len(rates):
        refuse("the units come to rest in a way that depends on the start")
    capacities = found.packing.capacities(found.states[kept].T)
    sections = floats([plant.capacity(section, capacities) for section in plant.root.members]).T
    intake = sections[:, 1:].min(axis=1, initial=demand if isinstance(demand, int | float) else math.inf)
    return rates[np.ix_(kept, kept)], sections[:, 0], intake


def _service(plant: Plant, rates: Floats, fluid: FluidLongRun, flows: Floats, shares: Floats) -> dict[str, float]:
    """Return the measures of the system. The rows of `flows` and `shares` are for an empty store, and any other."""
    needed, wanted = plant.demands[0]
    up = flows >= needed * (1 - DEMAND_TOLERANCE)
    failures = float(((shares * up) @ rates * ~up).sum() + fluid.emptyings @ (up[1] & ~up[0]))
    missing = np.where(flows < wanted * (1 - DEMAND_TOLERANCE), wanted - flows, 0.0)
    caught_up = np.maximum(flows - np.maximum(wanted, flows[0]), 0.0)
    production, shortfall = float((shares * flows).sum()), float((shares * (missing - caught_up)).sum())
    return {
        "availability": float(shares[up].sum()),
        "unavailability": float(shares[~up].sum()),
        "failure_frequency": failures,
        "outage_frequency": failures,
        "mean_capacity": production,
        "expected_shortfall": shortfall,
        "production": production,
    } | ({"production_availability": 1 - shortfall / wanted} if wanted else {})
