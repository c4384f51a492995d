"""Only what was under watch counts, and age counts from when a unit was new."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cbmlab
from analytic.errors import InputError

DAY = pd.Timedelta(days=1)


def values(*arguments, **options):
    return [estimate.value for estimate in cbmlab.fit(*arguments, **options).parameters.values()]


def has_note(fit, words):
    return any(words in note for note in fit.notes)


@pytest.fixture(scope="module")
def fleet():
    random = np.random.default_rng(1)
    installed = pd.Series(pd.Timestamp("2010-01-01") + random.integers(0, 3000, 80) * DAY)
    ended = installed + (3000 * random.weibull(2.5, 80)).round() * DAY
    return installed, ended, random.random(80) < 0.8


@pytest.mark.parametrize("layout", ["one date", "status", "retired"])
def test_a_life_that_ends_after_the_end_of_watching_was_still_running_then(fleet, layout):
    installed, ended, failed = fleet
    failed = failed | (layout == "one date")
    columns = {
        "one date": {"failure date": ended.where(ended < "2023")},
        "status": {"date": ended, "status": np.where(failed, "failed", "suspended")},
        "retired": {"failure date": ended.where(failed), "retired": ended.where(~failed)},
    }
    ages, seen = (ended.clip(upper=pd.Timestamp("2019-01-01")) - installed).dt.days, failed & (ended <= "2019-01-01")
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(ages, ~seen), floc=0)
    table = {"installed": installed} | columns[layout]
    assert values("life", table, end="2019-01-01", distribution="weibull") == pytest.approx([shape, scale], rel=1e-4)


@pytest.mark.parametrize("date", ["2020-03-01 14:00", "2020-03", "2020"])
def test_a_failure_within_the_last_day_month_or_year_of_watching_counts(date):
    table = {"installed": ["2015-01-01"] * 4, "failure date": ["2018-05-05", "2019-06-06", date, ""]}
    assert cbmlab.fit("life", table, end="2020-03-01", distribution="exponential").details["failures"] == 3


@pytest.mark.parametrize(("before", "after"), [("hours on", "hours off"), ("km in", "km out"), ("fitted at", "hours")])
def test_readings_of_a_machines_meter_are_not_taken_for_ages(before, after):
    table = {before: [0, 900, 2000, 2800], after: [900, 2000, 2800, 4000]}
    with pytest.raises(InputError, match="--installed"):
        cbmlab.fit("life", table, time=after)
    assert values("life", table, time=after, installed=before, distribution="exponential") == pytest.approx([1000])


@pytest.mark.parametrize(
    ("window", "years"), [({"end": 6000}, range(1, 7)), ({"end": 6500}, range(1, 7)), ({"start": 3500}, range(5, 11))]
)
def test_only_the_periods_wholly_within_the_watch_count(window, years):
    table = pd.DataFrame([(unit, 1000 * n, n * n + unit) for unit in range(3) for n in range(1, 11)])
    table.columns = ["unit", "hours", "failures"]
    rate = table["failures"][(table["hours"] / 1000).isin(years)].mean() / 1000
    assert values("repairs", table, count="failures", fix={"shape": 1}, **window)[1] == pytest.approx(1 / rate)


def test_the_start_and_end_cut_short_a_watch_that_the_rows_give_but_do_not_move_its_birth():
    days = [0, 50, 300, 450, 700, 900, 1000]
    table = {"date": pd.Timestamp("2020-01-01") + np.array(days) * DAY, "event": ["start", *["failure"] * 5, "end"]}
    window = {"start": "2020-04-10", "end": "2022-03-11"}  # days 100 and 800
    scale = values("repairs", table, fix={"shape": 2}, repair="minimal", **window)[1]
    assert scale == pytest.approx(((800**2 - 100**2) / 3) ** 0.5)


def test_beside_years_of_failure_a_date_of_installation_is_its_year():
    table = {"year": [2012, 2015, 2016, 2018], "unit": list("aaaa"), "installed": ["2010-01-01"] * 4}
    assert values("repairs", table, start=2010, end=2020, fix={"shape": 1}, repair="minimal")[1] == pytest.approx(2.5)


def test_a_list_of_failures_is_suspected_of_lacking_the_units_that_had_none():
    table = pd.DataFrame({"unit": list("aabcdd"), "hours": [30, 80, 50, 20, 10, 90], "event": "failure"})
    assert has_note(cbmlab.fit("repairs", table, end=100, repair="minimal"), "every unit here has failed")
    table.loc[6] = ["e", 100, "end"]
    whole = cbmlab.fit("repairs", table, end=100, repair="minimal", fix={"shape": 1})
    assert not has_note(whole, "every unit here has failed")
    assert whole.parameters["scale"].value == pytest.approx(500 / 6)


def test_wear_that_is_first_read_late_starts_from_the_date_of_installation():
    random, dates = np.random.default_rng(2), pd.date_range("2014-03-01", periods=5, freq="730D")
    rows = []
    for unit in range(40):
        installed = pd.Timestamp("2005-01-01") + 40 * unit * DAY
        losses = random.gamma(20 * np.diff((dates - installed).days, prepend=0) / 365, 0.01)
        rows += [(unit, installed, date, wall) for date, wall in zip(dates, 12 - losses.cumsum(), strict=True)]
    table = pd.DataFrame(rows, columns=["unit", "installed", "date", "wall"])
    fit = cbmlab.fit("degradation", table, process="gamma-plain", power_law=True)
    assert fit.details["initial"] == pytest.approx(12, abs=0.15)  # the first readings are near 10.6
    assert "shape_rate (per" not in str(fit)  # under a power of time it is no rate


@pytest.mark.parametrize(("back_to", "recovers"), [(1, False), (2, True)])
def test_improvements_that_skip_a_state_are_repairs_rather_than_recovery(back_to, recovers):
    paths = [[1, 1, 2, 2, 3, 3, back_to, 2], [1, 2, 2, 3, 3, 3, 4, 4], [1, 1, 1, 2, 3, back_to, back_to, 2]]
    rows = [(unit, age, grade) for unit, path in enumerate(paths) for age, grade in enumerate(path)]
    fit = cbmlab.fit("states", pd.DataFrame(rows, columns=["unit", "age", "grade"]))
    assert ("rate_3_2" in fit.parameters, has_note(fit, "--moves")) == (recovers, True)


def test_serial_numbers_and_costs_are_no_covariates_unasked():
    random = np.random.default_rng(3)
    table = {"bearing no": random.permutation(40) + 100, "hours": 1000 * random.weibull(2, 40)}
    table |= {"number of starts": random.permutation(40), "repair cost": random.normal(900, 50, 40)}
    assert list(cbmlab.fit("hazards", table, count="none").details["covariate_means"]) == ["number of starts"]
