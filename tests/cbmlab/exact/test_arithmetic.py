"""Ties, numbers that are not finite, and start-up states, in the exact methods."""

import math

import pytest
from builders import assert_matches, estimate, exponential, model_of

import cbmlab
from analytic.distributions import Empirical, Fixed
from analytic.errors import NoExactMethodError
from analytic.race import Race
from analytic.selective.problem import Limits
from cbmlab.exact import choice
from cbmlab.exact.method import Answer, PartlySolvedError

PUMP = model_of(pump={"life": exponential(9), "corrective": {"duration": exponential(1), "cost": 1}})


def solved(model, **options):
    return {name: measure.value for name, measure in cbmlab.solve(model, **options).measures.items()}


def graph(down, *ways):
    names = dict.fromkeys(name for way in ways for name in way[:2])
    return {
        "kind": "state-graph",
        "states": {name: {"up": name not in down} for name in names},
        "transitions": [{"from": source, "to": target, "time": time} for source, target, time in ways],
    }


def test_the_first_of_clocks_that_tie_wins_a_race():
    assert Race([Fixed(0.1 * 3), Fixed(0.3)]).chances.tolist() == [1, 0]
    assert Race([Empirical([0.1 * 3, 1]), Fixed(0.3)]).chances.tolist() == [0.5, 0.5]
    assert Race([Fixed(0.1 * 3), Empirical([0.3, 1])]).chances.tolist() == [1, 0]


@pytest.mark.parametrize(("crew", "cost"), [({}, 1), ({"crew": "fitters"}, 10)])
def test_a_failure_falls_between_the_end_of_preparation_and_the_crew_taking_the_job(crew, cost):
    unit = {"life": 0.3, "corrective": {"cost": 10}, "preventive": {"at_age": 0.1, "delay": 0.2, "cost": 1} | crew}
    model = model_of(unit=unit) | {"crews": {"fitters": {}}}
    assert solved(model)["cost_rate"] == pytest.approx(cost / 0.3)
    assert estimate(model, replications=2)["cost_rate"].value == pytest.approx(cost / 0.3)


def test_periods_of_a_third_and_a_tenth_have_a_common_calendar():
    def valves(unit):
        valve = {"life": exponential(unit), "hidden": True, "corrective": {}}
        return model_of(a=valve | {"inspection": {"every": unit / 3}}, b=valve | {"inspection": {"every": unit / 10}})

    assert solved(valves(1))["unavailability"] == pytest.approx(solved(valves(30))["unavailability"], rel=1e-9)


def test_a_plan_may_meet_a_high_reliability_exactly():
    for nines in range(1, 13):
        assert -math.log1p(-(10.0**-nines)) <= Limits(reliability=float(f"0.{'9' * nines}")).risk * (1 + 1e-12)


def broken_methods():
    def overflows(*_):
        return math.exp(1000)

    def in_part(*_):
        raise PartlySolvedError("in step", Answer("sums", {"cost_rate.corrective": math.nan}, complete=False))

    yield from (overflows, in_part)
    for bad in (math.inf, math.nan):
        yield lambda *_, bad=bad: Answer("broken", {"availability": bad})
        yield lambda *_, bad=bad: Answer("broken", {"availability": 1.0}, {1.0: bad})
    yield lambda *_: Answer("broken", {"cost_rate.corrective": 1e308, "cost_rate.crew": 1e308})


@pytest.mark.parametrize("broken", list(broken_methods()))
def test_an_answer_that_is_not_finite_gives_way_to_the_next_method_or_a_refusal(monkeypatch, broken):
    monkeypatch.setattr(choice, "LONG_RUN", {"broken": broken} | choice.LONG_RUN)
    assert solved(PUMP)["availability"] == pytest.approx(0.9)
    monkeypatch.setattr(choice, "LONG_RUN", {"broken": broken})
    with pytest.raises(NoExactMethodError, match="too extreme for floating point"):
        cbmlab.solve(PUMP)


def test_endless_minimal_repairs_are_refused():
    life = {"distribution": "weibull", "shape": 400, "scale": 1}
    with pytest.raises(NoExactMethodError, match="no finite value for"):
        cbmlab.solve({"components": {"pump": {"life": life, "corrective": {"effect": "minimal"}}}}, horizon=1000)


@pytest.mark.parametrize(
    "start_up",
    [
        [("running_in", "running", exponential(1))],
        [("running_in", "failed", 1e9)],
        [("running_in", "trial", 1), ("trial", "running_in", exponential(1)), ("trial", "running", exponential(1e7))],
    ],
)
def test_one_closed_class_is_a_long_run(start_up):
    model = graph(
        {"failed"}, *start_up, ("running", "failed", exponential(1)), ("failed", "running", exponential(1 / 9))
    )
    solution = cbmlab.solve(model)
    assert solution.measures["availability"].value == pytest.approx(0.9)
    assert 'Nothing leads back to "running_in"' in solution.notes[0]
    found = estimate(model, replications=1000)
    assert_matches(found["availability"], 0.9)
    assert_matches(found["failure_frequency"], 0.9)


def test_a_start_up_state_counts_in_the_present_value_of_all_time():
    """Running in costs 100 for a time of rate 0.2, and running then costs 1 for ever."""
    states = {"running_in": {"cost_rate": 100}, "running": {"cost_rate": 1}, "idle": {"cost_rate": 1}}
    model = graph(set(), ("running_in", "running", exponential(5)), ("running", "idle", 9), ("idle", "running", 1))
    model |= {"states": {name: {"up": True} | keys for name, keys in states.items()}, "discount_rate": 0.05}
    assert_matches(estimate(model, replications=20_000)["discounted_cost"], 100 / 0.25 + 0.2 / 0.25 / 0.05)


def test_a_graph_that_comes_to_rest_while_up_is_always_available():
    model = graph({"building"}, ("building", "running", exponential(5)))
    assert solved(model)["availability"] == 1
    assert estimate(model, replications=10)["availability"].value == 1


def test_two_closed_classes_are_no_long_run():
    model = graph({"b"}, ("start", "a", exponential(1)), ("start", "b", exponential(1)))
    for task in (cbmlab.solve, cbmlab.simulate):
        with pytest.raises(cbmlab.InputError, match="depends on luck"):
            task(model)


def test_a_plant_that_leaves_its_first_stage_for_good_has_a_long_run():
    stages = [{"time": exponential(5), "failure": exponential(1)}, {"failure": exponential(9)}]
    model = model_of(pump={"stages": stages, "corrective": {"duration": exponential(1), "effect": "minimal"}})
    assert solved(model)["availability"] == pytest.approx(0.9)
    assert_matches(estimate(model, replications=200)["availability"], 0.9)
