import dataclasses

import pytest

import cbmlab
from sim.replications.simulator import Simulator

QUICK = {"by": "simulation", "engine": "compiled", "jobs": 1, "replications": 500}


def exact(model, found, measure="cost_rate", **parameters):
    return cbmlab.solve(model, parameters=parameters | dict(found.decision)).measures[measure].value


def with_goal(example, **changes):
    study = cbmlab.load(example)
    return dataclasses.replace(study, goal=study.goal.replace(**changes))


def outcome(found):
    return found.to_dict() | {"seconds": None, "method": None}


@pytest.mark.parametrize("algorithm", ["default", "genetic"])
def test_the_simulated_best_age_costs_within_half_a_percent_of_the_best(algorithm):
    settings = QUICK | {"replications": 2000, "algorithm": algorithm}
    found = cbmlab.optimize("age-replacement", parameters={"pm_age": 1500}, **settings)
    true_cost = exact("age-replacement", found)
    assert true_cost < 0.00346204274 * 1.005
    assert found.best.value == pytest.approx(true_cost, abs=4 * found.best.standard_error)
    present = cbmlab.solve("age-replacement", parameters={"pm_age": 1500}).measures["cost_rate"].value
    assert found.saving.value == pytest.approx(present - true_cost, abs=4 * found.saving.standard_error)


def test_poor_candidates_get_few_replications_and_close_ones_many():
    found = cbmlab.optimize("gamma-wear", **QUICK)
    assert exact("gamma-wear", found) < cbmlab.optimize("gamma-wear").best.value * 1.01
    poor = max(trial.replications for trial in found.trials if trial.value > 40)
    assert 10 * poor < max(trial.replications for trial in found.trials)
    assert found.rivals
    assert all(rival.difference.low <= 0 for rival in found.rivals)
    assert len(found.plot().axes) == 2


def test_the_winner_is_judged_on_replications_that_the_search_never_ran(monkeypatch):
    seen, replicate = [], Simulator.replicate

    def watched(simulator, seed, first, count, engine):
        seen.append((first, count))
        return replicate(simulator, seed, first, count, engine)

    monkeypatch.setattr(Simulator, "replicate", watched)
    found = cbmlab.optimize("age-replacement", **QUICK | {"replications": 50})
    raced = next(trial for trial in found.trials if trial.decision == found.decision)
    assert seen[-1][0] >= max(trial.replications for trial in found.trials)
    assert found.replications == 50
    assert raced.value != found.best.value


def test_a_best_age_in_a_sliver_of_a_range_from_zero_is_found():
    study = with_goal("age-replacement", decisions={"pm_age": {"low": 0, "high": 1e6}})
    assert exact(study, cbmlab.optimize(study, parameters={"pm_age": 5000}, **QUICK)) < 0.00346204274 * 1.01


def test_a_gain_in_availability_is_positive():
    found = cbmlab.optimize("engine", parameters={"inspection_rate": 0.05}, **QUICK | {"replications": 100})
    gain = exact("engine", found, "availability") - found.present_measures["availability"].value
    assert found.saving.low < found.saving.value < found.saving.high
    assert found.saving.value == pytest.approx(gain, rel=0.1)
    assert isinstance(found.decision["threshold"], int)


def test_a_limit_holds_for_the_true_value_and_costs_little_more_than_it_must():
    study = with_goal("age-replacement", subject_to={"failure_frequency": {"at_most": 2e-4}})
    found = cbmlab.optimize(study, **QUICK | {"replications": 2000})
    assert found.feasible
    assert 0.9 * 2e-4 < exact(study, found, "failure_frequency") <= 2e-4


def test_an_impossible_limit_is_reported_with_the_nearest_policy():
    study = with_goal("age-replacement", subject_to={"cost_rate.corrective": {"at_least": 1}})
    found = cbmlab.optimize(study, **QUICK | {"replications": 100})
    assert not found.passed
    assert found.decision["pm_age"] > 1500


def test_simulation_also_sees_that_a_constant_hazard_has_no_finite_best_age():
    found = cbmlab.optimize("age-replacement", parameters={"shape": 1}, **QUICK)
    assert found.at_bound == found.unbounded == ("pm_age",)


def test_a_precision_is_reached():
    found = cbmlab.optimize("age-replacement", **QUICK | {"replications": None, "precision": 0.02})
    assert 0.01 < (found.best.high - found.best.low) / 2 / found.best.value <= 0.02


def test_candidates_that_loop_in_zero_time_are_left_out():
    def build(control_limit):
        unit = cbmlab.load("phm-single", {"control_limit": control_limit}).model.components["unit"]
        return cbmlab.Model(components={"unit": unit.replace(hazard=unit.hazard.replace(shape=1))})

    study = cbmlab.Study(build, {"control_limit": 8}, cbmlab.load("phm-single").goal)
    found = cbmlab.optimize(study, **QUICK | {"replications": 200})
    assert found.invalid > 0
    assert found.decision["control_limit"] > 2  # the penalty times a new unit's hazard


def test_the_result_depends_neither_on_the_jobs_nor_on_the_engine():
    small = QUICK | {"replications": 16}
    first = cbmlab.optimize("age-replacement", **small)
    assert outcome(cbmlab.optimize("age-replacement", **small | {"jobs": 2})) == outcome(first)
    assert cbmlab.optimize("age-replacement", **small | {"engine": "simpy"}).decision == first.decision


def test_an_interrupted_search_resumes_where_it_stopped(tmp_path, monkeypatch):
    settings, calls, replicate = QUICK | {"replications": 16}, [], Simulator.replicate

    def counted(*arguments):
        calls.append(1)
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        return replicate(*arguments)

    monkeypatch.setattr(Simulator, "replicate", counted)
    stop_at = 0
    unbroken, needed = cbmlab.optimize("age-replacement", **settings), len(calls)
    stop_at = needed + 60
    with pytest.raises(KeyboardInterrupt):
        cbmlab.optimize("age-replacement", checkpoint=tmp_path, **settings)
    assert outcome(cbmlab.optimize("age-replacement", checkpoint=tmp_path, **settings)) == outcome(unbroken)
    assert len(calls) < 2 * needed + 5
