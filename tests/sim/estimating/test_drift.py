"""The warm-up is tested on the run itself, and lengthened while the start still shows."""

import pytest
from builders import model_of, weibull

import cbmlab

FAST = {"engine": "compiled", "jobs": 1}


def serviced(kept, cost=50):
    """Return a unit that costs (cost + 100 (1 + kept)/(1 - kept))/2000 in the long run."""
    service = {"every": 2000, "cost": cost, "effect": {"kijima_2": kept}}
    return model_of(
        a={"life": weibull(2, 2000), "corrective": {"cost": 100, "effect": "minimal"}, "preventive": service}
    )


@pytest.fixture
def poor_first_guess(monkeypatch):
    monkeypatch.setattr("sim.replications.time_scales._MEMORIES", 0)


def assert_near(estimate, exact):
    assert estimate.value == pytest.approx(exact, abs=3 * estimate.standard_error)
    assert estimate.high - estimate.low < 0.02 * exact


def test_a_slight_service_reaches_its_long_run():
    assert_near(cbmlab.simulate(serviced(0.95), **FAST).measures["cost_rate"], 1.975)


def test_a_slight_repair_agrees_with_its_exact_value():
    model = model_of(a={"life": weibull(1.3, 1000), "corrective": {"cost": 100, "effect": {"kijima_2": 0.99}}})
    result = cbmlab.validate(model, **FAST)
    assert (result.verdict, result.checks["cost_rate"].exact) == ("agree", pytest.approx(0.35394, abs=1e-5))


@pytest.mark.usefixtures("poor_first_guess")
@pytest.mark.parametrize("stopping", [{}, {"precision": 0.01}, {"replications": 40}])
def test_a_warm_up_that_proves_too_short_is_lengthened(stopping):
    result = cbmlab.simulate(serviced(0.95), **stopping, **FAST)
    assert result.run.warm_up >= 160_000
    assert_near(result.measures["cost_rate"], 1.975)
    assert not any("settled" in note for note in result.notes)


@pytest.mark.usefixtures("poor_first_guess")
def test_compared_models_get_one_longer_warm_up():
    result = cbmlab.compare(serviced(0.5), serviced(0.95), replications=30, **FAST)
    assert result.run.warm_up >= 160_000
    assert_near(next(iter(result.differences.values()))["cost_rate"], 1.8)


@pytest.mark.usefixtures("poor_first_guess")
def test_a_lengthened_run_resumes_without_working_anything_out_again(tmp_path, monkeypatch):
    first = cbmlab.simulate(serviced(0.95), checkpoint=tmp_path, **FAST)
    monkeypatch.setattr("sim.replications.workers._run_piece", None)
    again = cbmlab.simulate(serviced(0.95), checkpoint=tmp_path, **FAST)
    assert (again.run, again.measures) == (first.run, first.measures)


def test_a_warm_up_that_is_long_enough_is_left_alone():
    assert cbmlab.simulate(serviced(0.5), replications=200, **FAST).run.warm_up == 40_000


def test_the_users_own_warm_up_stands_with_a_note_and_a_wider_interval():
    result = cbmlab.simulate(serviced(0.95), warm_up=40_000, replications=30, **FAST)
    cost = result.measures["cost_rate"]
    assert result.run.warm_up == 40_000
    assert cost.value + 5 * cost.standard_error < 1.975 < cost.high
    assert "had not settled" in result.notes[-1]


@pytest.mark.usefixtures("poor_first_guess")
def test_drift_that_remains_is_no_disagreement(monkeypatch):
    monkeypatch.setattr("sim.estimating.montecarlo.lengthened", lambda simulator: None)
    model = model_of(a={"life": weibull(1.3, 1000), "corrective": {"cost": 100, "effect": {"kijima_2": 0.99}}})
    result = cbmlab.validate(model, **FAST)
    cost = result.checks["cost_rate"]
    assert cost.simulated.value + 5 * cost.simulated.standard_error < cost.exact
    assert result.verdict == "inconclusive"
    assert any("had not settled" in note for note in result.notes)
