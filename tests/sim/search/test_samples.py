"""How the replications of a search are shared out."""

import pytest

import cbmlab
from sim.replications.run_plans import simulator_for
from sim.replications.workers import Workers
from sim.search.samples import Samples

BEST, NEAR, EARLY, LATE = (500.0,), (505.0,), (250.0,), (2000.0,)


def raced(limits):
    unit = {
        "life": {"distribution": "weibull", "shape": 3, "scale": 1000},
        "corrective": {"cost": 5, "duration": 1},
        "preventive": {"at_age": "$age", "cost": 1},
    }
    goal = {"minimize": "cost_rate", "age": {"low": 10, "high": 2000}} | limits
    study = cbmlab.load({"horizon": 2e4, "parameters": {"age": 500}, "components": {"unit": unit}, "optimize": goal})
    with Workers("compiled", jobs=1) as workers:
        samples = Samples(
            study.goal, lambda at: simulator_for(study.with_parameters({"age": at[0]}).model), pytest.fail, workers, 1
        )
        samples.run([BEST], 400)
        samples.centre_on(BEST)
        samples.race([NEAR, EARLY, LATE], 400, BEST, [NEAR, LATE])
    return [samples.count(point) for point in (NEAR, EARLY, LATE)]


def test_only_a_rival_that_plainly_loses_is_given_up():
    assert raced({}) == [400, 400, 100]


def test_none_is_given_up_where_a_dearer_policy_may_be_the_way_to_meet_a_limit():
    assert raced({"subject_to": {"availability": {"at_least": 0.9}}}) == [400, 400, 400]
