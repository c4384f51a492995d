"""Cutting a horizon into the periods of a forecast, and reading times such as "10 years"."""

import datetime
import math
import re
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

from analytic.errors import InputError
from analytic.rounding import exceeds
from sim.model.dates import DATED_UNITS, days_in, moment_at, months_in, time_of
from sim.model.spec import Header, show
from sim.model.system import Dynamic

MAX_PERIODS = 1200

_IN_WORDS = re.compile(r"(\d+\.?\d*|\.\d+)?\s*([a-z]+)")


@dataclass(frozen=True)
class Span:
    """The time after `start`, up to and including `end`. The first span holds time zero too."""

    start: float
    end: float
    start_date: datetime.datetime | None = None
    end_date: datetime.datetime | None = None

    @property
    def length(self) -> float:
        """How long it lasts."""
        return self.end - self.start


def in_time_units(model: Header, name: str, time: float | str | None) -> float | None:
    """Return a time from zero that may be given in words, such as "10 years". Anything but text is left as it is."""
    return _multiple(model, name, time, 1) if isinstance(time, str) else time


def spans_of(model: Header, horizon: float, period: float | str) -> list[Span]:
    """Cut a horizon into periods, of which the last may be shorter."""
    if not isinstance(model, Dynamic):
        raise InputError(f"period is {show(period)}, but this kind of model has missions of its own; leave it out.")
    length = in_time_units(model, "period", period)
    if isinstance(length, bool) or not isinstance(length, Real) or not 0 < length < math.inf:
        raise InputError(f'period is {show(period)}; it must be a positive, finite time, or a word such as "year".')
    if math.isinf(horizon):
        raise InputError(f"period is {show(period)}, but there is no horizon to cut up; give one.")
    ends: list[float] = []
    while exceeds(horizon, end := _multiple(model, "period", period, len(ends) + 1)):
        ends.append(end)
        if len(ends) >= MAX_PERIODS:
            raise InputError(
                f"period is {show(period)}, which cuts the horizon of {horizon:g} into more than {MAX_PERIODS:,} "
                "periods; lengthen it, or shorten the horizon."
            )
    return spans_between(model, [*ends, horizon])


def spans_between(model: Dynamic, ends: list[float] | tuple[float, ...]) -> list[Span]:
    """Return the spans from zero to each end in turn, with their dates if the model has a start."""
    times, zero = [0.0, *ends], model.start_date
    dates = [moment_at(time, zero, model.time_unit) if zero else None for time in times]
    return [Span(*span, *dated) for span, dated in zip(pairwise(times), pairwise(dates), strict=True)]


def _multiple(model: Header, name: str, time: float | str, times: int) -> float:
    """Return the end of so many spans. From a start date, months, quarters and years are those of the calendar."""
    try:
        return times * float(time)
    except ValueError:
        words = _IN_WORDS.fullmatch(str(time).strip().lower())
    length = words and days_in(words[2])
    if not (words and length):
        raise InputError(f'{name} is {show(time)}; it must be a number, or words such as "year" or "6 months".')
    unit = days_in(model.time_unit)
    if unit is None:
        raise InputError(
            f'{name} is {show(time)}, but time_unit is "{model.time_unit}"; give a number, or set time_unit to '
            f"{DATED_UNITS}."
        )
    count, months, own_months = times * float(words[1] or 1), months_in(words[2]), months_in(model.time_unit)
    if months and own_months:
        return count * months / own_months
    if months and isinstance(model, Dynamic) and model.start_date:
        return time_of(moment_at(count * months, model.start_date, "month"), model.start_date, model.time_unit)
    return float(f"{count * length / unit:.15g}")  # so that a year is 8760 hours to the last digit
