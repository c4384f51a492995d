"""When a crew may work: windows that repeat, as weekly shifts do or a replayed series of the weather."""

import math
from functools import cached_property, lru_cache
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from analytic.rounding import exceeds
from sim.model.spec import Count, NonNegativeOrNever, Positive, Real, Spec, reject

_DAYS_A_YEAR = 365.25
_LEAP_DAYS = 0.004  # the share by which a series of whole years may be longer or shorter


class Roster(NamedTuple):
    """Windows that repeat after `period`. Its dates are in whole ticks, so that they never drift."""

    spans: list[tuple[int, int]]  # disjoint and in order, within one period
    period: int
    ticks_a_unit: float
    min_window: float = 0.0  # what must be left of a window for a job to start, unless the job is shorter
    overtime: bool = False  # whether work in hand goes on when a window closes
    offsets: int = 1  # each replication starts at one of so many evenly spaced points

    @property
    def open_at_zero(self) -> bool:
        """Whether the period starts within a window."""
        return self.spans[0][0] == 0

    @property
    def changes(self) -> list[int]:
        """The dates in (0, period] at which a window opens or closes. There are none if it is always open."""
        inner = [edge for span in self.spans for edge in span if 0 < edge < self.period]
        return inner + [self.period] * (self.open_at_zero != (self.spans[-1][1] == self.period))

    @property
    def longest_window(self) -> float:
        """The longest time for which work may go on."""
        longest = max(end - start for start, end in self._windows())
        return math.inf if longest == self.period else longest / self.ticks_a_unit

    def longest_wait(self, job: float) -> float:
        """Return the longest that a job of this length may wait for a window in which it can start."""
        needed = min(job, self.min_window) * self.ticks_a_unit
        fit = [(start, end) for start, end in self._windows() if not exceeds(needed, end - start)]
        if not (fit and self.changes):
            return 0.0
        opens = [*(start for start, _ in fit[1:]), fit[0][0] + self.period]
        return max(start - end + needed for start, (_, end) in zip(opens, fit, strict=True)) / self.ticks_a_unit

    def _windows(self) -> list[tuple[int, int]]:
        """Return the spans, with the last running on into the first where they meet."""
        first, *rest = self.spans
        if rest and self.open_at_zero and rest[-1][1] == self.period:
            return [*rest[:-1], (rest[-1][0], self.period + first[1])]
        return self.spans


class Access(Spec):
    """A time series, such as wave height, that lets a crew work only while it is within a limit. It repeats."""

    series: Annotated[tuple[Annotated[float, Field(strict=True, allow_inf_nan=False)], ...], Field(min_length=1)]
    """Its values, each holding for `step`; in a file also `{ file = "waves.csv", column = "height" }`."""
    step: Positive
    """The time from one value to the next."""
    limit: Real
    """The greatest value at which the crew can work. Above it, work is interrupted, even with `overtime`."""
    min_window: NonNegativeOrNever = 0.0
    """A job starts only if access will last this long, or else to the job's end; inf asks that the whole job fit."""
    offsets: Count | None = None
    """Each replication starts at one of so many evenly spaced values, and with 1 at the first. By default there is
    one for each year of a series of two or more whole years, and else one for each value."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self._spans:
            reject("limit", f"is {self.limit:g}, but the series is never below {min(self.series):g}; raise the limit.")
        if (self.offsets or 1) > len(self.series):
            reject("offsets", f"is {self.offsets}, but the series has {len(self.series)} values; lower it.")
        return self

    def roster(self, days_a_unit: float | None) -> Roster:
        """Return its windows, given the length of the time unit if that is known."""
        count = len(self.series)
        years = count * self.step * (days_a_unit or 0.0) / _DAYS_A_YEAR
        seasonal = 2 <= round(years) <= count and abs(years / round(years) - 1) <= _LEAP_DAYS
        offsets = self.offsets or (round(years) if seasonal else count)
        return Roster(self._spans, count, 1 / self.step, self.min_window, False, offsets)

    @cached_property
    def _spans(self) -> list[tuple[int, int]]:
        return _spans_within(self.series, self.limit)


@lru_cache(maxsize=8)  # a search builds hundreds of models on one long series
def _spans_within(series: tuple[float, ...], limit: float) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(np.less_equal(series, limit), prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
