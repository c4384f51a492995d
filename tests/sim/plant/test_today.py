"""Units and stocks that are not new at time zero."""

import math

import numpy as np
import pytest
from builders import assert_matches, estimate, exponential, model_of, run_once, times, weibull
from scipy import integrate, stats

import cbmlab
from sim.plant.building.sources import highest_rate, sources_of


def surviving(component, horizon, replications=40_000):
    return estimate(model_of(unit=component), horizon=horizon, replications=replications)["mission_reliability"]


@pytest.mark.parametrize("keys", [{}, {"preventive": {"at_age": 1e9}}], ids=["short cut", "general rules"])
def test_a_used_unit_fails_as_the_delayed_renewal_equation_says(keys):
    model = model_of(unit={"life": weibull(2.5, 1000), "corrective": {"cost": 1}, "today": {"age": 800}} | keys)
    for horizon, failures in zip((500, 1000, 1500, 2000), np.cumsum([0.78338, 0.53822, 0.56061, 0.56737]), strict=True):
        assert_matches(estimate(model, horizon=horizon, replications=40_000)["total_cost"], failures)


def test_each_copy_and_mode_lasts_given_its_own_age():
    modes = {"seal": {"life": {"distribution": "lognormal", "log_mean": 5, "log_sd": 0.5}}}
    unit = {"count": 2, "life": weibull(3, 200), "failure_modes": modes, "today": {"age": [150, 20]}}
    laws = [stats.weibull_min(3, scale=200), stats.lognorm(0.5, scale=math.exp(5))]
    lasts = [math.prod(law.sf(age + 40) / law.sf(age) for law in laws) for age in (150, 20)]
    assert_matches(surviving(unit, 40), 1 - (1 - lasts[0]) * (1 - lasts[1]))


def test_an_age_whose_survival_underflows_leaves_the_life_that_its_hazard_gives():
    assert_matches(surviving({"life": weibull(2, 1), "today": {"age": 100}}, 0.005), math.exp(100**2 - 100.005**2))


def test_the_clocks_of_a_stage_go_on_from_the_time_spent_in_it():
    stages = [{"time": 50}, {"name": "worn", "time": 30}, {"time": 5}]
    today = {"age": [20, 70, 70], "stage": [0, "worn", 1], "time_in_stage": [20, 20, 0]}
    assert times(run_once(model_of(unit={"count": 3, "stages": stages, "today": today}), 99), "failure") == [15, 35, 65]
    assert times(run_once(model_of(unit={"stages": stages, "today": {"age": 20, "stage": 0}}), 99), "failure") == [65]


def test_gamma_wear_goes_on_from_its_level_and_its_place_on_the_time_scale():
    wall = {"process": "gamma", "shape_rate": 0.05, "scale": 1, "initial": 12, "threshold": 2, "time_exponent": 1.5}
    unit = {"degradation": {"wall": wall}, "today": {"age": 20, "level": 6}}
    assert_matches(surviving(unit, 10), stats.gamma(0.05 * (30**1.5 - 20**1.5)).cdf(4))


def test_damage_goes_on_from_its_sum():
    shocks = {"process": "shocks", "rate": 0.1, "damage": 1, "threshold": 5}
    unit = {"degradation": {"knocks": shocks}, "today": {"age": 7, "level": {"knocks": 3}}}
    assert_matches(surviving(unit, 15), stats.poisson(1.5).cdf(1))


def posterior_mean(prior, likelihood, chance, low, high):
    def total(weight):
        return integrate.quad(lambda pace: prior.pdf(pace) * likelihood(pace) * weight(pace), low, high)[0]

    return total(chance) / total(lambda _: 1)


def test_a_unit_that_has_worn_fast_goes_on_wearing_fast():
    wiener = {"process": "wiener", "drift": 1, "drift_sd": 0.4, "sigma": 0.8, "threshold": 10}
    expected = posterior_mean(
        stats.norm(1, 0.4),
        lambda drift: stats.norm.pdf(6, 3 * drift, 0.8 * 3**0.5),
        lambda drift: stats.invgauss(0.64 / (4 * drift), scale=16 / 0.64).sf(2.5),
        *(0.01, 4),
    )
    assert_matches(surviving({"degradation": {"wear": wiener}, "today": {"age": 3, "level": 6}}, 2.5), expected)
    gamma = {"process": "gamma", "shape_rate": 2, "scale": 0.5, "scale_sd": 0.25, "threshold": 10}
    expected = posterior_mean(
        stats.invgamma(6, scale=2.5),
        lambda scale: stats.gamma.pdf(6, 6, scale=scale),
        lambda scale: stats.gamma.cdf(4, 5, scale=scale),
        *(0.02, 15),
    )
    assert_matches(surviving({"degradation": {"wear": gamma}, "today": {"age": 3, "level": 6}}, 2.5), expected)


def test_a_hazard_goes_on_from_its_age_and_covariate():
    hazard = {"shape": 2, "scale": 100, "covariate_values": [0, 1], "transitions": [[1, 0], [1, 0]], "interval": 20}
    unit = {"hazard": hazard, "today": {"age": 50, "covariate": 1}}
    assert_matches(surviving(unit, 25), math.exp(-math.e * (0.6**2 - 0.5**2) - (0.75**2 - 0.6**2)))


def test_work_by_age_falls_due_from_the_last_service_and_at_once_if_overdue():
    today = {"age": [30, 130, 130], "since_service": [30, 130, 10]}
    unit = {"count": 3, "life": 1000, "preventive": {"at_age": 100}, "today": today}
    assert times(run_once(model_of(unit=unit), 150), "work starts") == [0, 70, 90, 100]


def test_an_opportunity_goes_by_the_age_that_a_unit_came_with():
    belt = {"count": 2, "life": 1000, "opportunistic": {"min_age": 50}, "today": {"age": [45, 30]}}
    result = run_once(model_of(motor={"life": 10, "corrective": {}}, belt=belt), 25)
    assert times(result, "work starts", "belt") == [10, 20]


def test_a_unit_that_is_failed_today_is_repaired_from_time_zero_and_counts_as_no_failure():
    unit = {"life": 100, "corrective": {"duration": 5, "cost": 7}, "today": {"failed": True}}
    measures = run_once(model_of(unit=unit), 50).measures
    found = [
        measures[name].value for name in ("availability", "total_cost", "failure_frequency", "mission_reliability")
    ]
    assert found == pytest.approx([0.9, 7, 0, 0])


def test_a_hidden_mode_that_has_struck_waits_to_be_found():
    modes = {"stuck": {"life": 500, "hidden": True, "corrective": {"duration": 2}}}
    unit = {"life": 900, "failure_modes": modes, "corrective": {}, "inspection": {"every": 30}}
    assert times(run_once(model_of(unit=unit | {"today": {"failed": "stuck"}}), 50), "system up") == [32]


def test_a_reserve_already_runs_in_place_of_a_unit_that_is_failed_today():
    unit = {"count": 2, "life": 10, "today": {"failed": [True, False]}}
    result = run_once(model_of({"structure": {"standby": ["unit"], "switch_failure_chance": 1}}, unit=unit), 20)
    assert times(result, "system down") == [10]


def test_a_low_stock_is_reordered_at_once():
    stock = {"order_up_to": 3, "reorder_point": 1, "lead_time": 25, "part_cost": 2, "today": {"on_shelf": 0}}
    result = run_once(model_of(unit={"life": 10, "corrective": {"spare": "kit"}}) | {"spares": {"kit": stock}}, 30)
    assert times(result, "work starts") == [25]
    assert result.measures["total_cost"].value == 6


@pytest.mark.parametrize("count", [1, 2], ids=["renewal cycles", "warm-up"])
def test_the_long_run_leaves_today_out(count):
    unit = {"count": count, "life": weibull(2, 10), "corrective": {"duration": exponential(1)}}
    used = unit | {"today": {"age": 30, "failed": True}}
    assert estimate(model_of(unit=used), replications=20) == estimate(model_of(unit=unit), replications=20)


WEAR = {"degradation": {"wear": {"process": "gamma", "shape_rate": 1, "scale": 1, "threshold": 10}}}
HAZARD = {"shape": 2, "scale": 9, "covariate_values": [0, 1], "transitions": [[1, 0], [0, 1]], "interval": 2}


@pytest.mark.parametrize(
    ("unit", "today", "complaint"),
    [
        ({"life": 9, "count": 3}, {"age": [1, 2]}, "age has 2 entries; give one, or one for each of the 3 copies"),
        ({"life": 9, "count": 2}, {"age": [1, 9]}, r'age\[1\] is 9, but the life "life" ends by 9'),
        ({"life": 9}, {"age": 1, "since_service": 2}, "since_service is 2, but the age is 1"),
        ({"life": 9}, {"stage": 0}, "stage refers to stages, but the component has none"),
        ({"life": 9}, {"level": 1}, "level refers to a level, but the component has no degradation"),
        ({"life": 9}, {"failed": "lfe"}, 'Did you mean "life"'),
        ({"life": 9}, {"failed": 1}, "it must be true, false or the name"),
        ({"life": 9, "failure_modes": {"leak": {"life": 5, "hidden": True}}}, {"failed": True}, "name it: life, leak"),
        ({"stages": [{"time": 5}, {"time": 5}]}, {"age": 3}, "stage is missing, and the age does not tell it"),
        ({"stages": [{"time": 5}, {"time": 5}]}, {"stage": 2}, "must be at most 1"),
        ({"stages": [{"time": 5}, {"time": 5}]}, {"stage": 0, "age": 6}, r"stages\[0\].time ends by 5"),
        (WEAR, {"age": 3}, "level is missing"),
        (WEAR, {"level": 10}, "at or past the threshold"),
        (WEAR, {"level": -1}, "never better than new"),
        ({"hazard": HAZARD}, {"age": 3}, "covariate is missing"),
        ({"hazard": HAZARD}, {"covariate": 2}, "must be one of 0, 1"),
    ],
)
def test_a_state_that_a_unit_cannot_be_in_is_refused(unit, today, complaint):
    with pytest.raises(cbmlab.InputError, match=complaint):
        cbmlab.load(model_of(unit=unit | {"today": today}))


def test_the_ceiling_on_rare_failures_allows_for_the_age_of_a_unit():
    unit = cbmlab.Component(life=weibull(12, 100), corrective={}, today={"age": 70})
    assert highest_rate(unit, next(sources_of(unit)), 1.0) == pytest.approx(0.71**12 - 0.7**12)
