"""Intervals, stopping rules and the choice of runs."""

import math
import tracemalloc

import pytest
from builders import assert_matches, estimate, exponential, model_of, weibull
from scipy import integrate, stats

import cbmlab
from sim.estimating.montecarlo import run_replications
from sim.replications.run_plans import simulator_for
from sim.replications.workers import Workers

PAIR = model_of(pump={"count": 2, "life": weibull(2, 100), "corrective": {"duration": exponential(10), "cost": 1}})
PAIR_CYCLE = 100 * math.gamma(1.5) + 10


@pytest.mark.parametrize(
    ("model", "horizon", "measure", "exact"),
    [
        ("age-replacement", None, "cost_rate", 0.00346204274),
        ("cold-standby", None, "availability", 1.1 / 1.11),
        (PAIR, None, "unavailability", (10 / PAIR_CYCLE) ** 2),
        (model_of(part={"life": exponential(10)}), 5, "mission_reliability", math.exp(-0.5)),
    ],
)
def test_95_percent_intervals_cover_the_exact_value_about_95_percent_of_the_time(model, horizon, measure, exact):
    study = cbmlab.load(model, {"pm_age": 493.04696} if model == "age-replacement" else None)
    simulator, workers = simulator_for(study.model, horizon), Workers("compiled", jobs=1)
    intervals = [run_replications(simulator, workers, seed, 60).ratios()[measure].estimate() for seed in range(600)]
    covered = sum(interval.low <= exact <= interval.high for interval in intervals)
    assert stats.binom.ppf(0.0005, 600, 0.95) <= covered <= stats.binom.ppf(0.9995, 600, 0.95)


def test_a_long_run_rate_is_a_ratio_of_totals_not_a_mean_of_ratios():
    measures = estimate(model_of(part={"life": exponential(2), "corrective": {"cost": 1}}))
    assert_matches(measures["cost_rate"], 0.5, sharpness=0.002)


def test_a_run_without_renewal_points_says_how_long_its_warm_up_was():
    result = cbmlab.simulate(PAIR, replications=2)
    assert result.to_dict()["warm_up"] >= 10 * PAIR_CYCLE
    assert "after a warm-up of" in result.headline


def test_copies_with_age_based_work_do_not_stay_in_step():
    pump = {
        "count": 2,
        "life": weibull(3, 1000),
        "corrective": {"duration": 20},
        "preventive": {"at_age": 100, "duration": 2},
    }
    failing = -math.expm1(-(0.1**3))
    down = 20 * failing + 2 * (1 - failing)
    up = integrate.quad(lambda time: math.exp(-((time / 1000) ** 3)), 0, 100)[0]
    assert_matches(
        estimate(model_of(pump=pump), replications=20_000)["unavailability"], (down / (up + down)) ** 2, 0.05
    )


def test_the_edges_of_the_window_do_not_bias_regular_costs():
    lamp = {"count": 2, "life": 7, "corrective": {"cost": 1}}
    assert_matches(estimate(model_of(lamp=lamp), warm_up=100, length=10)["cost_rate"], 2 / 7, 0.005)


def test_valves_that_are_tested_together_stay_in_step():
    valve = {"count": 2, "life": exponential(1000), "hidden": True, "corrective": {}, "inspection": {"interval": 100}}
    together = integrate.quad(lambda time: math.expm1(-time / 1000) ** 2, 0, 100)[0] / 100
    assert_matches(estimate(model_of(valve=valve))["unavailability"], together, 0.03)


def test_a_stock_ordered_in_batches_is_run_down_before_measuring():
    parts = {
        "fast": {"life": exponential(10), "corrective": {}},
        "slow": {"life": exponential(500), "corrective": {"spare": "s"}},
    }
    model = model_of(**parts) | {"spares": {"s": {"order_up_to": 5, "reorder_point": 0, "part_cost": 500}}}
    assert_matches(estimate(model)["cost_rate"], 1, 0.02)


def test_a_model_that_comes_to_rest_is_asked_for_a_horizon():
    stages = [{"time": exponential(1000), "failure": exponential(100)}, {}]
    with pytest.raises(cbmlab.InputError, match="come to rest"):
        cbmlab.simulate(model_of(part={"stages": stages, "corrective": {"duration": 10}}))


def test_seeing_no_failure_gives_a_one_sided_bound_and_says_so():
    model = model_of(part={"life": exponential(1e12), "corrective": {"duration": 1}})
    result = cbmlab.simulate(model, horizon=10, replications=100)
    for name in ("availability", "mission_reliability", "mean_capacity"):
        assert (result.measures[name].low, result.measures[name].high) == (pytest.approx(0.05 ** (1 / 100)), 1)
    assert result.measures["failure_frequency"].high == pytest.approx(-math.log(0.05) / 1000)
    assert "No system failure was seen" in result.notes[0]


def test_a_sweep_that_sees_no_failure_bounds_the_capacity_as_simulate_does():
    model = model_of(part={"life": exponential(1e12), "corrective": {"duration": "$repair"}}) | {
        "parameters": {"repair": 1}
    }
    swept = cbmlab.sweep(model, {"repair": [1, 2]}, by="simulation", horizon=10, replications=100)
    assert [point.measures["mean_capacity"].low for point in swept.points] == pytest.approx([0.05 ** (1 / 100)] * 2)


def test_a_rare_event_gets_about_the_exact_poisson_interval():
    result = cbmlab.simulate(model_of(part={"life": exponential(300), "corrective": {}}), horizon=1, replications=1000)
    measure = result.measures["failure_frequency"]
    seen = round(measure.value * 1000)
    assert 0 < seen < 10
    exact = stats.chi2.ppf(0.025, 2 * seen) / 2000, stats.chi2.ppf(0.975, 2 * seen + 2) / 2000
    assert (measure.low, measure.high) == pytest.approx(exact, rel=0.02)


def test_intervals_of_shares_stay_between_zero_and_one():
    result = cbmlab.simulate(model_of(part={"life": exponential(100)}), horizon=10, replications=8, seed=3)
    shares = [result.measures["availability"], *result.availability_over_time.values()]
    assert all(0 <= share.low <= share.value <= share.high <= 1 for share in shares)


def test_a_precision_is_met_without_much_waste():
    result = cbmlab.simulate(PAIR, precision=0.004, engine="compiled")
    widest = max(
        (m.high - m.low) / 2 / m.value for m in (result.measures["cost_rate"], result.measures["unavailability"])
    )
    assert 0.003 < widest <= 0.004


def test_a_precision_out_of_reach_is_refused_or_reported():
    with pytest.raises(cbmlab.InputError, match="precision 1e-09 would take about"):
        cbmlab.simulate(PAIR, precision=1e-9, engine="compiled")
    assert "was not reached" in cbmlab.simulate(PAIR, precision=1e-9, replications=50, engine="compiled").notes[0]


def test_availability_over_time_matches_the_two_state_formula():
    model = model_of(part={"life": exponential(10), "corrective": {"duration": exponential(5)}})
    curve = cbmlab.simulate(model, horizon=20, engine="compiled").availability_over_time
    for time in (2.0, 10.0, 20.0):
        assert_matches(curve[time], 2 / 3 + math.exp(-0.3 * time) / 3)


def test_the_spread_of_cost_matches_the_poisson_quantiles():
    model = model_of(part={"life": exponential(1), "corrective": {"cost": 1}})
    spread = cbmlab.simulate(model, horizon=20, engine="compiled").spread["total_cost"]
    assert list(spread.values()) == list(stats.poisson.ppf([0.1, 0.5, 0.9], 20))


def test_memory_stays_flat_at_ten_times_the_horizon():
    # Preventive work cancels a far-off failure in every cycle, which must not stay in the queue.
    model = model_of(part={"life": exponential(1e9), "corrective": {}, "hidden": True, "inspection": {"interval": 1}})

    def peak(horizon):
        simulator = simulator_for(cbmlab.load(model).model, horizon)
        tracemalloc.start()
        simulator.replicate(1, 0, 1, "simpy")
        _, highest = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return highest

    assert peak(55_000) < 2 * peak(5500)  # it would be ten times; the slack is for free lists


@pytest.mark.parametrize(
    ("component", "reason"),
    [
        ({"life": 5}, "stays failed"),
        ({"life": 5, "hidden": True, "corrective": {}}, "nothing finds its hidden failures"),
        ({"life": 5, "hidden": True, "corrective": {}, "opportunistic": {"min_age": 9}}, "nothing finds"),
        ({"life": weibull(2, 5), "corrective": {"effect": "minimal"}}, "ageing without end"),
        ({"stages": [{"failure": weibull(2, 5)}], "corrective": {"effect": "minimal"}}, "ageing without end"),
    ],
)
def test_a_model_without_a_long_run_is_asked_for_a_horizon(component, reason):
    with pytest.raises(cbmlab.InputError, match=f"components.part has no long run: .*{reason}.*give a horizon"):
        cbmlab.simulate(model_of(part=component))


def test_adding_a_component_leaves_the_luck_of_the_others_unchanged():
    pump = PAIR["components"]["pump"]
    alone, joined = (
        estimate(model, horizon=1000, replications=20)["failure_frequency.pump"]
        for model in (model_of(pump=pump), model_of(fan=pump, pump=pump))
    )
    assert (alone.value, alone.standard_error) == (joined.value, joined.standard_error)
