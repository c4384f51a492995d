"""Rare failures: how soon a precision is reached, and how often the intervals then hold the right value.

    python benchmarks/rare.py [--seeds 100] [times] [coverage] [stops] [awkward]

`times` runs three seeds of each case to its full precision with the estimator `auto`, trial included. `coverage` runs
many seeds to 15%, in replications a quarter as long. `stops` is the coverage of the estimator `rare` on plants with
planned stops and failed starts, and `awkward` on those of the awkward models that it takes. Times are of one core,
after compiling. The exit status is 1 if any coverage is below 90%. All four take about half an hour.
"""

import argparse
import contextlib
import sys
import time
from functools import partial

from awkward_models import HEAVY_TAILS, RARE, REDUNDANT, STOPS, Case, lognormal
from intervals import exact_values

import cbmlab
from cbmlab.tasks.simulators import simulator_of
from sim.estimating.montecarlo import run_replications
from sim.replications.rare_runs import branching
from sim.replications.simulator import Simulator
from sim.replications.workers import Workers

FAST = {"engine": "compiled", "jobs": 1}
LEAST_COVERAGE = 0.9
LOOSER = 0.15


def pump(rate: float, **job) -> dict:
    repair = {"duration": lognormal(1.21, 0.8), "crew": "repairer", **job}
    return {"life": {"distribution": "exponential", "rate": rate}, "corrective": repair}


def plant(components: dict, structure: dict) -> dict:
    return {"components": components, "crews": {"repairer": {"size": 1}}, "system": {"structure": structure}}


def down_with(failed: int, count: int) -> dict:
    return plant({"pump": pump(1e-4) | {"count": count}}, {"k_of_n": ["pump"], "k": count - failed + 1})


def pipeline(neighbours: int) -> dict:
    """Return 20 pumps, the lowest number repaired first, which are down when so many neighbours have failed."""
    pumps = {f"pump_{number}": pump(1e-3, priority=20 - number) for number in range(20)}
    stretches = [{"parallel": list(pumps)[first : first + neighbours]} for first in range(21 - neighbours)]
    return plant(pumps, {"series": stretches})


# Each with its precision, and its unavailability as computed apart from cbmlab.
CASES = {
    "3 of 3 failed": (down_with(3, 3), 0.05, 6.701785e-10),
    "4 of 5 failed": (down_with(4, 5), 0.05, 1.048237e-11),
    "6 of 6 failed": (down_with(6, 6), 0.05, 1.369816e-16),
    "pipeline, 3 neighbours": (pipeline(3), 0.1, 1.514276e-5),
    "pipeline, 4 neighbours": (pipeline(4), 0.1, 4.511508e-7),
    "pipeline, 5 neighbours": (pipeline(5), 0.1, 2.295164e-8),
}


def timed(model: dict, **options) -> tuple:
    began = time.process_time()
    result = cbmlab.simulate(model, **options, **FAST)
    return time.process_time() - began, result


def show_times(_: int) -> bool:
    print("| Case | Precision | Estimator | Seconds | Estimate over the right value |\n|---|---|---|---|---|")
    for name, (model, precision, right) in CASES.items():
        for seed in (1, 2, 3):
            seconds, result = timed(model, precision=precision, seed=seed)
            found = result.measures["unavailability"]
            interval = f"{found.value / right:.3f} [{found.low / right:.3f}, {found.high / right:.3f}]"
            print(f"| {name} | {precision:.0%} | {result.estimator} | {seconds:.1f} | {interval} |", flush=True)
    return True


def show_coverage_of(name: str, plain: Simulator, precision: float, exact: dict[str, float], seeds: int) -> bool:
    simulator, began = branching(plain), time.process_time()
    held, sums = dict.fromkeys(exact, 0), dict.fromkeys(exact, 0.0)
    with Workers(**FAST) as workers:
        for seed in range(1, seeds + 1):
            ratios = run_replications(simulator, workers, seed, precision=precision).ratios()
            for measure, right in exact.items():
                found = ratios[measure].estimate()
                held[measure] += found.low <= right <= found.high
                sums[measure] += found.value / right
    worst, seconds = min(held, key=held.get), (time.process_time() - began) / seeds
    print(f"| {name} | {precision:.0%} | {held[worst]} | {sums[worst] / seeds:.3f} | {seconds:.2f} |", flush=True)
    return held[worst] >= LEAST_COVERAGE * seeds


def head_of_coverage(seeds: int) -> None:
    print(
        f"| Case | Precision | Held, of {seeds} | Mean over the right value | Seconds a seed |\n|---|---|---|---|---|"
    )


def show_coverage(seeds: int) -> bool:
    head_of_coverage(seeds)
    held = []
    for name, (model, _, right) in CASES.items():
        if name != "pipeline, 4 neighbours":
            usual = simulator_of(cbmlab.load(model))
            short = simulator_of(cbmlab.load(model), length=usual.run.length / 4)
            held.append(show_coverage_of(name, short, LOOSER, {"unavailability": right}, seeds))
    return all(held)


def show_cases(cases: dict[str, Case], seeds: int) -> bool:
    head_of_coverage(seeds)
    held = []
    for name, case in cases.items():
        with contextlib.suppress(cbmlab.InputError):
            plain = simulator_of(cbmlab.load(case.model))
            held.append(show_coverage_of(name, plain, case.precision, exact_values(case), seeds))
    return all(held)


def main() -> int:
    parts = {"times": show_times, "coverage": show_coverage}
    parts |= {"stops": partial(show_cases, STOPS), "awkward": partial(show_cases, RARE | HEAVY_TAILS | REDUNDANT)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    for estimator in ("plain", "rare"):
        timed(down_with(2, 2), replications=2, estimator=estimator)
    held = [parts[name](arguments.seeds) for name in arguments.parts or parts]
    return int(not all(held))


if __name__ == "__main__":
    sys.exit(main())
