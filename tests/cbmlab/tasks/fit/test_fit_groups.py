"""Choosing rows, fitting each group, and leaving out impossible rows."""

import json

import pandas as pd
import pytest
from command_line import run

import cbmlab
from analytic.errors import InputError
from cbmlab.tables import read_table

REGISTER = pd.DataFrame(
    [("pump", 10, 1), ("Pump", 30, 1), ("pump", 20, 0), ("fan 2", 4, 1), ("fan 2", 6, 1), ("valve", 9, 0), ("", 5, 1)],
    columns=["type", "hours", "failed"],
).assign(seen=[f"2020-01-{day}" for day in range(13, 20)])
EXPONENTIAL = {"distribution": "exponential"}


@pytest.mark.parametrize(
    ("where", "hours"),
    [
        ("type=PUMP", [10, 30, 20]),
        ("type = valve, fan 2", [4, 6, 9]),
        (["type!=pump", "hours>=6"], [6, 9]),
        ("type=", [5]),
        ("seen<2020-01-15", [10, 30]),
        ({"type": ["valve", "pump"], "failed": 0}, [20, 9]),
    ],
)
def test_where_keeps_the_rows_that_meet_every_condition(where, hours):
    assert read_table(REGISTER, where=where).numbers("hours").tolist() == hours


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "type=pmup"}, 'Did you mean "[pP]ump"'),
        ({"where": "type"}, "write COLUMN=VALUE"),
        ({"where": "hours>many"}, "write a number"),
        ({"where": "hours>99"}, "no row has hours>99"),
        ({"where": "failed=0"}, "no unit failed"),
        ({"by": "typo"}, 'no column "typo"'),
        ({"by": "type", "distribution": "weibul"}, "^--distribution"),
        ({"layout": "gaps"}, 'fit life has no --layout "gaps"'),
    ],
)
def test_a_slip_in_choosing_rows_is_named(options, message):
    with pytest.raises(InputError, match=message):
        cbmlab.fit("life", REGISTER, **options)


def test_each_group_is_a_component_of_one_file_that_a_larger_model_can_include(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    REGISTER.to_csv("register.csv", index=False)
    command = "fit life register.csv --by type --distribution exponential --json -o types.toml --plot types.png"
    status, output, errors = run(*command.split(), "--failure-cost", "10", "--preventive-cost", "1")
    result = json.loads(output)
    means = {name: fit["parameters"]["mean"]["value"] for name, fit in result["fits"].items()}
    assert (status, means, list(result["not_fitted"])) == (0, pytest.approx({"pump": 30, "fan 2": 5}), ["valve"])
    assert "valve was not fitted: no unit failed" in errors
    (tmp_path / "plant.toml").write_text(
        'format = 1\ninclude = ["types.toml"]\ncomponents.pump.count = 2\nsystem.structure.parallel = ["pump", "fan 2"]'
    )
    assert cbmlab.solve("types.toml").measures["failure_frequency"].value == pytest.approx(1 / 30 + 1 / 5)
    assert cbmlab.solve("plant.toml").measures["failure_frequency.pump"].value > 0
    drawn = cbmlab.propagate("plant.toml", keep_policy=True, draws=8).samples
    assert drawn[["pump_mean", "fan_2_mean"]].std().min() > 0


@pytest.mark.parametrize(
    ("kind", "sample"),
    [("degradation", "wear"), ("repairs", "work-orders"), ("states", "states"), ("hazards", "oil")],
)
def test_a_group_gets_the_fit_that_its_rows_get_alone(kind, sample):
    table = read_table(f"sample-{sample}").to_frame().reset_index(drop=True)
    table["make"] = table["asset"].astype(int) % 2
    options = {"repairs": {"repair": "minimal"}, "degradation": {"process": "wiener"}}.get(kind, {})
    alone = cbmlab.fit(kind, table[table["make"] == 1].drop(columns="make"), **options)
    assert cbmlab.fit(kind, table, by="make", **options).fits["1"].aic == pytest.approx(alone.aic)
    assert cbmlab.fit(kind, table, where="make=1", **options).aic == pytest.approx(alone.aic)


def test_what_one_group_leaves_open_is_settled_by_the_others():
    table = {
        "make": list("aabb"),
        "installed": ["01/02/2020"] * 3 + ["13/01/2020"],
        "date": ["01/03/2020"] * 3 + ["14/01/2020"],
    }
    table["why"] = ["leak", "leak", "leak", "burst"]
    fits = cbmlab.fit("life", table, by="make", event="why", failed="leak,burst", **EXPONENTIAL).fits
    assert fits["a"].parameters["mean"].value == pytest.approx(29)


def test_doubt_about_one_group_stops_them_all():
    with pytest.raises(InputError, match="--layout gaps"):
        cbmlab.fit("repairs", {"make": list("aaabbb"), "hours": [3, 5, 9, 8, 2, 4]}, by="make")


def test_groups_that_read_a_column_differently_are_refused():
    table = {"make": list("aaabbb"), "hours": [3, 5, 9] * 2, "n": [7, 9, 8] * 2, "failed": [1, 3, 6, 0, 1, 1]}
    with pytest.raises(InputError, match="--inspected or --count"):
        cbmlab.fit("life", table, by="make", **EXPONENTIAL)


def test_dates_are_known_for_such_however_few_rows_have_one():
    table = {
        "make": ["a"] * 300 + ["b"],
        "installed": ["2020-01-01"] * 301,
        "failure date": [""] * 300 + ["2020-01-06"],
    }
    assert cbmlab.fit("life", table, end="2020-01-11", **EXPONENTIAL).details["mean_life"] == pytest.approx(3005)
    assert list(cbmlab.fit("life", table, end="2020-01-11", by="make", **EXPONENTIAL).not_fitted) == ["a"]


def test_causes_of_failure_are_not_groups():
    table = {"mode": ["leak", "leak", "wear", "wear", ""], "hours": [3, 5, 9, 8, 20], "failed": [1, 1, 1, 1, 0]}
    with pytest.raises(InputError, match="lack its survivors"):
        cbmlab.fit("life", table, by="mode", **EXPONENTIAL)


def test_impossible_rows_are_left_out_only_on_request_and_all_listed():
    hours = [10, -1, 20, "unknown", 0, 30, 40, "#REF!", 50, 60, 5, 70]
    table = {"hours": hours, "entry": [0] * 10 + [9, 0]}
    with pytest.raises(InputError, match=r'row 4: hours is "unknown".*--drop-impossible'):
        cbmlab.fit("life", table)
    fit = cbmlab.fit("life", table, drop_impossible=True, **EXPONENTIAL)
    assert fit.parameters["mean"].value == pytest.approx(40)
    assert list(fit.to_dict()["left_out"].values()) == [[4, 8], [2], [5], [11]]
    assert fit.tables()["rows left out"]["rows"].sum() == 5


@pytest.mark.parametrize("table", [{"hours": [-1, -2, -3, 4]}, {"hours": [1, 2, 3, 4], "status": [1, 1, 1, 2]}])
def test_neither_most_of_a_table_nor_a_doubtful_row_is_left_out(table):
    with pytest.raises(InputError, match=r"row \d"):
        cbmlab.fit("life", table, drop_impossible=True)
