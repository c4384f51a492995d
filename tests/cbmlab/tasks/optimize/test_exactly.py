import json
import math
import re
import tomllib

import pytest
from scipy import integrate, optimize, stats

import cbmlab
from cbmlab.cli import main


def document(example, **goal):
    parsed = tomllib.loads(cbmlab.load(example).text)
    return parsed | {"optimize": parsed["optimize"] | goal}


@pytest.mark.parametrize("unit", [1, 1e6, 1e-6])
def test_the_best_replacement_age_is_the_same_in_any_time_unit(unit):
    model = document("age-replacement", pm_age={"low": 50 * unit, "high": 2000 * unit})
    found = cbmlab.optimize(model, parameters={"scale": 1000 * unit, "pm_age": 500 * unit})
    assert found.decision["pm_age"] / unit == pytest.approx(493.04696, abs=5e-6)
    assert found.best.value * unit == pytest.approx(0.00346204274, abs=5e-12)
    assert (found.at_bound, found.unbounded, found.notes) == ((), (), ())


def test_a_constant_hazard_has_no_finite_best_age():
    found = cbmlab.optimize("age-replacement", parameters={"shape": 1})
    assert found.at_bound == found.unbounded == ("pm_age",)
    assert "no finite optimum" in found.notes[0]


def test_a_range_that_stops_short_is_not_mistaken_for_an_infinite_optimum():
    found = cbmlab.optimize(document("age-replacement", pm_age={"low": 5, "high": 50}))
    assert (found.decision, found.at_bound, found.unbounded) == ({"pm_age": 50}, ("pm_age",), ())
    assert "at replacement age 400" in found.notes[0]


@pytest.mark.parametrize("algorithm", ["default", "genetic"])
def test_the_engine_is_best_maintained_after_stage_one(algorithm):
    found = cbmlab.optimize("engine", algorithm=algorithm)
    assert found.decision == {"inspection_rate": pytest.approx(0.004752, abs=5e-7), "threshold": 1}
    assert found.saving.value == pytest.approx(0.9628068 - 0.9611982452, abs=5e-8)


def test_a_held_decision_keeps_its_value():
    assert cbmlab.optimize("engine", hold=["threshold"]).decision == {
        "inspection_rate": pytest.approx(0.005988, abs=5e-7)
    }


def test_the_pump_is_at_its_bounds_and_better_never_inspected():
    found = cbmlab.optimize("pump")
    assert found.at_bound == found.unbounded == ("interval_1", "interval_2", "interval_3")
    assert found.best.value == pytest.approx(0.9994845, abs=5e-8)
    assert "99.9662%" in found.notes[0]


@pytest.mark.parametrize(
    ("example", "parameters", "fixed_point", "beaten"),
    [
        ("phm-single", {}, 8.132031, False),
        ("phm-redundant", {}, 10.083958, True),
        ("phm-redundant", {"failed_parts": "stay_failed"}, 10.752081, False),
    ],
)
def test_a_control_limit_is_the_makis_jardine_fixed_point(example, parameters, fixed_point, beaten):
    found = cbmlab.optimize(example, parameters=parameters)
    assert (found.decision["control_limit"], found.best.value) == pytest.approx((fixed_point, fixed_point), abs=5e-7)
    table = found.tables()["iterations"]
    assert table["control_limit"].tolist()[1:] == table["cost_rate"].tolist()[:-1]
    assert any("direct search" in note for note in found.notes) == beaten


def test_replacement_only_at_readings_is_searched_directly():
    found = cbmlab.optimize("phm-single", parameters={"only_at_readings": True, "control_limit": 20})
    assert (found.best.value, found.iterations) == (pytest.approx(8.159873, abs=5e-7), ())


def test_a_limit_on_failures_shortens_the_age_until_it_binds():
    life = stats.weibull_min(2.5, scale=1000)
    expected = optimize.brentq(lambda age: life.cdf(age) / integrate.quad(life.sf, 0, age)[0] - 1e-4, 50, 500)
    found = cbmlab.optimize(document("age-replacement", subject_to={"failure_frequency": {"at_most": 1e-4}}))
    assert found.feasible
    assert found.decision["pm_age"] == pytest.approx(expected, rel=1e-6)


def test_an_impossible_limit_exits_with_1_and_says_how_near_one_gets(tmp_path, capsys):
    path = tmp_path / "strict.toml"
    path.write_text(cbmlab.load("engine").text + "subject_to.availability = { at_least = 0.99 }\n")
    with pytest.raises(SystemExit) as stop:
        main(["optimize", str(path), "--json"])
    printed = capsys.readouterr()
    assert (stop.value.code, json.loads(printed.out)["feasible"]) == (1, False)
    assert "nearest policy found gives 96.28%" in printed.err


def test_invalid_candidates_are_counted_but_do_not_stop_the_search():
    found = cbmlab.optimize(document("age-replacement", pm_age={"low": -500, "high": 2000}))
    assert found.decision["pm_age"] == pytest.approx(493.04696, abs=1e-4)
    assert found.invalid > 5
    assert "it must be positive" in found.notes[-1]


def test_a_decision_that_changes_nothing_is_left_alone():
    model = document("age-replacement", spare={"low": 0, "high": 9})
    found = cbmlab.optimize(model | {"parameters": model["parameters"] | {"spare": 3}})
    assert (found.decision["spare"], found.at_bound, found.unbounded) == (3, (), ())
    assert "spare makes no difference" in found.notes[0]


def test_the_present_policy_may_lie_outside_the_range():
    found = cbmlab.optimize("age-replacement", parameters={"pm_age": math.inf})
    assert found.saving.value == pytest.approx(5 / (1000 * math.gamma(1.4)) - 0.00346204274)
    assert len(found.plot().axes) == 1


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("bridge", {}, "nothing to optimise"),
        ("engine", {"by": "guess"}, 'by is "guess"'),
        ("engine", {"algorithm": "ants"}, 'algorithm is "ants"'),
        ("engine", {"engine": "steam"}, 'engine is "steam"'),
        ("engine", {"horizon": -1}, "^engine: horizon is -1"),
        ("engine", {"hold": ["treshold"]}, 'Did you mean "threshold"'),
        ("shock-erosion", {"by": "exact"}, "no exact method"),
        (document("age-replacement", minimize="cost_rat"), {}, 'Did you mean "cost_rate"'),
        (document("age-replacement", pm_age={"low": -9, "high": -1}), {}, "no policy in the ranges"),
    ],
)
def test_bad_requests_are_refused_with_the_reason(model, settings, message):
    with pytest.raises(cbmlab.InputError, match=message):
        cbmlab.optimize(model, **settings)


def test_notes_speak_in_the_users_words_and_digits():
    model = document("age-replacement", pm_age={"low": 5, "high": 50}) | {"time_unit": "hour", "currency": "EUR"}
    outside, at_the_end = cbmlab.optimize(model).notes
    assert re.fullmatch(
        r"Outside the ranges, at replacement age 400 hours, the cost per hour is 0\.00\d{4} EUR\.", outside
    )
    assert "(replacement age 50 hours)" in at_the_end


def test_the_present_policy_has_its_mean_time_to_failure_too():
    found = cbmlab.optimize("age-replacement", parameters={"pm_age": 700})
    life = stats.weibull_min(cbmlab.load("age-replacement").parameters["shape"], scale=1000)
    mean = integrate.quad(life.sf, 0, 700)[0] / life.cdf(700)
    assert found.present_measures["mean_time_to_failure"].value == pytest.approx(mean, rel=1e-5)
