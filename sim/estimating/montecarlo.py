"""Running replications until there are enough: a given number, or as many as a precision needs."""

import math
import time
from numbers import Integral, Real

from analytic.errors import InputError
from sim.estimating.ratios import Tally, relative_margin
from sim.replications.simulator import Simulator
from sim.replications.workers import Batch, Workers

DEFAULT_EFFORT = 1.2e6  # steps, so that a first answer takes seconds on either engine
FEWEST_REPLICATIONS, MOST_DEFAULT_REPLICATIONS = 30, 50_000
MOST_EFFORT = 2e10  # that a precision may ask for

_MOST_DEFAULT_EFFORT = 2e9
_FRUITLESS_EFFORT = 2e8  # after which a measure that was never seen is given up
_GROWTH = 1.3
_SAVE_SECONDS = 1.0
_JUDGED = ("cost_rate", "unavailability")


def default_replications(simulator: Simulator) -> int:
    """Return the number of replications that the default effort buys, to two digits."""
    if FEWEST_REPLICATIONS * simulator.effort > _MOST_DEFAULT_EFFORT:
        raise InputError(
            f"one replication takes about {simulator.effort:.1g} events, so the usual {FEWEST_REPLICATIONS} would be "
            "slow. Shorten the run, or give the number of replications that you are willing to wait for."
        )
    count = int(min(max(DEFAULT_EFFORT / simulator.effort, FEWEST_REPLICATIONS), MOST_DEFAULT_REPLICATIONS))
    return round(count, 2 - len(str(count)))


def check_request(seed: int, replications: int | None, precision: float | None) -> None:
    """Refuse settings that make no sense."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; it must be a whole number, zero or more.")
    if replications is not None and not (isinstance(replications, Integral) and 1 <= replications <= 10**12):
        raise InputError(f"replications is {replications!r}; it must be a whole number from 1 to 10^12.")
    if precision is not None and not (isinstance(precision, Real) and 0 < precision < 1):
        raise InputError(f"precision is {precision!r}; it must lie between 0 and 1, as in 0.01 for 1%.")


def run_replications(
    simulator: Simulator, workers: Workers, seed: int, replications: int | None = None, precision: float | None = None
) -> Tally:
    """Run a set number of replications or, given a precision, as many as it needs but at most that number."""
    check_request(seed, replications, precision)
    tally = Tally(simulator.measures)
    key = f"tally-{simulator.fingerprint}-{seed}-{precision}" if workers.store else ""
    saved = workers.store.load(key) if workers.store else None
    most = replications or (math.inf if precision else default_replications(simulator))
    if saved is not None and saved["counts"][0] <= most:
        tally.restore(saved)
    if precision is None:
        target = int(most)
        workers.expect(simulator, target - tally.count)
        _extend(tally, simulator, workers, seed, target, key)
        return tally
    # The looks fall at fixed counts, so that a resumed run stops where an unbroken one would.
    target = max(FEWEST_REPLICATIONS, int(DEFAULT_EFFORT / simulator.effort / 20))
    needed = float(target)
    while True:
        target = min(target, replications or target)
        if target >= tally.count:
            workers.expect(simulator, min(max(needed, target), most) - tally.count)
            _extend(tally, simulator, workers, seed, target, key)
            needed = _replications_needed(tally, simulator, precision, capped=replications is not None)
            if needed <= tally.count or target == replications:
                return tally
        target = math.ceil(target * _GROWTH)


def precision_reached(tally: Tally) -> float:
    """Return the widest half-interval, as a share of its value, of the measures that a precision is judged on."""
    ratios = tally.ratios()
    judged = [ratios[name] for name in _JUDGED if name in ratios] or [r for r in ratios.values() if r.measure.always]
    seen = [ratio for ratio in judged if ratio.support or (ratio.is_unseen and ratio.measure.kind == "share")]
    return max(relative_margin(each.estimate(), each) for each in seen or [ratios.get("failure_frequency", judged[0])])


def require_affordable(precision: float, reached: float, effort: float, would_take: str = "hours or longer") -> None:
    """Refuse a precision that would take too long, going by what some effort has `reached`."""
    within_reach = reached * math.sqrt(effort / MOST_EFFORT)
    if precision < within_reach:
        raise InputError(
            f"precision {precision:g} would take {would_take}. Ask for {2 * within_reach:.1g} or more, "
            "or give the number of replications that you are willing to wait for."
        )


def _replications_needed(tally: Tally, simulator: Simulator, precision: float, capped: bool) -> float:
    reached = precision_reached(tally)
    if reached > 1:  # too little has been seen to say
        return 0 if tally.count * simulator.effort > _FRUITLESS_EFFORT and not capped else 4 * tally.count
    needed = tally.count * (reached / precision) * (reached / precision)
    if not capped:
        require_affordable(precision, reached, tally.count * simulator.effort, f"about {needed:.1g} replications")
    return needed


def _extend(tally: Tally, simulator: Simulator, workers: Workers, seed: int, target: int, key: str) -> None:
    saved_at = time.monotonic()
    for sample in workers.stream(Batch(simulator, seed, tally.count, target - tally.count)):
        tally.add(sample)
        if workers.store and (tally.count == target or time.monotonic() - saved_at > _SAVE_SECONDS):
            workers.store.save(key, tally.state())
            saved_at = time.monotonic()
