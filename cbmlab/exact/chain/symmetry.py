"""Lumping: states that differ only in which of some identical copies is which count as one."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats
from cbmlab.exact.chain.kinds import Kind
from cbmlab.exact.chain.packing import Packed, Packing
from cbmlab.exact.chain.plant import Node, Plant
from cbmlab.exact.chain.states import NONE
from sim.model.teams import on_standby


class _Twins(NamedTuple):
    """Interchangeable members of a block, each `width` units long."""

    starts: range
    width: int


class Symmetry:
    """The copies in a plant that can swap places without changing what happens."""

    def __init__(self, packing: Packing) -> None:
        self._packing, self.plant = packing, packing.plant
        plant = self.plant
        kinds = plant.components.values()
        # Jobs that arise at one instant queue in the order of their copies, which tells the copies apart.
        together = (
            plant.model.shocks
            or plant.ticks
            or any(chance for train in plant.trains for chance in train.own.values())
            or any(
                kind.tests or kind.opportunistic != NONE or min(kind.replaced_every, kind.inspected_every) < math.inf
                for kind in kinds
            )
        )
        self._order_matters = bool(together and (plant.model.crews or plant.model.spares))
        self._shared = {_identity(member) for member in plant.shared.values()}
        self._tops = [*plant.shared.values(), plant.root]  # each unit is the own of just one
        # Inner ones come first.
        self.twins = [twins for top in self._tops if isinstance(top, Node) for twins in self._find(top)]
        self.family = list(plant.root.span)  # the first of the single units that each can swap with
        for starts, width in self.twins:
            if width == 1:
                self.family[starts.start : starts.stop] = [starts.start] * len(starts)

    def sort_twins(self, states: Packed) -> None:
        """Put the twins of each state in one order."""
        for twins in self.twins:
            parts = self._parts(states, twins)
            order = np.lexsort([part[:, at] for part in parts for at in range(twins.width)], axis=0)
            for part in parts:
                part[:] = np.take_along_axis(part, order[:, None], axis=0)

    def multiplicities(self, states: Packed) -> Floats:
        """Return how many units each stands for: the first of twins in the same state stands for them all."""
        counts = np.ones((len(self.family), states.shape[1]))
        for twins in self.twins:
            count = len(twins.starts)
            is_first = np.zeros((count + 1, states.shape[1]), dtype=bool)
            is_first[0] = is_first[-1] = True
            for part in self._parts(states, twins):
                is_first[1:-1] |= (part[1:] != part[:-1]).any(axis=1)
            places = np.arange(count + 1)[:, None]
            next_first = np.minimum.accumulate(np.where(is_first, places, count)[:0:-1])[::-1]
            alike = (next_first - places[:-1]) * is_first[:-1]
            counts[twins.starts.start : twins.starts.stop] *= alike.repeat(twins.width, axis=0)
        return counts

    def _parts(self, states: Packed, twins: _Twins) -> list[Packed]:
        """Return views of the twins' codes and ranks, by twin, unit and state."""
        starts, width = twins
        parts = (states[rows][starts.start : starts.stop] for rows in (self._packing.ranks, self._packing.units))
        return [part.reshape(len(starts), width, -1) for part in parts if len(part)]

    def fewest_states(self) -> int:
        """Return a rough lower bound on the number of states, to refuse a hopeless model without exploring it."""
        orders = 1
        for name, crew in self.plant.model.crews.items():
            waiting: dict[int, list[int]] = defaultdict(list)  # the count of each component, by priority
            for kind in self.plant.components.values():
                if _fails_freely(kind, self.plant) and kind.jobs[kind.corrective].crew == name:
                    waiting[kind.jobs[kind.corrective].priority].append(kind.component.count)
            for counts in waiting.values():
                among_served = math.factorial(min(crew.size, sum(counts)))
                orders = max(orders, _queue_orders(counts, crew.size), _queue_orders(counts, 0) // among_served)
        return max(math.prod(map(self._patterns, self._tops)), orders)

    def _patterns(self, member: int | Node) -> int:
        if isinstance(member, int):
            kind = self.plant.kinds[member]
            return 2 if _fails_freely(kind, self.plant) else 1
        patterns = 1
        for alike in self._runs(member):
            each, count = self._patterns(alike[0]), len(alike)
            patterns *= math.comb(each + count - 1, count) if self._can_swap(member, alike[0]) else each**count
        return patterns

    def _find(self, node: Node) -> Iterator[_Twins]:
        for member in node.members:
            if isinstance(member, Node) and _identity(member) not in self._shared:
                yield from self._find(member)
        for alike in self._runs(node):
            first = alike[0]
            if len(alike) > 1 and self._can_swap(node, first):
                start, width = (first, 1) if isinstance(first, int) else (first.span.start, len(first.span))
                yield _Twins(range(start, start + width * len(alike), width), width)

    def _runs(self, node: Node) -> list[list[int | Node]]:
        def design(member: int | Node) -> object:
            return id(self.plant.kinds[member]) if isinstance(member, int) else (id(member.block), member.name)

        own = (member for member in node.members if _identity(member) not in self._shared)
        return [list(alike) for _, alike in groupby(own, key=design)]

    def _can_swap(self, node: Node, member: int | Node) -> bool:
        numbers = [member] if isinstance(member, int) else member.span
        is_staggered = any(self.plant.kinds[number].staggered for number in numbers)
        if not numbers or node.block.network or is_staggered or self.plant.timer_laws:
            return False
        if node.block.standby or self._order_matters or (self.plant.trains and _holds_trains(member)):
            return isinstance(member, int) and self.plant.kinds[member].plain
        return True


def _holds_trains(member: int | Node) -> bool:
    """Whether a block has a state beyond that of its units."""
    return isinstance(member, Node) and (bool(member.gates) or any(map(_holds_trains, member.members)))


def _identity(member: int | Node) -> int | str:
    """Return what tells a shared member from all others: a unit's number, or a block's name."""
    return member if isinstance(member, int) else member.name


def _queue_orders(counts: list[int], served: int) -> int:
    """Return the number of orders in which the units can queue, once some are being served."""
    orders, length = 1, 0
    for count in sorted(counts):
        queueing, served = max(count - served, 0), max(served - count, 0)
        length += queueing
        orders *= math.comb(length, queueing)
    return orders


def _fails_freely(kind: Kind, plant: Plant) -> bool:
    """Whether a unit can fail whatever the others do, and then stays out for a while."""
    in_reserve = kind.name in on_standby(plant.model.teams)
    slow = kind.corrective != NONE and kind.jobs[kind.corrective].stops[0]
    return slow and any(kind.failures) and kind.component.ages_while_down and not in_reserve
