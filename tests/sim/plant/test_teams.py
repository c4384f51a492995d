"""Shared load and standby trains, against quadrature, formulas and histories worked by hand."""

import math

import pytest
from builders import assert_matches, estimate, exponential, model_of, run_once, times, weibull
from scipy import integrate

import cbmlab


def unit(life, repair, **keys):
    return {"life": life, "corrective": {"duration": repair}} | keys


def test_a_weibull_pair_under_shared_load_matches_quadrature():
    def survival(age):
        return math.exp(-((age / 1000) ** 2.5))

    def one_is_left(first):  # the other goes on from the age `first`, four times as fast
        return 2 * 2.5 / 1000 * (first / 1000) ** 1.5 * survival(first) * survival(first + 4 * (800 - first))

    reliability = survival(800) ** 2 + integrate.quad(one_is_left, 0, 800)[0]
    assert reliability == pytest.approx(0.445737, abs=1e-6)
    model = model_of({"structure": {"parallel": ["a"], "load_exponent": 2}}, a={"count": 2, "life": weibull(2.5, 1000)})
    assert_matches(estimate(model, horizon=800, replications=100_000)["mission_reliability"], reliability)


@pytest.mark.parametrize(
    ("keys", "event"),
    [
        ({"life": 50}, "failure"),
        ({"stages": [{"time": 20}, {"time": 30}]}, "failure"),
        ({"degradation": {"x": {"process": "wiener", "drift": 1, "sigma": 1e-9, "threshold": 50}}}, "failure"),
        ({"life": 99, "preventive": {"at_age": 50}}, "work starts"),
    ],
)
def test_every_clock_of_a_survivor_runs_faster_while_the_other_is_out(keys, event):
    # The other is out from 10 to 15, in which the survivor gains 20; from 25 it needs 10 more.
    model = model_of({"structure": {"parallel": ["a", "b"], "load_exponent": 2}}, a=keys, b=unit(10, 5))
    assert times(run_once(model, 29), event, "a") == pytest.approx([27.5])


def test_the_paces_of_nested_blocks_multiply_but_spare_a_shared_unit():
    pair = {"parallel": ["a", "b"], "load_exponent": 1}
    paths = {"parallel": [{"series": ["bus", pair]}, {"series": ["bus", "c"]}], "load_exponent": 1}
    model = model_of({"structure": paths}, a={"life": 70}, b={"life": 10}, c={"life": 20}, bus={"life": 40})
    result = run_once(model, 50)
    assert times(result, "failure", "a") == pytest.approx([20 + (70 - 10 - 2 * 10) / 4])
    assert times(result, "failure", "bus") == pytest.approx([40])


def test_cold_trains_behave_as_units_with_the_sum_of_their_rates():
    repair = {"corrective": {"duration": exponential(10), "crew": "fitter"}, "count": 2}
    trains = {"structure": {"standby": [{"series": ["pump", "motor"], "count": 2}]}}
    model = model_of(trains, pump={"life": exponential(150)} | repair, motor={"life": exponential(300)} | repair)
    model["crews"] = {"fitter": {}}
    assert_matches(estimate(model, replications=2000)["unavailability"], 0.1**2 / (1 + 0.1 + 0.1**2))


def test_a_train_uses_its_own_reserve_first_and_one_that_fails_to_start_is_passed_over():
    trains = [{"series": [{"standby": ["a", "b"]}, "c"]}, {"series": ["d", "e"]}, "f"]
    lives = {"a": {"life": 10}, "b": {"life": 5}, "c": {"life": 20}, "d": {"life": 3}, "f": {"life": 7}}
    result = run_once(model_of({"structure": {"standby": trains}}, **lives, e={"start_failure_chance": 1}), 40)
    assert [times(result, "failure", name) for name in "abcdef"] == [[10], [15], [], [], [15], [22]]
    assert times(result, "system down") == [22]


@pytest.mark.parametrize("as_train", [False, True])
def test_a_preferred_member_takes_over_again_without_a_gap(as_train):
    model = model_of({"structure": {"standby": ["main", "spare"], "preferred": "main"}}, spare=unit(5, 1))
    model["components"]["utility" if as_train else "main"] = unit(10, 2, start_failure_chance=1)
    model["blocks"] = {"main": {"series": ["utility"]}} if as_train else {}
    result = run_once(model, 40)
    assert times(result, "switched out", "spare") == [12, 24, 36]
    assert times(result, "failure", "spare") == times(result, "system down") == [35]


def test_a_train_that_is_out_today_was_relieved_before_time_zero():
    trains = {"structure": {"standby": [{"series": ["a"]}, {"series": ["b"]}]}}
    model = model_of(trains, a={"life": 9, "today": {"failed": True}}, b={"life": 9, "start_failure_chance": 1})
    assert times(run_once(model, 20), "system down") == [9]


@pytest.mark.parametrize(
    ("structure", "keys", "message"),
    [
        ({"series": ["a", "b"], "load_exponent": 1}, {}, "not for a series block"),
        ({"standby": ["a", "b"], "load_exponent": 1}, {}, "only one member runs"),
        ({"parallel": ["a", "b"], "load_exponent": 200}, {}, "at most 20"),
        ({"parallel": ["a", "b"], "preferred": "a"}, {}, "preferred does nothing in a parallel block"),
        ({"standby": ["a", "b"], "preferred": "b"}, {}, "move it up"),
        ({"standby": ["a", "b", "a"], "preferred": "a"}, {"count": 2}, "listed twice"),
        ({"standby": ["a", "b"], "preferred": "c"}, {}, "no such member"),
        ({"standby": ["a", {"series": ["b"]}], "switch_failure_chance": 0.1}, {}, "start_failure_chance instead"),
        ({"parallel": ["a", "b"]}, {"start_failure_chance": 0.1}, "does nothing outside a standby block"),
    ],
)
def test_a_key_that_cannot_mean_what_it_says_is_refused(structure, keys, message):
    with pytest.raises(cbmlab.InputError, match=message):
        cbmlab.load(model_of({"structure": structure}, a=unit(5, 1, **keys), b=unit(5, 1)))
