"""Events and the gates above them."""

from collections.abc import Iterable
from typing import NamedTuple

from analytic.errors import NoExactMethodError

NEVER, ALWAYS = 0, 1
MAX_INPUTS = 1_000_000  # of all gates together


class Gate(NamedTuple):
    """True while at least `k` of its inputs are."""

    k: int
    inputs: tuple[int, ...]

    @property
    def kind(self) -> str:
        """Whether it is an "or", an "and" or a "vote"."""
        return "or" if self.k == 1 else "and" if self.k == len(self.inputs) else "vote"


class Logic:
    """Numbers events and gates as they are added. Gates that are alike get one number."""

    def __init__(self, most_inputs: int = MAX_INPUTS) -> None:
        self.most_inputs = most_inputs
        self.events: list[int] = []
        self.gates: dict[int, Gate] = {}
        self._known: dict[tuple[int, ...], int] = {}
        self._inputs = 0

    @property
    def size(self) -> int:
        """The first number that is still free."""
        return 2 + len(self.events) + len(self.gates)

    def event(self) -> int:
        """Add an event, independent of all others."""
        self.events.append(self.size)
        return self.events[-1]

    def any_of(self, inputs: Iterable[int]) -> int:
        """Add an or gate."""
        return self.at_least(1, dict.fromkeys(inputs))

    def all_of(self, inputs: Iterable[int]) -> int:
        """Add an and gate."""
        different = dict.fromkeys(inputs)
        return self.at_least(len(different), different)

    def at_least(self, k: int, inputs: Iterable[int]) -> int:
        """Add a voting gate. An input that is listed twice has two votes."""
        given = list(inputs)
        self._inputs += len(given)
        if self._inputs > self.most_inputs:
            raise NoExactMethodError(f"its logic has more than {self.most_inputs:,} inputs to gates")
        k, unknown = k - given.count(ALWAYS), tuple(each for each in given if each > ALWAYS)
        if not 0 < k <= len(unknown):
            return ALWAYS if k <= 0 else NEVER
        if len(set(unknown)) == 1:
            return unknown[0]
        number = self._known.setdefault((k, *sorted(unknown)), self.size)
        self.gates.setdefault(number, Gate(k, unknown))
        return number
