"""Advice does not depend on how the table of readings is laid out."""

import pandas as pd
import pytest

import cbmlab
from analytic.errors import InputError

WIDE = pd.DataFrame({"pipe": ["P1", "P2", "P3"], "0": [0, 0, 0], "2": [1.5, 2.4, 2.0], "4": [3.1, 5.2, None]})
LONG = WIDE.melt("pipe", var_name="years", value_name="wear").dropna()


def lives(readings, varied, **options):
    wear = {"process": "wiener", "drift": 1, "sigma": 0.3, "threshold": 8} | ({"drift_sd": 0.2} if varied else {})
    model = {"format": 1, "time_unit": "year", "components": {"pipe": {"degradation": {"wear": wear}}}}
    return {each.asset: each.remaining_life.value for each in cbmlab.advise(model, readings, **options).assets}


@pytest.mark.parametrize("varied", [False, True])
@pytest.mark.parametrize(
    ("table", "options"),
    [
        (WIDE, {}),
        (WIDE.set_axis(["pipe", "2016", "2018", "2020"], axis=1), {}),
        (LONG.assign(year=LONG["years"].astype(int) + 2016).drop(columns="years"), {}),
        (WIDE.set_index("pipe").T.reset_index(names="years"), {}),
        (pd.concat([LONG.assign(site="north"), LONG.assign(site="south", wear=1)]), {"where": "site=north"}),
    ],
)
def test_each_layout_gives_the_advice_of_a_row_for_each_reading(table, options, varied):
    assert lives(table, varied, **options) == pytest.approx(lives(LONG, varied), rel=1e-3)


def test_columns_of_years_beside_the_readings_are_not_taken_for_them():
    table = {"asset": ["P1"], "wear": [3.1], "2019": [7], "2020": [7.5]}
    assert lives(table, False)["P1"] == lives(LONG, False)["P1"]


def test_a_complaint_names_the_columns_that_were_guessed():
    with pytest.raises(InputError, match=r"is not a number.*level as --value"):
        lives({"asset": ["P1"], "level": ["high"]}, False)
