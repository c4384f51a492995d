import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cbmlab
from analytic.errors import InputError
from cbmlab.bundled.data import make_samples as make
from cbmlab.cli import main
from cbmlab.files.tables.reading import SAMPLES


def law(distribution, **parameters):
    return {"distribution": distribution, **parameters}


def advice_on(component, within=None, shocks=None, **readings):
    model = {"components": {"unit": component}, "shocks": shocks or {}}
    return cbmlab.advise(
        model, {"asset": ["A"], **{name: [value] for name, value in readings.items()}}, within=within
    ).assets[0]


def test_remaining_life_by_age_is_the_conditional_weibull():
    asset = cbmlab.advise("age-replacement", {"hours": [400]}, within=50).assets[0]
    life = asset.remaining_life
    expected = [1000 * (0.4**2.5 - math.log(left)) ** 0.4 - 400 for left in (0.5, 0.975, 0.025)]
    assert [life.value, life.low, life.high] == pytest.approx(expected)
    assert asset.failure_chance == pytest.approx(1 - math.exp(0.4**2.5 - 0.45**2.5))
    assert (asset.action, asset.preventive_in) == ("nothing", 100)


def test_falling_wiener_wear_competes_with_a_failure_mode_and_a_common_shock():
    wear = {"process": "wiener", "drift": -2, "sigma": 3, "initial": 100, "threshold": 40}
    storm = {"storm": {"rate": 0.04, "hits": {"unit": {"chance": 0.5}}}}
    asset = advice_on({"degradation": {"wall": wear}, "life": law("exponential", rate=0.01)}, 9, storm, wall=60)
    shape = (20 / 3) ** 2
    assert 1 - asset.failure_chance == pytest.approx(
        stats.invgauss.sf(9, 10 / shape, scale=shape) * math.exp(-0.03 * 9)
    )


def test_exponential_stages_leave_an_erlang_life():
    asset = advice_on({"stages": [{"time": law("exponential", rate=0.5)}] * 5}, 3, stage=1)
    assert asset.remaining_life.value == pytest.approx(stats.gamma.median(4, scale=2), rel=1e-5)
    assert asset.failure_chance == pytest.approx(stats.gamma.cdf(3, 4, scale=2), rel=1e-5)


def test_time_already_spent_in_a_stage_counts():
    asset = advice_on({"stages": [{"time": 5}, {"time": 7}, {"time": 2}]}, stage=1, time_in_stage=3)
    assert asset.remaining_life.value == pytest.approx(4 + 2, rel=2e-3)


SHOCKS = {"process": "shocks", "rate": 0.3, "damage": law("lognormal", mean=1, sd=1), "time_exponent": 1.2}
GAMMA = {"process": "gamma", "shape_rate": 0.5, "scale": 0.6, "threshold": 10}
STAGES = [
    {"time": law("weibull", shape=2, scale=6), "failure": law("exponential", mean=60)},
    {"time": law("lognormal", mean=5, sd=3), "recovery": law("uniform", low=2, high=9)},
    {"time": 3, "failure": law("weibull", shape=3, scale=4)},
]
HAZARD = {"shape": 2, "scale": 20, "covariate_values": [0, 2], "interval": 3, "transitions": [[0.7, 0.3], [0.1, 0.9]]}


@pytest.mark.parametrize(
    ("component", "readings"),
    [
        ({"stages": STAGES}, {"stage": 0}),
        ({"degradation": {"wear": GAMMA, "knocks": SHOCKS | {"adds_to": "wear", "fatal_size": 3}}}, {"wear": 0}),
        (
            {"degradation": {"knocks": SHOCKS | {"threshold": 6}}, "life": law("weibull", shape=2, scale=30)},
            {"knocks": 0},
        ),
        ({"hazard": HAZARD}, {"covariate": 0}),
        ({"hazard": HAZARD | {"parts": 2}}, {"covariate_1": 0, "covariate_2": 0}),
        ({"hazard": HAZARD | {"parts": 2, "failed_parts": "restored"}}, {"covariate_1": 0, "covariate_2": 0}),
    ],
)
def test_the_predicted_life_is_that_of_simulated_units(component, readings):
    life, count = advice_on(component, age=0, **readings).remaining_life, 500
    ages = make.ends(make.events(component, count, 1.01 * life.high, seed=3), math.inf, count)["age"]
    for time, share in ((life.low, 0.025), (life.value, 0.5), (life.high, 0.975)):
        assert (ages <= time).mean() == pytest.approx(share, abs=3.5 * math.sqrt(share * (1 - share) / count))


def test_a_monitored_unit_is_judged_from_its_age_and_its_covariate():
    first = (13**2 - 10**2) / 400 * math.e**2
    second = (14**2 - 13**2) / 400
    survival = math.exp(-first) * (0.1 * math.exp(-second) + 0.9 * math.exp(-second * math.e**2))
    assert advice_on({"hazard": HAZARD}, 4, age=10, covariate=2).failure_chance == pytest.approx(1 - survival)


def test_the_action_is_what_the_engine_ordered_at_each_inspection():
    model = cbmlab.load("shock-erosion", {"max_repairs": 2})
    trace = cbmlab.simulate(model, horizon=2500, replications=1, trace=True, engine="simpy", jobs=1).trace
    rows, ordered, age, repairs, clock, stopped = [], [], 0.0, 0, 0.0, False
    for event in trace[trace["subject"] == "unit"].itertuples():
        age, clock = age + (event.time - clock) * (not stopped), event.time
        stopped = event.event in ("work starts", "failure") or (stopped and event.event != "work ends")
        if event.event == "work ends" and event.detail != "inspection":
            age, repairs = (age, repairs + 1) if event.detail.endswith("repair") else (0.0, 0)
        if event.event == "reading" and event.detail == "erosion":
            rows.append({"asset": len(rows), "age": age, "repairs": repairs})
            ordered.append([])
        if event.event == "reading":
            rows[-1][event.detail] = event.value
        if event.event == "work starts" and event.detail != "inspection":
            ordered[-1].append(event.detail)
    advised = {int(each.asset): each.action for each in cbmlab.advise(model, pd.DataFrame(rows)).assets}
    compared = [
        (advised[row], " + ".join(work) or "nothing")
        for row, work in enumerate(ordered[:-1])
        if "corrective" not in work
    ]
    assert {action for action, _ in compared} >= {"nothing", "erosion_repair", "replacement"}
    assert [pair for pair in compared if pair[0] != pair[1]] == []


def test_a_control_limit_calls_for_work_from_the_age_at_which_it_is_reached():
    # The hazard is 2 t exp(z / 2), the penalty 2 and the limit 8.
    due = 2 / math.exp(0.5)
    table = {"asset": ["late", "early"], "age": [due + 0.01, due - 0.01], "covariate": [1, 1]}
    late, early = cbmlab.advise("phm-single", table).assets
    assert (late.action, early.action, early.preventive_in) == ("preventive", "nothing", pytest.approx(0.01))


def test_assets_come_most_urgent_first_and_only_their_latest_reading_counts():
    table = {"Asset": list("ABCDDE"), "Weeks": [5, 9, 9, 9, 2, 9], "Wear": [5.9, 6, 11, 1, 7, None]}
    advice = cbmlab.advise("gamma-wear", table)
    expected = [("C", "corrective"), ("B", "replacement"), ("A", "nothing"), ("D", "nothing")]
    assert [(each.asset, each.action) for each in advice.assets] == expected
    assert advice.assets[1].failure_chance == pytest.approx(stats.gamma.sf(4, 0.4 * 10, scale=0.5))
    assert "no advice on E" in " ".join(advice.notes)
    assert advice.plot().axes[0].get_yticklabels()[0].get_text() == "C: corrective"


def test_dates_decide_which_reading_is_latest_after_a_replacement():
    table = {"asset": ["A", "A"], "age": [900, 20], "date": ["2020-01-31", "2020-03-31"]}
    assert cbmlab.advise("age-replacement", table).assets[0].condition == {"age": 20}


def test_a_policy_of_chances_lists_them_and_the_interval_follows_the_stage():
    asset = cbmlab.advise("pump", {"asset": ["P"], "stage": [2]}).assets[0]
    assert (asset.action, asset.within) == ("minimal_2 (20%), major_2 (10%), nothing (70%)", 168)


def test_a_fitted_model_reads_raw_readings_through_its_bands():
    costs = {"failure_cost": 9, "preventive_cost": 1, "inspection_cost": 0.1}
    ratings = pd.read_csv(SAMPLES / "sample-states.csv", comment="#").eval("grade = 95 - 10 * grade")
    model = cbmlab.fit("states", ratings, bands="80,70,60", **costs).to_model()
    advice = cbmlab.advise(model, {"asset": list("ABC"), "grade": [70, 69.9, 59]})
    assert [each.action for each in advice.assets] == ["corrective", "replacement", "nothing"]
    model = cbmlab.fit("hazards", "sample-oil", bands=[20, 45]).to_model()
    advice = cbmlab.advise(model, {"asset": list("ABC"), "hours": [900] * 3, "iron": [19, 20, 44]})
    risks = {each.asset: each.failure_chance for each in advice.assets}
    assert risks["A"] < risks["B"] == risks["C"]


def test_one_table_can_hold_several_components():
    table = {"asset": ["T1", "T1"], "component": ["Gearbox", "rotor"], "age": [9000, 80000], "wear": [97, None]}
    gearbox, rotor = cbmlab.advise("wind-farm", table).assets
    assert (gearbox.action, rotor.component, np.isfinite(rotor.remaining_life.high)) == ("overhaul", "rotor", True)


@pytest.mark.parametrize(
    ("model", "table", "message"),
    [
        ("wind-farm", {"age": [1]}, "--component"),
        ("server-graph", {"age": [1]}, "no components"),
        ("age-replacement", {"age": [-1]}, "cannot be negative"),
        ("age-replacement", {"days": [1]}, "counts days, but the model counts hours"),
        ("age-replacement", {"asset": ["A"], "date": ["2020-01-31"]}, "--installed"),
        ("pump", {"stage": [0]}, "the stages are 1, 2, 3"),
        ("shock-erosion", {"age": [1], "erosion": [1]}, "--value shocks=COLUMN"),
    ],
)
def test_readings_that_do_not_fit_the_model_are_refused(model, table, message):
    with pytest.raises(InputError, match=message):
        cbmlab.advise(model, table)


def test_the_command_prints_strict_json(tmp_path, capsys):
    (tmp_path / "r.csv").write_text("tag;mm;hue\nA;6,5;1\n")
    with pytest.raises(SystemExit, match="0"):
        main(["advise", "gamma-wear", str(tmp_path / "r.csv"), "--value", "mm", "--set", "replace_at=7", "--json"])
    (asset,) = json.loads(capsys.readouterr().out)["assets"]
    assert (asset["asset"], asset["action"], asset["preventive_in"]) == ("A", "nothing", None)


def test_an_asset_marked_as_failed_needs_no_reading():
    table = {"asset": list("AAB"), "weeks": [9, 9, 9], "wear": [None, 1, 7], "failed": ["yes", "no", None]}
    advice = cbmlab.advise("gamma-wear", table)
    assert [(each.asset, each.action) for each in advice.assets] == [("A", "corrective"), ("B", "replacement")]


def test_advice_can_follow_the_best_policy_rather_than_the_files():
    # The best age for this example is 493.05, against 500 in its file.
    actions = [cbmlab.advise("age-replacement", {"age": [496]}, best=best).assets[0].action for best in (False, True)]
    assert actions == ["nothing", "preventive"]


def test_each_asset_is_judged_at_its_own_fixed_covariates():
    random = np.random.default_rng(4)
    load = random.uniform(40, 90, 60)
    fit = cbmlab.fit(
        "hazards", {"load (kN)": load, "hours": random.weibull(2, 60) * np.exp(9 - load / 50)}, component="x"
    )
    shape, scale, _, slope = (each.value for each in fit.parameters.values())
    readings = {"asset": ["A", "B"], "hours": [3000, 3000], "load (kN)": [90, 40]}
    chances = [each.failure_chance for each in cbmlab.advise(fit.to_model(), readings, within=200).assets]
    hazard = (3200 / scale) ** shape - (3000 / scale) ** shape
    assert chances == pytest.approx([1 - math.exp(-hazard * math.exp(slope * each)) for each in (90, 40)])
    assert any("covariate_load" in note for note in cbmlab.advise(fit.to_model(), {"hours": [3000]}).notes)


def test_age_counts_from_what_the_machines_meter_read_at_installation():
    readings = {"hours": [12400], "hours at install": [12000]}
    assert (
        cbmlab.advise("age-replacement", readings, time="hours", installed="hours at install").assets[0].preventive_in
        == 100
    )
    with pytest.raises(InputError, match="--installed 'hours at install', or --installed none"):
        cbmlab.advise("age-replacement", readings, time="hours")


@pytest.mark.parametrize("named", [{}, {"event": "status"}])
def test_a_failed_asset_is_seen_beside_a_status_that_is_not_known(named):
    readings = {"asset": ["A", "B"], "hours": [10, 10], "status": ["Standby", "Failed"], "site": ["N", "S"]}
    advice = cbmlab.advise("age-replacement", readings, **named)
    assert [(each.asset, each.action) for each in advice.assets] == [("B", "corrective"), ("A", "nothing")]
    assert "Standby taken as working" in str(advice)
    assert "Not used: “site”" in str(advice)


def test_where_never_acting_is_best_no_work_falls_due_at_the_top_of_the_range():
    unit = {"life": law("weibull", shape=0.8, scale=100), "corrective": {"cost": 9}}
    model = {"parameters": {"age": 50}, "components": {"unit": unit | {"preventive": {"at_age": "$age", "cost": 1}}}}
    model["optimize"] = {"minimize": "cost_rate", "age": {"low": 10, "high": 200}}
    assert not cbmlab.advise(model, {"age": [300]}, best=True).assets[0].due
