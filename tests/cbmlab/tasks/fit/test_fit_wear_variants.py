import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad

import cbmlab
from analytic.fitting.wear_steps import Steps, log_likelihood

COSTS = {"failure_cost": 10, "preventive_cost": 1, "inspection_cost": 0.05}
PIPES = ("000111122233334444555", "001111222244444555666", "000011122223333445555")  # tenths, year by year
AGES, CHANGES = np.array([0, 1, 2.5, 3, 6]), np.array([1.4, 1.7, 1.3, 3.5])
TWO_UNITS = Steps(np.tile(AGES[:-1], 2), np.tile(AGES[1:], 2), np.append(CHANGES, CHANGES / 2), new_is_exact=True)


def values(fit):
    return {name: estimate.value for name, estimate in fit.parameters.items()}


def table_of(levels):
    units, count = np.shape(levels)
    return pd.DataFrame(
        {"unit": np.repeat(range(units), count), "year": [*range(count)] * units, "wear": np.ravel(levels)}
    )


def from_new(gains):
    return np.column_stack([np.zeros(len(gains)), gains.cumsum(axis=1)])


def assert_recovers(fit, truth):
    assert set(fit.parameters) == set(truth)
    for name, value in truth.items():
        estimate = fit.parameters[name]
        assert abs(estimate.value - value) < estimate.high - estimate.low < abs(value), name


def test_the_wiener_likelihood_is_that_of_correlated_normal_readings():
    ages = AGES[1:]
    law = stats.multivariate_normal(
        ages, 0.09 * np.minimum.outer(ages, ages) + np.outer(ages, ages) / 16 + np.eye(4) / 25
    )
    expected = law.logpdf(CHANGES.cumsum()) + law.logpdf(CHANGES.cumsum() / 2)
    assert log_likelihood({"drift": 1, "sigma": 0.3, "drift_sd": 0.25, "noise_sd": 0.2}, TWO_UNITS) == pytest.approx(
        expected
    )


def test_the_gamma_likelihood_is_the_mean_over_scales():
    def chance(changes):
        scales = stats.invgamma(18, scale=1.7)
        return quad(lambda s: scales.pdf(s) * stats.gamma.pdf(changes, 10 * np.diff(AGES), scale=s).prod(), 0.02, 0.4)[
            0
        ]

    found = log_likelihood({"shape_rate": 10, "scale": 0.1, "scale_sd": 0.025}, TWO_UNITS)
    assert found == pytest.approx(np.log(chance(CHANGES) * chance(CHANGES / 2)))


def test_the_lasers_differ_in_their_rates(public_data):
    fit = cbmlab.fit("degradation", public_data / "gaas_laser.csv", process="wiener-varied")
    expected = {"drift": 2.03752e-3, "drift_sd": 0.42015e-3, "sigma": 0.32778 / 1000**0.5}
    found = values(fit)
    assert found.pop("noise_sd") == pytest.approx(0.0335, abs=5e-5)
    assert found == pytest.approx(expected, rel=2e-5)
    assert [each.log_likelihood for each in fit.candidates] == pytest.approx([69.198, 45.520], abs=5e-4)
    plain = cbmlab.fit("degradation", public_data / "gaas_laser.csv", process="wiener")
    assert "wiener-varied raises the log-likelihood by 23.7" in " ".join(plain.notes)
    assert values(plain) == pytest.approx({"drift": 2.037907e-3, "sigma": 0.400334 / 1000**0.5}, rel=2e-6)


def test_falling_wiener_wear_gives_back_its_variation_and_noise():
    rng = np.random.default_rng(0)
    levels = 50 + from_new(rng.normal(rng.normal(-1, 0.2, (60, 1)), 0.3, (60, 15))) + rng.normal(0, 0.4, (60, 16))
    fit = cbmlab.fit("degradation", table_of(levels))
    assert_recovers(fit, {"drift": -1, "sigma": 0.3, "drift_sd": 0.2, "noise_sd": 0.4})
    assert fit.summary.startswith("960 readings of 60 units")


def test_varied_gamma_wear_is_recovered_and_its_file_serves_every_command(tmp_path):
    rng = np.random.default_rng(0)
    table = table_of(from_new(rng.gamma(2, stats.invgamma(18, scale=8.5).rvs((90, 1), random_state=rng), (90, 8))))
    fit = cbmlab.fit("degradation", table, threshold=25, **COSTS)
    assert_recovers(fit, {"shape_rate": 2, "scale": 0.5, "scale_sd": 0.125})
    fit.save(tmp_path / "fit.toml")
    rate = cbmlab.solve(tmp_path / "fit.toml").measures["cost_rate"].value
    draws = cbmlab.propagate(tmp_path / "fit.toml", draws=8, keep_policy=True, jobs=1).measures["cost_rate"]
    assert draws.low < rate < draws.high
    advice = cbmlab.advise(tmp_path / "fit.toml", table.query("unit < 9")).to_frame()
    assert advice["wear_rate"].corr(advice["wear"]) == pytest.approx(1)


def test_units_that_wear_alike_keep_the_plain_process():
    levels = from_new(np.random.default_rng(0).normal(1, 0.8, (40, 15)))
    assert set(cbmlab.fit("degradation", table_of(levels)).parameters) == {"drift", "sigma"}


def test_noise_about_a_straight_line_is_not_taken_for_scatter_in_the_wear():
    levels = np.arange(20) + np.random.default_rng(0).normal(0, 0.5, (8, 20))
    fit = cbmlab.fit("degradation", table_of(levels))
    assert (fit.parameters["sigma"].low, values(fit)["noise_sd"]) == (0, pytest.approx(0.5, rel=0.2))
    assert "could explain all the scatter" in " ".join(fit.notes)


@pytest.mark.parametrize("process", [None, "gamma"])
def test_rounded_pipes_wear_as_fast_as_they_show(process):
    table = table_of([[int(tenths) / 10 for tenths in pipe] for pipe in PIPES])
    fit = cbmlab.fit("degradation", table, process=process, threshold=2)
    found = values(fit)
    assert (found.get("drift") or found["shape_rate"] * found["scale"]) == pytest.approx(0.0267, rel=0.05)
    assert cbmlab.solve(fit.to_model()).measures["failure_frequency"].value == pytest.approx(0.0267 / 2, rel=0.06)
    assert cbmlab.load(fit.to_model()).model.components["part"].degradation["wear"].noise_sd >= 0.1 / 12**0.5 - 1e-12


@pytest.mark.parametrize("process", ["wiener-plain", "gamma-plain"])
def test_rounding_biases_neither_the_mean_nor_the_scatter(process):
    levels = from_new(np.random.default_rng(0).gamma(0.5, 0.06, (200, 20))).round(1)
    found = values(cbmlab.fit("degradation", table_of(levels), process=process))
    if process == "gamma-plain":
        found = {"drift": found["shape_rate"] * found["scale"], "sigma": found["shape_rate"] ** 0.5 * found["scale"]}
    assert found == pytest.approx({"drift": 0.03, "sigma": 0.5**0.5 * 0.06}, rel=0.08)


def test_the_plain_process_never_wins_for_want_of_a_rival_peak():
    rng = np.random.default_rng(0)
    wild = table_of(from_new(rng.gamma(3, rng.lognormal(-1, 1.5, (20, 1)), (20, 11))))
    assert cbmlab.fit("degradation", wild).details["variant"] == "gamma-varied"
    with pytest.raises(cbmlab.InputError, match="far better than plain"):
        cbmlab.fit("degradation", table_of(np.outer(rng.normal(1, 0.2, 6), range(6))))
