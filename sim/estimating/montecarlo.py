"""Running replications until there are enough: a given number, or as many as a precision needs."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real

from analytic.errors import InputError
from sim.estimating.drift import drifts
from sim.estimating.ratios import Ratio, Tally, relative_margin
from sim.replications.run_plans import early_stretch, lengthened
from sim.replications.simulator import Simulator
from sim.replications.workers import FOREIGN, Batch, Workers

DEFAULT_EFFORT = 1.2e6  # steps, so that a first answer takes seconds on either engine
FEWEST_REPLICATIONS, MOST_DEFAULT_REPLICATIONS = 30, 50_000
MOST_EFFORT = 2e10  # that a precision may ask for

_MOST_DEFAULT_EFFORT = 2e9
_FRUITLESS_EFFORT = 2e8  # after which a measure that was never seen is given up
_SETTLING_EFFORT = 3e8  # to which any job may grow for the sake of its warm-up
_GROWTH = 1.3
_MANY, _PARTS = 1000, 3  # replications, beyond which looking more often can hardly favour a lucky stop
_WELL_SEEN = 0.1  # a margin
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
    """Run a set number of replications or, given a precision, as many as it needs but at most that number.

    If the warm-up proves too short, they start again with a longer one. The tally names the simulator that filled it.
    """
    check_request(seed, replications, precision)
    first_effort = simulator.effort * (replications or FEWEST_REPLICATIONS)
    while True:
        longer = lengthened(simulator)
        if longer and not can_afford(longer, longer.effort * (replications or FEWEST_REPLICATIONS), first_effort):
            longer = None
        tally = _Job(simulator, workers, seed, replications, precision).run(stop_at_drift=longer is not None)
        if longer is None or not tally.drifts:
            return tally
        simulator = longer


def can_afford(simulator: Simulator, effort: float, first_effort: float) -> bool:
    """Say whether a job may grow to this effort for the sake of a longer warm-up."""
    return effort <= max(_SETTLING_EFFORT / simulator.slowness, 5 * first_effort)


def tally_key(simulator: Simulator, seed: int, precision: float | None) -> str:
    """Return the key under which a checkpoint keeps a job's sums."""
    return f"tally-{simulator.fingerprint}-{seed}-{precision}"


def ratios_to_judge(tally: Tally) -> list[Ratio]:
    """Return the measures that a precision is judged on."""
    ratios = tally.ratios()
    main = [ratios[name] for name in _JUDGED if name in ratios] or [r for r in ratios.values() if r.measure.always]
    possible = [ratio for ratio in main if ratio.support or (ratio.is_unseen and ratio.bounds() != (0, 0))]
    return possible or [ratios.get("failure_frequency", main[0])]


def precision_reached(tally: Tally) -> float:
    """Return the widest margin of those measures, as a share of its value."""
    return max(relative_margin(each.estimate(), each) for each in ratios_to_judge(tally))


def require_affordable(precision: float, reached: float, effort: float, would_take: str = "hours or longer") -> None:
    """Refuse a precision that would take too long, going by what some effort has `reached`."""
    within_reach = reached * math.sqrt(effort / MOST_EFFORT)
    if precision < within_reach:
        raise InputError(
            f"precision {precision:g} would take {would_take}. Ask for {2 * within_reach:.1g} or more, "
            "or give the number of replications that you are willing to wait for."
        )


def _replications_needed(tally: Tally, simulator: Simulator, precision: float, capped: bool) -> float:
    reached = tally.least_margin(_JUDGED)
    if not precision < reached < _WELL_SEEN:  # or else the answer is no, without a look-out for rare events
        reached = precision_reached(tally)
    if reached > 1:  # too little has been seen to say
        return 0 if tally.count * simulator.effort > _FRUITLESS_EFFORT and not capped else 4 * tally.count
    needed = tally.count * (reached / precision) * (reached / precision)
    if not capped:
        require_affordable(precision, reached, tally.count * simulator.effort, f"about {needed:.1g} replications")
    return needed


@dataclass
class _Job:
    """The replications of one plan."""

    simulator: Simulator
    workers: Workers
    seed: int
    replications: int | None
    precision: float | None

    def run(self, stop_at_drift: bool) -> Tally:
        """Return the tally, with the drift that it shows."""
        early = early_stretch(self.simulator)
        most = self.replications or (math.inf if self.precision else default_replications(self.simulator))
        tally = self._restored(self.simulator, most)
        needed = 0.0 if self.precision else most
        # A long job is tested early too, so that little is wasted on a warm-up that is far too short.
        test_at = max(FEWEST_REPLICATIONS, DEFAULT_EFFORT / self.simulator.effort) if stop_at_drift else math.inf
        for target in self._looks(most, test_at):
            is_test_due, test_at = target >= test_at, test_at if target < test_at else math.inf
            if target < tally.count:
                continue
            self.workers.expect(self.simulator, min(max(needed, target), most) - tally.count)
            self._extend(tally, self.simulator, target)
            if self.precision:
                needed = _replications_needed(tally, self.simulator, self.precision, self.replications is not None)
            is_done = needed <= tally.count or target == most
            if early and (is_done or is_test_due):
                before = self._restored(early, target)
                self._extend(before, early, target)
                tally.drifts = drifts(before.ratios(), tally.ratios())
            if is_done or tally.drifts:
                break
        return tally

    def _looks(self, most: float, test_at: float) -> Iterator[int]:
        """Yield the counts at which to look. They are fixed, so that a resumed run stops as an unbroken one would."""
        if self.precision:
            target = max(FEWEST_REPLICATIONS, int(DEFAULT_EFFORT / self.simulator.effort / 20))
            while target < most:
                parts = _PARTS if target >= _MANY else 1
                looks = (math.ceil(target * _GROWTH ** (part / parts)) for part in range(parts))
                yield from (look for look in looks if look < most)
                target = math.ceil(target * _GROWTH)
        elif 2 * test_at < most:
            yield math.ceil(test_at)
        yield int(most)

    def _restored(self, simulator: Simulator, most: float) -> Tally:
        tally = Tally(simulator.measures, simulator)
        saved = self.workers.store.load(self._key(simulator)) if self.workers.store else None
        if saved is None or saved["counts"][0] > most:
            return tally
        done = Batch(simulator, self.seed, 0, int(saved["counts"][0]))
        if FOREIGN not in saved or self.workers.reproduces(done, saved["kept"], tally.to_keep):
            tally.restore(saved)
        return tally

    def _extend(self, tally: Tally, simulator: Simulator, target: int) -> None:
        store, saved_at = self.workers.store, time.monotonic()
        for sample in self.workers.stream(Batch(simulator, self.seed, tally.count, target - tally.count, watch=True)):
            tally.add(sample)
            if store and (tally.count == target or time.monotonic() - saved_at > _SAVE_SECONDS):
                store.save(self._key(simulator), tally.state())
                saved_at = time.monotonic()

    def _key(self, simulator: Simulator) -> str:
        return tally_key(simulator, self.seed, self.precision)
