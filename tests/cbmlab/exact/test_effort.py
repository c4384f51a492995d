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
    monkeypatch.setattr("cbmlab.tasks.optimize.exactly._LONGEST", 0.1)
    found = cbmlab.optimize("hidden-failure", **BRIEFLY)
    assert found.by == "simulation"
    assert any("a search of 1 decision on them would be slow" in note for note in found.notes)
    assert cbmlab.optimize("hidden-failure", by="exact").by == "exact"


def test_a_slow_exact_sweep_gives_way_to_simulation_unless_it_is_asked_for(monkeypatch):
    for name in ("exact.measures._TRIAL", "tasks.sweep.task._PATIENCE", "tasks.sweep.task._PATIENCE_A_POINT"):
        monkeypatch.setattr(f"cbmlab.{name}", 0.0)
    grid = {"threshold": [1, 2]}
    found = cbmlab.sweep("engine", grid, **BRIEFLY)
    assert found.by == "simulation"
    assert any("a sweep of 2 points on them would be slow" in note for note in found.notes)
    assert cbmlab.sweep("engine", grid, by="exact").by == "exact"
