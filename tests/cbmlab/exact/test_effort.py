import pytest

import cbmlab
from cbmlab.exact.measures import Budget, TooSlowError, exact_effort

BRIEFLY = {"engine": "simpy", "jobs": 1, "replications": 4, "horizon": 300}


def test_the_effort_of_a_chain_grows_with_the_dates_before_its_horizon():
    model = cbmlab.load("redundant-pumps").model
    assert exact_effort(model, 8760) > 2 * exact_effort(model, 87.6)


def test_a_budget_counts_only_the_models_that_are_still_to_solve():
    model = cbmlab.load("bridge").model
    budget = Budget("a job", count=3, seconds=1.5 * exact_effort(model))
    budget.measures(model, None, None)
    with pytest.raises(TooSlowError, match="a job on them would be slow"):
        budget.require_enough()
    budget.measures(model, None, None)
    budget.require_enough()


def test_a_slow_exact_search_gives_way_to_simulation_unless_it_is_asked_for(monkeypatch):
    monkeypatch.setattr("cbmlab.tasks.optimize.exactly._LONGEST", -1.0)
    valve = {"life": {"distribution": "exponential", "mean": 50}, "hidden": True, "corrective": {"cost": 5}}
    model = {
        "parameters": {"every": 30},
        "components": {"valve": valve | {"inspection": {"every": "$every", "cost": 1}}},
        "optimize": {"minimize": "cost_rate", "every": {"low": 30, "high": 31, "integer": True}},
    }
    found = cbmlab.optimize(model, **BRIEFLY)
    assert found.by == "simulation"
    assert any("a search of 1 decision on them would be slow" in note for note in found.notes)
    assert cbmlab.optimize(model, by="exact").by == "exact"


def test_a_slow_exact_sweep_gives_way_to_simulation_unless_it_is_asked_for(monkeypatch):
    for name in ("_TRIAL", "_PATIENCE", "_PATIENCE_A_MODEL"):
        monkeypatch.setattr(f"cbmlab.exact.measures.{name}", 0.0)
    grid = {"threshold": [1, 2]}
    found = cbmlab.sweep("engine", grid, **BRIEFLY)
    assert found.by == "simulation"
    assert any("a sweep of 2 points on them would be slow" in note for note in found.notes)
    assert cbmlab.sweep("engine", grid, by="exact").by == "exact"


def test_a_budget_gives_up_on_many_slow_modules_after_the_first_few(monkeypatch):
    monkeypatch.setattr("cbmlab.exact.modules.method._SAMPLE", 0.0)
    monkeypatch.setattr("cbmlab.exact.measures._TRIAL", 0.0)
    lives = {f"pump_{at}": {"distribution": "weibull", "shape": 2, "scale": 400 + at} for at in range(40)}
    components = {name: {"life": life, "corrective": {"duration": 5}} for name, life in lives.items()}
    model = cbmlab.load({"components": components, "system": {"structure": {"series": list(lives)}}}).model
    with pytest.raises(TooSlowError, match="may exist"):
        Budget("a job", count=10, seconds=1.0).measures(model, 1000, None)
