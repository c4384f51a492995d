"""What is expected of a process at each time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import Piecewise
from analytic.rounding import simple_fraction

MAX_DATES = 5000


class Instants(NamedTuple):
    """The times at which something has a chance of happening. The tables have a row for each, and the same columns."""

    times: Floats
    lumps: Floats
    """What is earned then."""
    before: Floats
    """Just before, in the columns that are chances."""
    after: Floats

    @classmethod
    def of(cls, rows: Sequence[tuple[float, Floats, Floats, Floats]], columns: int) -> "Instants":
        """Gather them from their rows."""
        lumps, before, after = floats([row[1:] for row in rows]).reshape(len(rows), 3, columns).transpose(1, 0, 2)
        return cls(floats([row[0] for row in rows]), lumps, before, after)


@dataclass(frozen=True, eq=False)
class Course:
    """Chances and rates, a column for each: from time zero or, in the long run, over one period."""

    curves: Piecewise
    instants: Instants
    period: float = math.inf
    """Zero if nothing ever changes, and inf if nothing repeats."""

    @classmethod
    def steady(cls, values: Floats) -> "Course":
        """Return the course that always has these values."""
        return cls(Piecewise(floats([0.0, 1.0]), values[None, None]), Instants.of([], len(values)), 0.0)

    def at(self, times: Floats) -> Floats:
        """Return a row for each time."""
        return rows_at([self], times)[0]

    def mapped(self, matrix: Floats) -> "Course":
        """Return the course of some weighted sums of the columns."""
        times, *tables = self.instants
        curves = Piecewise(self.curves.edges, self.curves.series @ matrix)
        return replace(self, curves=curves, instants=Instants(times, *(table @ matrix for table in tables)))

    def edges_until(self, end: float) -> Floats:
        """Return the times between which the curves are smooth."""
        edges = self._repeated(self.curves.edges, end)
        return floats(edges[edges < end])

    def instants_until(self, end: float) -> Instants:
        """Return the instants of all the periods up to an end."""
        if math.isinf(self.period):
            return self.instants
        times, *tables = self.instants
        repeats = len(self._repeated(np.zeros(1), end))
        return Instants(self._repeated(times, end), *(np.tile(table, (repeats, 1)) for table in tables))

    def _repeated(self, times: Floats, end: float) -> Floats:
        if math.isinf(self.period):
            return times
        starts = self.period * np.arange(round(end / self.period) if self.period else 0)
        return floats(np.add.outer(starts, times)).ravel()


def rows_at(courses: Sequence[Course], times: Floats) -> list[Floats]:
    """Return the rows of several courses. Those that were mapped from one share most of the work."""
    rows, edges, places = [], None, None
    for course in courses:
        if places is None or course.curves.edges is not edges:
            edges, places = course.curves.edges, course.curves.places(times % course.period if course.period else times)
        rows.append(np.maximum(course.curves.at_places(places), 0.0))
    return rows


def common_period(periods: Sequence[float]) -> float:
    """Return the time after which some calendars all repeat."""
    beat = min(periods, default=1.0)
    beats = math.lcm(*(simple_fraction(period / beat).numerator for period in periods))
    if beats > MAX_DATES:
        raise NoExactMethodError(f"the calendar has more than {MAX_DATES:,} dates before it repeats")
    return beat * beats
