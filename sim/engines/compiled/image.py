"""A world copied into one block of 64-bit words.

A record is its shared fields in order, a word each. A list is its length and then its items. A field that
holds a record or a list holds its address, or zero for None.
"""

import functools
from collections.abc import Callable, Iterable
from itertools import repeat
from operator import attrgetter
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from sim.core.records import is_constant, shared_fields, walk
from sim.core.world import World
from sim.engines.grain import grain_of

WORD_BYTES = 8

Words = NDArray[np.int64]

_REAL, _WHOLE, _ADDRESS = b"r", b"w", b"a"  # the kinds of word


class Image:
    """A world's words, with addresses counted from the start of the block. The world itself comes first."""

    def __init__(self, world: World) -> None:
        self.world_type = type(world)
        self.slots = len(world.totals)
        records, draft = list(walk(world)), _Draft()
        draft.add([record for record in records if not is_constant(type(record))])
        self.changing_words = len(draft.values)  # the head of the block, which each replication must restore
        draft.add([record for record in records if is_constant(type(record))])
        world.grain, world.changing_words, world.kept_from = grain_of(records), self.changing_words, len(draft.values)
        draft.update_first(world)
        self._room = world.most_kept * self.changing_words
        self._words, self._addresses = draft.words()
        first_cell = draft.starts[id(world.trace)] + 1
        self._trace = slice(first_cell, first_cell + len(world.trace))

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


class _Shape(NamedTuple):
    """How the records of one class are written."""

    read: Callable[[Any], tuple[Any, ...]]
    kinds: bytes
    lists: list[tuple[int, bytes]]  # the place of each field that is one, and the kind of its items


@functools.cache
def _shape(cls: type) -> _Shape:
    fields = shared_fields(cls)
    get = attrgetter(*fields)
    lists = [(place, _kind(get_args(hint)[0])) for place, hint in enumerate(fields.values()) if get_args(hint)]
    return _Shape(
        get if len(fields) > 1 else lambda record: (get(record),), b"".join(map(_kind, fields.values())), lists
    )


def _kind(hint: Any) -> bytes:
    return _REAL if hint is float else _WHOLE if hint is int or hint is bool else _ADDRESS


class _Draft:
    """The words as Python objects, which NumPy then converts kind by kind."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self.starts: dict[int, int] = {}  # of each record and list, by its id
        self._kinds = bytearray()

    def add(self, records: Iterable[Any]) -> None:
        """Give the next words to these records, each followed by its lists."""
        values, kinds, starts = self.values, self._kinds, self.starts
        for record in records:
            read, own_kinds, lists = _shape(record.__class__)
            starts[id(record)], fields = len(values), read(record)
            values += fields
            kinds += own_kinds
            for place, kind in lists:
                if id(items := fields[place]) not in starts:
                    starts[id(items)] = len(values)
                    values.append(len(items))
                    values += items
                    kinds += _WHOLE + kind * len(items)

    def update_first(self, record: Any) -> None:
        """Read the first record again."""
        fields = _shape(record.__class__).read(record)
        self.values[: len(fields)] = fields

    def words(self) -> tuple[Words, NDArray[np.intp]]:
        """Return the words, and the positions of those that hold addresses."""
        values, kinds = np.fromiter(self.values, object, len(self.values)), np.frombuffer(self._kinds, np.uint8)
        words = np.zeros(len(values), dtype=np.int64)
        real, whole, links = (np.flatnonzero(kinds == ord(kind)) for kind in (_REAL, _WHOLE, _ADDRESS))
        words.view(np.float64)[real], words[whole] = values[real], values[whole]
        targets = np.fromiter(map(self.starts.get, map(id, values[links].tolist()), repeat(-1)), np.int64, len(links))
        addresses = links[targets >= 0]
        words[addresses] = targets[targets >= 0] * WORD_BYTES
        return words, addresses
