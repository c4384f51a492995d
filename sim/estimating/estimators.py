"""Which estimator makes the replications: the one asked for or, for a precision, the one that a trial shows to pay.

An estimator turns a simulator into another whose totals have the same means, so that all that follows is the same for
each. Trials use a seed of their own and count steps rather than seconds. So they bias nothing, and the choice is the
same for every seed, engine and number of jobs.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from analytic.errors import InputError
from sim.estimating.montecarlo import precision_reached, ratios_to_judge, tally_key
from sim.estimating.paired import PairedRuns
from sim.estimating.ratios import Tally, relative_margin
from sim.replications.rare_runs import branching, unbranched, untuned
from sim.replications.simulator import Simulator
from sim.replications.twinned_runs import Pilot, Twin, TwinnedSimulator, pilot_count
from sim.replications.workers import Batch, Workers, sample_of

ESTIMATORS = ("auto", "plain", "rare")

TwinFinder = Callable[[Simulator], Twin | None]

_TRIAL_SEED = -3
_GLANCE, _TRIAL = 2e4, 3e5  # steps
_FEWEST_TRIED = 10
_WORTH_A_TRIAL = 5e6  # steps that plain runs would take
_WORTH_ANOTHER_TRIAL = 3e7  # steps that the best estimator so far would take
_PILOTS_IN_A_JOB = 10
_LEAST_GAIN = 1.25
_NEAR = 3.0  # a few replications make any estimator look worse than it is, so one this near gets a longer trial
_FINEST = 1e-7
_RARE = 0.01

_NOTES = {
    "rare": "Rare failures were forced in weighted branches of each replication, which leaves the estimates unbiased.",
    "twin": "A simpler plant that can be solved exactly met the same luck, and its known error was taken off, which "
    "leaves the estimates unbiased.",
}


class Choice(NamedTuple):
    """The runs to make, and what to say of them."""

    simulators: Sequence[Simulator]
    notes: tuple[str, ...] = ()


class _Option(NamedTuple):
    """Some runs, the steps that they would take to the precision, and the trial that says so."""

    simulators: Sequence[Simulator]
    steps: float
    tallies: Sequence[Tally] = ()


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
    find_twin: TwinFinder | None = None,
) -> Choice:
    """Return the runs for one model, or several that are compared. `names` are what the precision is judged on."""
    check_estimator(estimator)
    if estimator == "rare":
        return Choice(_branching(simulators, workers, 3 * _TRIAL), (_NOTES["rare"],))
    if estimator == "plain" or precision is None or not _calls_for_trials(simulators, workers, seed, most, precision):
        return Choice(simulators)
    best = _Trials(workers, precision, names).quickest(simulators, find_twin)
    if (name := best[0].run.estimator) == "plain":
        return Choice(best)
    reason = f'A short trial showed that the estimator "{name}" reaches the precision sooner.'
    return Choice(best, (f"{reason} {_NOTES[name]}",))


def plain_runs(simulator: Simulator) -> Simulator:
    """Return the plain runs from which an estimator made its own."""
    if isinstance(simulator, TwinnedSimulator):
        return simulator.uncorrected.with_run(keeps_step=False)
    return unbranched(simulator)


def _calls_for_trials(
    simulators: Sequence[Simulator], workers: Workers, seed: int, most: int | None, precision: float
) -> bool:
    effort = sum(each.effort for each in simulators)
    is_long = effort * (most or math.inf) >= _WORTH_A_TRIAL and effort <= _TRIAL
    is_absurd = precision < _FINEST  # and so is refused, sooner without a trial
    has_begun_plain = workers.store and workers.store.load(tally_key(simulators[0], seed, precision))
    return is_long and not is_absurd and not has_begun_plain


def _branching(simulators: Sequence[Simulator], workers: Workers, effort: float) -> list[Simulator]:
    first, *_ = map(untuned, simulators)
    workers.expect(first, effort / first.effort)  # gets the engine ready for the pilots
    return list(map(branching, simulators))


def _hinges_on_rare_events(tally: Tally) -> bool:
    ratios = tally.ratios()
    is_seldom_down = "unavailability" in ratios and ratios["unavailability"].value < _RARE
    return is_seldom_down or any(ratio.main_doubt for ratio in ratios_to_judge(tally))


@dataclass(frozen=True)
class _Trials:
    """Short runs that tell how long each estimator would take to one precision."""

    workers: Workers
    precision: float
    names: Sequence[str]

    def quickest(self, simulators: Sequence[Simulator], find_twin: TwinFinder | None) -> Sequence[Simulator]:
        """Return the plain runs, unless they are long and others are clearly shorter."""
        plain, pilot = self._tried(simulators, _GLANCE), None
        if plain.steps >= _WORTH_A_TRIAL:
            pilot = self._pilot(simulators[0], find_twin, plain.steps) if find_twin else None
            plain = self._of_pilot(simulators, pilot) if pilot else self._tried(simulators, _TRIAL)
        if plain.steps < _WORTH_A_TRIAL:
            return simulators
        best = plain._replace(steps=plain.steps / _LEAST_GAIN)
        with suppress(InputError):
            if pilot and (steps := self._beside_the_twin(pilot, plain)) < best.steps:
                best = _Option([pilot.corrected()], steps)
        with suppress(InputError):
            is_slow = best.simulators is simulators or best.steps >= _WORTH_ANOTHER_TRIAL
            if is_slow and any(map(_hinges_on_rare_events, plain.tallies)):
                best = min(best, self._branched(plain, best.steps), key=lambda option: option.steps)
        return best.simulators

    def _pilot(self, simulator: Simulator, find_twin: TwinFinder, steps: float) -> Pilot | None:
        with suppress(InputError):
            if steps > _PILOTS_IN_A_JOB * pilot_count(simulator) * simulator.effort and (twin := find_twin(simulator)):
                self.workers.expect(simulator, steps / simulator.effort / _PILOTS_IN_A_JOB)
                return Pilot(simulator, twin, self.workers.engine)
        return None

    def _of_pilot(self, simulators: Sequence[Simulator], pilot: Pilot) -> _Option:
        """The plant's own side of the pilot is a plain trial."""
        tally = Tally(pilot.plant.measures, pilot.plant)
        tally.add(sample_of(Batch(pilot.plant, _TRIAL_SEED, 0, len(pilot.totals), watch=True), pilot.totals))
        return _Option(simulators, self._steps(tally.count * pilot.plant.effort, precision_reached(tally)), [tally])

    def _beside_the_twin(self, pilot: Pilot, plain: _Option) -> float:
        """A twin takes off what it explains of a measure's variance, but no doubt about what was hardly seen."""
        [tally], left = plain.tallies, pilot.unexplained()
        judged = [(each, 1.0 if each.main_doubt else left[each.measure.name]) for each in ratios_to_judge(tally)]
        margins = [relative_margin(ratio.estimate(), ratio) * math.sqrt(share) for ratio, share in judged]
        return self._steps(2 * tally.count * pilot.plant.effort, max(margins))

    def _branched(self, plain: _Option, to_beat: float) -> _Option:
        made = _branching(plain.simulators, self.workers, min(plain.steps, 100 * _TRIAL))
        option = self._tried(made, 2 * _TRIAL)
        is_near = _WORTH_ANOTHER_TRIAL < to_beat <= option.steps < _NEAR * to_beat
        return self._tried(made, 6 * _TRIAL) if is_near else option

    def _tried(self, simulators: Sequence[Simulator], steps: float) -> _Option:
        effort, first = sum(each.effort for each in simulators), simulators[0]
        count = max(int(steps / effort), _FEWEST_TRIED)
        if len(simulators) > 1:
            runs = PairedRuns(simulators, self.workers, _TRIAL_SEED)
            runs.extend(count)
            return _Option(simulators, self._steps(count * effort, runs.precision(self.names, False)), runs.tallies)
        self.workers.expect(first, count)
        tally = Tally(first.measures, first)
        for sample in self.workers.stream(Batch(first, _TRIAL_SEED, 0, count, watch=True)):
            tally.add(sample)
        named = [ratio for name, ratio in tally.ratios().items() if name in self.names and ratio.is_worth_showing]
        reached = max(relative_margin(each.estimate(), each) for each in named or ratios_to_judge(tally))
        return _Option(simulators, self._steps(count * effort, reached), [tally])

    def _steps(self, taken: float, reached: float) -> float:
        shortfall = float(reached) / self.precision
        return taken * shortfall * shortfall
