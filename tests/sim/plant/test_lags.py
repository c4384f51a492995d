"""Lives that make up for a wait keep their law, and keep a plant in step with its twin."""

import numpy as np
import pytest
from scipy import integrate, stats

import cbmlab
from analytic.distributions import Exponential, Gamma, Gompertz, Lognormal, Normal, Shifted, Weibull
from sim.core.samplers import sampler_for
from sim.core.streams import Stream
from sim.plant.lags import coupled_life
from sim.replications.run_plans import simulator_for

LAWS = [
    (Exponential(rate=0.1), stats.expon(scale=10)),
    (Weibull(shape=0.7, scale=10), stats.weibull_min(0.7, scale=10)),
    (Shifted(law=Weibull(shape=3, scale=10), shift=4), stats.weibull_min(3, 4, 10)),
    (Lognormal(log_mean=2, log_sd=0.6), stats.lognorm(0.6, scale=np.exp(2))),
    (Gamma(shape=2.5, scale=4), stats.gamma(2.5, scale=4)),
    (Gompertz(shape=0.2, rate=0.1), stats.gompertz(0.2, scale=10)),
    (Normal(mean=8, sd=5), stats.truncnorm(-8 / 5, np.inf, 8, 5)),
]


@pytest.mark.parametrize("lag", [5.0, -3.0])
@pytest.mark.parametrize(("law", "reference"), LAWS, ids=lambda each: type(each).__name__)
def test_a_shortened_life_keeps_its_law_and_is_in_step_as_often_as_can_be(law, reference, lag):
    sampler, stream = sampler_for(law), Stream(state=1, block=1)
    drawn = reference.ppf((np.arange(4000) + 0.5) / 4000)
    lives = np.array([coupled_life(sampler, stream, each, lag) for each in drawn])
    assert stats.kstest(lives, reference.cdf).pvalue > 1e-3
    ages = np.linspace(1e-9, reference.ppf(1 - 1e-6), 200_001)
    overlap = integrate.trapezoid(np.minimum(reference.pdf(ages), reference.pdf(ages + lag)), ages)
    assert stats.binomtest(int(np.sum(lives == drawn - lag)), len(drawn), overlap).pvalue > 1e-3


@pytest.mark.parametrize("wait", ["crew", "spare"])
def test_a_unit_that_has_waited_fails_on_the_dates_of_one_that_has_not(wait):
    def failure_dates(work, keeps_step, **resources):
        life = {"distribution": "weibull", "shape": 2, "scale": 1e4}
        unit = {"life": life, "corrective": {"duration": 3, **work}}
        model = cbmlab.load({"horizon": 1e5, "components": {"unit": unit}, **resources}).model
        trace = simulator_for(model).with_run(keeps_step=keeps_step).trace(1)
        return trace.time[trace.event == "failure"].to_numpy()

    resources = {"crew": {"size": 1, "call_out_delay": 2}, "spare": {"order_up_to": 0, "lead_time": 2}}
    waiting = {f"{wait}s": {"own": resources[wait]}}
    prompt = failure_dates({}, False)
    assert len(prompt) > 5
    assert failure_dates({wait: "own"}, True, **waiting) == pytest.approx(prompt, abs=1e-6)
    assert failure_dates({wait: "own"}, False, **waiting) == pytest.approx(prompt + 2 * np.arange(len(prompt)))
