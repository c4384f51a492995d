"""Many states that go through one event together.

The rules are written for one state, and look at little of it: a unit or two, the head of a queue, whether the system
is up. A batch answers each such question for all its states at once. Those that answer differently from the rest stray,
and go through the event later in batches of their own. So the rules run once for each course that the event can take.
"""

from collections.abc import Callable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats
from cbmlab.exact.chain.packing import LARGEST_CODE, Indices, Packed, Packing, Trait, groups
from cbmlab.exact.chain.plant import Flags
from cbmlab.exact.chain.states import Setting, Shelf, Unit

Part = TypeVar("Part")


class Frontier(NamedTuple):
    """States whose transitions are yet to be found, with the system's capacity and which named blocks are up."""

    packing: Packing
    states: Packed
    capacity: Floats
    blocks: Flags

    @classmethod
    def of(cls, packing: Packing, states: Packed) -> "Frontier":
        """Assess some states."""
        plant, capacities = packing.plant, packing.capacities(states)
        blocks = np.array(plant.named_capacities(capacities)).reshape(-1, states.shape[1]) > 0
        return cls(packing, states, plant.capacity(plant.root, capacities), blocks)


class Parts(Generic[Part]):
    """The units or the shelves of a batch. Each is read when it is first asked for."""

    def __init__(self, count: int, read: Callable[[int], Part]) -> None:
        self._count, self._read = count, read
        self._known: dict[int, Part] = {}
        self.unpacked: dict[int, Part] = {}  # changes that the batch's states do not show yet

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, number: int) -> Part:
        if number not in self._known:
            self._known[number] = self._read(number)
        return self._known[number]

    def __setitem__(self, number: int, part: Part) -> None:
        self._known[number] = self.unpacked[number] = part


class Batch:
    """A copy of some states of a frontier, which are numbered in `members`."""

    def __init__(self, frontier: Frontier, members: Indices) -> None:
        self.packing, self._frontier, self.members = frontier.packing, frontier, members
        self._states, self.blocks = frontier.states.take(members, axis=1), frontier.blocks.take(members, axis=1)
        self.capacity = frontier.capacity[members]
        self.strays: list[Indices] = []
        self.units = Parts[Unit](self.packing.units.stop, self._read_unit)
        self.shelves = Parts[Shelf](len(self.packing.plant.stocks), self._read_shelf)
        self.setting = self.packing.setting_codes.things[self.agree(self._states[self.packing.setting])]

    def agree(self, answers: NDArray[Any]) -> Any:
        """Return one answer, given a number or a column for each state, and keep just the states that give it."""
        if len(self.members) == 1 or (answers == answers[..., :1]).all():
            return answers[..., 0].tolist()
        kept, *others = sorted(groups(answers), key=len, reverse=True)
        self.strays += [self.members[each] for each in others]
        answer, self.members, self.capacity = answers[..., kept[0]].tolist(), self.members[kept], self.capacity[kept]
        self._states, self.blocks = self._states.take(kept, axis=1), self.blocks.take(kept, axis=1)
        return answer

    @property
    def states(self) -> Packed:
        """The states as they now are."""
        packing = self.packing
        while self.units.unpacked:
            number, unit = self.units.unpacked.popitem()
            self._states[number] = packing.unit_codes.of((packing.plant.kinds[number], unit))
        while self.shelves.unpacked:
            place, shelf = self.shelves.unpacked.popitem()
            self._states[packing.shelves.start + place] = packing.shelf_codes.of(shelf)
        return self._states

    def outcome(self, setting: Setting) -> Packed:
        """Return the states that the event has led to. The batch is then spent."""
        states = self.states
        states[self.packing.setting] = self.packing.setting_codes.of(setting)
        del self.units, self.shelves  # they refer to the batch, whose arrays would linger
        return states

    def capacities(self) -> Floats:
        """Return the capacity of each unit and gate."""
        return self.packing.capacities(self.states)

    def first_capacities(self) -> Floats:
        """Return the same from before the event."""
        return self.packing.capacities(self._frontier.states.take(self.members, axis=1))

    def reassess(self) -> None:
        """Bring `capacity` and `blocks` up to date."""
        _, _, self.capacity, self.blocks = Frontier.of(self.packing, self.states)

    def traits(self, trait: Trait, *names: str) -> NDArray[Any]:
        """Return a trait of each unit in each state."""
        return self.packing.traits(self.states, trait, *names)

    def total(self, trait: Trait, name: str) -> int:
        """Return the sum of a trait over the units."""
        return int(self.agree(np.add.reduce(self.traits(trait, name))))

    def in_turn(self, trait: Trait, name: str) -> Iterator[int]:
        """Yield the units that have a trait, by the priority of their jobs and then by arrival."""
        taken: list[int] = []
        while self.packing.queue_bases:
            ranks = np.where(self.traits(trait, name), self.states[self.packing.ranks], LARGEST_CODE)
            if taken:
                ranks[taken] = LARGEST_CODE
            first = self.agree(np.where(np.minimum.reduce(ranks) < LARGEST_CODE, ranks.argmin(axis=0), -1))
            if first < 0:
                return
            taken.append(first)
            yield first

    def join_queue(self, number: int, place: str, priority: int) -> None:
        """Put a unit behind the others of its priority at a crew or a stock, such as "crews.fitters"."""
        ranks, base = self._states[self.packing.ranks], self.packing.queue_bases[-priority, place]
        ranks[number] = base + 1 + np.add.reduce((ranks > base) & (ranks < base + self.packing.queue_length))

    def leave_queue(self, number: int) -> None:
        """Take a unit out of its queue, if it is in one, and move up those behind it."""
        length = self.packing.queue_length
        if self.packing.queue_bases and self.units[number].step and self._states[self.packing.ranks][number, 0]:
            ranks = self._states[self.packing.ranks]
            ranks -= (ranks > ranks[number]) & (ranks < (int(ranks[number, 0]) // length + 1) * length)
            ranks[number] = 0

    def _read_unit(self, number: int) -> Unit:
        code: int = self.agree(self._states[number])
        return self.packing.unit_codes.things[code][1]

    def _read_shelf(self, place: int) -> Shelf:
        code: int = self.agree(self._states[self.packing.shelves.start + place])
        return self.packing.shelf_codes.things[code]
