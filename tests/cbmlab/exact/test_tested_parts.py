"""Tested equipment in series, with fixed repair times, against closed forms, one whole chain and the engines."""

import math
import re

import numpy as np
import pytest
from scipy.integrate import quad

import cbmlab
from analytic.errors import NoExactMethodError
from analytic.extrapolation import limit_of
from cbmlab.exact.chain.method import markov_chain
from cbmlab.exact.completing.measures import checked
from cbmlab.exact.modules.method import Modules
from cbmlab.exact.modules.splitting import Split
from sim.model.system import Model

YEAR = 8760


def by_parts(model, horizon):
    return Modules(Split(model), horizon).answer()


def exponential(rate):
    return {"distribution": "exponential", "rate": rate}


def valve(rate, repair, every=YEAR, **keys):
    plan = {"every": every} | keys.pop("inspection", {})
    return {"life": exponential(rate), "hidden": True, "inspection": plan, "corrective": {"duration": repair}} | keys


def in_series(**components):
    members = [{"parallel": [name]} for name in components]
    return {"components": components, "system": {"structure": {"series": members}}}


def curve(rate, repair, every):
    """Return the chance of being down at a time, in the long run, of one unit with a fixed repair."""
    kept, kept_after_repair = math.exp(-rate * every), math.exp(-rate * (every - repair))
    found = (1 - kept) / (1 - kept + kept_after_repair)

    def down(time):
        time %= every
        repaired = -math.expm1(-rate * (time - repair)) if time > repair else 1.0
        return found * repaired - (1 - found) * math.expm1(-rate * time)

    return down


def mean(function, end, kinks):
    return quad(function, 0, end, points=kinks, epsabs=0, epsrel=1e-12, limit=500)[0] / end


def assert_within_the_stated_error(solution, expected):
    stated = float(re.search(r"relative error is (\S+)", " ".join(solution.notes))[1])
    assert stated <= 1e-4
    assert solution.measures["unavailability"].value == pytest.approx(expected, rel=1.5 * stated)


@pytest.mark.parametrize(("rate", "repair", "every"), [(5e-6, 8, YEAR), (1e-3, 24, 730), (1e-9, 72, YEAR)])
def test_one_valve_with_a_fixed_repair_matches_the_closed_form(rate, repair, every):
    solution = cbmlab.solve(Model(components={"valve": valve(rate, repair, every)}))
    assert_within_the_stated_error(solution, mean(curve(rate, repair, every), every, [repair]))


@pytest.mark.parametrize("lag", [0, YEAR / 2])
def test_a_redundant_pair_with_fixed_repairs_matches_the_product_of_its_curves(lag):
    pair = valve(2e-5, 8, count=2, inspection={"first": [YEAR, YEAR + lag]})
    down = curve(2e-5, 8, YEAR)
    expected = mean(lambda time: down(time) * down(time - lag), YEAR, [8, lag, lag + 8])
    assert_within_the_stated_error(cbmlab.solve(Model(components={"valve": pair})), expected)


def test_parts_in_step_are_composed_at_each_instant_and_not_by_their_averages():
    model = Model(**in_series(a=valve(4e-5, 8, 4380), b=valve(3e-5, 24, 2920)))
    a, b = curve(4e-5, 8, 4380), curve(3e-5, 24, 2920)
    kinks = [8, 24, 2920, 2944, 4380, 4388, 5840, 5864]
    expected = mean(lambda time: 1 - (1 - a(time)) * (1 - b(time)), YEAR, kinks)
    by_averages = 1 - (1 - mean(a, YEAR, kinks)) * (1 - mean(b, YEAR, kinks))
    assert abs(by_averages / expected - 1) > 1e-3
    assert_within_the_stated_error(cbmlab.solve(model), expected)


def priced_loop(repair, stop):
    sensor = valve(2e-3, repair, 100, count=2, inspection={"first": [30, 80], "cost": 2, "miss_chance": 0.1})
    sensor["corrective"] |= {"crew": "fitters", "cost": 7}
    logic = {"life": exponential(1e-3), "corrective": {"duration": repair}, "capacity": 1.5}
    final = valve(1e-3, repair, 150, capacity=3, inspection={"duration": stop, "stops_unit": True})
    model = in_series(sensor=sensor, logic=logic, final=final | {"today": {"failed": True}})
    model["system"] |= {"downtime_cost_rate": 5, "lost_production_cost": 1}
    others = {"crews": {"fitters": {}, "idle": {"standing_cost_rate": 1}}}
    return Model(**model, **others, shocks={"common": {"rate": 2e-4, "hits": {"sensor": {}}}})


@pytest.mark.parametrize(("horizon", "stop"), [(math.inf, exponential(0.5)), (470, exponential(0.5)), (450, 0)])
def test_the_parts_give_every_measure_that_the_chain_of_the_whole_does(horizon, stop):
    model = priced_loop(exponential(0.2), stop).replace(discount_rate=1e-3)
    whole, parts = (checked(lambda: method(model, horizon), horizon) for method in (markov_chain, by_parts))  # noqa: B023
    assert "of 3 modules" in parts.method
    expected = {name: value for name, value in whole.measures.items() if name != "mission_reliability"}
    assert parts.measures == pytest.approx(expected, rel=1e-8)
    assert parts.capacities == pytest.approx(whole.capacities, rel=1e-8)


def test_the_parts_give_each_period_as_the_chain_of_the_whole_does():
    model, ends = priced_loop(exponential(0.2), exponential(0.5)).replace(discount_rate=1e-3), [70, 150, 333]
    for whole, parts in zip(*(method(model, 333).by_period(ends) for method in (markov_chain, by_parts)), strict=True):
        assert {name: parts[name] for name in whole} == pytest.approx(whole, rel=1e-8)


def test_the_periods_of_a_valve_with_a_fixed_repair_start_new_and_approach_the_long_run():
    first, *_, last = cbmlab.solve(Model(components={"v": valve(1e-5, 8)}), horizon=4 * YEAR, period=YEAR).periods
    assert first.measures["unavailability"].value == pytest.approx(1 + math.expm1(-0.0876) / 0.0876)
    assert last.measures["unavailability"].value == pytest.approx(mean(curve(1e-5, 8, YEAR), YEAR, [8]))


@pytest.mark.parametrize("horizon", [None, 470])
def test_fixed_times_agree_with_the_engines(horizon):
    replications = 20_000 if horizon else None
    checks = cbmlab.validate(priced_loop(2, 1), horizon=horizon, replications=replications, engine="compiled", jobs=1)
    assert "extrapolated to fixed times" in checks.solution.method
    assert checks.verdict == "agree"


def test_a_fixed_repair_that_may_end_on_a_date_is_refused():
    with pytest.raises(NoExactMethodError, match="a job takes a fixed 100, which is not short beside the 100"):
        cbmlab.solve(Model(components={"valve": valve(1e-3, 100, 100, count=2, beta=0.1)}))


def test_tests_that_hardly_ever_fall_together_again_are_refused():
    with pytest.raises(NoExactMethodError, match="dates before it repeats"):
        by_parts(Model(**in_series(a=valve(1e-6, 8, 1000 * math.pi), b=valve(1e-6, 8))), math.inf)


@pytest.mark.parametrize("terms", [2, 3, 6])
def test_the_stated_error_covers_a_sequence_that_settles_slowly(terms):

    n = np.arange(1.0, terms + 1)
    limits, errors = limit_of(np.column_stack([3 + 1 / n, 3 + n**-0.5]))
    assert limits[0] == pytest.approx(3, rel=1e-12)
    assert abs(limits[1] - 3) < errors[1]
