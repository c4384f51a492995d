"""A world copied into one block of 64-bit words.

A record is its shared fields in order, a word each. A list is its length and then its items. A field that
holds a record or a list holds its address, or zero for None.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from operator import attrgetter
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from sim.core.records import is_constant, shared_fields, walk
from sim.core.world import World
from sim.engines.grain import grain_of

WORD_BYTES = 8

Words = NDArray[np.int64]


class Image:
    """A world's words, with addresses counted from the start of the block. The world itself comes first."""

    def __init__(self, world: World) -> None:
        self.world_type = type(world)
        self.slots = len(world.totals)
        plan = _Plan()
        records = list(walk(world))
        world.grain = grain_of(records)
        plan.place(record for record in records if not is_constant(type(record)))
        self.changing_words = plan.size  # the head of the block, which each replication must restore
        plan.place(record for record in records if is_constant(type(record)))
        world.changing_words, world.kept_from = self.changing_words, plan.size
        self._room = world.most_kept * self.changing_words
        self._words, self._addresses = plan.write()
        self._trace = slice(plan.starts[id(world.trace)] + 1, plan.starts[id(world.trace)] + 1 + len(world.trace))

    def load(self) -> Words:
        """Return a copy whose addresses point into itself."""
        memory = np.empty(len(self._words) + self._room, dtype=np.int64)
        memory[: len(self._words)] = self._words
        memory[self._addresses] += memory.ctypes.data
        return memory

    def read_trace(self, memory: Words) -> list[float]:
        """Return the number of rows that the trace wanted, and then the trace."""
        rows = memory[list(shared_fields(self.world_type)).index("trace_rows")]
        return [int(rows), *memory[self._trace].view(np.float64).tolist()]


class _Plan:
    """Where each record and list goes. They are written class by class and field by field, which is quick."""

    def __init__(self) -> None:
        self.size = 0
        self.starts: dict[int, int] = {}
        self._records: defaultdict[type, list[object]] = defaultdict(list)
        self._lists: defaultdict[Any, list[list[Any]]] = defaultdict(list)  # by the type of their items

    def place(self, records: Iterable[object]) -> None:
        """Give the next words to these records, each followed by its lists."""
        list_fields: dict[type, list[tuple[str, Any]]] = {}
        for record in records:
            fields = shared_fields(type(record))
            if type(record) not in list_fields:
                list_fields[type(record)] = [
                    (name, get_args(hint)[0]) for name, hint in fields.items() if get_args(hint)
                ]
            self._reserve(record, len(fields), self._records[type(record)])
            for name, item_type in list_fields[type(record)]:
                items = getattr(record, name)
                if id(items) not in self.starts:
                    self._reserve(items, 1 + len(items), self._lists[item_type])

    def write(self) -> tuple[Words, NDArray[np.intp]]:
        """Return the words, and the positions of those that hold addresses."""
        words, is_address = np.zeros(self.size, dtype=np.int64), np.zeros(self.size, dtype=np.bool_)
        for positions, hint, values in self._columns():
            if hint is float:
                words.view(np.float64)[positions] = values
            elif hint is int or hint is bool:
                words[positions] = values
            else:
                starts = np.array([self.starts.get(id(value), -1) for value in values], dtype=np.int64)
                words[positions], is_address[positions] = starts.clip(min=0) * WORD_BYTES, starts >= 0
        return words, np.flatnonzero(is_address)

    def _reserve(self, part: Any, words: int, like_parts: list[Any]) -> None:
        like_parts.append(part)
        self.starts[id(part)] = self.size
        self.size += words

    def _columns(self) -> Iterator[tuple[Any, Any, list[Any]]]:
        """Yield values of one type, with their positions."""
        for cls, records in self._records.items():
            starts = np.array([self.starts[id(record)] for record in records])
            for offset, (name, hint) in enumerate(shared_fields(cls).items()):
                yield starts + offset, hint, list(map(attrgetter(name), records))
        for item_type, lists in self._lists.items():
            starts, lengths = np.array([self.starts[id(items)] for items in lists]), list(map(len, lists))
            yield starts, int, lengths
            shifts = np.repeat(starts + 1 + lengths - np.cumsum(lengths), lengths)
            yield shifts + np.arange(len(shifts)), item_type, list(chain.from_iterable(lists))
