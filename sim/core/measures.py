"""A measure is a ratio of two weighted sums of a replication's totals."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from sim.core.world import TIME

Weights = Mapping[int, float]


@dataclass(frozen=True)
class Measure:
    """The mean of `numerator` over the mean of `denominator`, which is one for each replication if None."""

    name: str
    numerator: Weights
    denominator: Weights | None = field(default_factory=lambda: {TIME: 1.0})
    # A share lies in [0, 1]; a count is of events; an amount is any other that is not negative.
    kind: Literal["share", "count", "amount", "signed"] = "amount"
    complement: bool = False  # report one less the ratio, which keeps the digits of a share near 1
    always: bool = False  # report it even if it is zero throughout
    possible: bool = True  # False where the model rules out any value but zero
    spread: bool = False  # keep each replication's value, for percentiles
    at_time: float | None = None  # a point of a curve over time, rather than a measure of its own
    period: int | None = None  # where that point stands for a period that ends there: its number, from 0


def in_period(name: str, number: int) -> str:
    """Return the name that a measure has in one period, counted from 0."""
    return f"{name}@period {number + 1}"
