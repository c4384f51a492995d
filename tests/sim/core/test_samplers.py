import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cbmlab
from analytic.distributions import Wrapped
from cbmlab import Empirical, Exponential, Gamma, Gompertz, Lognormal, Normal, Shifted, Triangular, Uniform, Weibull
from cbmlab.tasks.sensitivity.inputs import inputs_of
from sim.core.samplers import age_at, draw_remaining, hazard_by, sampler_for
from sim.core.streams import Stream
from tests.support.builders import assert_matches, estimate

UNBOUNDED = [
    (Gompertz(shape=0.1, rate=0.5), stats.gompertz(0.1, scale=2)),
    (Normal(mean=2, sd=3), stats.truncnorm(-2 / 3, np.inf, 2, 3)),
    (Shifted(Exponential(mean=2), 3), stats.expon(3, 2)),
    (Shifted(Weibull(shape=2, scale=3), 2), stats.weibull_min(2, 2, 3)),
    (Shifted(Gamma(shape=0.7, scale=3), 2), stats.gamma(0.7, 2, 3)),
    (Shifted(Lognormal(log_mean=0, log_sd=0.5), 2), stats.lognorm(0.5, 2)),
]
BOUNDED = [
    (Triangular(low=0.5, mode=2, high=9), stats.triang(1.5 / 8.5, 0.5, 8.5)),
    (Shifted(Uniform(low=1, high=5), 2), stats.uniform(3, 4)),
]


def remaining(law, age, count=2000):
    sampler, stream = sampler_for(law), Stream(state=1, block=1)
    return np.array([draw_remaining(sampler, stream, age) for _ in range(count)])


def pump(life, **corrective):
    return {"components": {"pump": {"life": life, "corrective": {"cost": 1} | corrective}}}


@pytest.mark.parametrize(("law", "reference"), UNBOUNDED + BOUNDED)
@pytest.mark.parametrize("age", [0, 1, 4])
def test_a_remaining_life_follows_the_conditional_law(law, reference, age):
    assert stats.kstest(reference.sf(age + remaining(law, age)) / reference.sf(age), "uniform").pvalue > 1e-3


@pytest.mark.parametrize(("law", "reference"), UNBOUNDED)
def test_missions_see_the_same_hazard(law, reference):
    assert hazard_by(sampler_for(law), 5.0) == pytest.approx(-reference.logsf(5))
    assert age_at(sampler_for(law), 2.0) == pytest.approx(reference.isf(math.exp(-2)))


@pytest.mark.parametrize(
    ("law", "age", "rate"),
    [
        (Gamma(shape=1000, scale=1), 4000, 0.75),
        (Normal(mean=1, sd=1), 101, 100),
        (Gompertz(shape=1, rate=1), 10, math.exp(10)),
        (Wrapped(stats.weibull_min(2)), 100, 200),
    ],
)
def test_at_an_age_that_no_unit_reaches_a_life_ends_at_its_hazard_rate(law, age, rate):
    hazards = remaining(Exponential(rate=1), 0, 5)  # the same random numbers
    assert remaining(law, age, 5) * rate == pytest.approx(hazards, rel=2e-3)


def test_an_empirical_life_draws_among_the_values_still_ahead():
    values, counts = np.unique(remaining(Empirical([1, 2, 4, 4, 7]), 2), return_counts=True)
    assert values.tolist() == [2, 5]
    assert stats.binomtest(counts[0], 2000, 2 / 3).pvalue > 1e-3


@pytest.mark.parametrize(
    ("law", "reference"), [*UNBOUNDED, *BOUNDED, (Empirical([1, 2, 7.3]), stats.uniform(0, 20.6 / 3))]
)
def test_the_compiled_engine_and_solve_give_one_failure_in_each_mean_life(law, reference):
    model = pump(law, duration=1)
    assert cbmlab.solve(model).measures["cost_rate"].value == pytest.approx(1 / (1 + reference.mean()))
    assert_matches(estimate(model, precision=0.004)["cost_rate"], 1 / (1 + reference.mean()))


def test_minimal_repair_of_a_gamma_life_goes_on_far_into_its_tail():
    model = pump({"distribution": "gamma", "shape": 3, "scale": 1}, effect="minimal") | {"horizon": 800}
    assert cbmlab.solve(model).measures["total_cost"].value == pytest.approx(787.321, abs=5e-4)
    assert_matches(estimate(model, replications=100)["total_cost"], 787.321)
    advice = cbmlab.advise(model, pd.DataFrame({"unit": ["a"], "age": [800]}), within=0.1).to_frame()
    assert advice["failure_chance"].item() == pytest.approx(0.0949, abs=5e-5)


def test_a_shifted_exponential_is_not_memoryless():
    model = pump({"distribution": "exponential", "mean": 2, "shift": 3}, effect="minimal") | {"horizon": 10}
    assert cbmlab.solve(model).measures["total_cost"].value == pytest.approx(3.5)
    assert_matches(estimate(model, replications=10_000)["total_cost"], 3.5)


@pytest.mark.parametrize(
    ("life", "complaint"),
    [
        ({"distribution": "exponential", "mean": 2, "shift": -1}, "life.shift is -1; it must be zero or more"),
        ({"distribution": "triangular", "low": 1, "mode": 5, "high": 3}, "life.mode is 5; it must lie from"),
        ({"distribution": "empirical", "values": [1, "a"]}, r"life.values\[1\] is 'a'; it must be a number"),
        ({"distribution": "empirical", "values": 3}, "life.values is 3; it must be a list"),
        ({"distribution": "empirical", "values": []}, "life.values is empty"),
        ({"distribution": "empirical", "values": [0, 1]}, "life.values holds 0"),
        ({"distribution": "normal", "mean": 1, "sd": 0}, "life.sd is 0; it must be positive"),
        ({"distribution": "triangular", "low": 1, "mode": 2, "high": 3, "shift": 1}, "leaves the bounded life"),
    ],
)
def test_a_bad_law_is_refused_by_place(life, complaint):
    with pytest.raises(cbmlab.InputError, match=complaint):
        cbmlab.solve(pump(life, effect="minimal"), horizon=1)


@pytest.mark.parametrize("law", [UNBOUNDED[0][0], UNBOUNDED[1][0], UNBOUNDED[5][0], BOUNDED[0][0], Empirical([1, 4])])
def test_sensitivity_doubles_the_mean_that_it_names(law):
    study = cbmlab.Study(lambda: cbmlab.Model(**pump(law)), {})
    mean = next(each for each in inputs_of(study) if "(mean)" in each.label)
    assert mean.scaled(2).components["pump"].life.mean == pytest.approx(law.mean + mean.value)
