"""Intervals allow for what a run hardly saw, and for no more than that."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import exponential, model_of, weibull
from hypothesis import given, settings
from random_models import random_models
from scipy import stats

import cbmlab
from sim.core.measures import Measure
from sim.estimating.montecarlo import run_replications
from sim.estimating.ratios import Tally
from sim.replications.run_plans import simulator_for
from sim.replications.workers import Sample, Workers

FAST = {"engine": "compiled", "jobs": 1}


def unit(life, duration=0, cost=0, **more):
    return {"life": life, "corrective": {"duration": duration, "cost": cost}, **more}


def pump(wreck_life=5e6, wreck_cost=2e6, trip_cost=100):
    modes = {"trip": unit(exponential(100), 2, trip_cost), "wreck": unit(exponential(wreck_life), 500, wreck_cost)}
    return model_of(pump={"failure_modes": modes})


def shuttle(*more, **states):
    moves = [{"from": "running", "to": "idle", "rate": 1}, {"from": "idle", "to": "running", "rate": 1}, *more]
    up = {"running": {"up": True, "cost_rate": 1}, "idle": {"up": True}}
    return {"kind": "state-graph", "states": up | states, "transitions": moves}


def holds(estimate, value):
    return estimate.low <= value <= estimate.high


def test_a_precision_waits_for_a_rare_costly_mode():
    result = cbmlab.simulate(pump(), precision=0.05, seed=3, **FAST)
    cost = result.measures["cost_rate"]
    assert holds(cost, 1.372414)
    assert cost.high <= 1.05 * cost.value


def test_a_short_run_allows_for_the_mode_that_it_missed_and_names_it():
    result = cbmlab.simulate(pump(), replications=100, seed=3, **FAST)
    assert result.measures["cost_rate"].value < 1.1
    assert holds(result.measures["cost_rate"], 1.372414)
    assert 'A failure of pump by "wreck" was never seen, and would weigh much in cost_rate' in result.notes[0]


def test_a_costly_mode_that_the_model_shows_to_be_negligible_widens_nothing():
    with_it, without = (cbmlab.simulate(pump(1e14, cost), precision=0.02, **FAST) for cost in (2e6, 0))
    assert with_it.measures["cost_rate"].high == pytest.approx(without.measures["cost_rate"].high, rel=1e-6)
    assert (with_it.replications, with_it.notes) == (without.replications, ())


def test_a_failure_that_preventive_work_rules_out_leaves_an_exact_cost_exact():
    part = unit({"distribution": "uniform", "low": 100, "high": 200}, 5, 1e6, preventive={"at_age": 50, "cost": 1})
    cost = cbmlab.simulate(model_of(part=part), replications=30, **FAST).measures["cost_rate"]
    assert (cost.low, cost.high) == pytest.approx((0.02, 0.02))


def test_many_rare_failures_share_one_allowance():
    parts = {f"part_{number}": unit(exponential(1e4), 0, 1) for number in range(100)}
    cost = cbmlab.simulate(model_of(**parts), horizon=10, replications=100, **FAST).measures["total_cost"]
    seen = round(100 * cost.value)
    assert 100 * cost.high == pytest.approx(stats.chi2.ppf(0.975, 2 * seen + 2) / 2, rel=0.05)


def test_a_bound_on_an_unseen_outage_allows_for_its_length():
    graph = shuttle(
        {"from": "running", "to": "rebuilding", "rate": 1e-6},
        {"from": "rebuilding", "to": "running", "time": 26280},
        rebuilding={"up": False},
    )
    result = cbmlab.validate(graph, replications=2000, **FAST)
    down = result.simulation.measures["unavailability"]
    assert (result.verdict, down.value) == ("inconclusive", 0)
    assert 0.01297 < down.high < 0.05
    assert holds(result.simulation.measures["state.idle"], (1 - 0.01297) / 2)
    assert all(math.isfinite(check.simulated.value) for check in result.checks.values())


USUAL = unit(exponential(100), exponential(1), 1)
STORE = {"spares": {"seal": {"order_up_to": 4, "lead_time": exponential(5)}}}
RARE_THINGS = {
    'the shock "flood"': model_of(a=USUAL, b=unit(exponential(1e15), exponential(1), 1e6, count=3))
    | {"shocks": {"flood": {"rate": 1e-8, "hits": {"b": {}}}}},
    "a stock-out of seal": model_of({"downtime_cost_rate": 1e7}, a=USUAL | {"corrective": {"cost": 1, "spare": "seal"}})
    | STORE,
    "a system failure set off by a": model_of({"downtime_cost_rate": 1e6}, a=USUAL | {"count": 4}),
    'the transition from "running" to "idle"': shuttle({"from": "running", "to": "idle", "rate": 1e-7, "cost": 1e7}),
}


@pytest.mark.parametrize("event", RARE_THINGS)
def test_other_rare_things_are_allowed_for_and_named(event):
    exact = cbmlab.solve(RARE_THINGS[event]).measures["cost_rate"].value
    result = cbmlab.simulate(RARE_THINGS[event], replications=30, **FAST)
    cost = result.measures["cost_rate"]
    assert cost.value + 4 * cost.standard_error < exact < cost.high
    assert event in " ".join(result.notes).lower()


@pytest.mark.parametrize(
    ("damage", "level", "share"),
    [(2, 0, 0.02), (2, 99, 1.0), (500, 0, 1.0), (exponential(50), 0, -math.expm1(-2) / 2)],
)
def test_a_shock_that_adds_damage_weighs_as_the_share_of_a_life_that_it_takes(damage, level, share):
    """Ten gears cost 1,000 each to repair, and the shock comes in one replication of 10,000."""
    wear = {"process": "shocks", "rate": 1e-9, "damage": 1, "threshold": 100}
    gears = {"count": 10, "degradation": {"wear": wear}, "corrective": {"cost": 1000}, "today": {"level": level}}
    model = model_of(gear=gears) | {"shocks": {"surge": {"rate": 1e-5, "hits": {"gear": {"damage": damage}}}}}
    simulator = simulator_for(cbmlab.load(model).model, horizon=10)
    cost = run_replications(simulator, Workers("compiled", 1), 1, 100).ratios()["total_cost"]
    [(shock, size)] = [doubt for doubt in cost.doubts if "surge" in doubt.event.name]
    assert shock.expected * size == pytest.approx(1e-5 * 10 * 10 * 1000 * share)


def test_a_rare_costly_job_is_allowed_for():
    inspection = {"interval": 10, "cost": 1, "chances": {"rebuild": 1e-6, "nothing": 1 - 1e-6}}
    part = unit(exponential(100), inspection=inspection, work={"rebuild": {"cost": 1e6, "effect": "minimal"}})
    cost = cbmlab.simulate(model_of(part=part), horizon=1000, replications=100, **FAST).measures["cost_rate"]
    assert cost.value < 0.1 < 1.9 * cost.value < cost.high  # rebuilding costs as much again as inspecting


def test_intervals_hold_a_heavy_tailed_unavailability():
    repair = {"distribution": "lognormal", "log_mean": 1, "log_sd": 2}
    model = model_of({"structure": {"k_of_n": ["a"], "k": 2}}, a=unit(exponential(1e4), repair, 100, count=3))
    simulator, workers = simulator_for(cbmlab.load(model).model), Workers("compiled", 1)
    ends = [run_replications(simulator, workers, seed, 600).ratios()["unavailability"].bounds() for seed in range(100)]
    assert sum(low <= 1.2038e-5 <= high for low, high in ends) >= 92


def test_the_skew_is_that_of_the_residuals_however_the_sample_is_cut():
    random = np.random.default_rng(1)
    x, y = random.lognormal(size=(2, 500, 2))
    y[:, 1] = 1.0
    whole, cut = (Tally([Measure("a", {}), Measure("b", {})]) for _ in range(2))
    whole.add(Sample(x, y, 0, 0))
    for rows in np.split(np.arange(500), [1, 2, 300]):
        cut.add(Sample(x[rows], y[rows], 0, 0))
    residuals = x - y * x.sum(axis=0) / y.sum(axis=0)
    assert [ratio.skew for ratio in whole.ratios().values()] == pytest.approx(stats.skew(residuals) / math.sqrt(500))
    assert cut.ratios() == whole.ratios()


def test_a_difference_that_lies_in_an_unseen_failure_is_not_zero_to_zero():
    result = cbmlab.compare(pump(), pump(wreck_cost=3e6), replications=100, seed=3, **FAST)
    (gap,) = (differences["cost_rate"] for differences in result.differences.values())
    assert gap.value == 0
    assert holds(gap, 1e6 / 5e6 / 1.0201)
    assert '"wreck" was never seen' in result.notes[0]


def test_a_difference_of_costs_that_were_never_paid_is_not_zero_to_zero():
    cheap, dear = (model_of(part=unit(exponential(1e6), 1, cost)) for cost in (1, 5))
    (differences,) = cbmlab.compare(cheap, dear, horizon=10, replications=100, **FAST).differences.values()
    assert holds(differences["cost_rate"], 4e-6)


def test_a_rare_failure_that_both_models_share_cancels_in_their_difference():
    (differences,) = cbmlab.compare(pump(), pump(trip_cost=110), replications=100, seed=3, **FAST).differences.values()
    assert 0.09 < differences["cost_rate"].low < 0.1 / 1.0201 < differences["cost_rate"].high < 0.11


def test_a_slightly_later_replacement_is_no_sure_saving_while_no_failure_falls_between():
    early, late = (
        model_of(a=unit(weibull(3, 1000), 0, 50, preventive={"at_age": age, "cost": 1})) for age in (500, 500.01)
    )
    exact = cbmlab.solve(late).measures["cost_rate"].value - cbmlab.solve(early).measures["cost_rate"].value
    (differences,) = cbmlab.compare(early, late, replications=100, **FAST).differences.values()
    assert differences["cost_rate"].value < 0 < exact < differences["cost_rate"].high


def test_a_sweep_says_at_which_points_something_was_hardly_seen():
    model = pump(wreck_cost="$loss") | {"parameters": {"loss": 0}}
    result = cbmlab.sweep(model, {"loss": [0, 2e6]}, by="simulation", replications=100, seed=3, **FAST)
    assert holds(result.points[1].measures["cost_rate"], 1.372414)
    assert [note.partition(":")[0] for note in result.notes if "cost_rate" in note] == ["At loss = 2e+06"]


def test_a_five_percent_error_is_caught_beside_a_rare_mode_that_matters_little():
    assert cbmlab.validate(pump(1e9, 1e4), against=pump(1e9, 1e4, 105), replications=1000, **FAST).verdict == "disagree"


@settings(max_examples=40)
@given(random_models())
def test_every_interval_of_any_model_is_finite_and_holds_its_value(model):
    other = model | {"system": model["system"] | {"downtime_cost_rate": 123}}
    result = cbmlab.compare(model, other, replications=3, **FAST)
    for estimates in (*result.models.values(), *result.differences.values()):
        assert all(-math.inf < each.low <= each.value <= each.high < math.inf for each in estimates.values())


def test_a_mildly_heavy_tail_does_not_hide_an_error_that_only_a_component_shows():
    right, wrong = (
        model_of(a=unit(exponential(1e4), {"distribution": "lognormal", "mean": mean, "sd": 1.5 * mean}, count=3))
        for mean in (10, 10.5)
    )
    assert cbmlab.validate(right, against=wrong, **FAST).checks["unavailability.a"].verdict == "disagree"


def test_sums_that_overflow_are_refused_rather_than_printed():
    with pytest.raises(cbmlab.InputError, match="is too large to be added up"):
        cbmlab.simulate(
            model_of({"downtime_cost_rate": 1e50}, part=unit(1, weibull(0.01, 1e50))), replications=100, **FAST
        )


def test_a_checkpoint_of_the_release_can_be_extended_and_says_what_it_lacks(tmp_path):
    stored = Path(__file__).parents[2] / "stored" / "format-1"
    shutil.copytree(stored / "checkpoint", tmp_path / "old")
    resumed = cbmlab.simulate(stored / "pump.toml", replications=25, checkpoint=tmp_path / "old", **FAST)
    fresh = cbmlab.simulate(stored / "pump.toml", replications=25, **FAST)
    assert resumed.measures["cost_rate"].value == pytest.approx(fresh.measures["cost_rate"].value)
    assert "earlier release" in resumed.notes[-1]
    json.dumps(resumed.to_dict(), allow_nan=False)
