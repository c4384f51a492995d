"""What each of many moves away from a policy does, found in few runs.

Moves that reach different components share a run, and each is credited with the change in its own components'
accounts. That misses what a move does to the others, through crews, set-ups or the structure. Where that is not
slight, each move is also run alone for a few replications, and the difference corrects the estimate without bias (as in
multilevel Monte Carlo, Giles 2008). The less the decisions interact, the less noise the correction has.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Floats, floats
from sim.search.accounts import Reach
from sim.search.samples import Samples, stretched
from sim.search.space import Point, Space

Move = Mapping[int, float]  # new values, by the index of their decision

_SAMPLED, _SPILL_COUNT = 16, 4


@dataclass(frozen=True)
class Effects:
    """The change that each move makes, by move, term and replication."""

    changes: Floats
    corrections: Floats
    """The part of them that only the runs of single moves saw."""
    shared_runs: int
    packs: Mapping[int, Point]
    """For each move that shared a run, the policy that it was part of."""


@dataclass(frozen=True)
class Prober:
    """Tries moves away from a policy."""

    samples: Samples
    space: Space
    reaches: Sequence[Reach]

    def effects(self, centre: Point, moves: Sequence[Move], count: int, alone: int = 0) -> Effects:
        """Estimate the moves from `count` replications of shared runs, and `alone` of each move by itself."""
        self.samples.run([centre], count)
        self.samples.centre_on(centre)
        changes = np.empty((len(moves), len(self.samples.terms), count))
        corrections, packed = np.zeros_like(changes), dict[int, Point]()
        packs = self._run_packs(centre, moves, count)
        for point, members in packs.items():
            accounts = self.samples.changes(centre, point, count)
            for number in members:
                changes[number] = accounts[0] if len(members) == 1 else self._own(accounts, moves[number])
            packed |= dict.fromkeys(members if len(members) > 1 else (), point)
        if alone:
            self.samples.run([applied(centre, moves[number]) for number in packed], alone)
            for number, point in packed.items():
                corrections[number] = stretched(self._missed(centre, moves[number], point, alone), count)
        return Effects(changes + corrections, corrections, len(packs), packed)

    def spill(self, centre: Point, moves: Sequence[Move], shared: Effects, weights: Floats) -> float:
        """Return the size of what shared runs miss, against that of what they see, from some moves run alone.

        Those are the moves of greatest effect, and as many from across the rest.
        """
        seen = np.nan_to_num((weights @ shared.changes).mean(axis=-1))
        order = np.argsort(-np.abs(seen), kind="stable")
        chosen = [*order[:_SAMPLED], *order[_SAMPLED :: max(len(order) // _SAMPLED, 1)]]
        count = min(shared.changes.shape[-1], _SPILL_COUNT)
        points = {number: applied(centre, moves[number]) for number in chosen if number in shared.packs}
        self.samples.run(list(points.values()), count)
        missed = [weights @ self._missed(centre, moves[number], shared.packs[number], count) for number in points]
        squares = float(np.nansum(np.square(missed))) / count
        return math.sqrt(squares / (seen[chosen] @ seen[chosen] or 1e-300))

    def stakes(self, centre: Point, count: int, weights: Floats) -> Floats:
        """Return how much of the weighted terms each decision has in its hands, and at least an even share."""
        accounts = np.abs(self.samples.values(centre, count).mean(axis=-1))
        whole = float(np.abs(weights) @ accounts[0]) or 1.0
        own = [np.abs(weights) @ self._own(accounts, {index: 0.0}) for index in range(len(centre))]
        return floats(np.maximum(own, whole / max(self.space.dimension, 1)))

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

    def _run_packs(self, centre: Point, moves: Sequence[Move], count: int) -> dict[Point, list[int]]:
        """Run the moves in as few packs as will do. A pack that cannot be run is halved, to find the move to blame."""
        done: dict[Point, list[int]] = {}
        pending = self._packs(moves)
        while pending:
            points = [applied(centre, *(moves[number] for number in members)) for members in pending]
            self.samples.run(points, count)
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


def applied(point: Point, *moves: Move) -> Point:
    """Return a point after some moves."""
    changed = {index: value for move in moves for index, value in move.items()}
    return tuple(changed.get(index, value) for index, value in enumerate(point))
