"""What each of many moves away from a policy does, found in few runs.

Moves that reach different components share a run, and each is credited with the change in its own components'
accounts. That misses what a move does to the others, through crews, set-ups or the structure. Where that is not
slight, each move is also run alone for a few replications, and the difference corrects the estimate (as in
multilevel Monte Carlo, Giles 2008). The less the decisions interact, the less noise the correction has.
"""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats, floats
from sim.search.accounts import Reach
from sim.search.samples import Samples, standard_error, stretched
from sim.search.space import Point, Space

Move = Mapping[int, float]  # new values, by the index of their decision

FEWEST_ALONE = 4

_SAMPLED = 16


@dataclass(frozen=True)
class Effects:
    """The change that each move makes, by move, term and replication."""

    changes: Floats
    corrections: Floats
    """The part of them that only the runs of single moves saw."""
    shared_runs: int
    packs: Mapping[int, Point]
    """For each move that shared a run, the policy that it was part of."""


class Spill(NamedTuple):
    """Bounds on the size of what moves do beyond their own accounts, against that of what they do within."""

    least: float
    most: float


@dataclass(frozen=True)
class Prober:
    """Tries moves away from a policy."""

    samples: Samples
    space: Space
    reaches: Sequence[Reach]
    _spills: dict[int, Floats] = field(default_factory=dict)  # each decision's last correction, for a whole share

    @property
    def carries_over(self) -> bool:
        """Whether it has corrections to carry over."""
        return bool(self._spills)

    def effects(self, centre: Point, moves: Sequence[Move], count: int, alone: int, raced: Container[int]) -> Effects:
        """Estimate the moves from `count` replications of shared runs, and `alone` of each move by itself.

        With none alone, the last corrections are carried over, in proportion to each move. A move of a decision
        in `raced` matters only if it may be a gain, and so gets fewer replications if it plainly loses.
        """
        self.samples.run([centre], count)
        self.samples.centre_on(centre)
        changes = np.empty((len(moves), len(self.samples.terms), count))
        corrections, packed = np.zeros_like(changes), dict[int, Point]()
        packs = self._run_packs(centre, moves, count, raced)
        for point, members in packs.items():
            accounts = self.samples.changes(centre, point, count)
            for number in members:
                changes[number] = accounts[0] if len(members) == 1 else self._own(accounts, moves[number])
            packed |= dict.fromkeys(members if len(members) > 1 else (), point)
        if alone and packed:
            self.samples.run([applied(centre, moves[number]) for number in packed], alone)
            for number, point in packed.items():
                corrections[number] = stretched(self._missed(centre, moves[number], point, alone), count)
            corrections[list(packed)] = _shrunk(corrections[list(packed)])
        for number in packed if self._spills and not alone else ():
            for index, stride in self._strides(centre, moves[number]).items():
                corrections[number] += stride * stretched(self._spills[index], count) if index in self._spills else 0.0
        return Effects(changes + corrections, corrections, len(packs), packed)

    def carry_over(self, centre: Point, moves: Sequence[Move], effects: Effects) -> None:
        """Keep the slope of each decision's corrections, for where it would be slow to run every move alone again."""
        by_decision: dict[int, list[tuple[float, Floats]]] = {}
        for number in effects.packs:
            if len(moves[number]) == 1 and np.isfinite(effects.corrections[number]).all():
                ((index, stride),) = self._strides(centre, moves[number]).items()
                by_decision.setdefault(index, []).append((stride, effects.corrections[number]))
        for index, pairs in by_decision.items():
            strides, corrections = map(floats, zip(*pairs, strict=True))
            self._spills[index] = np.tensordot(strides, corrections, 1) / (strides @ strides)

    def spill(self, centre: Point, moves: Sequence[Move], shared: Effects, weights: Floats) -> Spill:
        """Run alone the moves of greatest effect, and as many from across the rest, to see what shared runs miss."""
        seen = np.nan_to_num((weights @ shared.changes).mean(axis=-1))
        order = np.argsort(-np.abs(seen), kind="stable")
        chosen = [*order[:_SAMPLED], *order[_SAMPLED :: max(len(order) // _SAMPLED, 1)]]
        count = min(shared.changes.shape[-1], max(self.samples.free_count, FEWEST_ALONE))
        points = {number: applied(centre, moves[number]) for number in chosen if number in shared.packs}
        self.samples.run(list(points.values()), count)
        missed = [weights @ self._missed(centre, moves[number], shared.packs[number], count) for number in points]
        known = np.nan_to_num(missed).reshape(-1, count)
        noise = standard_error(known) ** 2
        squares, doubt = np.sum(known.mean(axis=-1) ** 2 - noise), 2 * math.sqrt(2 * noise @ noise)
        ends = floats([squares - doubt, squares + doubt]).clip(min=0.0) / (seen[chosen] @ seen[chosen] or 1e-300)
        return Spill(*np.sqrt(ends).tolist())

    def stakes(self, centre: Point, count: int, weights: Floats) -> Floats:
        """Return how much of the weighted terms each decision has in its hands, and at least an even share."""
        accounts = np.abs(self.samples.values(centre, count).mean(axis=-1))
        whole = float(np.abs(weights) @ accounts[0]) or 1.0
        own = [np.abs(weights) @ self._own(accounts, {index: 0.0}) for index in range(len(centre))]
        return floats(np.maximum(own, whole / max(self.space.dimension, 1)))

    def _strides(self, centre: Point, move: Move) -> dict[int, float]:
        shares = {
            index: [self.space.axes[index].share(each) for each in (centre[index], move[index])] for index in move
        }
        return {index: min(after, 1.0) - min(before, 1.0) for index, (before, after) in shares.items()}

    def _missed(self, centre: Point, move: Move, pack: Point, count: int) -> Floats:
        single = self.samples.changes(centre, applied(centre, move), count)[0]
        return floats(single - self._own(self.samples.changes(centre, pack, count), move))

    def _reach(self, move: Move) -> Reach:
        reaches = [self.reaches[index] for index in move]
        return None if None in reaches else frozenset(name for reach in reaches for name in reach or ())

    def _own(self, accounts: Floats, move: Move) -> Floats:
        reach = self._reach(move)
        if reach is None:
            return floats(accounts[0])
        return floats(accounts[sorted(1 + self.samples.owners.index(name) for name in reach)].sum(axis=0))

    def _run_packs(
        self, centre: Point, moves: Sequence[Move], count: int, raced: Container[int]
    ) -> dict[Point, list[int]]:
        """Run the moves in as few packs as will do. A pack that cannot be run is halved, to find the move to blame."""
        done: dict[Point, list[int]] = {}
        pending = self._packs(moves)
        while pending:
            points = [applied(centre, *(moves[number] for number in members)) for members in pending]
            lone = {at: moves[members[0]] for at, members in zip(points, pending, strict=True) if len(members) == 1}
            self.samples.race(points, count, centre, [at for at in lone if any(index in raced for index in lone[at])])
            failed = [
                len(members) > 1 and not self.samples.count(at) for at, members in zip(points, pending, strict=True)
            ]
            done |= {at: members for at, members, bad in zip(points, pending, failed, strict=True) if not bad}
            pending = [members[half::2] for members, bad in zip(pending, failed, strict=True) if bad for half in (0, 1)]
        return done

    def _packs(self, moves: Sequence[Move]) -> list[list[int]]:
        apart: list[list[int]] = []
        packs: list[tuple[set[str], list[int]]] = []
        for number, reach in enumerate(map(self._reach, moves)):
            if reach is None:
                apart.append([number])
            elif pack := next((pack for pack in packs if pack[0].isdisjoint(reach)), None):
                pack[0].update(reach)
                pack[1].append(number)
            else:
                packs.append((set(reach), [number]))
        return apart + [members for _, members in packs]


def _shrunk(corrections: Floats) -> Floats:
    """Shrink corrections by as much as noise explains them (empirical Bayes). One run alone meets all the plant's."""
    means, noise = corrections.mean(axis=-1, keepdims=True), standard_error(corrections)[..., None] ** 2
    usual = np.nan_to_num(means**2 - noise).mean(axis=0).clip(min=0.0)
    signal = np.fmax(usual, means**2 - 9 * noise)
    kept = signal / (signal + noise).clip(min=1e-300)
    return floats(kept * means + np.sqrt(kept) * (corrections - means))


def applied(point: Point, *moves: Move) -> Point:
    """Return a point after some moves."""
    changed = {index: value for move in moves for index, value in move.items()}
    return tuple(changed.get(index, value) for index, value in enumerate(point))
