"""Intervals of amounts that only a few replications saw, against a compound Poisson truth."""

import math

import numpy as np
import pytest
from scipy import stats

import cbmlab
from sim.core.contingencies import Contingency
from sim.core.measures import Measure
from sim.estimating.doubts import Doubt
from sim.estimating.ratios import Ratio

RUNS = 25_000


def ratio_of(sizes, *, mean_is_known, kind="amount"):
    """The mean of a total that is zero but for some sizes, whose true mean is 1."""
    totals = np.pad(sizes, (0, RUNS - len(sizes)))
    errors = totals - totals.mean()
    squares = float((errors * errors).sum())
    doubts = [Doubt(Contingency("a failure", {}, seen=len(sizes), scatter=2.0), 1 / RUNS)] * mean_is_known
    skew = float((errors * errors * errors).sum()) / squares**1.5
    error = math.sqrt(squares / (RUNS - 1) / RUNS)
    return Ratio(
        Measure("cost", {0: 1.0}, None, kind), totals.mean(), error, RUNS, len(sizes), RUNS, RUNS, skew, doubts
    )


@pytest.mark.parametrize("mean_is_known", [True, False])
@pytest.mark.parametrize("expected", [0.05, 1, 3])
def test_few_sightings_of_random_size_give_an_interval_that_holds(expected, mean_is_known):
    random, samples = np.random.default_rng(1), 500
    seen = [random.exponential(size=count) for count in random.poisson(expected, samples) if count]
    bounds = [ratio_of(sizes, mean_is_known=mean_is_known).bounds() for sizes in seen]
    assert sum(not low <= expected / RUNS <= high for low, high in bounds) <= stats.binom.ppf(0.99, samples, 0.05)


@pytest.mark.parametrize("kind", ["amount", "share"])
def test_one_sighting_gives_about_the_poisson_interval_however_sure_it_must_be(kind):
    low, high = ratio_of([1.0], mean_is_known=True, kind=kind).bounds(0.9999)
    assert 0 <= low * RUNS <= 1.01 * stats.gamma.ppf(0.00005, 1)
    assert 1 <= high * RUNS / stats.gamma.isf(0.00005, 2) < 2


def test_a_run_bounds_the_cost_of_a_failure_or_two():
    part = {"life": {"distribution": "exponential", "mean": 100}, "corrective": {"cost": 9000}}
    results = (
        cbmlab.simulate({"format": 1, "components": {"part": part}}, horizon=1, replications=100, seed=seed, jobs=1)
        for seed in range(1, 5)
    )
    costs = [result.measures["cost_rate"] for result in results]
    seen = [cost for cost in costs if 0 < cost.value < 200]
    assert seen
    assert all(cost.low < 90 < cost.high < 900 for cost in seen)
