import math

import pytest

import cbmlab

SOLVABLE = "age-replacement bridge cold-standby engine gamma-wear hidden-failure phm-redundant phm-single pump rts79"


@pytest.mark.parametrize("name", [*SOLVABLE.split(), "server-graph", "three-pipes"])
def test_simulation_agrees_with_the_exact_solution_of_each_example(name):
    assert cbmlab.validate(name, engine="compiled").agree is True


def test_simulation_agrees_where_a_failed_part_stays_failed():
    assert cbmlab.validate("phm-redundant", parameters={"failed_parts": "stay_failed"}, engine="compiled").agree


@pytest.mark.parametrize(
    ("name", "off_by_five_percent"),
    [
        ("engine", {"poisson_rate": 0.0315}),
        ("engine", {"inspection_rate": 0.01134}),
        ("cold-standby", {"mean_repair": 10.5}),
        ("hidden-failure", {"failure_rate": 1.05e-4}),
        ("age-replacement", {"scale": 1050}),
    ],
)
def test_a_rate_that_is_off_by_five_percent_on_one_side_disagrees(name, off_by_five_percent):
    result = cbmlab.validate(name, parameters=off_by_five_percent, against=name, engine="compiled")
    assert (result.verdict, result.agree, result.passed) == ("disagree", False, False)


def test_a_run_too_short_to_tell_is_inconclusive():
    result = cbmlab.validate("cold-standby", horizon=20, replications=40)
    assert (result.verdict, result.to_dict()["agree"], result.passed) == ("inconclusive", None, True)


def test_a_rare_costly_failure_makes_the_verdict_inconclusive_not_wrong():
    part = {
        "life": {"distribution": "weibull", "shape": 3, "scale": 3e4},
        "corrective": {"cost": 1e8, "duration": 1000},
        "preventive": {"at_age": 100, "cost": 1, "duration": {"distribution": "exponential", "mean": 1}},
    }
    result = cbmlab.validate({"components": {"part": part}}, replications=500, engine="compiled")
    cost = result.checks["cost_rate"]
    assert 3 * cost.simulated.value < cost.exact < cost.simulated.high
    assert result.verdict == "inconclusive"


def test_false_alarms_are_no_commoner_than_stated():
    from scipy import stats

    from sim.estimating.agreement import check_measures, overall_verdict
    from sim.estimating.montecarlo import run_replications
    from sim.replications.run_plans import simulator_for
    from sim.replications.workers import Workers

    exact = {name: measure.value for name, measure in cbmlab.solve("cold-standby", horizon=300).measures.items()}
    simulator, workers = simulator_for(cbmlab.load("cold-standby").model, 300), Workers("compiled", 1)
    tallies = (run_replications(simulator, workers, seed, 300) for seed in range(400))
    alarms = sum(overall_verdict(check_measures(exact, tally.ratios(), 0.05)) == "disagree" for tally in tallies)
    assert alarms <= stats.binom.ppf(0.999, 400, 0.05)


def test_the_model_that_is_solved_instead_is_solved_over_the_same_time_and_in_the_same_unit():
    unit = {
        "life": {"distribution": "exponential", "mean": 10},
        "corrective": {"duration": {"distribution": "exponential", "mean": 10}},
    }
    model = {"time_unit": "day", "components": {"unit": unit}}
    result = cbmlab.validate(model | {"horizon": 5}, against=model, replications=30, engine="simpy", jobs=1)
    assert result.checks["availability"].exact == pytest.approx(1 - math.exp(-1) / 2)
    with pytest.raises(cbmlab.InputError, match="one unit"):
        cbmlab.validate(model, against=model | {"time_unit": "hour"})
