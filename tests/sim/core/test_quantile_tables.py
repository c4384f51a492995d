import math

import numpy as np
import pytest
from scipy import stats

import cbmlab
from cbmlab import Exponential, Gompertz, Lognormal, Normal, Weibull
from sim.core.quantile_tables import tabulate
from sim.core.samplers import draw
from sim.core.setup import Run, Setup
from sim.core.streams import Stream, beta, gamma, uniform
from sim.plant.mechanics import PLANT
from sim.replications.simulator import Simulator

COUNT = 3000


def draws(function, count=COUNT):
    stream = Stream(state=1, block=1)
    return np.array([function(stream) for _ in range(count)])


@pytest.mark.parametrize(
    ("law", "reference", "has_table"),
    [
        (Exponential(mean=2), stats.expon(0, 2), True),
        (Weibull(shape=2, scale=400), stats.weibull_min(2, 0, 400), True),
        (Weibull(shape=0.5, scale=3), stats.weibull_min(0.5, 0, 3), True),
        (Lognormal(log_mean=1, log_sd=1.5), stats.lognorm(1.5, 0, math.e), True),
        (Gompertz(shape=0.1, rate=0.5), stats.gompertz(0.1, 0, 2), True),
        (Normal(mean=6, sd=3), stats.truncnorm(-2, np.inf, 6, 3), True),
        (Weibull(shape=0.05, scale=1), stats.weibull_min(0.05), False),
    ],
)
def test_a_draw_is_the_quantile_of_its_random_number_to_thirteen_digits(law, reference, has_table):
    sampler = Setup(Run()).sampler(law)
    assert bool(sampler.table) == has_table
    expected = reference.isf(draws(uniform))
    np.testing.assert_allclose(draws(lambda stream: draw(sampler, stream)), expected, rtol=1e-13, atol=1e-15)


@pytest.mark.parametrize(
    "quantile", [lambda chance: abs(chance - 0.3) + 1, lambda _: math.inf, lambda chance: math.exp(9 / chance)]
)
def test_a_function_that_polynomials_do_not_fit_gets_no_table(quantile):
    assert tabulate(quantile) == []


def test_both_engines_draw_the_very_same_numbers_with_and_without_tables():
    components = {
        f"unit_{number}": {
            "life": {"distribution": "weibull", "shape": 1 + number / 8, "scale": 40},
            "corrective": {"duration": {"distribution": "lognormal", "mean": 3, "sd": 2}},
        }
        for number in range(20)
    }
    model = {"components": components, "system": {"structure": {"parallel": list(components)}}}
    simulator = Simulator(cbmlab.load(model).model, PLANT, Run(horizon=2000))
    np.testing.assert_array_equal(*(simulator.replicate(1, 0, 2, engine) for engine in ("simpy", "compiled")))


@pytest.mark.parametrize("shape", [0.05, 1.0, 7.5])
def test_gamma_and_beta_draws_follow_their_laws(shape):
    assert stats.kstest(draws(lambda stream: gamma(stream, shape)), stats.gamma(shape).cdf).pvalue > 1e-3
    assert stats.kstest(draws(lambda stream: beta(stream, shape, 0.6)), stats.beta(shape, 0.6).cdf).pvalue > 1e-3
