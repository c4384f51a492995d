"""Readings and registers as plants keep them give the right ages, or a refusal."""

import pandas as pd
import pytest

import cbmlab
from analytic.errors import InputError

PUMP = {"life": {"distribution": "weibull", "shape": 2, "scale": 900}, "corrective": {"cost": 9}}
MODEL = {"format": 1, "time_unit": "day", "start": "2027-01-01", "components": {"pump": PUMP}}
LINER = {"degradation": {"wear": {"process": "gamma", "shape_rate": 1, "scale": 0.1, "initial": 12, "threshold": 6}}}
FITTED = {"parameters": ["x"], "scales": ["log"], "covariance": [[1]], "column": "Thickness (mm)"}
WALL = {"format": 1, "parameters": {"x": 1}, "components": {"liner": LINER}, "uncertainty": {"liner": FITTED}}
TWO = {"Asset": ["A", "B"]}


def ages(advice):
    return advice.to_frame()["age"].to_dict()


def register(options=None, **columns):
    table = pd.DataFrame({"Tag": ["A", "B"], "Type": "pump", **columns})
    return MODEL | {"register": {"file": table, **(options or {})}}


def test_age_counts_from_the_last_replacement():
    table = TWO | {"Installed": ["2026-01-01"] * 2, "Last replaced": ["2026-12-02", ""], "Date": ["2027-01-01"] * 2}
    assert ages(cbmlab.advise(MODEL, table)) == {"A": 30, "B": 365}


@pytest.mark.parametrize(
    ("model", "table", "message"),
    [
        (MODEL, TWO | {"Age": [4000, 300], "Days since overhaul": [30, 300]}, "which Days since overhaul may tell"),
        (MODEL, TWO | {"Age": ["2 years", "3 years"]}, "Age counts years, but the model counts days"),
        (
            MODEL,
            TWO | {"Installed": ["2025-01-01"] * 2, "Next PM date": ["2028-01-01"] * 2},
            "which column is the time",
        ),
        (MODEL, {"Asset": ["A", "A"], "Position": ["DE", "NDE"], "Age": [900, 30]}, "more than one Position"),
        (MODEL, {"Unit": [1, 1, 2], "Tag": ["A", "B", "C"], "Age": [9, 30, 5]}, "Unit or Tag"),
        (WALL, TWO | {"Thickness (in)": [0.41, 0.38]}, r"another unit than Thickness \(mm\)"),
    ],
)
def test_readings_that_would_mislead_are_refused(model, table, message):
    with pytest.raises(InputError, match=message):
        cbmlab.advise(model, table)


def test_an_alarm_level_is_no_reading():
    advice = cbmlab.advise(WALL, TWO | {"Alarm level": [8, 8], "Measured": [6.5, 10]})
    assert advice.to_frame()["wear"].to_dict() == {"A": 6.5, "B": 10}


def test_old_and_outlandish_readings_are_named():
    notes = " ".join(cbmlab.advise(WALL, TWO | {"Date": ["2016-01-01", "2026-01-01"], "wear": [7.9, 79]}).notes)
    assert "far older than the last Date; an asset's figures count from its own row (row 1)" in notes
    assert "far outside the model's 12 when new and 6 at failure (row 2)" in notes


def test_a_registers_age_cannot_reach_back_beyond_its_last_overhaul():
    model = register(**{"Age (days)": [2000, 20], "Last overhaul": ["2026-12-02"] * 2})
    assert ages(cbmlab.advise(model)) == {"A": 30, "B": 20}


def test_a_register_may_give_a_unit_in_a_column_of_its_own():
    assert ages(cbmlab.advise(register(**{"Age": [1, 2], "Age unit": "years"}))) == {"A": 365, "B": 730}


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        ("Qty", [3, 1], "several assets in a row"),
        ("Status", ["Active", "Scrapped"], 'register.where = "Status!=Scrapped"'),
        ("Status", ["Active", "Failed"], 'register.columns.condition = "Status"'),
        ("Last PM", ["2026-10-01"] * 2, 'register.columns.renewed = "Last PM"'),
        ("Hours at last overhaul", [50_000, 39_000], "when an asset was last new"),
    ],
)
def test_a_register_passes_over_a_telling_column_only_on_request(name, cells, message):
    with pytest.raises(InputError, match=message):
        cbmlab.load(register(**{name: cells}))
    assert list(cbmlab.load(register({"ignore": name}, **{name: cells})).model.components) == ["A", "B"]
