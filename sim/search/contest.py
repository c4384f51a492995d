"""Candidates that run on common random numbers, each for as long as it stays in contention."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from analytic.errors import InputError
from sim.core.measures import Measure
from sim.estimating.estimate import Estimate
from sim.estimating.paired import Differences
from sim.estimating.ratios import Ratio, Tally
from sim.model.study import Goal
from sim.replications.simulator import Simulator
from sim.replications.workers import Batch, Sample, Workers
from sim.search.ranking import INVALID, Score, needed, score, sense
from sim.search.space import Point, distinct

FEWEST = 2  # replications of any candidate

_SLOW = 8  # a candidate with this many times the usual events gets fewer replications
CAUTION = 2.5  # standard errors of the final estimate by which a limit must be met


class Contest:
    """Keeps the replications of the goal's measures for each candidate. Every candidate gets 0, 1, 2, ..."""

    def __init__(
        self,
        goal: Goal,
        prepare: Callable[[Point], Simulator],
        refuse: Callable[[Point, str], None],
        workers: Workers,
        seed: int,
    ) -> None:
        self.goal, self.seed = goal, seed
        self.final_count = FEWEST  # the replications behind the winner's reported figures
        self.caution = CAUTION
        self.samples: dict[Point, Sample] = {}
        self._prepare, self._refuse, self._workers = prepare, refuse, workers
        self._simulators: dict[Point, Simulator] = {}
        self._measures: dict[Point, list[Measure]] = {}
        self._refused: set[Point] = set()
        self._usual_events = math.inf

    @property
    def events(self) -> int:
        """The events of all candidates."""
        return sum(sample.events for sample in self.samples.values())

    def run(self, points: Sequence[Point], count: int) -> list[Point]:
        """Bring each candidate up to `count` replications, and return the valid ones, best first."""
        points = distinct(points)
        self._simulators = {point: self._simulators[point] for point in points if point in self._simulators}
        self._top_up(dict.fromkeys(points, FEWEST))
        valid = [point for point in points if point in self.samples]
        if valid and math.isinf(self._usual_events):
            self._usual_events = self._events_each(valid[0])
        self._top_up({point: count // self.slowness(point) for point in valid})
        scores = {point: self.score(point, count) for point in valid}
        for point in valid:
            if scores[point] == INVALID and point not in self._refused:
                self._drop(point, f"its runs give no value for {' or '.join(needed(self.goal))}.")
        return sorted((point for point in valid if point in self.samples), key=scores.__getitem__)

    def count(self, point: Point) -> int:
        """Return how many replications a candidate has had."""
        return len(self.samples[point].numerators) if point in self.samples else 0

    def slowness(self, point: Point) -> int:
        """Return by how much a candidate's share is cut, so that one with countless events cannot hold up the rest."""
        return max(int(self._events_each(point) / (_SLOW * self._usual_events)), 1)

    def ratios(self, point: Point, count: int | None = None) -> dict[str, Ratio]:
        """Return the goal's measures over a candidate's first replications, or over all."""
        tally = Tally(self._measures[point])
        tally.add(self._first(point, count))
        return tally.ratios()

    def score(self, point: Point, count: int | None = None) -> Score:
        """Return a candidate's score. A limit counts as met only if fresh random numbers are likely to agree."""
        if point not in self.samples:
            return INVALID
        values, doubts = dict.fromkeys(needed(self.goal), 0.0), {}
        for name, ratio in self.ratios(point, count).items():
            values[name] = 1 - ratio.value if ratio.measure.complement else ratio.value
            doubts[name] = self.caution * ratio.standard_error * math.sqrt(ratio.replications / self.final_count)
        return score(self.goal, values, doubts)

    @contextmanager
    def with_caution(self, standard_errors: float) -> Iterator[None]:
        """Ask for another margin to the limits, for a while."""
        usual, self.caution = self.caution, standard_errors
        try:
            yield
        finally:
            self.caution = usual

    def is_beaten(self, point: Point, other: Point) -> bool:
        """Say whether a candidate is worse than another by more than luck can explain."""
        name, count = self.goal.measure, min(self.count(point), self.count(other))
        if count == 0 or self.score(point).violation > self.score(other).violation:
            return True
        first, second = self.ratios(other, count), self.ratios(point, count)
        if name not in first or name not in second:
            return self.score(point) > self.score(other)
        differences = Differences(list(first), list(second))
        differences.add(self._first(other, count), self._first(point, count))
        return is_worse(self.goal, differences.estimate(first[name], second[name]))

    def _first(self, point: Point, count: int | None) -> Sample:
        sample = self.samples[point]
        return Sample(sample.numerators[:count], sample.denominators[:count], 0, 0)

    def _events_each(self, point: Point) -> float:
        return max(self.samples[point].events / self.count(point), 1.0)

    def _top_up(self, targets: dict[Point, int]) -> None:
        short = (point for point, target in targets.items() if self.count(point) < target)
        batches = {point: batch for point in short if (batch := self._batch(point, targets[point]))}
        try:
            self._keep(batches)
        except InputError:  # some candidate's events loop or run away; find which
            for point, batch in batches.items():
                try:
                    self._keep({point: batch})
                except InputError as error:
                    self._drop(point, str(error))

    def _batch(self, point: Point, target: int) -> Batch | None:
        if point in self._refused:
            return None
        try:
            simulator = self._simulators[point] = self._simulators.get(point) or self._prepare(point)
            measures = [measure for measure in simulator.measures if measure.name in needed(self.goal)]
        except InputError as error:
            self._drop(point, str(error))
            return None
        self._measures[point] = measures
        done = self.count(point)
        return Batch(simulator, self.seed, done, target - done, tuple(measure.name for measure in measures))

    def _keep(self, batches: dict[Point, Batch]) -> None:
        for point, sample in zip(batches, self._workers.gather(list(batches.values())), strict=True):
            self.samples[point] = Sample.join([self.samples[point], sample]) if point in self.samples else sample

    def _drop(self, point: Point, reason: str) -> None:
        self._refused.add(point)
        self.samples.pop(point, None)
        self._refuse(point, reason)


def is_worse(goal: Goal, difference: Estimate) -> bool:
    """Say whether the whole interval of a difference lies on the bad side of zero."""
    ends = (
        (difference.value,) if difference.low is None or difference.high is None else (difference.low, difference.high)
    )
    return all(sense(goal) * end > 0 for end in ends)
