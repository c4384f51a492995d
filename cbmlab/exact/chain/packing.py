"""States as columns of small numbers, so that many can be handled at once."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from itertools import count
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats, floats
from cbmlab.exact.chain.kinds import Kind
from cbmlab.exact.chain.plant import Flags, Plant
from cbmlab.exact.chain.states import NONE, Setting, Shelf, Unit
from cbmlab.exact.method import refuse

Packed = NDArray[np.uint16]  # a column for each state
Indices = NDArray[np.intp]
Trait = Callable[..., Any]  # a number or a flag, given a unit's kind, its state and perhaps a name
Thing = TypeVar("Thing", bound=Hashable)

LARGEST_CODE = 2**16 - 1


class Codes(Generic[Thing]):
    """Numbers for things, in the order in which they turn up."""

    def __init__(self) -> None:
        self.things: list[Thing] = []
        self._codes: dict[Thing, int] = {}

    def of(self, thing: Thing) -> int:
        """Return a thing's number."""
        code = self._codes.setdefault(thing, len(self.things))
        if code == len(self.things):
            if code == LARGEST_CODE:
                refuse(f"its units or stocks have more than {LARGEST_CODE:,} states of their own")
            self.things.append(thing)
        return code


class Packing:
    """The rows of a state: a code for each unit, each train's gate, the setting, a code for each shelf, and ranks.

    A unit's rank is 0, or else the base of its queue plus its place there. Queues of a higher priority come first.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, size = plant, len(plant.kinds)
        self.unit_codes, self.shelf_codes = Codes[tuple[Kind, Unit]](), Codes[Shelf]()
        self.setting_codes = Codes[Setting]()
        self.units, self.setting = slice(0, size), size + len(plant.gates)
        self.shelves = slice(self.setting + 1, self.setting + 1 + len(plant.stocks))
        jobs = [job for kind in plant.components.values() for job in kind.jobs]
        queues = {(-job.priority, at) for job in jobs for at in _queues(job.crew, job.spare)}
        self.ranks = slice(self.shelves.stop, self.shelves.stop + size * bool(queues))
        self.queue_length = size + 1
        self.queue_bases = {queue: number * self.queue_length for number, queue in enumerate(sorted(queues))}
        if len(queues) * self.queue_length >= LARGEST_CODE:
            refuse(f"its {size:,} units wait in too many queues, one for each priority")
        self._tables: dict[tuple[Trait, tuple[str, ...]], NDArray[Any]] = {}

    def first_state(self, off_duty: frozenset[str]) -> Packed:
        """Return the state of the plant when new."""
        plant, state = self.plant, np.zeros((self.ranks.stop, 1), dtype=np.uint16)
        waiting = [member for team in plant.teams for member in team.members[team.needed :]]
        reserves = {member.thing for member in waiting if isinstance(member.thing, int)}
        for at, kind in enumerate(plant.kinds):
            state[at] = self.unit_codes.of((kind, Unit(reserve=at in reserves, fresh=kind.opportunistic != NONE)))
        state[sorted(set(plant.gates) - {member.gate for member in waiting})] = 1
        state[self.setting] = self.setting_codes.of(Setting(off_duty, plant.demand_number(0)))
        state[self.shelves, 0] = [self.shelf_codes.of(Shelf(each.order_up_to)) for each in plant.model.spares.values()]
        return state

    def traits(self, states: Packed, trait: Trait, *names: str) -> NDArray[Any]:
        """Return a trait of each unit in each state. It is worked out once for each code."""
        table, things = self._tables.get((trait, names)), self.unit_codes.things
        if table is None or len(table) < len(things):
            more = np.array([trait(*each, *names) for each in things[0 if table is None else len(table) :]])
            table = self._tables[trait, names] = more if table is None else np.concatenate([table, more])
        return table.take(states[self.units])

    def capacities(self, states: Packed) -> Floats:
        """Return the capacity of each unit, and then of each train's gate."""
        units = floats(self.traits(states, Kind.capacity))
        return np.concatenate([units, states[self.units.stop : self.setting]]) if self.plant.gates else units

    def are_up(self, states: Packed, capacity: Floats) -> Flags:
        """Whether the system's capacity meets each state's demand."""
        least = floats([self.plant.least_capacity(demand) for _, demand in self.setting_codes.things])
        return capacity >= least.take(states[self.setting, :])


def _queues(crew: str | None, spare: str | None) -> list[str]:
    return [f"{family}.{name}" for family, name in (("crews", crew), ("spares", spare)) if name is not None]


def numbering() -> dict[bytes, int]:
    """Return a table that gives each new key the next number."""
    return defaultdict(count().__next__)


def numbers_of(columns: NDArray[Any], numbers: dict[bytes, int]) -> Indices:
    """Return the number of each column."""
    rows = np.ascontiguousarray(columns.T)
    keys = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist()
    return np.fromiter(map(numbers.__getitem__, keys), np.intp, len(keys))


def groups(values: NDArray[Any]) -> Iterator[Indices]:
    """Yield the places of equal numbers, or of equal columns."""
    labels = values if values.ndim == 1 else numbers_of(values, numbering())
    order = labels.argsort(kind="stable")
    labels, start = labels[order], 0
    for last in (labels[1:] != labels[:-1]).nonzero()[0].tolist():
        yield order[start : last + 1]
        start = last + 1
    if len(order):
        yield order[start:]
