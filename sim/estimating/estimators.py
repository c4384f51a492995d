"""Which estimator makes the replications: the one asked for or, for a precision, the one that a trial shows to pay.

An estimator turns a simulator into another whose totals have the same means, so that all that follows is the same for
each. Trials use a seed of their own and count steps rather than seconds. So they bias nothing, and the choice is the
same for every seed, engine and number of jobs.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from analytic.errors import InputError
from sim.estimating.montecarlo import judged_ratios, precision_reached, tally_key
from sim.estimating.paired import PairedRuns
from sim.estimating.ratios import Ratio, Tally, relative_margin
from sim.replications.rare_runs import branching, unbranched, untuned
from sim.replications.simulator import Simulator
from sim.replications.twinned_runs import TwinnedSimulator
from sim.replications.workers import Batch, Workers

_TRIAL_SEED = -3
_GLANCE, _TRIAL = 2e4, 3e5  # steps
_FEWEST_TRIED = 10
_WORTH_A_TRIAL = 5e6  # steps that plain runs would take
_WORTH_ANOTHER_TRIAL = 3e7  # steps that an estimator which already pays would take
_LEAST_GAIN = 1.25
_NEAR = 3.0  # a few replications make any estimator look worse than it is, so one this near gets a longer trial
_FINEST = 1e-7
_RARE = 0.01


class Candidate(NamedTuple):
    """An estimator other than the plain one."""

    make: Callable[[Sequence[Simulator], Workers, float], list[Simulator]]  # for so many steps; or raises InputError
    is_promising: Callable[[Mapping[str, Ratio]], bool]  # going by a plain trial
    note: str


class Choice(NamedTuple):
    """The runs to make, and what to say of them."""

    simulators: Sequence[Simulator]
    notes: tuple[str, ...] = ()


def _branching(simulators: Sequence[Simulator], workers: Workers, effort: float) -> list[Simulator]:
    first, *_ = map(untuned, simulators)
    workers.expect(first, effort / first.effort)  # gets the engine ready for the pilots
    return list(map(branching, simulators))


def _hinges_on_rare_events(ratios: Mapping[str, Ratio]) -> bool:
    is_seldom_down = "unavailability" in ratios and ratios["unavailability"].value < _RARE
    return is_seldom_down or any(ratio.main_doubt for ratio in judged_ratios(ratios))


CANDIDATES = {
    "rare": Candidate(
        _branching,
        _hinges_on_rare_events,
        "Rare failures were forced in weighted branches of each replication, which leaves the estimates unbiased.",
    ),
}
ESTIMATORS = ("auto", "plain", *CANDIDATES)


def check_estimator(estimator: str) -> None:
    """Refuse a name that is no estimator's."""
    if estimator not in ESTIMATORS:
        raise InputError(f'estimator is "{estimator}"; it must be one of: {", ".join(ESTIMATORS)}.')


def choose_estimator(
    simulators: Sequence[Simulator],
    estimator: str,
    workers: Workers,
    seed: int,
    most: int | None,
    precision: float | None,
    names: Sequence[str] = (),
    candidates: Mapping[str, Candidate] = CANDIDATES,
) -> Choice:
    """Return the runs for one model, or several that are compared. `names` are what the precision is judged on."""
    check_estimator(estimator)
    if estimator in CANDIDATES:
        return Choice(CANDIDATES[estimator].make(simulators, workers, 3 * _TRIAL), (CANDIDATES[estimator].note,))
    best, effort = Choice(simulators), sum(each.effort for each in simulators)
    if estimator == "plain" or precision is None or effort * (most or math.inf) < _WORTH_A_TRIAL or effort > _TRIAL:
        return best
    if precision < _FINEST:  # which is refused, and sooner without a trial
        return best
    if workers.store and workers.store.load(tally_key(simulators[0], seed, precision)):  # plain runs were begun
        return best
    for steps in (_GLANCE, _TRIAL):
        plain, ratios = _try(simulators, workers, steps, precision, names)
        if plain < _WORTH_A_TRIAL:
            return best
    least = plain / _LEAST_GAIN
    for name, candidate in candidates.items():
        with suppress(InputError):
            if (best.notes and least < _WORTH_ANOTHER_TRIAL) or not any(map(candidate.is_promising, ratios)):
                continue
            made = candidate.make(simulators, workers, min(plain, 100 * _TRIAL))
            needed = _try(made, workers, 2 * _TRIAL, precision, names)[0]
            if least <= needed < _NEAR * least and least > _WORTH_ANOTHER_TRIAL:
                needed = _try(made, workers, 6 * _TRIAL, precision, names)[0]
            if needed < least:
                reason = f'A short trial showed that the estimator "{name}" reaches the precision sooner.'
                best, least = Choice(made, (f"{reason} {candidate.note}",)), needed
    return best


def plain_runs(simulator: Simulator) -> Simulator:
    """Return the plain runs from which an estimator made its own."""
    return simulator.uncorrected if isinstance(simulator, TwinnedSimulator) else unbranched(simulator)


def _try(
    simulators: Sequence[Simulator], workers: Workers, steps: float, precision: float, names: Sequence[str]
) -> tuple[float, list[dict[str, Ratio]]]:
    """Return how many steps the precision would take, going by a run of about so many; and what that showed."""
    effort, first = sum(each.effort for each in simulators), simulators[0]
    count = max(int(steps / effort), _FEWEST_TRIED)
    if len(simulators) > 1:
        runs = PairedRuns(simulators, workers, _TRIAL_SEED)
        runs.extend(count)
        tallies, reached = runs.tallies, runs.precision(names, of_first=False)
    else:
        workers.expect(first, count)
        tallies = [Tally(first.measures, first)]
        for sample in workers.stream(Batch(first, _TRIAL_SEED, 0, count, watch=True)):
            tallies[0].add(sample)
        judged = [ratio for name, ratio in tallies[0].ratios().items() if name in names and ratio.is_worth_showing]
        margins = [relative_margin(ratio.estimate(), ratio) for ratio in judged]
        reached = max(margins) if margins else precision_reached(tallies[0])
    shortfall = float(reached) / precision
    return count * effort * shortfall * shortfall, [tally.ratios() for tally in tallies]
