"""What someone meets who takes a plant of their own from the manual to a decision."""

import math
from pathlib import Path

import pytest
from command_line import default_output, run
from pages import Markup

import cbmlab
from cbmlab.output.terms import Terms
from cbmlab.report.drawings.structure import structure_diagram

FEW = {"replications": 4, "jobs": 1, "engine": "simpy"}
FAN = {"life": {"distribution": "weibull", "shape": 3, "scale": 900}, "corrective": {"duration": 5, "cost": 800}}
GRADED = """
stages = [
    { name = "A", time = { distribution = "exponential", rate = 0.12 } },
    { name = "B", time = { distribution = "exponential", rate = 0.2 } },
    { name = "C", time = { distribution = "exponential", rate = 0.35 } },
]
corrective.cost = 45000
work.swap.cost = 9000
inspection = { interval = "$gap", cost = 150, thresholds = [{ above_stage = "$above", work = "swap" }] }
"""
FITTED = f"""
format = 1
time_unit = "month"
parameters = {{ gap = 2, above = 1 }}
system.structure.series = ["mill", "kiln"]
optimize = {{ minimize = "cost_rate", gap = {{ low = 1, high = 9 }}, above = {{ low = 0, high = 1, integer = true }} }}
[components.mill]{GRADED}
[components.kiln]{GRADED.replace("0.12", "0.07")}
"""


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def monthly():
    Path("fitted.toml").write_text(FITTED)
    dates = "".join(f"components.{name}.inspection.every = 1\n" for name in ("mill", "kiln"))
    Path("monthly.toml").write_text(f'format = 1\ninclude = "fitted.toml"\nsystem.setup_cost = 6000\n{dates}')
    return "monthly.toml"


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"horizon": "8 years"}, 'With time_unit = "day", that time is 2920.'),
        ({"horizon": "$span", "parameters": {"span": "2 Weeks"}}, "that time is 14."),
        ({"components": {"fan": FAN | {"corrective": {"duration": "6 hours"}}}}, "that time is 0.25."),
        ({"discount_rate": "6% a year"}, f"write {math.log(1.06) / 365:.6g}."),
        ({"discount_rate": "6%"}, "for 6% a year"),
        ({"components": {"fan": FAN | {"start_failure_chance": "2%"}}}, "write 0.02."),
        ({"horizon": "8 years", "time_unit": "cycle"}, "which time_unit names"),
    ],
)
def test_a_number_with_a_unit_is_refused_with_the_number_to_write(keys, remedy):
    with pytest.raises(cbmlab.InputError) as refusal:
        cbmlab.load({"time_unit": "day", "components": {"fan": FAN}} | keys)
    assert remedy in str(refusal.value)


def test_dates_take_the_place_of_an_included_interval_and_the_rest_stays(monthly):
    plan = cbmlab.load(monthly).model.components["mill"].inspection
    assert (plan.every, plan.interval, len(plan.thresholds)) == (1, None, 1)


def test_one_file_with_both_an_interval_and_dates_is_still_refused(monthly):
    Path(monthly).write_text(Path(monthly).read_text() + "components.mill.inspection.interval = 3\n")
    with pytest.raises(cbmlab.InputError, match="both interval and every"):
        cbmlab.load(monthly)


def test_under_a_saved_policy_instant_work_has_no_downtime_and_advice_tunes_no_rule(monthly):
    found = cbmlab.policy(monthly)
    assert "At each inspection, every month" in str(found)
    assert "\nBest rule: above " in str(found)
    found.save_policy("best.json")
    Path("following.toml").write_text('format = 1\ninclude = "monthly.toml"\npolicy = "best.json"\n')
    assert cbmlab.solve("following.toml").measures["unavailability"].value == 0
    Path("today.csv").write_text("asset,component,stage\nM,mill,C\nK,kiln,A\n")
    status, _, errors = run("advise", "following.toml", "today.csv", "--best")
    assert status == 2
    assert "leave out --best" in errors


def test_a_printed_note_has_measures_in_words_and_keeps_the_keys():
    terms = Terms("hour")
    note = "It weighs much in cost_rate and total_cost."
    assert terms.measures_in_words(note) == "It weighs much in the cost per hour and the cost over the horizon."
    keys = 'Set minimize = "cost_rate", downtime_cost_rate, crews.a.cost_rate or cost_rate = 2 in cost_rate.csv.'
    assert terms.measures_in_words(keys) == keys


def test_a_budget_counts_years_by_the_calendar_and_gives_its_present_value():
    model = {"time_unit": "day", "start": "2027-01-01", "discount_rate": 2e-4, "components": {"fan": FAN}}
    result = cbmlab.simulate(model, horizon="8 years", period="year", **FEW)
    worth = result.terms.measure("discounted_cost").amount(result.measures["discounted_cost"])
    assert default_output(result).startswith("Over 8 years from 2027-01-01")
    assert f"with a present value of {worth}." in default_output(result)
    assert result.terms.span(2940) == "over 8.05 years from 2027-01-01"


def test_no_period_may_cost_more_than_the_whole_horizon_may():
    knocks = {"process": "gamma", "shape_rate": 0.01, "scale": 0.1, "threshold": 1000}
    model = {
        "components": {"fan": FAN, "wall": {"degradation": {"wear": knocks}, "corrective": {"cost": 1e6}}},
        "shocks": {"storm": {"rate": 0.004, "hits": {"wall": {"damage": 0.1}}}},
        "system": {"structure": {"series": ["fan", "wall"]}},
    }
    result = cbmlab.simulate(model, horizon=3000, period=1000, **FEW)
    assert max(period.measures["total_cost"].high for period in result.periods) <= result.measures["total_cost"].high


def test_a_decision_for_a_type_names_the_type_and_the_shutdown_that_it_waits_for():
    Path("fleet.csv").write_text("tag,type\nF1,fan\nF2,fan\nF3,fan\n")
    model = {
        "time_unit": "day",
        "register": "fleet.csv",
        "shutdowns": {"refit": {"every": 365, "duration": 10}},
        "components": {"fan": FAN | {"preventive": {"at_age": 500, "cost": 100, "shutdown": "refit"}}},
        "optimize": {"minimize": "cost_rate", "interval": {"each": "type", "low": 100, "high": 900}},
    }
    action = Terms.of(cbmlab.load(model)).parameter("interval.fan").action(400)
    assert action == "do preventive work on fan at an age of 400 days, waiting for the shutdown “refit”"


def test_a_comparison_gives_the_difference_in_cost_by_the_year():
    crews = {"fitters": {"standing_cost_rate": "$wage"}}
    steady = {"life": 100, "corrective": {"crew": "fitters"}}
    model = {"time_unit": "hour", "parameters": {"wage": 30}, "crews": crews, "components": {"fan": steady}}
    found = cbmlab.compare(model, variants=[{"wage": 20}], horizon=250, **FEW)
    assert f"cost per hour lower by 10, or {10 * 8760:,} a year" in str(found)


def test_the_diagram_of_a_large_register_shows_its_trains():
    model = cbmlab.load("process-plant").model
    picture = structure_diagram(model.layout, dict.fromkeys(model.components, ""), "", tags=model.tags)
    text = Markup(picture).text
    assert all(name in text for name in ("Feed", "Train A", "Train B", "Utilities", "relief_valve"))
    assert "more" not in text


def test_a_diagram_that_is_cut_keeps_the_redundant_block_at_its_end():
    names = [f"u{number}" for number in range(80)]
    structure = {"series": [*names[:-2], {"parallel": names[-2:]}]}
    model = cbmlab.load({"components": dict.fromkeys(names, FAN), "system": {"structure": structure}}).model
    text = Markup(structure_diagram(model.layout, dict.fromkeys(names, ""), "")).text
    assert "u79" in text
    assert "and 55 more" in text
