"""Both engines against a plain SimPy model and RePyability, on one core.

Rounds alternate, and the least CPU time counts. It takes about two minutes.
"""

import time
from collections.abc import Callable
from typing import Any

import yardstick

import cbmlab

ROUNDS = 5


def ours(model: Any, engine: str, replications: int) -> Callable[[], float]:
    """Return a contestant: a function that runs once and gives the seconds for each replication."""
    return timed(lambda count: cbmlab.simulate(model, engine=engine, replications=count, jobs=1), replications)


def timed(simulate: Callable[[int], Any], replications: int) -> Callable[[], float]:
    def run() -> float:
        began = time.process_time()
        simulate(replications)
        return (time.process_time() - began) / replications

    return run


def race(title: str, model: Any, contestants: dict[str, Callable[[], float]]) -> dict[str, float]:
    """Print each contestant's time for one event, and its speed as a multiple of the first's."""
    sample = cbmlab.simulate(model, engine="compiled", replications=30)
    rounds = [{name: run() for name, run in contestants.items()} for _ in range(ROUNDS)]
    best = {name: min(each[name] for each in rounds) * sample.replications / sample.events for name in contestants}
    print(f"\n{title}")
    for name, seconds in best.items():
        print(f"  {name:<22}{seconds * 1e9:>10,.0f} ns an event{next(iter(best.values())) / seconds:>9.2f} x")
    return best


def variants() -> dict[str, dict[str, Any]]:
    """Return the yardstick with another shape, and with two changes that rule out the short cut of simple units."""
    job = yardstick.cbmlab_model()
    changes = {
        "shape 2.5": {"life": {"distribution": "weibull", "shape": 2.5, "scale": yardstick.SCALE}},
        "the general rules": {"preventive": {"at_age": 1e9}},
        "a crew": {"corrective": job["components"]["group_0"]["corrective"] | {"crew": "fitters"}},
    }
    models = {
        title: job | {"components": {name: part | change for name, part in job["components"].items()}}
        for title, change in changes.items()
    }
    models["a crew"]["crews"] = {"fitters": {"size": 2}}
    return models


def main() -> None:
    job = yardstick.cbmlab_model()
    contestants = {
        "plain SimPy": timed(yardstick.plain_simpy, 500),
        "lean SimPy": timed(yardstick.lean_simpy, 500),
        "cbmlab simpy": ours(job, "simpy", 300),
        "cbmlab compiled": ours(job, "compiled", 30_000),
    }
    if repyability := yardstick.repyability():
        print(f"RePyability's availability: {repyability(20_000):.7f}")
        contestants["RePyability numba"] = timed(repyability, 10_000)
    else:
        print('RePyability is not installed; add it with pip install ".[benchmarks]".')
    ourselves = cbmlab.simulate(job, engine="compiled", replications=20_000).measures["availability"].value
    print(f"Ours: {ourselves:.7f}. Plain SimPy, on fewer replications: {yardstick.plain_simpy(500):.7f}")
    best = race("Yardstick", job, contestants)
    if repyability:
        print(f"  compiled is {best['RePyability numba'] / best['cbmlab compiled']:.2f} x RePyability")

    for title, model in variants().items():
        race(
            f"Yardstick with {title}",
            model,
            {"simpy": ours(model, "simpy", 100), "compiled": ours(model, "compiled", 5000)},
        )

    for name, few, many in (("shock-erosion", 30, 1500), ("wind-farm", 3, 300)):
        race(name, name, {"simpy": ours(name, "simpy", few), "compiled": ours(name, "compiled", many)})


if __name__ == "__main__":
    main()
