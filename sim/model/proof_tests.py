"""Tests that find only some of a unit's hidden failures, such as partial strokes and imperfect proof tests."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from sim.model.calendars import Moment
from sim.model.spec import Name, NonNegative, PositiveOrNever, Spec
from sim.model.today import ByCopy

MAX_TESTED_MODES = 60  # a set of them is the bits of one integer


class ProofTest(Spec):
    """A test on the calendar, which takes no time and needs no crew. What it does not find stays hidden."""

    every: PositiveOrNever
    """Test at every multiple of this."""
    first: ByCopy[Moment] | None = None
    """The time or date from which `every` counts, and the first test: one value, or one for each copy."""
    finds: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """The hidden failure modes that it looks for; all by default."""
    coverage: Annotated[float, Field(strict=True, gt=0, le=1)] = 1.0
    """The share of their failures that it finds. It never finds the rest, and nor does a test of less coverage."""
    cost: NonNegative = 0.0
    """Paid for each test of one copy."""

    def looks_for(self, mode: str | None) -> bool:
        """Say whether it looks for the failures of a mode, or for those that have none."""
        return self.finds is None or mode in self.finds

    def found_among(self, modes: Iterable[str]) -> int:
        """Return the set of faults that it looks for, given all of a component's modes."""
        return sum(bit for mode, bit in fault_bits(modes).items() if self.looks_for(mode))


def fault_bits(modes: Iterable[str]) -> dict[str | None, int]:
    """Return the bit that stands for each mode in a set of faults, after that of a failure which has no mode."""
    return {mode: 1 << place for place, mode in enumerate((None, *modes))}
