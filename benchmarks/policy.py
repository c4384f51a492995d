"""The best policy of any form on large plants, and beside mdpsolver on sizes that both can take. About two minutes.

mdpsolver needs the joint matrix, with a row for each state and each set of jobs. That is built here from the model's
figures alone, so its optimum is also a check. Only its own solving is timed, with the quickest of its algorithms, while
cbmlab's time runs from the model to the measures and the sentences. Each case has a process of its own.
"""

import functools
import itertools
import multiprocessing
import resource
import time

import numpy as np
from scipy import linalg, sparse

import cbmlab

MEANS = np.array([4.0, 3.0, 2.0, 1.0])
REPLACEMENT, REPAIR, SET_UP, DOWNTIME = 5, 11, 20, 300
PRECISION = 1e-4


def paces(count):
    return [1 + unit / 10 for unit in range(count)]


def model(units, needed):
    """Return a k-out-of-n plant, given the pace and the count of each kind of unit."""
    components = {
        f"unit {number}": {
            "count": count,
            "hidden": True,
            "stages": [{"time": {"distribution": "exponential", "mean": mean / pace}} for mean in MEANS.tolist()],
            "corrective": {"cost": REPAIR},
            "work": {"replace": {"cost": REPLACEMENT}},
            "inspection": {"every": 1},
        }
        for number, (pace, count) in enumerate(units)
    }
    costs = {"setup_cost": SET_UP, "downtime_cost_rate": DOWNTIME}
    return {"components": components, "system": costs | {"structure": {"k_of_n": list(components), "k": needed}}}


def by_cbmlab(units, needed):
    cbmlab.policy(model([(1, 2)], 1), compare=False).to_dict()  # so that no import is timed
    began = time.process_time()
    found = cbmlab.policy(model(units, needed), compare=False).to_dict()
    cost, bounds = found["measures"]["cost_rate"]["value"], found["bounds"]
    return found["states"], cost, (bounds["high"] - bounds["low"]) / cost, time.process_time() - began, megabytes()


def megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def joint_problem(count, needed):
    """Return the joint matrix without work, and for each state and set of jobs the state it leaves and the cost."""
    generators = [(np.eye(5, k=1) - np.eye(5)) * np.append(pace / MEANS, 0)[:, None] for pace in paces(count)]
    moves = functools.reduce(sparse.kron, [sparse.csr_array(np.triu(linalg.expm(each))) for each in generators]).tocsr()
    moves.eliminate_zeros()
    states, down = np.array(list(itertools.product(range(5), repeat=count))), 0.0
    for node, weight in zip(*np.polynomial.legendre.leggauss(12), strict=True):
        failures = np.eye(1, count + 1).repeat(len(states), axis=0)
        for unit, generator in enumerate(generators):
            failed = linalg.expm(generator * (node + 1) / 2)[states[:, unit], 4, None]
            failures = failures * (1 - failed) + np.roll(failures, 1, axis=1) * failed
        down += weight / 2 * failures[:, count - needed + 1 :].sum(axis=1)
    options = []
    for state in states:  # work on a new unit is left out, to spare the peer
        sets = np.array(list(itertools.product(*([0, 1] if stage else [0] for stage in state))))
        after = np.ravel_multi_index(tuple((state * (1 - sets)).T), (5,) * count)
        jobs = sets @ np.where(state == 4, REPAIR, REPLACEMENT) + SET_UP * sets.any(axis=1)
        options.append((after, jobs + DOWNTIME * down[after]))
    return moves, options


def by_mdpsolver(count, needed, algorithm):
    import mdpsolver

    moves, options = joint_problem(count, needed)
    chances, columns = (
        [row.tolist() for row in np.split(each, moves.indptr[1:-1])] for each in (moves.data, moves.indices)
    )
    peer = mdpsolver.model()
    peer.mdp(
        rewards=[(-costs).tolist() for _, costs in options],
        tranMatProbs=[[chances[row] for row in after] for after, _ in options],
        tranMatColumns=[[columns[row] for row in after] for after, _ in options],
    )
    began = time.process_time()
    peer.solve(algorithm, 5 * PRECISION, criterion="average", parIterLim=10, makeFinalCheck=False, parallel=False)
    seconds, chosen = time.process_time() - began, list(zip(options, peer.getPolicy(), strict=True))
    memory, chain = megabytes(), moves[[after[action] for (after, _), action in chosen]]
    shares = np.eye(1, len(options))[0]
    for _ in range(300):
        shares = (shares + shares @ chain) / 2
    return float(shares @ [costs[action] for (_, costs), action in chosen]), seconds, memory


def apart(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main():
    print("plant                       states   cost rate   bounds apart   CPU s     MB")
    for name, units, needed in (
        ("6 of 8 different units", [(pace, 1) for pace in paces(8)], 6),
        ("17 of 20 identical units", [(1, 20)], 17),
    ):
        states, cost, gap, seconds, memory = apart(by_cbmlab, units, needed)
        print(f"{name:25} {states:8,} {cost:11.6f} {gap:14.0e} {seconds:7.1f} {memory:6.0f}", flush=True)
    print("\ndifferent units   states   cbmlab: cost, CPU s, MB   mdpsolver: cost, CPU s, MB   ratio of times")
    for count in (3, 4, 5):  # six would need 1.8 billion chances
        states, cost, _, seconds, memory = apart(by_cbmlab, [(pace, 1) for pace in paces(count)], count - 1)
        runs = {algorithm: apart(by_mdpsolver, count, count - 1, algorithm) for algorithm in ("mpi", "pi", "vi")}
        algorithm, (theirs, their_seconds, their_memory) = min(runs.items(), key=lambda run: run[1][1])
        ours, peer = (
            f"{cost:.6f} {seconds:6.2f} {memory:5.0f}",
            f"{theirs:.6f} {their_seconds:6.2f} {their_memory:5.0f}",
        )
        print(
            f"{count:15} {states:8,}   {ours:>23}   {peer:>20} ({algorithm:3})   {their_seconds / seconds:14.2f}",
            flush=True,
        )
        if abs(theirs - cost) > PRECISION * cost:
            raise SystemExit("The two disagree.")


if __name__ == "__main__":
    main()
