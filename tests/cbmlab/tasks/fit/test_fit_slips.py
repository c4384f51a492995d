"""Slips in field data or options that would bias a fit are refused or named."""

import numpy as np
import pytest

import cbmlab
from analytic.errors import InputError

SEALS = {"tag": list("abcde"), "hours": [10, 20, 30, 40, 50], "why": ["Leak", "failed", "running", "Planned", "leak"]}
OPEN = {"installed": ["2020-01-01"] * 3, "failure date": ["2020-01-11", "", "2020-01-21"]}


def mean_life(table, **options):
    fit = cbmlab.fit("life", table, distribution="exponential", **options)
    return fit.parameters["mean"].value, " ".join(fit.notes)


@pytest.mark.parametrize(
    ("kind", "table", "options", "message"),
    [
        ("life", SEALS, {"event": "why", "failed": "leak,faild"}, 'names "faild".*Did you mean "failed"'),
        ("repairs", SEALS, {"event": "why", "failed": "leak", "replaced": "planed"}, '--replaced names "planed"'),
        ("life", SEALS, {}, "why may say which units failed; give --event why"),
        ("life", SEALS, {"failed": "leak"}, "give --event why"),
        ("life", SEALS, {"failed": "burst"}, "--failed needs a column"),
        ("life", {"hours": [3, 5], "Removal reason": ["worn", "upgrade"]}, {}, "--event 'Removal reason'"),
        ("life", OPEN, {}, "row 2: failure date is empty.*--end"),
        ("life", OPEN, {"end": "2019-05-05"}, "row 1: installed .* cannot come after --end"),
        ("life", {"hours": [3, 5]}, {"end": "9"}, "--end is for a table of dates"),
        ("life", {"days": [3, 5]}, {"time_unit": "hour"}, "days counts days, but --time-unit is hour"),
    ],
)
def test_a_doubt_is_refused_with_the_option_that_settles_it(kind, table, options, message):
    with pytest.raises(InputError, match=message):
        cbmlab.fit(kind, table, **options)


def test_the_values_that_count_as_survivors_are_named():
    mean, notes = mean_life(SEALS, event="why", failed="leak,failed")
    assert mean == pytest.approx(150 / 3)
    assert "2 rows counted as not failed, with why planned, running" in notes
    assert mean_life(SEALS, event="none")[0] == pytest.approx(150 / 5)


@pytest.mark.parametrize("status", [{}, {"status": ["F", "", "F"]}, {"status": ["F", "running", "F"]}])
def test_a_unit_with_no_failure_date_runs_until_the_end_of_the_records(status):
    assert mean_life(OPEN | status, end="2020-01-31")[0] == pytest.approx((10 + 30 + 20) / 2)


def test_a_failure_with_no_date_is_not_taken_for_a_survivor():
    assert mean_life(OPEN | {"status": ["F"] * 3}, end="2020-01-31")[0] == pytest.approx((10 + 20) / 2)


def test_leaving_out_rows_that_may_be_survivors_warns_of_the_bias():
    assert "too short" in mean_life({"tag": list("abc"), "hours": [3, None, 5]})[1]
    assert "too short" not in mean_life({"hours": [3, None, 5], "status": ["F"] * 3})[1]


@pytest.mark.parametrize("way", [1, -1])
def test_a_level_that_resets_is_refused_until_each_life_has_a_name(way):
    lives = np.random.default_rng(1).normal(1, 0.3, (3, 8)).cumsum(axis=1)
    levels = way * (lives - lives[:, :1]).ravel()
    with pytest.raises(InputError, match=r"replacement \(rows 9, 17\).*new name"):
        cbmlab.fit("degradation", {"time": range(24), "level": levels})
    named = {"unit": np.repeat([1, 2, 3], 8), "time": [*range(8)] * 3, "level": levels}
    assert cbmlab.fit("degradation", named, process="wiener").parameters["drift"].value == pytest.approx(way, abs=0.2)


def test_a_level_that_is_mostly_noise_is_not_taken_for_replacements():
    levels = np.random.default_rng(2).normal(0.05, 1, (100, 20)).cumsum(axis=1)
    table = {"unit": np.repeat(range(100), 20), "time": [*range(20)] * 100, "level": levels.ravel()}
    assert cbmlab.fit("degradation", table).parameters["sigma"].value == pytest.approx(1, abs=0.05)
