"""A crew's access from a table, and the notes on how a model starts."""

import math

import pytest

import cbmlab
from cbmlab.tasks.model_notes import advisories
from cbmlab.tasks.sensitivity.inputs import inputs_of

MODEL = """
format = 1
[crews.boat]
access = { series = { file = "sea.csv", column = "height" }, step = 2, limit = 1.5 }
[components.turbine]
life = 30
corrective = { duration = 1, crew = "boat" }
today = { age = 4 }
"""


def load(folder, table):
    (folder / "sea.csv").write_text(table, encoding="utf-8")
    (folder / "model.toml").write_text(MODEL, encoding="utf-8")
    return cbmlab.load(folder / "model.toml")


def test_a_series_is_read_from_beside_the_model_file(tmp_path):
    assert load(tmp_path, "hour,height\n0,1.2\n2,-0.5\n4,3\n").model.crews["boat"].access.series == (1.2, -0.5, 3)


@pytest.mark.parametrize(
    ("table", "complaint"), [("hour,height\n0,1\n2,\n4,1\n", "height"), ("hour,wind\n0,1\n2,2\n", "height")]
)
def test_a_gap_or_a_missing_column_is_refused(tmp_path, table, complaint):
    with pytest.raises(cbmlab.InputError, match=complaint):
        load(tmp_path, table)


def test_notes_say_what_the_long_run_and_a_short_series_leave_out(tmp_path):
    study = load(tmp_path, "hour,height\n0,1\n2,2\n")
    (in_long_run,), (over_horizon,) = advisories(study, math.inf), advisories(study, 100)
    assert "leaves out today's state" in in_long_run
    assert "enters it at any step" in over_horizon


def test_the_values_of_a_series_are_no_inputs_to_vary(tmp_path):
    labels = [each.label for each in inputs_of(load(tmp_path, "hour,height\n0,1\n2,2\n"))]
    assert [label for label in labels if "access" in label] == ["crews: boat access limit"]


def test_the_offshore_example_is_the_wind_farm_with_ten_years_of_waves():
    ashore, offshore = (cbmlab.load(name).model for name in ("wind-farm", "wind-farm-access"))
    assert offshore.components == ashore.components
    assert offshore.rosters("mechanics")["access"].offsets == 10
