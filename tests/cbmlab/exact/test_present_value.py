"""The present value of all future costs, against formulas, published optima and very long horizons."""

import math

import pytest
from scipy import integrate

import cbmlab
from cbmlab.exact.measures import exact_measures
from cbmlab.exact.present_value import present_value_methods

RATE = 0.04


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


def model_of(unit, **keys):
    return {"discount_rate": RATE, "components": {"unit": unit}, **keys}


def value_of(model, **keys):
    return cbmlab.solve(model, **keys).measures["discounted_cost"].value


def best_age(life, failure_cost):
    unit = {"life": life, "corrective": {"cost": failure_cost}, "preventive": {"at_age": "$age", "cost": 10}}
    goal = {"minimize": "discounted_cost", "age": {"low": 5, "high": 100}}
    return cbmlab.optimize(model_of(unit, parameters={"age": 50}, optimize=goal, time_unit="year"))


def test_age_replacement_without_end_meets_the_known_optimum():
    found = best_age(weibull(3.726745, 81.14733), 900)
    assert found.decision["age"] == pytest.approx(20.14121, abs=1e-4)
    assert found.measures["discounted_cost"].value == pytest.approx(12.86600, abs=1e-5)
    assert found.measures["equivalent_annual_cost"].value == pytest.approx(RATE * 12.86600, abs=1e-6)


@pytest.mark.parametrize(("failure_cost", "age"), [(900, 20.9186), (500, 25.5494), (100, 41.6086)])
def test_circuit_breakers_are_replaced_at_the_ages_that_relife_publishes(failure_cost, age):
    life = {"distribution": "gompertz", "shape": 0.003907788, "rate": 0.07579558}
    assert best_age(life, failure_cost).decision["age"] == pytest.approx(age, abs=2e-4)


def test_repairs_that_take_time_follow_the_renewal_formula():
    life = integrate.quad(lambda t: math.exp(-RATE * t) * t / 200 * math.exp(-((t / 20) ** 2)), 0, 300)[0]
    delay, work = math.exp(-RATE * 2), 1 / (1 + RATE * 3)
    each = life * (delay * 100 + 7 * (1 - delay * work) / RATE)
    unit = {"life": weibull(2, 20), "corrective": {"cost": 100, "delay": 2, "duration": exponential(3)}}
    expected = each / (1 - life * delay * work)
    assert value_of(model_of(unit, system={"downtime_cost_rate": 7})) == pytest.approx(expected, rel=1e-9)
    fleet = model_of(unit | {"count": 50, "downtime_cost_rate": 7}, system={"structure": {"parallel": ["unit"]}})
    assert value_of(fleet) == pytest.approx(50 * expected, rel=1e-9)


def test_a_unit_without_a_long_run_still_has_a_present_value():
    model = model_of({"life": weibull(3, 20), "corrective": {"cost": 1, "effect": "minimal"}})
    found = exact_measures(cbmlab.load(model).model, enough=["discounted_cost"])
    assert found["discounted_cost"].value == pytest.approx(6 / (20 * RATE) ** 3, rel=1e-9)
    with pytest.raises(cbmlab.InputError, match=r"has no long run.* present value of all costs, 11\.71875"):
        cbmlab.solve(model)


def test_the_long_run_is_as_without_a_discount_rate_and_the_annual_cost_is_for_a_year():
    plain = {"time_unit": "day", "components": {"unit": {"life": exponential(50), "corrective": {"cost": 10}}}}
    found = cbmlab.solve(plain | {"discount_rate": 1e-4}).measures
    assert found.pop("discounted_cost").value == pytest.approx(10 / 50 / 1e-4)
    assert found.pop("equivalent_annual_cost").value == pytest.approx(365 * 10 / 50)
    assert found == cbmlab.solve(plain).measures


REPAIR = {"cost": 50, "delay": exponential(1), "duration": exponential(2), "crew": "fitter"}
STAGES = [{"time": exponential(9), "cost_rate": 1}, {"time": exponential(5), "failure": exponential(20)}]
FINDINGS = {"cost": 2, "thresholds": [{"above_stage": 0, "work": "mend"}]}
TESTS = {"every": 4, "cost": 2, "miss_chance": 0.2, "false_alarm_chance": 0.1}
LOOKS = FINDINGS | {"interval": exponential(3), "duration": exponential(0.5)}


@pytest.mark.parametrize(
    "unit",
    [
        {"stages": STAGES, "corrective": REPAIR, "work": {"mend": {"cost": 9, "duration": exponential(1)}}}
        | {"inspection": LOOKS},
        {"life": exponential(10), "hidden": True, "corrective": {"cost": 50}, "inspection": TESTS},
        {"stages": STAGES, "hidden": True, "corrective": {"cost": 50}, "work": {"mend": {"cost": 9}}}
        | {"inspection": FINDINGS | {"every": 3, "miss_chance": 0.3}},
        {"life": exponential(10), "preventive": {"every": 7, "cost": 5}},
    ],
)
def test_renewal_reward_and_the_chain_agree_with_a_very_long_horizon(unit):
    crews = {"fitter": {"cost_rate": 3, "call_out_cost": 4, "standing_cost_rate": 0.5}}
    model = model_of(unit | {"failed_cost_rate": 2}, crews=crews, system={"downtime_cost_rate": 7})
    methods = present_value_methods(cbmlab.load(model).model)
    expected = value_of(model, horizon=800)
    assert methods["renewal reward"]() == pytest.approx(expected, rel=1e-8)
    assert methods["Markov chain"]() == pytest.approx(expected, rel=1e-10)


def test_block_replacement_that_takes_time_is_a_geometric_series():
    unit = {"life": exponential(10), "corrective": {"cost": 30}, "preventive": {"every": 8, "duration": 1, "cost": 5}}
    dates = 1 / math.expm1(RATE * 8)
    running = 1 / RATE - dates * -math.expm1(-RATE) / RATE
    assert value_of(model_of(unit)) == pytest.approx(5 * dates + 3 * running, rel=1e-12)


def test_a_state_graph_with_any_clocks_and_an_end():
    states = {"new": {"up": True, "cost_rate": -3}, "scrap": {"up": False, "cost_rate": 1}}
    graph = {"kind": "state-graph", "discount_rate": RATE, "states": states}
    graph["transitions"] = [{"from": "new", "to": "scrap", "time": 10, "cost": 20}]
    worth = math.exp(-10 * RATE)
    found = exact_measures(cbmlab.load(graph).model, enough=["discounted_cost"])["discounted_cost"].value
    assert found == pytest.approx(-3 * (1 - worth) / RATE + worth * (20 + 1 / RATE), rel=1e-9)


def test_a_present_value_that_no_method_gives_is_left_out_by_name():
    unit = {"count": 2, "life": weibull(2, 20), "corrective": {"duration": 1, "effect": {"kijima_2": 0.5}}}
    found = cbmlab.solve(model_of(unit, system={"structure": {"parallel": ["unit"]}, "downtime_cost_rate": 7}))
    assert "discounted_cost" not in found.measures
    assert any("several units at once" in note for note in found.notes)


def test_each_copy_starts_from_its_own_age():
    def worth(age):  # of 1 paid at the next failure
        def density(t):
            return (age + t) / 200 * math.exp((age / 20) ** 2 - ((age + t) / 20) ** 2)

        return integrate.quad(lambda t: math.exp(-RATE * t) * density(t), 0, 300)[0]

    unit = {"count": 3, "life": weibull(2, 20), "corrective": {"cost": 100}, "today": {"age": [0, 25, 25]}}
    model = model_of(unit, system={"structure": {"parallel": ["unit"]}})
    assert value_of(model) == pytest.approx(100 * (worth(0) + 2 * worth(25)) / (1 - worth(0)), rel=1e-9)


@pytest.mark.parametrize("first", [0, 2, 19])
def test_a_first_date_and_a_hidden_failure_today_count(first):
    unit = {"life": exponential(10), "hidden": True, "corrective": {"cost": 50}, "today": {"failed": True}}
    model = model_of(unit | {"inspection": TESTS | {"first": first}}, system={"downtime_cost_rate": 7})
    assert value_of(model) == pytest.approx(value_of(model, horizon=800), rel=1e-10)


def test_a_yearly_rate_in_an_hourly_model_is_questioned():
    unit = {"life": exponential(5000), "corrective": {"cost": 10}}
    assert "If it is a yearly rate" in cbmlab.solve(model_of(unit, time_unit="hour")).notes[0]
    assert not cbmlab.solve(model_of(unit, time_unit="year")).notes
