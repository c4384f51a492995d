"""The CPU time to know the yardstick's unavailability, beside RePyability at its best. It takes about two minutes."""

import math
import statistics
import time
from collections.abc import Callable
from typing import Any

import yardstick

import cbmlab
from analytic.courses import renewals
from cbmlab.exact.measures import exact_measures

ROUNDS, SEEDS = 5, (1, 2, 3)
PRECISION, PEER_TRIAL = 0.01, 10_000
RIGHT = 1.470527e-4  # with no limit on repairers


def solved() -> float:
    """Return the unavailability, with all else that `solve` gives, and nothing remembered from the last round."""
    renewals._solved.cache_clear()
    return cbmlab.solve(yardstick.cbmlab_model()).measures["unavailability"].value


def solved_by_repyability() -> float:
    return float(yardstick.repyability_diagram().mission_unavailability(yardstick.HORIZON))


def measured() -> float:
    """Return the unavailability as a search or a sweep gets it: with all measures, but no ranking or curves."""
    renewals._solved.cache_clear()
    return exact_measures(cbmlab.load(yardstick.cbmlab_model()).model)["unavailability"].value


def race(title: str, contestants: dict[str, Callable[[], float]], right: float) -> None:
    """Print each contestant's answer, the time of its first call, and its best in rounds that alternate."""
    values, seconds = {}, {name: list[float]() for name in contestants}
    for _ in range(1 + ROUNDS):
        for name, run in contestants.items():
            began = time.process_time()
            values[name] = run()
            seconds[name].append(time.process_time() - began)
    print(title)
    for name, value in values.items():
        times = f"first call {seconds[name][0]:.3f} s, best {min(seconds[name]):.3f} s"
        print(f"  {name:22} {value:.7e}, off by {abs(value / right - 1):.0e}; {times}")


def to_a_precision(repairers: int) -> None:
    """Print the median time over some seeds. Ours includes choosing the estimator, and finding when to stop."""
    model, diagram = yardstick.crewed_model(repairers), yardstick.repyability_diagram(repairers)
    peer = peer_at_its_best(diagram) if diagram is not None else None
    cbmlab.simulate(model, precision=0.03, engine="compiled", jobs=1)
    ours, theirs = [], []
    for seed in SEEDS:
        began = time.process_time()
        result = cbmlab.simulate(model, precision=PRECISION, seed=seed, engine="compiled", jobs=1)
        ours.append(time.process_time() - began)
        theirs.append(peer(seed) if peer else math.nan)
    seconds, peer_seconds = statistics.median(ours), statistics.median(theirs)
    print(f"{repairers} repairer{'s' * (repairers > 1)}: {result.measures['unavailability'].value:.3e} to 1%")
    print(f"  cbmlab, estimator {result.estimator}: {seconds:.2f} s; RePyability: {peer_seconds:.2f} s")
    print(f"  share of RePyability's time: {seconds / peer_seconds:.2f}", flush=True)


def peer_at_its_best(diagram: Any) -> Callable[[int], float]:
    """Return what times RePyability at the better of its settings, and told beforehand how many runs it needs."""

    def run(samples: int, control: bool | None, seed: int) -> tuple[float, float]:
        began = time.process_time()
        result = diagram.availability(yardstick.HORIZON, mc_samples=samples, seed=seed, control_variate=control)
        seconds, found = time.process_time() - began, result.mean_availability_interval()
        return seconds, ((found.upper - found.lower) / 2 / (1 - found.estimate) / PRECISION) ** 2

    trials = []
    for control in (None, True):
        run(50, control, 0)  # compiles
        seconds, shortfall = run(PEER_TRIAL, control, 0)
        trials.append((seconds * shortfall, math.ceil(PEER_TRIAL * shortfall), control))
    _, samples, best = min(trials, key=lambda trial: trial[0])
    return lambda seed: run(samples, best, seed)[0]


def main() -> None:
    peer = {"RePyability": solved_by_repyability} if yardstick.repyability_diagram() is not None else {}
    race("No limit on repairers: exact", {"cbmlab, solve": solved, "cbmlab, the measures": measured, **peer}, RIGHT)
    cbmlab.simulate(yardstick.cbmlab_model(), replications=2, estimator="rare", engine="compiled")  # compiles
    for repairers in (2, 1):
        to_a_precision(repairers)


if __name__ == "__main__":
    main()
