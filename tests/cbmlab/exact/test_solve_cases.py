"""The bundled examples, against values recomputed independently from their sources."""

import csv
import json
import math
import re
import subprocess
import sys
import tomllib

import pytest
from scipy.optimize import minimize_scalar

import cbmlab
from analytic.stage_inspection import random_inspection_availability
from cbmlab.exact.measures import exact_measures

TABLE_5 = {"minimal_2": 0.5, "major_2": 0.3, "minimal_3": 0.15, "imperfect_3": 0.3, "major_3": 0.5}


def value(example, measure="availability", **parameters):
    return cbmlab.solve(example, parameters=parameters).measures[measure].value


def intervals(*hours):
    return {f"interval_{stage}": time for stage, time in enumerate(hours, start=1)}


@pytest.mark.parametrize(
    ("example", "parameters", "right"),
    [
        ("pump", {}, "0.9971387891"),
        ("pump", TABLE_5, "0.9970832540"),
        ("pump", intervals(9650, 9600, 9520), "0.9994761258"),
        ("pump", intervals(10000, 10000, 10000), "0.9994845"),
        ("pump", intervals(math.inf, math.inf, math.inf), "0.9996624"),
        ("pump", intervals(math.inf, math.inf, math.inf) | {"clocks": "resume"}, "0.9996624"),
        ("engine", {}, "0.9611982452"),
        ("engine", {"inspection_rate": 0.005988}, "0.9623681"),
        ("engine", {"inspection_rate": 0.004752, "threshold": 1}, "0.9628068"),
        ("rts79", {}, "0.91542194"),
    ],
)
def test_the_availability_is_right_to_every_digit(example, parameters, right):
    assert f"{value(example, **parameters):.{len(right) - 2}f}" == right


@pytest.mark.parametrize("threshold", range(6))
@pytest.mark.parametrize("stages_back", [1, 2, 4])
def test_the_engine_matches_ge_and_lis_closed_form(threshold, stages_back):
    closed_form = random_inspection_availability(
        last_stage=5,
        threshold=threshold,
        stages_back=stages_back,
        wear_rate=0.003,
        inspection_rate=0.0108,
        inspection_time=0.5,
        maintenance_time=2 + 3 * (stages_back - 1) / (threshold + 1),
        repair_time=40,
        sudden_rate=0.03,
        sudden_repair_time=1,
    )
    assert value("engine", threshold=threshold, stages_back=stages_back) == pytest.approx(closed_form, rel=1e-13)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_best_replacement_age_does_not_change_with_the_time_unit(unit):
    study = cbmlab.load("age-replacement", {"scale": 1000 * unit})

    def cost_rate(age):
        return exact_measures(study.with_parameters({"pm_age": age * unit}).model)["cost_rate"].value * unit

    best = minimize_scalar(cost_rate, bounds=(50, 2000), options={"xatol": 1e-6})
    assert best.x == pytest.approx(493.04696, abs=2e-4)
    assert best.fun == pytest.approx(0.00346204274, abs=5e-12)


def test_without_wear_the_cost_falls_with_the_age_to_a_finite_limit():
    costs = [value("age-replacement", "cost_rate", shape=1, pm_age=age) for age in (500, 5000, math.inf)]
    assert costs[0] > costs[1] > costs[2] == pytest.approx(5 / 1000)


@pytest.mark.parametrize(
    ("example", "flows"),
    [
        ("three-pipes", {0: 0.01207138, 1500: 0.10333981, 1800: 0.07371573, 2000: 0.05304777, 3500: 0.75782530}),
        ("bridge", {0: 0.02152, 1: 0.32238, 2: 0.6561}),
    ],
)
def test_each_flow_has_its_published_probability(example, flows):
    assert cbmlab.solve(example).capacities == pytest.approx(flows, abs=5e-9)


def test_the_test_system_loses_the_published_load_over_its_hourly_profile(public_data):
    with (public_data / "rts79_hourly_load.csv").open() as file:
        load = [float(row["fraction_of_peak"]) for row in csv.DictReader(file)]
    model = tomllib.loads(cbmlab.examples("rts79").texts["rts79"])
    model["system"]["demand"] = {"profile": load, "scale": 2850}
    measures = cbmlab.solve(model).measures
    assert measures["unavailability"].value * len(load) == pytest.approx(9.39418, abs=5e-6)
    assert measures["expected_shortfall"].value * len(load) == pytest.approx(1176.3, abs=0.05)


@pytest.mark.parametrize("ratio", [1e-9, 0.1, 3])
def test_cold_standby_matches_its_formula_even_when_it_hardly_ever_fails(ratio):
    down = value("cold-standby", "unavailability", mean_repair=100 * ratio)
    assert down == pytest.approx(ratio**2 / (1 + ratio + ratio**2), rel=1e-12, abs=0)


@pytest.mark.parametrize("interval", [1, 1000, 1e5])
def test_a_proof_tested_valve_matches_its_formula(interval):
    exposure = 1e-4 * interval
    down = 1 + math.expm1(-exposure) / exposure
    assert value("hidden-failure", "unavailability", interval=interval) == pytest.approx(down, rel=1e-9)


def test_a_refusal_gives_each_reason_once():
    with pytest.raises(cbmlab.NoExactMethodError) as refusal:
        cbmlab.solve("shock-erosion")
    methods, reasons = zip(*(line.split(": ", 1) for line in str(refusal.value).splitlines()[1:]), strict=True)
    assert len(set(reasons)) == len(reasons) < 8
    assert "Markov chain" in methods[reasons.index("it does not cover components.unit.degradation")]
    assert "components.unit.work.erosion_repair does not make the unit new" in reasons


def test_a_refusal_names_the_model_and_what_prevents_each_method():
    study = cbmlab.load("pump")
    ageing = study.model.components["pump"].replace(life=cbmlab.Weibull(shape=2, scale=1e5))
    with pytest.raises(cbmlab.NoExactMethodError, match="no exact method applies") as refusal:
        cbmlab.solve(study.model.replace(components={"pump": ageing}))
    assert "components.pump.life is not exponential, and runs on" in str(refusal.value)
    assert re.search("Markov chain.*: components.pump.corrective.duration is not exponential", str(refusal.value))
    with pytest.raises(cbmlab.NoExactMethodError, match=r"^wind-farm: no exact method applies"):
        cbmlab.solve("wind-farm")


@pytest.mark.parametrize("horizon", [0, -1, math.nan, "soon", True])
def test_a_bad_horizon_is_refused(horizon):
    with pytest.raises(cbmlab.InputError, match="horizon is"):
        cbmlab.solve("engine", horizon=horizon)


def test_the_models_horizon_holds_unless_the_long_run_is_asked_for():
    model = cbmlab.load("engine").model.replace(horizon=50.0)
    assert cbmlab.solve(model).horizon == 50
    assert cbmlab.solve(model, horizon=math.inf).measures == cbmlab.solve("engine").measures


def test_a_selective_model_is_solved_by_its_plan():
    solution = cbmlab.solve("selective-binary", parameters={"budget": math.inf, "time_limit": 16})
    assert solution.measures["reliability"].value == pytest.approx(0.892487, abs=5e-7)


def test_the_plot_steps_down_through_every_capacity():
    (line,) = cbmlab.solve("bridge").plot().axes[0].lines
    assert set(line.get_xdata()) == {0, 1, 2}


def test_the_command_prints_strict_json_and_exits_with_2_where_no_method_applies():
    def run(*arguments):
        return subprocess.run([sys.executable, "-m", "cbmlab", "solve", *arguments], capture_output=True, text=True)

    printed = json.loads(run("cold-standby", "--set", "mean_repair=100", "--json").stdout)
    assert printed["measures"]["availability"] == {"value": pytest.approx(2 / 3)}
    refused = run("wind-farm")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "use simulate" in refused.stderr
