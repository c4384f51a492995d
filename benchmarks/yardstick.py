"""The yardstick job, for cbmlab, for two hand-written SimPy models and for RePyability.

Fourteen components stand in five series groups of 3, 2, 3, 2 and 4 in parallel. Each has a Weibull life (shape 2,
scale 400) and a lognormal repair (log mean 1, log sd 0.5), with no crew limit, over a horizon of 10,000.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import simpy

GROUPS = (3, 2, 3, 2, 4)
SHAPE, SCALE, LOG_MEAN, LOG_SD, HORIZON = 2.0, 400.0, 1.0, 0.5, 10_000.0


def cbmlab_model(copies: int = 1) -> dict[str, Any]:
    """Return the job as a model, with `copies` of the five groups in series."""
    component = {
        "life": {"distribution": "weibull", "shape": SHAPE, "scale": SCALE},
        "corrective": {"duration": {"distribution": "lognormal", "log_mean": LOG_MEAN, "log_sd": LOG_SD}},
    }
    components = {f"group_{index}": component | {"count": size * copies} for index, size in enumerate(GROUPS)}
    groups = [{"parallel": [name], "count": copies} for name in components]
    return {"horizon": HORIZON, "components": components, "system": {"structure": {"series": groups}}}


def crewed_model(repairers: int) -> dict[str, Any]:
    """Return the job with so many repairers."""
    model = cbmlab_model()
    for component in model["components"].values():
        component["corrective"] = component["corrective"] | {"crew": "repairers"}
    return model | {"crews": {"repairers": {"size": repairers}}}


def named_model(copies: int = 1) -> dict[str, Any]:
    """Return the same job with every unit a component of its own, which has its own measures."""
    component = cbmlab_model()["components"]["group_0"] | {"count": 1}
    groups = [[f"unit_{group}_{member}" for member in range(size)] for group, size in enumerate(GROUPS * copies)]
    components = {name: component for group in groups for name in group}
    structure = {"series": [{"parallel": group} for group in groups]}
    return {"horizon": HORIZON, "components": components, "system": {"structure": structure}}


def plain_simpy(replications: int) -> float:
    """Return the availability from the usual hand-written model, which asks the structure after every event."""
    return _availability(_plain_downtime, replications)


def lean_simpy(replications: int) -> float:
    """Return the availability from a model pared down for this one structure, which only counts working units."""
    return _availability(_lean_downtime, replications)


def _availability(downtime: Callable[[np.random.Generator], float], replications: int) -> float:
    random = np.random.default_rng(1)
    return 1 - sum(downtime(random) for _ in range(replications)) / (replications * HORIZON)


def _plain_downtime(random: np.random.Generator) -> float:
    env = simpy.Environment()
    groups = [[True] * size for size in GROUPS]
    downtime, last_event, system_up = 0.0, 0.0, True

    def observe() -> None:
        nonlocal downtime, last_event, system_up
        if not system_up:
            downtime += env.now - last_event
        last_event, system_up = env.now, all(any(group) for group in groups)

    def component(group: list[bool], member: int) -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(SCALE * random.weibull(SHAPE))
            group[member] = False
            observe()
            yield env.timeout(random.lognormal(LOG_MEAN, LOG_SD))
            group[member] = True
            observe()

    for group in groups:
        for member in range(len(group)):
            env.process(component(group, member))
    env.run(until=HORIZON)
    observe()
    return downtime


def _lean_downtime(random: np.random.Generator) -> float:
    env = simpy.Environment()
    working = list(GROUPS)
    downtime, down_since = 0.0, None

    def component(group: int) -> Iterator[simpy.Event]:
        nonlocal downtime, down_since
        while True:
            yield env.timeout(SCALE * random.weibull(SHAPE))
            working[group] -= 1
            if down_since is None and not all(working):
                down_since = env.now
            yield env.timeout(random.lognormal(LOG_MEAN, LOG_SD))
            working[group] += 1
            if down_since is not None and all(working):
                downtime, down_since = downtime + env.now - down_since, None

    for group, size in enumerate(GROUPS):
        for _ in range(size):
            env.process(component(group))
    env.run(until=HORIZON)
    return downtime if down_since is None else downtime + HORIZON - down_since


def repyability_diagram(repairers: int | None = None) -> Any:
    """Return the job for RePyability, or None if that is not installed."""
    try:
        import surpyval
        from repyability import RepairableRBD
    except ImportError:
        return None
    component = {
        "reliability": surpyval.Weibull.from_params([SCALE, SHAPE]),
        "repairability": surpyval.LogNormal.from_params([LOG_MEAN, LOG_SD]),
    }
    groups = [[f"{group}-{member}" for member in range(size)] for group, size in enumerate(GROUPS)]
    layers = itertools.pairwise([["in"], *groups, ["out"]])
    edges = [edge for before, after in layers for edge in itertools.product(before, after)]
    return RepairableRBD(edges, {name: component for group in groups for name in group}, repair_crews=repairers)


def repyability() -> Callable[[int], float] | None:
    """Return a function that gives the availability from RePyability's numba engine, if that is installed."""
    diagram = repyability_diagram()
    if diagram is None:
        return None

    def availability(replications: int) -> float:
        result = diagram.availability(
            HORIZON, mc_samples=replications, seed=1, engine="numba", n_jobs=1, control_variate=False, conditional=False
        )
        return float(result.system_uptime) / (replications * HORIZON)

    return availability
