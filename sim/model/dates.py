"""Dates as model times and back. Time zero is 00:00 on a model's `start_date`, and there is no summer time."""

import calendar
import datetime
import math
from typing import Annotated, Any

from pydantic import BeforeValidator

from analytic.errors import InputError
from sim.model.resources import MINUTES_A_DAY, minutes_in
from sim.model.spec import reject, show

DATED_UNITS = "second, minute, hour, day, week, month or year"

_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_MINUTE = datetime.timedelta(minutes=1)


def _read_date(value: Any) -> datetime.date:
    try:
        moment = datetime.datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        moment = None
    if isinstance(moment, datetime.datetime):
        moment = moment.date() if moment.time() == datetime.time() else None
    if not isinstance(moment, datetime.date):
        reject("", f"is {show(value)}; it must be a date such as 2027-01-01, without a time of day.")
    return moment


Date = Annotated[datetime.date, BeforeValidator(_read_date)]


def months_in(unit: str) -> int | None:
    """Return the number of months in a month, quarter or year, and None for any other unit."""
    return _MONTHS_IN.get(unit.lower().removesuffix("s"))


def days_in(unit: str) -> float | None:
    """Return the length of a unit where no date is given: a year has 365 days, and a month a twelfth of that."""
    months, minutes = months_in(unit), minutes_in(unit)
    return 365 * months / 12 if months else minutes and minutes / MINUTES_A_DAY


def time_of(moment: datetime.date, start: datetime.date, time_unit: str) -> float:
    """Return the model time of a date, or of a date and time; it is negative before the start.

    In months or years, time follows the calendar, so that every anniversary of the start is a whole number.
    """
    moment, zero = _as_moment(moment), _as_moment(start)
    months = months_in(time_unit)
    if months is None:
        return (moment - zero) / _MINUTE / _minutes(time_unit)
    whole = 12 * (moment.year - zero.year) + moment.month - zero.month
    whole -= _months_after(zero, whole) > moment
    before, after = _months_after(zero, whole), _months_after(zero, whole + 1)
    return (whole + (moment - before) / (after - before)) / months


def moment_at(time: float, start: datetime.date, time_unit: str) -> datetime.datetime:
    """Return the date and time of a model time, to the second: the inverse of `time_of`."""
    zero, months = _as_moment(start), months_in(time_unit)
    try:
        if months is None:
            return zero + datetime.timedelta(seconds=round(60 * time * _minutes(time_unit)))
        whole = math.floor(time * months)
        before, after = _months_after(zero, whole), _months_after(zero, whole + 1)
        return before + datetime.timedelta(seconds=round((time * months - whole) * (after - before).total_seconds()))
    except OverflowError:
        raise InputError(f"the time {time:g} from {start} has no date; dates run from the year 1 to 9999.") from None


def _months_after(zero: datetime.datetime, months: int) -> datetime.datetime:
    """Keep the day of the month, or take the last day of a month that is too short."""
    year, month = divmod(12 * zero.year + zero.month - 1 + months, 12)
    if not datetime.MINYEAR <= year <= datetime.MAXYEAR:
        raise InputError(f"the year {year} is out of reach; dates run from the year 1 to 9999.")
    return zero.replace(year=year, month=month + 1, day=min(zero.day, calendar.monthrange(year, month + 1)[1]))


def _as_moment(date: datetime.date) -> datetime.datetime:
    if isinstance(date, datetime.datetime):
        return date.replace(tzinfo=None)
    return datetime.datetime.combine(date, datetime.time())


def _minutes(time_unit: str) -> float:
    minutes = minutes_in(time_unit)
    if minutes is None:
        raise InputError(f'time_unit is "{time_unit}"; dates need {DATED_UNITS}.')
    return minutes
