"""The replications of every candidate. All run on common random numbers: each gets replications 0, 1, 2, ..."""

import functools
import math
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np
from scipy import special

from analytic.distributions import Floats, floats
from analytic.errors import InputError
from sim.core.measures import Measure
from sim.estimating.ratios import Ratio, Tally
from sim.model.study import Goal
from sim.replications.simulator import Simulator
from sim.replications.workers import Batch, Sample, Workers
from sim.search.accounts import Itemised
from sim.search.ranking import INVALID, Score, Terms, needed
from sim.search.space import Point, distinct

FEWEST = 2  # replications of any candidate

_SLOW = 2  # a candidate's replications take no more than about this many times the usual events
_BUILDING_STEPS = 300  # compiled steps, for each part of a world
_AT_ONCE = 16  # worlds held in memory
_FEWEST_TO_LOSE, _WRONGLY_DROPPED = 4, 0.002  # replications; and the chance, at each look, for one that is as good


class Samples:
    """Runs candidates on demand, and keeps each replication's value of the measures that the goal names."""

    def __init__(
        self,
        goal: Goal,
        prepare: Callable[[Point], Simulator],
        refuse: Callable[[Point, str], None],
        workers: Workers,
        seed: int,
        owners: Iterable[str] = (),
    ) -> None:
        self.goal, self.seed, self.terms = goal, seed, Terms(goal)
        self.owners = tuple(owners)  # the components whose parts of each measure are kept too
        self.final_count = FEWEST  # the replications that will decide whether the winner meets the limits
        self.spent = 0  # replications
        self.free_count = 0  # replications that take about as long as building their world
        self._prepare, self._refuse, self._workers = prepare, refuse, workers
        self._simulator = functools.lru_cache(_AT_ONCE)(self._build)
        self._names = tuple(needed(goal))
        self._kept: dict[Point, Sample] = {}
        self._measures: dict[Point, list[Measure]] = {}
        self._refused: set[Point] = set()
        self._usual_events = math.inf

    @property
    def tried(self) -> list[Point]:
        """Every candidate that could be run."""
        return list(self._kept)

    @property
    def events(self) -> int:
        """The events of all candidates."""
        return sum(sample.events for sample in self._kept.values())

    def count(self, point: Point) -> int:
        """Return how many replications a candidate has had: none if it cannot be run."""
        return len(self._kept[point].numerators) if point in self._kept else 0

    def run(self, points: Sequence[Point], count: int) -> None:
        """Bring each candidate up to `count` replications."""
        self.race(points, count, None, ())

    def race(self, points: Sequence[Point], count: int, leader: Point | None, rivals: Collection[Point]) -> None:
        """Do as `run` does, but give up on those of the `rivals` that plainly lose to the leader on the way."""
        points = distinct(points)
        # Where there are limits, a policy that costs more may be the way to meet one.
        looks = [
            count // part for part in (4, 2) if rivals and len(self.terms) == 1 and count >= part * _FEWEST_TO_LOSE
        ]
        for start in range(0, len(points), _AT_ONCE):
            chunk = points[start : start + _AT_ONCE]
            self._top_up(dict.fromkeys(chunk, FEWEST))
            chunk = [point for point in chunk if point in self._kept]
            if chunk and math.isinf(self._usual_events):
                self._usual_events = self._events_each(chunk[0])
            shares = {point: count // self.slowness(point) for point in chunk}
            for look in looks:
                self._top_up({point: min(share, look) for point, share in shares.items()})
                shares = {at: share for at, share in shares.items() if not (at in rivals and self._loses(at, leader))}
            self._top_up(shares)

    def ranked(self, points: Sequence[Point], count: int) -> list[Point]:
        """Run the candidates, and return those that have a value, best first."""
        self.run(points, count)
        scores = {point: self.score(point, count) for point in distinct(points)}
        return sorted((point for point in scores if scores[point] != INVALID), key=scores.__getitem__)

    def centre_on(self, point: Point) -> None:
        """Judge from now on by this candidate which others are slow."""
        self._usual_events = self._events_each(point)

    def slowness(self, point: Point) -> int:
        """Return by how much a candidate's share is cut, so that one with countless events cannot hold up the rest."""
        return max(int(self._events_each(point) / (_SLOW * self._usual_events)), 1)

    def ratios(self, point: Point, count: int | None = None) -> dict[str, Ratio]:
        """Return the goal's measures over a candidate's first replications, or over all."""
        sample, wholes = self._kept[point], slice(len(self._names))
        tally = Tally(self._measures[point])
        tally.add(Sample(sample.numerators[:count, wholes].copy(), sample.denominators[:count, wholes].copy(), 0, 0))
        return tally.ratios()

    def levels(self, point: Point, count: int | None = None) -> tuple[Floats, Floats]:
        """Return a candidate's terms, and the margin by which the final interval of each is likely to reach beyond."""
        values, reach = [], []
        for ratio in self.ratios(point, count).values():
            values.append(1 - ratio.value if ratio.measure.complement else ratio.value)
            # What was never seen has the same bound for every policy, which would only mislead the search.
            reach.append(2.0 * ratio.standard_error * math.sqrt(ratio.replications / self.final_count))
        margins = np.abs(self.terms.slopes) @ floats(reach)
        margins[0] = 0.0
        return self.terms.of(floats(values)), margins

    def score(self, point: Point, count: int | None = None) -> Score:
        """Return a candidate's score, in which a limit counts as met only with its margin."""
        return Score.of(np.add(*self.levels(point, count))) if point in self._kept else INVALID

    def size(self, point: Point) -> float:
        """Return the size against which a change in the goal's measure is judged: for availability, the downtime."""
        return abs(self.ratios(point)[self.goal.measure].value) or 1.0

    def changes(self, point: Point, other: Point, count: int) -> Floats:
        """Return how `other` differs from `point`, by account (the whole, then each owner), term and replication.

        The mean over replications is the estimate, and their scatter gives its error. It is NaN without a value.
        """
        shared = min(self.count(point), self.count(other), count)
        if shared == 0:
            return np.full((1 + len(self.owners), len(self.terms), count), math.nan)
        return stretched(self.values(other, shared) - self.values(point, shared), count)

    def values(self, point: Point, count: int) -> Floats:
        """Return each replication's part in the terms, but for a constant: the ratios, made linear."""
        sample = self._kept[point]
        above, below = sample.numerators[:count], sample.denominators[:count]
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = above.sum(axis=0) / below.sum(axis=0)
            linear = ratio + (above - ratio * below) / below.mean(axis=0)
        signs = floats([-1.0 if measure.complement else 1.0 for measure in self._measures[point]])
        return floats((self.terms.slopes * signs) @ linear.T.reshape(-1, len(self._names), len(linear)))

    def _events_each(self, point: Point) -> float:
        return max(self._kept[point].events / self.count(point), 1.0)

    def _loses(self, point: Point, leader: Point | None) -> bool:
        if leader is None or (shared := min(self.count(point), self.count(leader))) < _FEWEST_TO_LOSE:
            return False
        loss = self.changes(leader, point, shared)[0, 0]
        return bool(loss.mean() > -special.stdtrit(shared - 1, _WRONGLY_DROPPED) * standard_error(loss) > 0)

    def _top_up(self, targets: dict[Point, int]) -> None:
        batches = {}
        for point, target in targets.items():
            done = self.count(point)
            if done < target and point not in self._refused and (simulator := self._simulator(point)):
                batches[point] = Batch(simulator, self.seed, done, target - done)
        try:
            self._keep(batches)
        except InputError:  # some candidate's events loop or run away; find which
            for point, batch in batches.items():
                try:
                    self._keep({point: batch})
                except InputError as error:
                    self._drop(point, str(error))

    def _build(self, point: Point) -> Simulator | None:
        try:
            plain = self._prepare(point)
            simulator = Itemised(plain.model, plain.mechanics, plain.run, self._names, self.owners)
            self._measures[point] = simulator.measures[: len(self._names)]
        except InputError as error:
            self._drop(point, str(error))
            return None
        self.free_count = self.free_count or int(_BUILDING_STEPS * simulator.bulk / simulator.effort)
        return simulator

    def _keep(self, batches: dict[Point, Batch]) -> None:
        for point, sample in zip(batches, self._workers.gather(list(batches.values())), strict=True):
            self._kept[point] = Sample.join([self._kept[point], sample]) if point in self._kept else sample
            self.spent += len(sample.numerators)

    def _drop(self, point: Point, reason: str) -> None:
        self._refused.add(point)
        self._kept.pop(point, None)
        self._refuse(point, reason)


def stretched(values: Floats, count: int) -> Floats:
    """Return `count` values along the last axis that have the mean and the standard error of those given."""
    given = values.shape[-1]
    if given == count:
        return values
    mean = values.mean(axis=-1, keepdims=True)
    if given > count:
        first = values[..., :count]
        return floats(mean + (first - first.mean(axis=-1, keepdims=True)) * math.sqrt(count / given))
    spread = np.zeros((*values.shape[:-1], count))
    spread[..., :given] = (values - mean) * math.sqrt(count * (count - 1) / (given * (given - 1)))
    return floats(mean + spread)


def standard_error(values: Floats) -> Floats:
    """Return the standard error of the mean along the last axis."""
    return floats(values.std(axis=-1, ddof=1) / math.sqrt(values.shape[-1]))
