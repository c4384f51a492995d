import math
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.integrate import quad

import cbmlab
from analytic.first_passage import GammaProcess
from analytic.remaining_life import quantile
from analytic.varied_wear import VariedGamma, VariedWiener
from analytic.wear_inspection import inspection_cycle
from sim.core.setup import Run, Setup
from sim.plant.building.plant import build_plant
from sim.plant.wear_risk import believed_chance
from sim.prognosis.assessment import Adviser
from sim.prognosis.learning import Visit, believed_survival
from sim.prognosis.survival import Condition
from tests.support.builders import assert_matches, estimate

WIENER = {"process": "wiener", "drift": 1, "sigma": 0.3, "drift_sd": 0.25, "threshold": 10}
GAMMA = {"process": "gamma", "shape_rate": 10, "scale": 0.1, "scale_sd": 0.025, "threshold": 10}
SCALES = stats.invgamma(18, scale=1.7)  # mean 0.1, sd 0.025


def unit(wear, **keys):
    return {"components": {"part": {"degradation": {"wear": wear}, "corrective": {"cost": 10}} | keys}}


def wiener_failed(margin, span, drift, sigma):
    return stats.invgauss(sigma**2 / (margin * drift), scale=(margin / sigma) ** 2).cdf(span)


@pytest.mark.parametrize(("sd", "sigma"), [(0.25, 0.3), (0.8, 0.02), (0.02, 2)])
@pytest.mark.parametrize("span", [6, 10.5, 200])
def test_first_passage_is_the_mean_over_drifts(sd, sigma, span):
    drifts = stats.truncnorm(-0.99 / sd, np.inf, 1, sd)
    points = [10 / span, 1 - 4 * sd, 1, 1 + 4 * sd]
    expected = quad(lambda drift: drifts.pdf(drift) * wiener_failed(10, span, drift, sigma), 0.01, 9, points=points)[0]
    assert VariedWiener(drift=1, drift_sd=sd, sigma=sigma, least_drift=0.01).failed(10, span) == pytest.approx(expected)


def test_first_passage_is_the_mean_over_scales():
    expected = SCALES.expect(lambda scale: special.gammainc(80, 10 / scale))
    assert VariedGamma(shape_rate=10, scale=0.1, scale_sd=0.025).surviving(10, 8) == pytest.approx(expected)


def test_every_new_unit_draws_a_drift_that_leads_to_the_threshold():
    model = unit(WIENER | {"drift": -1, "drift_sd": 0.8, "initial": 20})
    mean_life = stats.truncnorm(-0.99 / 0.8, np.inf, 1, 0.8).expect(lambda drift: 10 / drift)
    assert cbmlab.solve(model).measures["cost_rate"].value == pytest.approx(10 / mean_life, rel=1e-6)
    assert_matches(estimate(model, precision=0.01)["cost_rate"], 10 / mean_life)


def test_inspected_gamma_wear_matches_solve_and_wiener_wear_is_refused_by_name():
    policy = {
        "inspection": {"interval": 2, "thresholds": [{"level": 7.5, "work": "swap"}]},
        "work": {"swap": {"cost": 1}},
    }
    exact = cbmlab.solve(unit(GAMMA, **policy)).measures["cost_rate"].value
    assert_matches(estimate(unit(GAMMA, **policy), precision=0.005)["cost_rate"], exact)
    with pytest.raises(cbmlab.NoExactMethodError, match="drift_sd"):
        cbmlab.solve(unit(WIENER, **policy))


@pytest.mark.parametrize(
    ("shape_rate", "sd", "limit", "interval", "exponent"),
    [
        (10, 0.25, 8, 1, 1),
        (10, 0.02, 9.5, 0.3, 1),
        (0.3, 0.6, 6, 1.5, 1),
        (0.3, 0.25, 10, 2, 1.4),
        (0.05, 0.25, 3, 4, 1),
    ],
)
def test_an_inspected_cycle_is_the_mean_over_scales(shape_rate, sd, limit, interval, exponent):
    scores, shape = np.linspace(-7, 7, 57), 2 + sd**-2
    scales = stats.invgamma(shape, scale=(shape - 1) / shape_rate).ppf(special.ndtr(scores))
    policy = 10, limit, interval, exponent
    cycles = [astuple(inspection_cycle(GammaProcess(shape_rate=shape_rate, scale=scale), *policy)) for scale in scales]
    found = inspection_cycle(
        VariedGamma(shape_rate=shape_rate, scale=1 / shape_rate, scale_sd=sd / shape_rate), *policy
    )
    assert astuple(found) == pytest.approx(np.average(cycles, axis=0, weights=stats.norm.pdf(scores)), rel=1e-6)


def believed(wear, times, levels):
    adviser = Adviser(cbmlab.Model(**unit(wear)), "part")
    history = tuple(Visit(time, (level,)) for time, level in zip(times, levels, strict=True))
    return adviser.learn(Condition(history=history))["wear"].belief


def test_the_filter_is_the_normal_posterior():
    times, levels = np.array([1, 2.5, 3, 6]), np.array([1.4, 3.1, 4.4, 7.9])
    true = 0.09 * np.minimum.outer(times, times) + 0.0625 * np.outer(times, times)
    links = np.array([true[-1], 0.0625 * times])
    gains = links @ np.linalg.inv(true + 0.16 * np.eye(4))
    left = np.array([[true[-1, -1], 0.375], [0.375, 0.0625]]) - gains @ links.T
    belief = believed(WIENER | {"noise_sd": 0.4}, times, levels)
    assert [belief.level, belief.rate] == pytest.approx([6, 1] + gains @ (levels - times))
    assert [belief.level_variance, belief.covariance, belief.rate_variance] == pytest.approx(left.ravel()[[0, 1, 3]])


def test_the_filter_is_the_conjugate_gamma_posterior():
    belief, posterior = believed(GAMMA, [1, 2.5, 6], [1.4, 3.1, 7.9]), stats.invgamma(18 + 60, scale=1.7 + 7.9)
    assert [belief.rate, belief.rate_variance] == pytest.approx([10 * posterior.mean(), 100 * posterior.var()])


@pytest.mark.parametrize("wear", [WIENER, GAMMA, WIENER | {"sigma": 0.002}, GAMMA | {"scale_sd": 0}])
@pytest.mark.parametrize("noise", [0, 0.5])
def test_the_policy_and_the_advice_reckon_the_same_risk(wear, noise):
    wear = wear | {"noise_sd": noise}
    model, belief = cbmlab.Model(**unit(wear)), believed(wear, [2, 4, 7], [2.6, 5.2, 9.1])
    design = build_plant(model, Setup(Run())).units[0].paths[0].design
    survival = believed_survival(model.components["part"].degradation["wear"], belief, [], 7)
    for span in (0.05, 0.3, 0.7, 1.2):
        assert believed_chance(belief, design, span) == pytest.approx(1 - survival(span), rel=0.02, abs=1e-6)


def fleet(wear, noise, count):
    """Return readings at the ages 1 to 4 and the true remaining lives, from paths on a fine grid."""
    rng, step = np.random.default_rng(0), 0.01
    if wear is GAMMA:
        gains = rng.gamma(10 * step, SCALES.rvs((count, 1), random_state=rng), (count, 8000))
    else:
        gains = rng.normal(rng.normal(1, 0.25, (count, 1)) * step, 0.3 * math.sqrt(step), (count, 8000))
    paths = gains.cumsum(axis=1)
    paths[:, -1] = np.inf
    lives = ((paths >= 10).argmax(axis=1) + 0.5) * step - 4
    readings = (paths[:, 99:400:100] + rng.normal(0, noise, (count, 4)))[lives > 0]
    table = {"unit": np.repeat(range(len(readings)), 4), "age": [1, 2, 3, 4] * len(readings), "wear": readings.ravel()}
    return pd.DataFrame(table), lives[lives > 0]


def chances_outlived(wear, table, lives, learning):
    """Return the chance that each unit was given of outliving its true life, and a few widths of 90% intervals."""
    adviser, chances, widths = Adviser(cbmlab.Model(**unit(wear)), "part"), [], []
    for (_, rows), life in zip(table.groupby("unit"), lives, strict=True):
        history = [Visit(age, (level,), learning) for age, level in zip(rows["age"], rows["wear"], strict=True)]
        belief = adviser.learn(Condition(history=tuple(history if learning else history[-1:])))["wear"].belief
        survival = believed_survival(adviser.component.degradation["wear"], belief, [], 4)
        chances.append(survival(life))
        if len(widths) < 12:
            widths.append(quantile(survival, 0.95, 5) - quantile(survival, 0.05, 5))
    return np.array(chances), np.median(widths)


@pytest.mark.parametrize("wear", [WIENER, GAMMA])
@pytest.mark.parametrize("noise", [0, 0.4])
def test_learnt_intervals_cover_nine_lives_in_ten_and_are_narrower(wear, noise):
    table, lives = fleet(wear, noise, 600)
    chances, width = chances_outlived(wear | {"noise_sd": noise}, table, lives, learning=True)
    _, unlearnt_width = chances_outlived(wear | {"noise_sd": noise}, table[:48], lives[:12], learning=False)
    assert np.mean(np.abs(chances - 0.5) < 0.45) == pytest.approx(0.9, abs=3 * math.sqrt(0.09 / len(lives)))
    assert stats.kstest(chances, "uniform").pvalue > 1e-3
    assert width < unlearnt_width


@pytest.mark.parametrize("wear", [WIENER, GAMMA, GAMMA | {"noise_sd": 0.3}])
def test_inspecting_at_a_risk_meets_that_risk(wear):
    model = unit(wear, inspection={"interval": 1000, "next_at_risk": 0.2, "min_interval": 1e-8, "cost": 1})
    measures = estimate(model, horizon=5000, replications=2)
    failures, looks = measures["failure_frequency"].value, measures["cost_rate.inspection"].value
    assert failures / (failures + looks) == pytest.approx(0.2, abs=4 * math.sqrt(0.16 / (10_000 * (failures + looks))))


def advice(keys, **columns):
    return cbmlab.advise(unit(WIENER, **keys), pd.DataFrame(columns))


def test_of_two_units_at_one_level_only_the_fast_one_is_replaced():
    policy = {
        "inspection": {"interval": 2, "remaining_life": {"risk": 0.05, "replace_by": "swap"}},
        "work": {"swap": {}},
    }
    frame = advice(keys=policy, unit=list("aabb"), age=[2, 4.5, 6, 12], wear=[3, 7, 3.4, 7]).to_frame()
    assert frame["action"].to_dict() == {"a": "swap", "b": "nothing"}
    assert frame["wear_rate"]["a"] == pytest.approx((1 / 0.0625 + 7 / 0.09) / (1 / 0.0625 + 4.5 / 0.09))


@pytest.mark.parametrize(
    ("columns", "note"),
    [
        ({"date": ["2020-01-01", "2020-01-03"], "wear": [3, 6]}, ""),
        ({"time": [2020, 2022], "wear": [3, 6]}, "not taken for an age"),
        ({"age": [9, 12, 14], "wear": [9, 3, 6]}, "jumps back"),
        ({"age": [9, 0, 2], "date": ["2020-01-01", "2020-02-01", "2020-03-01"], "wear": [5, 0, 3]}, ""),
        ({"age": [8, 9, 12, 14], "wear": [6, None, 3, 6], "status": ["ok", "failed", "ok", "ok"]}, ""),
    ],
)
def test_only_wear_that_was_watched_teaches_the_rate(columns, note):
    table = pd.DataFrame({"unit": "a"} | columns)
    result = cbmlab.advise(unit(WIENER) | {"time_unit": "day"}, table)
    assert result.to_frame()["wear_rate"].item() == pytest.approx((16 + 3 / 0.09) / (16 + 2 / 0.09))
    assert note in " ".join(result.notes)


def test_shocks_are_not_mistaken_for_fast_wear():
    knocks = {"process": "shocks", "rate": 2, "damage": 0.25, "adds_to": "wear"}
    keys = {"degradation": {"wear": WIENER, "knocks": knocks}}
    assert advice(keys=keys, unit=["a"], age=[4], wear=[6]).to_frame()["wear_rate"].item() == pytest.approx(1)
