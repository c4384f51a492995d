"""Time large Markov chains, as bare matrices and from models, and check each against its product form.

Run: python benchmarks/ctmc.py (about four minutes)
"""

import math
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import reduce

import numpy as np
from scipy import integrate, sparse

from analytic.ctmc import MarkovChain
from cbmlab import Exponential, Model
from cbmlab.exact.chain.limits import large_chains
from cbmlab.exact.chain.method import markov_chain

REPEATS = 3


def two_state(failure_rate, repair_rate):
    """Return the generator of a component that fails and is repaired, and its steady state."""
    weights = np.array([1 / failure_rate, 1 / repair_rate])
    return np.array([[-failure_rate, failure_rate], [repair_rate, -repair_rate]]), weights / weights.sum()


def four_state(failure_rate, repair_rate):
    """Return the same for one that goes round: good, worn, waiting, under repair. Its chain is not reversible."""
    rates = np.array([2 * failure_rate, 2 * failure_rate, 3 * repair_rate, repair_rate])
    return np.roll(np.diag(rates), 1, axis=1) - np.diag(rates), (1 / rates) / (1 / rates).sum()


def measure(title, components):
    """Solve independent components as one plain sparse matrix, and print the time and the errors."""
    generators, shares = zip(*components, strict=True)
    generator = reduce(lambda left, right: sparse.kronsum(right, left, format="csr"), map(sparse.csr_array, generators))
    exact = reduce(np.kron, shares)
    failed = reduce(np.add.outer, [np.arange(len(each)) >= len(each) / 2 for each in shares], 0).ravel()
    seconds = math.inf
    for _ in range(REPEATS):
        started = time.process_time()
        found = MarkovChain(generator).steady_state()
        seconds = min(seconds, time.process_time() - started)
    down = failed >= 3
    error = abs(found[down].sum() / exact[down].sum() - 1)
    print(f"{title:<48}{len(exact):>9,}{seconds:>9.2f}{error:>16.1e}{np.abs(found / exact - 1).max():>13.1e}")


def plant(lives, repairs, **crew):
    """Return different units that are down together when three are."""
    units = {
        f"unit_{number}": {"life": Exponential(mean=life), "corrective": {"duration": Exponential(mean=repair), **crew}}
        for number, (life, repair) in enumerate(zip(lives, repairs, strict=True))
    }
    system = {"structure": {"k_of_n": list(units), "k": len(units) - 2}, "demand": 1}
    return Model(components=units, system=system, crews={name: {} for name in crew.values()})


def one_queue(count, horizon):
    """With equal repairs each order of a queue weighs the product of its loads. A horizon has no such formula."""
    lives = np.geomspace(500, 2e4, count)
    weights = np.poly(-10 / lives) * [math.factorial(failed) for failed in range(count + 1)]
    right = weights[3:].sum() / weights.sum() if math.isinf(horizon) else math.nan
    return plant(lives, [10] * count, crew="fitter"), right


def stiff(count, horizon):
    """Repairs take from a minute to 200 hours. The units are independent, which the chain does not know."""
    lives, repairs = np.geomspace(1e8, 1e3, count), np.geomspace(200, 1 / 60, count)

    def down_at(time):
        down = repairs / (lives + repairs) * -np.expm1(-time * (1 / lives + 1 / repairs))
        return reduce(np.convolve, np.column_stack([1 - down, down]))[3:].sum()

    if math.isinf(horizon):
        return plant(lives, repairs), down_at(horizon)
    total = integrate.quad(down_at, 0, horizon, points=np.geomspace(0.01, horizon / 2, 20), epsabs=0, epsrel=1e-12)[0]
    return plant(lives, repairs), total / horizon


def from_a_model(title, case, count, horizon):
    """Find the states and solve them, in a process of its own so that the peak of memory is this chain's."""
    model, right = case(count, horizon)
    started = time.process_time()
    with large_chains(allowed=True):
        found = markov_chain(model, horizon)
    seconds, megabytes = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    value = found.measures["unavailability"]
    size, error = found.method.split()[3], abs(value / right - 1)
    print(f"{title:<32}{horizon:>8g}{size:>11}{seconds:>9.1f}{megabytes:>7.0f}{value:>16.1e}{error:>9.0e}", flush=True)


def models():
    print(f"{'model':<32}{'horizon':>8}{'states':>11}{'seconds':>9}{'MB':>7}{'unavailability':>16}{'error':>9}")
    for count, case, title in ((8, one_queue, "one crew"), (9, one_queue, "one crew"), (20, stiff, "stiff")):
        for horizon in (math.inf, 10_000.0):
            with ProcessPoolExecutor(1) as pool:
                pool.submit(from_a_model, f"{count} different units, {title}", case, count, horizon).result()


def matrices():
    lives, repairs = np.geomspace(1e2, 1e5, 17), np.geomspace(50, 0.5, 17)[np.arange(17) * 7 % 17]
    pairs = list(zip(1 / lives, 1 / repairs, strict=True))
    print("The system is down when three components are. Errors are relative; seconds are CPU time.")
    print(f"{'chain':<48}{'states':>9}{'seconds':>9}{'unavailability':>16}{'worst state':>13}")
    measure("17 two-state components", [two_state(*pair) for pair in pairs])
    measure(
        "15 two-state and 1 four-state (not reversible)", [*(two_state(*p) for p in pairs[2:]), four_state(*pairs[1])]
    )
    measure(
        "1 two-state and 8 four-state (not reversible)", [two_state(*pairs[0]), *(four_state(*p) for p in pairs[1::2])]
    )


if __name__ == "__main__":
    models()
    matrices()
