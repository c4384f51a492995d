"""The universal generating function u(z) = Σ p_i z^(g_i) of a capacity (Ushakov 1986; Levitin 2005)."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import compress, groupby

import numpy as np
from numpy.typing import ArrayLike

from analytic.distributions import Floats, floats
from analytic.errors import InputError, NoExactMethodError

MAX_ENTRIES = 3e7  # numbers in one product, before like terms are merged
MAX_FRONTIER = 12  # junctions of a network that are open at once

# Capacities are sums of doubles, so one that equals the demand on paper may fall short by rounding.
_TOLERANCE = 1e-12
_UNLIKE_BITS = 9  # the last of a double, in which like levels may differ
_FEW_TERMS = 50


@dataclass(frozen=True, eq=False)
class UGF:
    """The law of a capacity, with like terms merged. Build one with `UGF.of`, and compose independent ones.

    `drifts` has a column for each kind of move between levels: how often such moves enter a level, less how often
    they leave it. Composition carries them by the product rule, which gives the frequency of system failures.
    Both it and `chances` may have a last axis for many cases, such as times, which are then composed at once.
    """

    levels: Floats
    chances: Floats
    drifts: Floats

    @classmethod
    def of(cls, chances: Mapping[float, float], falls: Sequence[Mapping[tuple[float, float], float]] = ()) -> "UGF":
        """Build from the chance of each level and, for each kind of fall, its frequency from level to level."""
        levels = sorted({*chances, *(level for kind in filter(None, falls) for pair in kind for level in pair)})
        weights = floats([chances.get(level, 0.0) for level in levels])
        if not (np.isfinite(levels).all() and min(levels, default=0) >= 0):
            raise InputError(f"the levels are {levels}; each must be a finite number, zero or more.")
        if not abs(weights.sum() - 1.0) <= 1e-6 or weights.min() < 0:
            raise InputError(f"the chances are {weights.tolist()}; they must be zero or more and sum to 1.")
        row = {level: position for position, level in enumerate(levels)}
        drifts = np.zeros((len(levels), len(falls)))
        for column, kind in compress(enumerate(falls), falls):  # of a large system's kinds, a unit has few
            for (before, after), frequency in kind.items():
                if after > before:
                    raise InputError(f"a fall leads from {before:g} up to {after:g}; list only moves downwards.")
                if after < before:
                    drifts[[row[before], row[after]], column] += -frequency, frequency
        return cls(floats(levels), weights, drifts)

    def in_cases_of(self, other: "UGF") -> "UGF":
        """Return the law with as many cases as another, if it has none of its own."""
        if self.chances.ndim >= other.chances.ndim:
            return self
        return UGF(
            self.levels, *(each[..., None].repeat(other.chances.shape[1], -1) for each in (self.chances, self.drifts))
        )

    @property
    def mean(self) -> float:
        """The mean capacity."""
        return float(self.levels @ self.chances)

    def availability(self, demand: ArrayLike) -> float:
        """Return P(capacity ≥ demand), averaged if `demand` lists the equally long steps of a profile."""
        return min(float(_tail_sums(self.chances)[self._short(demand)].mean()), 1.0)

    def unavailability(self, demand: ArrayLike) -> float:
        """Return P(capacity < demand), summed on its own so that a tiny value keeps its digits."""
        return min(float(_head_sums(self.chances)[self._short(demand)].mean()), 1.0)

    def expected_shortfall(self, demand: ArrayLike) -> float:
        """Return E[max(demand - capacity, 0)]."""
        short = self._short(demand)
        delivered = _head_sums(self.chances * self.levels)[short]
        return float((floats(demand) * _head_sums(self.chances)[short] - delivered).mean())

    def failure_frequencies(self, demand: ArrayLike) -> Floats:
        """Return how often each kind of fall takes the capacity below the demand."""
        short = np.atleast_1d(self._short(demand))
        # The drift into the down states equals that out of the up states; the rarer side has less rounding.
        rarely_down = _head_sums(self.chances)[short, None] < 0.5
        across = np.where(rarely_down, _head_sums(self.drifts)[short], -_tail_sums(self.drifts)[short])
        sizes = np.abs(self.drifts)
        rounding = _TOLERANCE * np.where(rarely_down, _head_sums(sizes)[short], _tail_sums(sizes)[short])
        return floats(np.where(across > rounding, across, 0.0).mean(axis=0))

    def overtaking_chance(self, profile: ArrayLike) -> float:
        """Return the mean chance that a step of a repeating demand profile lifts it above the capacity."""
        down = _head_sums(self.chances)[np.atleast_1d(self._short(profile))]
        return float(np.maximum(down - np.roll(down, 1), 0.0).mean())

    def combine(self, other: "UGF", rule: Callable[[Floats, Floats], Floats]) -> "UGF":
        """Return the law of rule(this capacity, an independent other), for a rule that works on arrays."""
        if self.chances.ndim != other.chances.ndim:
            return self.in_cases_of(other).combine(other.in_cases_of(self), rule)
        kinds = max(self.drifts.shape[1], other.drifts.shape[1])
        terms = len(self.chances) * len(other.chances)
        if terms * ((kinds + 4) * self.chances[0].size + self.levels[0].size) > MAX_ENTRIES:
            raise NoExactMethodError(f"the capacities combine in {terms:,} ways at once, which is too many")
        left, right = np.divmod(np.arange(terms), len(other.chances))
        drifts = np.zeros((terms, kinds, *self.chances.shape[1:]))
        by_pair = drifts.reshape(len(self.chances), len(other.chances), *drifts.shape[1:])
        if kinds:
            np.multiply(self.drifts[:, None], other.chances[:, None], by_pair[:, :, : self.drifts.shape[1]])
            by_pair[:, :, : other.drifts.shape[1]] += other.drifts * self.chances[:, None, None]
        return _merged(rule(self.levels[left], other.levels[right]), self.chances[left] * other.chances[right], drifts)

    def map(self, rule: Callable[[Floats], Floats]) -> "UGF":
        """Return the law of rule(capacity). Between steps of a composition, a level may be a row of numbers."""
        return _merged(rule(self.levels), self.chances, self.drifts)

    def _short(self, demand: ArrayLike) -> "np.ndarray[tuple[int, ...], np.dtype[np.intp]]":
        """Return how many levels fall short of each demand."""
        if not np.size(demand) or not np.isfinite(floats(demand)).all():
            raise InputError("the demand must be a finite number, or a list of them.")
        return np.searchsorted(self.levels, floats(demand) * (1.0 - _TOLERANCE))


def series(members: Iterable[UGF]) -> UGF:
    """Return the law of the least capacity. An object that is listed again stands for an independent copy."""
    return _fold(members, np.minimum)


def parallel(members: Iterable[UGF]) -> UGF:
    """Return the law of the total capacity."""
    return _fold(members, np.add)


def k_of_n(members: Iterable[UGF], k: int) -> UGF:
    """Return the law of the total capacity, which is lost unless at least `k` members have some."""
    counted = []
    for member, copies in groupby(members):
        counted += [member.map(lambda levels: np.column_stack([levels, levels > 0]))] * len(list(copies))
    total = _fold(counted, lambda left, right: np.minimum(left + right, [np.inf, k]))
    return total.map(lambda levels: np.where(levels[:, 1] >= k, levels[:, 0], 0.0))


@dataclass(frozen=True)
class Arc:
    """A link of a network."""

    tail: Hashable
    head: Hashable
    capacity: UGF
    two_way: bool = False


def max_flow(arcs: Sequence[Arc], source: Hashable, sink: Hashable) -> UGF:
    """Return the law of the greatest flow, which equals the least cut (Ford and Fulkerson 1956).

    Links are added one at a time. A level holds the least cut so far for each way of putting the junctions still
    open on the source's side or the sink's. The effort grows with the network's width, not with its length.
    """
    waiting = list(arcs)
    frontier: list[Hashable] = []
    cuts = UGF(np.zeros((1, 1)), np.ones(1), np.zeros((1, 0)))
    while waiting:
        arc = min(waiting, key=lambda arc: (len({arc.tail, arc.head} - {source, *frontier}), arc.head == sink))
        waiting.remove(arc)
        for junction in dict.fromkeys((arc.tail, arc.head)):
            if junction not in (source, sink, *frontier):
                frontier.append(junction)
                cuts = UGF(np.tile(cuts.levels, 2), cuts.chances, cuts.drifts)
        if len(frontier) > MAX_FRONTIER:
            raise NoExactMethodError(f"the network is more than {MAX_FRONTIER} junctions wide")
        cuts = _with_arc(cuts, arc, frontier, source)
        for junction in [open_ for open_ in frontier if all(open_ not in (arc.tail, arc.head) for arc in waiting)]:
            cuts = _closed(cuts, frontier.index(junction))
            frontier.remove(junction)
    return cuts.map(lambda levels: levels[:, 0])


def _with_arc(cuts: UGF, arc: Arc, frontier: list[Hashable], source: Hashable) -> UGF:
    """Add a link to the cuts that it crosses. Bit i of a cut's number puts junction i on the source's side."""
    numbers = np.arange(2 ** len(frontier))
    tail, head = (
        numbers >> frontier.index(end) & 1 if end in frontier else np.full_like(numbers, end == source)
        for end in (arc.tail, arc.head)
    )
    crossed = tail != head if arc.two_way else tail > head
    return cuts.combine(arc.capacity, lambda sofar, capacity: sofar + capacity[:, None] * crossed)


def _closed(cuts: UGF, bit: int) -> UGF:
    return cuts.map(lambda levels: levels.reshape(len(levels), -1, 2, 2**bit).min(axis=2).reshape(len(levels), -1))


def _fold(members: Iterable[UGF], rule: Callable[[Floats, Floats], Floats]) -> UGF:
    powers = [_power(member, len(list(copies)), rule) for member, copies in groupby(members)]
    if not powers:
        raise InputError("there are no members to compose; give at least one.")
    return reduce(lambda left, right: left.combine(right, rule), powers)


def _power(member: UGF, copies: int, rule: Callable[[Floats, Floats], Floats]) -> UGF:
    if copies == 1:
        return member
    half = _power(member, copies // 2, rule)
    if len(half.chances) > copies * len(member.chances):  # squaring would cost more than adding the rest singly
        return reduce(lambda total, _: total.combine(member, rule), range(copies - copies // 2), half)
    whole = half.combine(half, rule)
    return whole.combine(member, rule) if copies % 2 else whole


def _merged(levels: Floats, chances: Floats, drifts: Floats) -> UGF:
    """Sort the terms, add up those whose levels differ only by rounding, and drop those that never occur."""
    levels, count = floats(levels) + 0.0, len(chances)
    if count == 1:
        return UGF(levels, chances, drifts)
    keys = (levels.view(np.int64).reshape(count, -1) + 2 ** (_UNLIKE_BITS - 1)) >> _UNLIKE_BITS  # doubles sort as bits
    order = np.lexsort(keys.T)
    keys, is_new = keys[order], np.ones(count, bool)
    np.logical_or.reduce(keys[1:] != keys[:-1], axis=1, out=is_new[1:])
    starts = is_new.nonzero()[0]
    if count > _FEW_TERMS or chances.size + drifts.size < _FEW_TERMS * count:
        chances, drifts = np.add.reduceat(chances[order], starts), np.add.reduceat(drifts[order], starts)
    else:  # for a few long rows, a product is several times quicker
        into = np.zeros((len(starts), count))
        into[is_new.cumsum() - 1, order] = 1.0
        chances, drifts = into @ chances, (into @ drifts.reshape(count, -1)).reshape(len(starts), *drifts.shape[1:])
    levels, occurs = levels[order[starts]], (chances > 0).reshape(len(starts), -1).any(axis=1)
    if occurs.all():
        return UGF(levels, chances, drifts)
    occurs |= drifts.reshape(len(starts), -1).any(axis=1)
    return UGF(levels[occurs], chances[occurs], drifts[occurs])


def _head_sums(values: Floats) -> Floats:
    """Return, for i from 0 to n, the sum of the first i rows."""
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])


def _tail_sums(values: Floats) -> Floats:
    """Return, for i from 0 to n, the sum of all but the first i rows."""
    return _head_sums(values[::-1])[::-1]
