"""The present value without a horizon, by simulation. It checks the renewal methods where no chain can."""

import pytest

import cbmlab

COMPILED = {"engine": "compiled", "jobs": 1}


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


SLOW = {"distribution": "lognormal", "mean": 4, "sd": 3}
REPAIR = {"cost": 50, "duration": SLOW, "delay": 1, "crew": "far"}
BY_AGE = {"at_age": 12, "cost": 10, "duration": 2, "crew": "near"}
TESTS = {"interval": 3, "cost": 2, "duration": 1, "false_alarm_chance": 0.1, "crew": "near"}
STAGES = [{"time": exponential(9), "failure": exponential(15)}, {"failure": exponential(4), "cost_rate": 2}]
UNITS = {
    "age replacement": {"life": weibull(2, 15), "corrective": REPAIR, "preventive": BY_AGE | {"delay": 2}},
    "minimal repairs": {"life": weibull(2, 8), "corrective": REPAIR | {"effect": "minimal"}, "preventive": BY_AGE},
    "missed tests": {"life": weibull(2, 15), "hidden": True, "corrective": {"cost": 50, "duration": SLOW}}
    | {"inspection": TESTS | {"miss_chance": 0.4}},
    "tests and age": {"life": weibull(2, 15), "hidden": True, "corrective": {"cost": 50, "duration": SLOW}}
    | {"inspection": TESTS, "preventive": BY_AGE | {"at_age": 11}},
    "stages on a timer": {"stages": STAGES, "preventive": BY_AGE} | {"corrective": REPAIR | {"effect": "minimal"}},
    "block replacement": {"life": weibull(2, 6), "corrective": {"cost": 50}}
    | {"preventive": {"every": 8, "duration": 2, "cost": 10}},
    "left failed": {"life": weibull(2, 6), "preventive": {"every": 8, "duration": 2, "cost": 10}},
    "wear": {"degradation": {"wear": {"process": "gamma", "shape_rate": 1, "scale": 1, "threshold": 10}}}
    | {"corrective": REPAIR, "preventive": BY_AGE},
}
WORN = [{"time": weibull(2, 9)}, {"time": weibull(3, 5), "cost_rate": 2}]
UNITS |= {
    "aged": UNITS["age replacement"] | {"today": {"age": 30, "since_service": 9}},
    "aged and minimally repaired": UNITS["minimal repairs"] | {"today": {"age": 7}},
    "overdue": UNITS["minimal repairs"] | {"today": {"age": 15}},
    "failed": UNITS["age replacement"] | {"today": {"failed": True}},
    "worn": {"stages": WORN, "corrective": REPAIR, "today": {"age": 9, "stage": 1, "time_in_stage": 3}},
}


def model_of(unit):
    crews = {"far": {"call_out_delay": 2, "call_out_cost": 9, "cost_rate": 3}, "near": {"cost_rate": 2}}
    components = {"unit": unit | {"failed_cost_rate": 2}}
    return {"discount_rate": 0.05, "components": components, "crews": crews, "system": {"downtime_cost_rate": 7}}


@pytest.mark.parametrize("name", UNITS)
def test_simulation_and_renewal_reward_agree(name):
    model = model_of(UNITS[name])
    exact = cbmlab.solve(model).measures["discounted_cost"].value
    found = cbmlab.simulate(model, replications=20000, warm_up=1, length=1, **COMPILED).measures["discounted_cost"]
    assert found.value == pytest.approx(exact, abs=3.5 * found.standard_error)
    assert found.standard_error < 0.005 * exact


def test_the_long_run_is_simulated_as_without_a_discount_rate():
    model, arguments = model_of(UNITS["age replacement"]), {"replications": 20, "engine": "simpy", "jobs": 1}
    found, plain = (cbmlab.simulate(model | {"discount_rate": rate}, **arguments) for rate in (0.05, 0))
    assert {name: found.measures[name] for name in plain.measures} == plain.measures
    assert found.measures["equivalent_annual_cost"].value == pytest.approx(
        0.05 * found.measures["discounted_cost"].value
    )
    assert "20 further replications from time 0 to 420" in found.notes[-1]


def test_a_present_value_that_would_take_too_long_leaves_the_long_run_alone():
    found = cbmlab.simulate(model_of(UNITS["age replacement"]) | {"discount_rate": 1e-12}, replications=5, **COMPILED)
    assert "discounted_cost" not in found.measures
    assert "would be slow" in found.notes[-1]


def test_validate_checks_the_present_value():
    model = model_of(UNITS["age replacement"])
    assert cbmlab.validate(model, replications=2000, **COMPILED).checks["discounted_cost"].verdict == "agree"
    wrong = cbmlab.validate(model, against=model | {"discount_rate": 0.055}, replications=2000, **COMPILED)
    assert (wrong.checks["discounted_cost"].verdict, wrong.checks["cost_rate"].verdict) == ("disagree", "agree")


def test_compare_and_sweep_give_the_present_value_too():
    unit = UNITS["minimal repairs"] | {"preventive": BY_AGE | {"at_age": "$age"}}
    model = model_of(unit) | {"parameters": {"age": 12}}
    exact = [cbmlab.solve(model, parameters={"age": age}).measures["discounted_cost"].value for age in (12, 4)]
    compared = cbmlab.compare(model, variants=[{"age": 4}], replications=500, **COMPILED)
    (gap,) = (each["discounted_cost"] for each in compared.differences.values())
    assert gap.value == pytest.approx(exact[1] - exact[0], abs=3.5 * gap.standard_error)
    swept = cbmlab.sweep(model, {"age": [12, 4]}, measures=["discounted_cost"], by="simulation", **COMPILED)
    for point, value in zip(swept.points, exact, strict=True):
        found = point.measures["discounted_cost"]
        assert found.value == pytest.approx(value, abs=3.5 * found.standard_error)


def test_optimize_minimises_the_present_value_by_simulation():
    unit = {"life": weibull(3.726745, 81.14733), "corrective": {"cost": 900}}
    unit["preventive"] = {"at_age": "$age", "cost": 10}
    model = {"discount_rate": 0.04, "parameters": {"age": 50}, "components": {"unit": unit}}
    model["optimize"] = {"minimize": "discounted_cost", "age": {"low": 5, "high": 100}}
    found = cbmlab.optimize(model, by="simulation", **COMPILED)
    achieved = cbmlab.solve(model, parameters=found.decision).measures["discounted_cost"].value
    assert achieved == pytest.approx(12.866, rel=0.02)
    assert found.horizon is None
    assert any("means over that time" in note for note in found.notes)
