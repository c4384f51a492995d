"""The times ahead at which a process's curves jump or bend, so that a panel must end there."""

import heapq
import math
from collections.abc import Sequence

from analytic.courses.kernels import Kernel
from analytic.courses.process import Process
from analytic.rounding import exceeds

_FAINTEST = 1e-13  # beside the strongest atom that has entered a state
_MANY_CORNERS = 5


class Agenda:
    """Dates, atoms of chance that fixed times pass on, and the bends that both leave behind.

    A bend in the entries into a state has the order 0 for an atom, 1 for a jump, 2 for a kink, and so on. A fixed time
    passes it on as it is, and a corner of any other law makes it smoother by one. Halving finds the rest.
    """

    def __init__(self, process: Process, kernels: Sequence[Kernel], faintest_bend: float) -> None:
        self.kernels, self._routines, self._faintest_bend = kernels, process.routines, faintest_bend
        self._dates = [(routine.first, number, 0) for number, routine in enumerate(process.routines)]
        heapq.heapify(self._dates)
        self._atoms: list[tuple[float, int, int, float]] = []  # the time, the state, its exit and the chance
        self._bends: list[tuple[float, int, int, float]] = []  # the time, the order, the state and the weight
        self._strongest = [0.0] * process.states
        self._smoothest = 4 if max(len(kernel.corners) for kernel in kernels) <= _MANY_CORNERS else 2
        self.entered = 0  # all that was ever put on it

    @property
    def next(self) -> float:
        """The time of the next entry."""
        return min([math.inf, *(heap[0][0] for heap in (self._dates, self._atoms, self._bends) if heap)])

    def enter(self, now: float, state: int, chance: float) -> None:
        """Note what follows from an atom that enters a state."""
        strongest = self._strongest[state] = max(self._strongest[state], chance)
        for age, number, share in self.kernels[state].atoms if chance > _FAINTEST * strongest else ():
            heapq.heappush(self._atoms, (now + age, state, number, chance * share))
            self.entered += 1
        self.bend(now, state, 0, chance / strongest)

    def bend(self, now: float, state: int, order: int, weight: float = 1.0) -> None:
        """Note what follows from a bend in the entries into a state."""
        kernel = self.kernels[state]
        later = [(age, order, number, share) for age, number, share in kernel.atoms if order]
        for number, each in enumerate(kernel.exits):
            later += [] if each.law.is_discrete else [(age, order + 1, number, 1.0) for age in kernel.corners.tolist()]
        for age, its_order, number, share in later:
            target = kernel.exits[number].target
            if target is not None and its_order <= self._smoothest and weight * share > self._faintest_bend:
                heapq.heappush(self._bends, (now + age, its_order, target, weight * share))
                self.entered += 1

    def thin(self, now: float, state: int, kept: float) -> None:
        """Note that only a share stays in a state."""
        self._atoms = [(*atom[:3], atom[3] * (kept if atom[1] == state else 1.0)) for atom in self._atoms]
        self._atoms = sorted(atom for atom in self._atoms if atom[3])
        self.bend(now, state, 0)
        self.bend(now, state, 1)

    def atoms_due(self, now: float) -> list[tuple[int, int, float]]:
        """Take off the atoms that leave now: the state, its exit and the chance."""
        due = []
        while self._atoms and not exceeds(self._atoms[0][0], now):
            due.append(heapq.heappop(self._atoms)[1:])
        return due

    def routines_due(self, now: float) -> list[int]:
        """Take off the routines whose date it is."""
        due = []
        while self._dates and not exceeds(self._dates[0][0], now):
            _, number, count = heapq.heappop(self._dates)
            first, every, _ = self._routines[number]
            heapq.heappush(self._dates, (first + (count + 1) * every, number, count + 1))
            due.append(number)
        return sorted(due)

    def pass_bends(self, now: float) -> frozenset[tuple[int, int]]:
        """Take off the bends that lie here, and pass them on. Return the order and the state of each."""
        passed: set[tuple[int, int]] = set()
        while self._bends and not exceeds(self._bends[0][0], now):
            due: dict[tuple[int, int], float] = {}
            while self._bends and not exceeds(self._bends[0][0], now):
                _, order, state, weight = heapq.heappop(self._bends)
                due[order, state] = min(due.get((order, state), 0.0) + weight, 1.0)
            for order, state in due.keys() - passed:
                self.bend(now, state, order, due[order, state])
            passed |= due.keys()
        return frozenset(passed)
