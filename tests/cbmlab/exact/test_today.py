"""Exact values from today's state and with first dates: against outside values, and against the engines."""

import math

import numpy as np
import pytest
from builders import estimate, exponential, model_of, weibull
from scipy import stats

import cbmlab

LIFE = weibull(2.5, 1000)


def solved(model, **options):
    return {name: measure.value for name, measure in cbmlab.solve(model, **options).measures.items()}


def assert_engines_agree(model, horizon, method):
    solution = cbmlab.solve(model, horizon=horizon)
    assert method in solution.method
    simulated = estimate(model, horizon=horizon, replications=30_000)
    assert simulated["total_cost"].standard_error < 0.01 * simulated["total_cost"].value
    for name, exact in solution.measures.items():
        if name not in simulated:
            assert exact.value == 0 or name in ("mean_time_to_failure", "b10_life")
            continue
        found = simulated[name]
        margin = 4.5 * found.standard_error or found.high - found.low  # which is not zero if nothing was seen
        assert found.value == pytest.approx(exact.value, rel=1e-9, abs=margin), name


def test_the_failures_of_a_used_unit_in_each_period():
    model = model_of(unit={"life": LIFE, "corrective": {"cost": 1}, "today": {"age": 800}})
    sums = [solved(model, horizon=horizon)["total_cost"] for horizon in (500, 1000, 1500, 2000)]
    assert np.diff([0, *sums]) == pytest.approx([0.78338, 0.53822, 0.56061, 0.56737], abs=1e-5)
    assert "from today's state" in cbmlab.solve(model, horizon=500).headline


def test_minimal_repairs_go_on_along_the_hazard_until_the_first_replacement():
    unit = {"life": LIFE, "corrective": {"cost": 1, "effect": "minimal"}, "today": {"age": 800}}
    measures = solved(model_of(unit=unit | {"preventive": {"every": 400, "first": 100, "cost": 10}}), horizon=900)
    failures = 0.9**2.5 - 0.8**2.5 + 2 * 0.4**2.5
    assert (measures["total_cost"], measures["mission_reliability"]) == pytest.approx(
        (30 + failures, math.exp(-failures))
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"today": {"age": 450}, "preventive": {"at_age": 700, "cost": 3}},
        {"today": {"age": 900}, "preventive": {"at_age": 700, "cost": 3}},
        {"today": {"age": 1500, "since_service": 33}, "preventive": {"at_age": 2400, "cost": 3}},
        {"today": {"age": 600, "failed": True}, "preventive": {"at_age": 700, "cost": 3}},
        {"today": {"age": 600}, "preventive": {"every": 500, "first": 1300, "cost": 3}},
        {"today": {"age": 600}, "corrective": {"cost": 10, "effect": {"kijima_1": 0.5}}},
    ],
)
def test_the_delayed_renewal_equation_agrees_with_the_engines(keys):
    model = model_of(unit={"life": LIFE, "corrective": {"cost": 10}} | keys) | {"discount_rate": 5e-4}
    assert_engines_agree(model, 2300, "renewal equation")


def test_units_of_different_ages_that_are_never_repaired():
    unit = {"count": 4, "life": LIFE, "today": {"age": [0, 500, 3000, 0], "failed": [False, False, False, True]}}
    law = stats.weibull_min(2.5, scale=1000)
    lost = math.prod(1 - law.sf(age + 700) / law.sf(age) for age in (0, 500, 3000))
    measures = solved(model_of(unit=unit), horizon=700)
    assert (1 - measures["mission_reliability"], 700 * measures["failure_frequency"]) == pytest.approx((lost, lost))


def test_a_unit_that_is_failed_today_follows_the_two_state_formula():
    unit = {"life": exponential(10), "corrective": {"duration": exponential(2), "cost": 5}, "today": {"failed": True}}
    available = 5 / 6 * (1 - (1 - math.exp(-0.6 * 4)) / (0.6 * 4))
    measures = solved(model_of(unit=unit), horizon=4)
    assert (measures["availability"], measures["mission_reliability"]) == pytest.approx((available, 0))
    assert measures["total_cost"] == pytest.approx(5 + 5 * 0.1 * 4 * available)
    assert solved(model_of(unit=unit))["availability"] == pytest.approx(5 / 6)
    worth = 1 / (1 + 0.1 * 2) / (1 + 0.1 * 10)  # of a repair and a life
    assert solved(model_of(unit=unit) | {"discount_rate": 0.1})["discounted_cost"] == pytest.approx(5 / (1 - worth))


STAGED = {
    "count": 2,
    "stages": [{"time": exponential(30)}, {"time": exponential(10), "capacity": 0.5, "cost_rate": 1}],
    "corrective": {"duration": exponential(4), "cost": 20, "crew": "crew"},
    "today": {"stage": [1, 0], "age": 3, "failed": [False, True]},
}


def test_independent_units_that_start_in_different_states():
    old = {"count": 2, "life": weibull(2, 40), "today": {"age": [10, 50]}}
    model = model_of({"demand": 2.5}, staged=STAGED, old=old)
    assert_engines_agree(
        model | {"crews": {"crew": {"size": 2, "call_out_cost": 2}}, "discount_rate": 0.02}, 25, "time"
    )


@pytest.mark.parametrize("structure", [{"parallel": ["staged", "valve"]}, {"standby": ["valve", "staged"], "k": 3}])
def test_the_chain_starts_from_today_and_keeps_to_first_dates(structure):
    valve = {"count": 2, "hidden": True, "life": exponential(25), "today": {"failed": [False, True]}}
    valve |= {"corrective": {"cost": 4, "spare": "kit"}, "inspection": {"every": 10, "first": [0, 17], "cost": 1}}
    kit = {"order_up_to": 1, "lead_time": exponential(5), "order_cost": 3, "today": {"on_shelf": 0}}
    staged = STAGED | {"count": 2, "stages": STAGED["stages"][1:], "today": {"failed": [True, False]}}
    model = model_of({"structure": structure, "demand": 1}, staged=staged, valve=valve)
    model |= {"crews": {"crew": {"call_out_cost": 2}}, "spares": {"kit": kit}, "discount_rate": 0.03}
    assert_engines_agree(model, 37, "Markov chain")


def test_the_present_value_of_all_time_keeps_to_a_late_first_date():
    unit = {"life": exponential(1e9), "corrective": {}, "preventive": {"every": 10, "first": 37, "cost": 1}}
    value = solved(model_of(unit=unit) | {"discount_rate": 0.05})["discounted_cost"]
    assert value == pytest.approx(math.exp(-0.05 * 37) / (1 - math.exp(-0.5)))


@pytest.mark.parametrize(("first", "pfd"), [(8760, 2.69040e-3), ([4380, 8760], 1.43575e-3), ([0, 21900], 1.43575e-3)])
def test_staggered_proof_tests_of_one_out_of_two(first, pfd):
    channel = {"count": 2, "hidden": True, "life": exponential(1 / 4.5e-6), "corrective": {"duration": exponential(8)}}
    model = model_of(channel=channel | {"inspection": {"every": 8760, "first": first}})
    model["shocks"] = {"common": {"rate": 5e-7, "hits": {"channel": {}}}}
    assert solved(model)["unavailability"] == pytest.approx(pfd, rel=1e-5)


def test_a_lone_unit_s_first_date_makes_no_difference_to_its_long_run():
    unit = {"hidden": True, "life": LIFE, "corrective": {"cost": 5}}
    plain, late = (solved(model_of(unit=unit | {"inspection": {"every": 300} | keys})) for keys in ({}, {"first": 9}))
    assert late == plain


@pytest.mark.parametrize(
    ("keys", "obstacle"),
    [
        (
            {"corrective": {"effect": "minimal"}, "today": {"failed": True}},
            "does not cover components.unit.today.failed",
        ),
    ],
)
def test_what_no_method_covers_is_refused_by_name(keys, obstacle):
    with pytest.raises(cbmlab.NoExactMethodError, match=obstacle):
        cbmlab.solve(model_of(unit={"life": LIFE, "corrective": {}} | keys), horizon=2000)
