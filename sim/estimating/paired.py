"""Several models on common random numbers, and the differences of each from the first, in constant memory.

Replication i of every model meets the same luck. The error of a difference of two ratios follows by the delta
method from the joint spread of their four terms, so whatever luck the models share cancels.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from sim.estimating.doubts import doubts_of_difference, reach
from sim.estimating.drift import drifts
from sim.estimating.estimate import CONFIDENCE, Estimate
from sim.estimating.montecarlo import MOST_EFFORT, can_afford, require_affordable
from sim.estimating.ratios import Ratio, Tally, relative_margin, reported
from sim.replications.run_plans import early_stretch, lengthened
from sim.replications.simulator import Simulator
from sim.replications.workers import Batch, Sample, Workers

_BATCH_EFFORT = 2e6  # steps between checkpoints
_MOST_CELLS = 1_000_000  # held at once
_UNSEEN_STEPS = -math.log((1 - CONFIDENCE) / 2)  # the Poisson bound on a count of none


class Differences:
    """Running sums for the measures that two models share."""

    def __init__(self, first: Sequence[str], second: Sequence[str]) -> None:
        self._names = [name for name in first if name in second]
        self._columns = [[names.index(name) for name in self._names] for names in (first, second)]
        self._count = 0
        self._origin, self._sums = np.zeros((2, 4, len(self._names)))
        self._products = np.zeros((4, 4, len(self._names)))

    def add(self, first: Sample, second: Sample) -> None:
        """Take in the same replications of both."""
        pairs = zip((first, second), self._columns, strict=True)
        terms = np.array([each[:, at] for sample, at in pairs for each in (sample.numerators, sample.denominators)])
        if self._count == 0:
            self._origin = terms[:, 0].copy()  # taken off the rest, to save digits
        terms -= self._origin[:, None]
        self._count += terms.shape[1]
        self._sums += terms.sum(axis=1)
        self._products += np.einsum("arm,brm->abm", terms, terms)

    def estimate(self, first: Ratio, second: Ratio, step: float = 0.0) -> Estimate:
        """Return the second's measure less the first's.

        Even a common event may only rarely befall one model and spare the other, so the interval allows for a few
        more such cases than were seen, each of which changes the difference by `step`.
        """
        sign = -1.0 if first.measure.complement else 1.0
        value = sign * (second.value - first.value) + 0.0
        if self._count < 2:
            return Estimate(value)
        error = self._standard_error(first, second)
        if first.is_unseen or second.is_unseen:  # there is no spread to go by, only the bound on what was not seen
            one, other = first.bounds(), second.bounds()
            low, high = sorted((sign * (other[0] - one[1]), sign * (other[1] - one[0])))
            return Estimate(value, low + 0.0, high + 0.0, error)
        freedom = max(min(self._count, 2 * (first.support + second.support)) - 1, 1)
        margin = float(special.stdtrit(freedom, (1 + CONFIDENCE) / 2)) * error
        if first.standard_error or second.standard_error:
            margin = math.hypot(margin, _UNSEEN_STEPS * step)
        doubts, drift = doubts_of_difference(first.doubts, second.doubts), second.drift - first.drift
        below, above = (
            reach(margin, doubts, side, 1 - CONFIDENCE).margin + max(side * drift, 0.0)
            for side in (-int(sign), int(sign))
        )
        return Estimate(value, value - below, value + above, error)

    def _standard_error(self, first: Ratio, second: Ratio) -> float:
        column, count = self._names.index(first.measure.name), self._count
        sums, products = self._sums[:, column], self._products[:, :, column]
        slopes = np.array([-1.0, first.value, 1.0, -second.value]) / np.repeat([first.exposure, second.exposure], 2)
        squares = float(slopes @ (products - np.outer(sums, sums) / count) @ slopes)
        rounding = 1e-13 * float(slopes**2 @ np.diag(products))
        return math.sqrt(squares * count / (count - 1)) if squares > rounding else 0.0


class PairedRuns:
    """Runs the same replications, from `first` onwards, of each simulator.

    If the warm-up proves too short for any, all start again with a longer one, and `simulators` changes.
    """

    def __init__(self, simulators: Sequence[Simulator], workers: Workers, seed: int, first: int = 0) -> None:
        self._workers, self._seed, self._first = workers, seed, first
        self._begin(simulators)
        self._first_effort = self._effort

    @property
    def count(self) -> int:
        """How many replications each has had."""
        return self.tallies[0].count

    @property
    def events(self) -> int:
        """The events of all together."""
        return sum(tally.events for tally in self.tallies)

    def extend(self, target: int) -> None:
        """Run on to `target` replications. Batches are cut by the models alone, so every digit is repeatable."""
        while True:
            self._run(self.simulators, self.tallies, target, self._differences)
            self._run([early for _, early, _ in self._early], [before for _, _, before in self._early], target)
            for tally, _, before in self._early:
                tally.drifts = {}
                tally.drifts = drifts(before.ratios(), tally.ratios())
            longer = self._longer() if any(tally.drifts for tally in self.tallies) else []
            if not longer:
                return
            self._begin(longer)

    def refine(self, names: Sequence[str], precision: float, most: int | None, *, of_first: bool = False) -> bool:
        """Run on until the differences in `names`, or else the first's own values, are within `precision`.

        The precision is a share of the first's value. Return whether it was reached within `most` replications.
        """
        while (reached := self.precision(names, of_first)) > precision and self.count != most:
            if any(tally.drifts for tally in self.tallies):  # which no number of replications would take away
                break
            needed = self.count * (reached / precision) * (reached / precision)
            if most is None and reached < 1:
                require_affordable(precision, reached, self.count * self._effort)
            elif most is None and self.count * self._effort > MOST_EFFORT / 100:
                break
            self.extend(min(math.ceil(min(1.1 * needed, 8 * self.count)), most or 10**12))
        return reached <= precision

    def measures(self, index: int) -> dict[str, Estimate]:
        """Return one model's measures."""
        return reported(self.tallies[index].ratios())

    def differences(self, index: int) -> dict[str, Estimate]:
        """Return one model's measures less the first's, for those that both have and either reports."""
        first, other = self.tallies[0].ratios(), self.tallies[index].ratios()
        shown = self.measures(0) | self.measures(index)
        if self._are_alike(index):
            return {name: Estimate(0.0, 0.0, 0.0, 0.0) if self.count > 1 else Estimate(0.0) for name in shown}
        steps = self.tallies[0].steps(), self.tallies[index].steps()
        return {
            name: self._differences[index - 1].estimate(ratio, other[name], max(each[name] for each in steps))
            for name, ratio in first.items()
            if name in shown and name in other and not math.isnan(ratio.value + other[name].value)
        }

    def _begin(self, simulators: Sequence[Simulator]) -> None:
        self.simulators = simulators
        self.tallies = [Tally(simulator.measures, simulator) for simulator in simulators]
        names = [[measure.name for measure in simulator.measures] for simulator in simulators]
        self._differences = [Differences(names[0], other) for other in names[1:]]
        self._effort = sum(simulator.effort for simulator in simulators)
        stretches = zip(self.tallies, map(early_stretch, simulators), strict=True)
        self._early = [(tally, early, Tally(early.measures, early)) for tally, early in stretches if early]

    def _longer(self) -> list[Simulator]:
        """Return all the simulators with one longer warm-up, or none if that cannot be had."""
        longer = [each for each in map(lengthened, self.simulators) if each]
        if len(longer) < len(self.simulators):
            return []
        longer = [each.with_run(length=max(other.run.length for other in longer)) for each in longer]
        effort, before = sum(each.effort for each in longer) * self.count, self._first_effort * self.count
        return longer if all(can_afford(each, effort, before) for each in longer) else []

    def _run(
        self, simulators: Sequence[Simulator], tallies: list[Tally], target: int, paired: Sequence[Differences] = ()
    ) -> None:
        if not simulators:
            return
        costliest = max(simulators, key=lambda simulator: (simulator.needs_python, simulator.effort))
        if simulators is self.simulators:
            self._workers.expect(costliest, (target - self.count) * self._effort / costliest.effort)
        room = max(_MOST_CELLS // sum(len(simulator.measures) for simulator in simulators), 1)
        size = min(max(int(_BATCH_EFFORT / costliest.effort), 1), room)
        while (count := tallies[0].count) < target:
            starts = range(count, min(count + room // size * size, target), size)
            spans = [(self._first + start, min(size, target - start)) for start in starts]
            batches = [Batch(simulator, self._seed, *span, watch=True) for span in spans for simulator in simulators]
            samples = self._workers.gather(batches)
            for start in range(0, len(samples), len(simulators)):
                for tally, sample in zip(tallies, samples[start:], strict=False):
                    tally.add(sample)
                for differences, sample in zip(paired, samples[start + 1 :], strict=False):
                    differences.add(samples[start], sample)

    def _are_alike(self, index: int) -> bool:
        one, other = self.simulators[0], self.simulators[index]
        return one.fingerprint == other.fingerprint and not (one.needs_python or other.needs_python)

    def precision(self, names: Sequence[str], of_first: bool) -> float:
        """Return the widest margin so far, as `refine` judges it."""
        ratios = self.tallies[0].ratios()
        groups = [self.measures(0)] if of_first else map(self.differences, range(1, len(self.tallies)))
        judged = [(group[name], ratios[name]) for group in groups for name in names if name in group]
        return max((relative_margin(*pair) for pair in judged if pair[1].support or pair[1].is_unseen), default=0.0)
