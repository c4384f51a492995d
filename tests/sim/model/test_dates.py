"""Dates as model times, and the day of the week that follows from them."""

from datetime import date, datetime
from functools import partial

import pytest

import cbmlab
from sim.model.dates import moment_at, time_of

START = date(2027, 1, 1)  # a Friday


def weekday_fitter(**keys):
    pump = {"life": {"distribution": "exponential", "mean": 20}}
    pump["corrective"] = {"duration": {"distribution": "exponential", "mean": 2}, "crew": "fitter"}
    shift = {"days": keys.pop("days", ["mon", "tue", "wed", "thu", "fri"]), "start": "08:00", "end": "16:00"}
    return {"time_unit": "hour", "components": {"pump": pump}, "crews": {"fitter": {"shifts": [shift]}}, **keys}


@pytest.mark.parametrize(
    ("moment", "unit", "time"),
    [
        (datetime(2027, 1, 2, 6), "hours", 30),
        (datetime(2029, 1, 1), "day", 731),
        (datetime(2026, 12, 18), "week", -2),
        (datetime(2029, 1, 1), "year", 2),
        (datetime(2007, 7, 1), "year", -19.5),
        (datetime(2027, 2, 15), "month", 1.5),
    ],
)
def test_a_date_is_a_time_and_back(moment, unit, time):
    assert time_of(moment, START, unit) == time
    assert moment_at(time, START, unit) == moment


def test_a_month_after_the_31st_is_the_last_day_of_the_next():
    assert moment_at(1, date(2028, 1, 31), "month") == datetime(2028, 2, 29)


@pytest.mark.parametrize("command", [cbmlab.solve, partial(cbmlab.simulate, replications=20, engine="simpy", jobs=1)])
def test_shifts_follow_the_weekday_of_the_start(command):
    dated = command(weekday_fitter(start=START), horizon=100).to_dict()["measures"]
    by_hand = command(weekday_fitter(days=["mon", "thu", "fri", "sat", "sun"]), horizon=100).to_dict()["measures"]
    assert dated == by_hand
    assert dated != command(weekday_fitter(), horizon=100).to_dict()["measures"]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"start": "next year"}, 'start is "next year"; it must be a date'),
        ({"start": 2027}, "start is 2027; it must be a date"),
        ({"start": datetime(2027, 1, 1, 6)}, "without a time of day"),
        ({"start": START, "time_unit": "km"}, 'time_unit is "km"; with a start date'),
    ],
)
def test_a_bad_start_is_refused(keys, complaint):
    with pytest.raises(cbmlab.InputError, match=complaint):
        cbmlab.load(weekday_fitter(**keys))


def test_a_checkpoint_can_tell_starts_apart():
    assert '"start_date": "2027-01-01"' in cbmlab.load(weekday_fitter(start="2027-01-01")).model.describe()
