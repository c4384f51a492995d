"""Exports as maintenance systems write them give the fit of the clean records, or a refusal."""

import math

import numpy as np
import pandas as pd
import pytest

import cbmlab
from analytic.errors import InputError

WATCH = {"start": "2018-01-01", "end": "2025-12-31"}
LIVES = [310, 420, 150, 600, 380, 270]


def dated(days):
    return (pd.Timestamp("2018-01-01") + pd.to_timedelta(np.round(days), unit="D")).strftime("%Y-%m-%d")


def orders():
    """Seals with a Weibull life, renewed at each failure."""
    days = (500 * np.random.default_rng(1).weibull(2.5, (8, 12))).cumsum(axis=1)
    unit, _ = np.nonzero(days < 2900)
    table = pd.DataFrame({"Equipment": unit, "Date": dated(days[days < 2900]), "Type": "CM", "Cost": 4000.0})
    return table.assign(Order=5000 + table.index, Status="Closed")


def values(fit):
    return {name: each.value for name, each in fit.parameters.items()}


def fit_orders(table, **options):
    return cbmlab.fit("repairs", table, **{"repair": "minimal"} | WATCH | options)


def test_cancelled_orders_are_no_failures():
    cancelled = orders()[::3].assign(Date="2021-05-05", Order=lambda rows: rows["Order"] + 900, Status="CANCELLED")
    fit = fit_orders(pd.concat([orders(), cancelled]))
    assert values(fit) == values(fit_orders(orders()))
    assert "with the Status CANCELLED left out" in " ".join(fit.notes)


def test_the_lines_of_one_order_are_one_failure_with_their_whole_cost():
    later = orders().assign(Date=lambda rows: (pd.to_datetime(rows["Date"]) + pd.Timedelta(days=2)).astype(str))
    fit = fit_orders(pd.concat([later, orders()]))
    assert values(fit) == values(fit_orders(orders()))
    assert fit.details["mean_costs"] == {"failure_cost": 8000}


def test_a_standing_order_for_each_unit_joins_no_failures():
    assert fit_orders(orders().assign(Order=lambda rows: rows["Equipment"] + 70), unit="Equipment").details[
        "failures"
    ] == len(orders())


def test_an_order_that_is_no_breakdown_does_not_end_the_watch():
    jobs = [orders().assign(Date=date, Breakdown="No") for date in ("2019-01-01", "2020-01-01")]
    table = pd.concat([orders().assign(Breakdown="Yes"), *jobs]).drop(columns=["Type", "Order", "Status"])
    assert values(fit_orders(table)) == values(fit_orders(orders()))


def test_a_tag_is_one_unit_with_or_without_its_hyphen():
    names = [f"P{'-' * (row % 2)}{unit}" for row, unit in enumerate(orders()["Equipment"])]
    assert values(fit_orders(orders().assign(Equipment=names))) == values(fit_orders(orders()))


def test_a_part_of_the_cost_is_not_taken_for_the_whole_and_zeros_are_named():
    assert fit_orders(orders().rename(columns={"Cost": "Labour cost"})).details["mean_costs"] == {}
    assert "with a cost of zero" in " ".join(fit_orders(orders().assign(Cost=lambda rows: rows.index % 2)).notes)


def test_where_every_failure_renews_so_does_the_models_repair():
    fit = fit_orders(orders(), failed="CM", replaced="CM", preventive_cost=900)
    mean = values(fit)["scale"] * math.gamma(1 + 1 / values(fit)["shape"])
    run_to_failure = cbmlab.solve(fit.to_model(), parameters={"pm_age": math.inf})
    assert run_to_failure.measures["cost_rate"].value == pytest.approx(4000 / mean, rel=1e-6)


def test_a_machines_meter_at_the_start_is_not_the_age_of_a_part_that_is_often_renewed():
    random, rows, lives = np.random.default_rng(2), [], []
    for machine in range(6):
        start = random.uniform(9000, 30_000)
        meters = start + (4000 * random.weibull(3, 6)).cumsum()
        rows += [(machine, start, "start"), *((machine, meter, "failure") for meter in meters)]
        lives += np.diff(meters).tolist()
    table = pd.DataFrame(rows, columns=["Machine", "Meter hours", "Event"])
    fit = cbmlab.fit("repairs", table, failed="failure", replaced="failure")
    assert values(fit) == pytest.approx(values(cbmlab.fit("life", {"hours": lives}, distribution="weibull")), rel=1e-4)


@pytest.mark.parametrize("never", ["9999-12-31", "2099-12-31 00:00:00", "0000-00-00"])
def test_a_date_that_stands_for_not_yet_is_an_empty_cell(never):
    table = {"installed": ["2020-01-01"] * 3, "failure date": ["2020-01-11", never, "2020-01-21"]}
    with pytest.raises(InputError, match="--end"):
        cbmlab.fit("life", table)
    assert values(cbmlab.fit("life", table, end="2020-01-31", distribution="exponential")) == pytest.approx(
        {"mean": 30}
    )


def test_the_zero_of_a_calendar_is_no_date_unless_others_are_as_old():
    table = {"installed": ["2015-03-02", "1970-01-01", "2016-07-09"], "Failed on": ["2020-01-11"] * 3}
    with pytest.raises(InputError, match=r"row 2: installed .* no date.*--drop-impossible"):
        cbmlab.fit("life", table)
    table["installed"][0] = "1974-03-02"
    assert cbmlab.fit("life", table, distribution="exponential").details["failures"] == 3


@pytest.mark.parametrize(
    ("table", "unit"),
    [
        ({"Life": [f"{life} days" for life in LIVES]}, "day"),
        ({"Age": LIVES, "UoM": ["HRS", "hours"] * 3}, "hour"),
        ({"Age": LIVES, "Interval": [5.5] * 6, "Unit": ["days"] * 6}, None),
        ({"Life (1000 h)": LIVES}, "kilohour"),
        ({"Thousands of cycles": LIVES}, "thousand cycle"),
    ],
)
def test_the_time_unit_is_read_wherever_the_table_gives_it(table, unit):
    assert cbmlab.fit("life", table, distribution="weibull").to_model().get("time_unit") == unit


def readings(**columns):
    days = np.arange(24) * 15
    return pd.DataFrame({"Asset": "F1", "Date": dated(days), "Reading": 2 + days / 100 + [0, 50] * 12, **columns})


@pytest.mark.parametrize(
    ("kind", "table", "message"),
    [
        ("life", {"Age": LIVES, "UoM": ["days", "hours"] * 3}, "row 2: UoM .* other rows count Age in days"),
        ("life", {"hours": [*LIVES, 99999], "failed": [1] * 6 + [0]}, "row 7: .* looks like a code"),
        ("life", {"hours": [9000, 7000], "Hours at last replacement": [8000, 50]}, "when each life began"),
        ("repairs", orders().assign(Currency=lambda rows: rows.index.map({0: "SEK", 1: "EUR"})), "more than one Curr"),
        ("life", {"Reported": dated(LIVES), "Repair time (h)": LIVES}, "which column is the time"),
        ("life", {"Asset": [4, 9, 2], "Design life": [10, 10, 15]}, "which column is the time"),
        ("degradation", readings(Position=["DE", "NDE"] * 12), "more than one Position.*--where Position=DE"),
        ("degradation", readings(What=["vib", "temp"] * 12), "more than one What"),
        ("repairs", orders().assign(Unit=lambda rows: rows["Equipment"] % 2), "Unit or Equipment"),
        ("states", {"unit": [1] * 6, "age": range(6), "grade": [1, 2, 9, 3, 3, 4]}, "9 stands apart.*--missing=9"),
        ("hazards", {"hours": LIVES, "failed": [1] * 6, "starts": [30, 44, 16, 58, 40, 25]}, "starts grows with hours"),
    ],
)
def test_a_column_that_would_mislead_is_refused(kind, table, message):
    with pytest.raises(InputError, match=message):
        cbmlab.fit(kind, table)


def wear(new=0.0, **columns):
    levels = np.random.default_rng(3).gamma(3, 0.1, (4, 8)).cumsum(axis=1)
    levels += np.reshape(new, (-1, 1)) - levels[:, :1]
    return pd.DataFrame({"Asset": np.repeat(list("ABCD"), 8), "days": [*range(8)] * 4, "mm": levels.ravel(), **columns})


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Alarm level": [7.0] * 32}, {}),
        ({"Unit": "mm"}, {"value": "mm"}),
        ({"Inspector": ["Kim", "Lee"] * 16}, {"value": "mm"}),
    ],
)
def test_a_column_that_makes_no_difference_is_passed_over(columns, options):
    plain = cbmlab.fit("degradation", wear(), process="gamma-plain")
    assert values(cbmlab.fit("degradation", wear(**columns), process="gamma-plain", **options)) == values(plain)


@pytest.mark.parametrize("initial", [None, 0])
def test_wear_by_a_machines_meter_is_noticed(initial):
    tables = (wear(0.3).assign(days=lambda rows, start=start: rows["days"] + start) for start in (1, 500))
    notes = [
        " ".join(cbmlab.fit("degradation", each, process="wiener-plain", initial=initial).notes) for each in tables
    ]
    assert ["machine's meter" in each for each in notes] == [False, True]


def test_units_of_two_sizes_are_noticed():
    notes = [" ".join(cbmlab.fit("degradation", wear(new), process="gamma-plain").notes) for new in (0, [12, 20] * 2)]
    assert ["new units read from" in each for each in notes] == [False, True]


def test_preventive_orders_that_are_left_out_bring_a_warning_until_they_are_named():
    table = orders().assign(Type=lambda rows: np.where(rows.index % 3, "CM", "Preventive"))
    assert "name it with --replaced" in " ".join(fit_orders(table).notes)
    assert "--replaced" not in " ".join(fit_orders(table, replaced="Preventive").notes)
