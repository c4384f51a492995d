"""How often the 95% intervals of awkward models hold the exact value, by default and with a precision.

    python benchmarks/coverage.py [--seeds 200] [--first-seed 1] [PART_OF_A_NAME ...]

Of cost rate and unavailability, the one that is held less often is shown. The margin is the median of half its
interval, as a share of the exact value. The exit status is 1 if any coverage is below 92%.
"""

import argparse
import statistics
import sys
import time

from awkward_models import CASES

import cbmlab
from cbmlab.tasks.simulators import simulator_of
from sim.estimating.montecarlo import run_replications
from sim.replications.workers import Workers

if __name__ == "coverage":  # numba looks for the package of this name, and from any script in this folder finds this
    raise ImportError("benchmarks/coverage.py is a script, not the coverage package")

LEAST_COVERAGE = 0.92


def exact_values(case) -> dict[str, float]:
    if case.exact:
        return case.exact
    solved = cbmlab.solve(case.model).measures
    return {
        name: solved[name].value for name in ("cost_rate", "unavailability") if name in solved and solved[name].value
    }


def coverage(simulator, exact: dict[str, float], seeds: range, precision: float | None) -> tuple[float, float]:
    """Return the share of intervals that hold the exact value, and their margin."""
    workers, intervals = Workers("compiled", jobs=1), {name: [] for name in exact}
    for seed in seeds:
        ratios = run_replications(simulator, workers, seed, precision=precision).ratios()
        for name, found in intervals.items():
            found.append([end / exact[name] for end in ratios[name].bounds()])
    return min(
        (
            statistics.mean(low <= 1 <= high for low, high in found),
            statistics.median((high - low) / 2 for low, high in found),
        )
        for found in intervals.values()
    )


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
            simulator, exact = simulator_of(cbmlab.load(case.model)), exact_values(case)
            simulator.compile()
            began = time.process_time()
            usual, margin = coverage(simulator, exact, seeds, None)
            precise, _ = coverage(simulator, exact, seeds, case.precision)
            cells = f"{usual:.1%} | {100 * margin:.3g}% | {case.precision:g} | {precise:.1%}"
            print(f"| {name} | {cells} | {time.process_time() - began:.1f} |", flush=True)
            least = min(least, usual, precise)
    return int(least < LEAST_COVERAGE)


if __name__ == "__main__":
    sys.exit(main())
