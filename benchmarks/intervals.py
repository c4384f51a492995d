"""How often the 95% intervals of awkward models hold the exact value, by default and with a precision.

    python benchmarks/intervals.py [--seeds 200] [--first-seed 1] [PART_OF_A_NAME ...]

Of cost rate and unavailability, the worse is shown. The margin is the median of half the default
interval, as a share of the exact value. The exit status is 1 if any coverage is below 92%.
"""

import argparse
import copy
import sys
import time

import numpy as np
from awkward_models import CASES

import cbmlab
from cbmlab.tasks.simulators import simulator_of
from sim.estimating.montecarlo import run_replications
from sim.replications.workers import Workers

LEAST_COVERAGE = 0.92


def exact_values(case) -> dict[str, float]:
    if case.exact:
        return case.exact
    solved = cbmlab.solve(case.model).measures
    return {
        name: solved[name].value for name in ("cost_rate", "unavailability") if name in solved and solved[name].value
    }


class Memory(dict):
    """A checkpoint, by which the default run goes on from the same seed's run to a precision, to save time."""

    def load(self, key):
        return self.get(key.rpartition("-")[0])

    def save(self, key, arrays):
        self[key.rpartition("-")[0]] = copy.deepcopy(arrays)


def planned(case):
    simulator = simulator_of(cbmlab.load(case.model))
    if case.first_guess < 1:
        run = simulator.run
        simulator = simulator.with_run(
            **{key: case.first_guess * getattr(run, key) for key in ("warm_up", "length", "steps")}
        )
    simulator.compile()
    return simulator


def intervals(simulator, exact: dict[str, float], seeds: range, precision: float) -> np.ndarray:
    """Return the ends as shares of the exact values, by seed, way of stopping (precision first) and measure."""
    found = []
    for seed in seeds:
        workers = Workers("compiled", jobs=1, store=Memory())
        runs = [run_replications(simulator, workers, seed, precision=asked).ratios() for asked in (precision, None)]
        found.append([[np.divide(ratios[name].bounds(), value) for name, value in exact.items()] for ratios in runs])
    return np.array(found)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1)
    options = parser.parse_args()
    seeds, least = range(options.first_seed, options.first_seed + options.seeds), 1.0
    print("| Model | Held by default | Margin | Precision asked | Held | CPU, s |\n|---|---|---|---|---|---|")
    for name, case in CASES.items():
        if any(part in name for part in options.names or [""]):
            simulator, exact, began = planned(case), exact_values(case), time.process_time()
            ends = intervals(simulator, exact, seeds, case.precision)
            precise, usual = ((ends[..., 0] <= 1) & (ends[..., 1] >= 1)).mean(axis=0).min(axis=1)
            margin = np.median(np.diff(ends[:, 1]), axis=0).max() / 2
            cells = f"{usual:.1%} | {100 * margin:.3g}% | {case.precision:g} | {precise:.1%}"
            print(f"| {name} | {cells} | {time.process_time() - began:.1f} |", flush=True)
            least = min(least, usual, precise)
    return int(least < LEAST_COVERAGE)


if __name__ == "__main__":
    sys.exit(main())
