"""How close the search by simulation comes to the best policy, on problems whose best is known.

    python benchmarks/search.py                        # 20 random problems of each size, and the examples
    python benchmarks/search.py 8 30 --runs 3 --cma 3  # with CMA-ES beside the first three
    python benchmarks/search.py gamma-wear --runs 5

A size takes the kinds of search_problems.py in turn. The exit status is 1 if fewer than 95% of a case's runs end
within 1% of the best, and within the limit if there is one.
"""

import argparse
import statistics
import sys
import time

import numpy as np
from search_problems import HIGH, KINDS, LOW, Problem, random_problem

import cbmlab
from sim.replications.run_plans import same_runs, simulator_for
from sim.replications.workers import Workers
from sim.search.samples import Samples

CASES = ("3", "8", "12", "30", "age-replacement", "gamma-wear")
TARGET = 0.01
CMA_GENERATIONS = 60


def excess(problem: Problem, ages: list[float]) -> tuple[float, bool]:
    """Return the share by which some ages cost more than the best, and whether they keep to the limit."""
    cost, availability = problem.figures(np.array(ages))
    return cost / problem.best()[0] - 1, availability >= problem.least_availability


def cma_es(problem: Problem, events: int, seed: int, jobs: int | None) -> list[float]:
    """Return the ages that CMA-ES finds on as many events, with common random numbers within each generation."""
    import cma

    study = cbmlab.load(problem.model())
    planned, names = simulator_for(study.model), list(study.parameters)
    options = {"bounds": np.log([LOW, HIGH]).tolist(), "seed": seed, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(np.log(problem.scale), 0.6, options)
    count = max(int(events / planned.run.steps / strategy.popsize / CMA_GENERATIONS), 2)

    def simulator(ages: tuple[float, ...]) -> object:
        return same_runs(planned, study.with_parameters(dict(zip(names, ages, strict=True))).model)

    with Workers("compiled", jobs) as workers:
        workers.expect(planned, count)
        while events > 0:
            samples = Samples(study.goal, simulator, print, workers, 1000 * seed + strategy.countiter)
            samples.final_count = 10**12  # so that it keeps no margin to the limit
            genes = strategy.ask()
            points = [tuple(np.exp(each).tolist()) for each in genes]
            samples.run(points, count)
            strategy.tell(genes, [loss * (1 + violation) for violation, loss in map(samples.score, points)])
            events -= samples.events
    return np.exp(strategy.result.xfavorite).tolist()


def run_size(size: int, runs: int, with_cma: int, jobs: int | None) -> bool:
    """Print a line for each random problem and a summary, and return whether the target is met."""
    rows, rival_rows, seconds, understated = [], [], [], 0
    for seed in range(1, runs + 1):
        problem = random_problem(KINDS[seed % len(KINDS)], size, seed)
        began = time.process_time()
        found = cbmlab.optimize(problem.model(), by="simulation", seed=seed, engine="compiled", jobs=jobs)
        seconds.append(time.process_time() - began)
        gap, within = excess(problem, list(found.decision.values()))
        rows.append((gap, within and found.feasible))
        understated += found.possible_gain is not None and gap > found.possible_gain
        line = f"  {problem.kind} {seed}: {describe(rows[-1])}, said {found.possible_gain or np.nan:.2%}"
        line += f"; {found.events:.1e} events, {seconds[-1]:.0f} s of CPU, {found.seconds:.0f} s"
        if seed <= with_cma:
            rival_rows.append(excess(problem, cma_es(problem, found.events, seed, jobs)))
            line += f"; CMA-ES {describe(rival_rows[-1])}"
        print(line, flush=True)
    cpu = f"median {statistics.median(seconds):.0f} s of CPU, most {max(seconds):.0f} s"
    print(f"{size} decisions: {summary(rows)}; possible_gain too low in {understated}; {cpu}")
    if rival_rows:
        print(f"{size} decisions, CMA-ES: {summary(rival_rows)}")
    return hits(rows) >= 0.95 * runs


def run_example(name: str, runs: int, jobs: int | None) -> bool:
    """Search a bundled example on many seeds, and hold each winner against the exact search."""
    best, rows = cbmlab.optimize(name, by="exact").best.value, []
    for seed in range(1, runs + 1):
        found = cbmlab.optimize(name, by="simulation", seed=seed, engine="compiled", jobs=jobs)
        rows.append((cbmlab.solve(name, parameters=found.decision).measures["cost_rate"].value / best - 1, True))
    print(f"{name}: {summary(rows)}", flush=True)
    return hits(rows) >= 0.95 * runs


def describe(row: tuple[float, bool]) -> str:
    """Write one outcome."""
    return f"{row[0]:+.2%}{'' if row[1] else ' and beyond the limit'}"


def hits(rows: list[tuple[float, bool]]) -> int:
    """Count the outcomes that meet the target."""
    return sum(gap <= TARGET and within for gap, within in rows)


def summary(rows: list[tuple[float, bool]]) -> str:
    """Write many outcomes."""
    gaps = [gap for gap, _ in rows]
    return f"{hits(rows)} of {len(rows)} within 1%, median {statistics.median(gaps):.2%}, worst {max(gaps):.2%}"


def main() -> int:
    """Run the cases asked for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=CASES, help="numbers of decisions, or bundled examples")
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--cma", type=int, default=3, help="how many of each size's problems CMA-ES gets too")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    cbmlab.simulate("age-replacement", engine="compiled", replications=2)  # so that compiling is not timed
    met = [
        run_size(int(case), given.runs, given.cma, given.jobs)
        if case.isdigit()
        else run_example(case, given.runs, given.jobs)
        for case in given.cases
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
