import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

import cbmlab
from analytic.errors import InputError
from cbmlab.cli import main

COSTS = {"failure_cost": 9000, "preventive_cost": 1500}
CONSTANT = {"time": np.linspace(1, 99, 25)}


def test_a_constant_failure_rate_has_the_interval_of_its_fitted_mean():
    model = cbmlab.fit("life", CONSTANT, distribution="exponential", **COSTS).to_model()
    rate = cbmlab.propagate(model, parameters={"pm_age": math.inf}, keep_policy=True, draws=256).measures["cost_rate"]
    factor = math.exp(stats.norm.ppf(0.975) / math.sqrt(25))
    assert [rate.value, rate.low, rate.high] == pytest.approx([180, 180 / factor, 180 * factor], rel=0.015)


def test_each_draw_gets_the_policy_that_a_full_search_finds():
    model = cbmlab.fit("life", "sample-lives", distribution="weibull", **COSTS).to_model()
    result = cbmlab.propagate(model, draws=16, jobs=1)
    assert result.decision["pm_age"].low < result.decision["pm_age"].value < result.decision["pm_age"].high
    for draw in result.samples.head(2).to_dict("records"):
        best = cbmlab.optimize(model, parameters={"shape": draw["shape"], "scale": draw["scale"]})
        assert draw["pm_age"] == pytest.approx(best.decision["pm_age"], rel=5e-3)
        assert draw["regret of the policy"] == pytest.approx(draw["cost_rate"] - best.best.value, abs=1e-5)
    assert len(result.plot().axes) == 2


def test_draws_under_heavy_censoring_stay_in_line_with_the_failures_seen():
    table = {"time": [*np.linspace(30, 99, 12), 100], "event": [1] * 12 + [0], "count": [1] * 12 + [100_000]}
    model = cbmlab.fit("life", table, distribution="weibull").to_model()
    draws = cbmlab.propagate(model).samples
    expected = 100_000 * (100 / draws["scale"]) ** draws["shape"]
    assert np.log(expected).std() == pytest.approx(1 / math.sqrt(12), rel=0.1)


def test_the_counts_of_a_transition_matrix_add_to_the_spread():
    model = cbmlab.fit("hazards", "sample-oil", bands=[20, 45]).to_model()
    model["uncertainty"]["part"]["covariance"] = np.zeros((3, 3)).tolist()
    frequency = cbmlab.propagate(model, draws=16).measures["failure_frequency"]
    assert frequency.low < 0.99 * frequency.value < 1.01 * frequency.value < frequency.high


def test_simulation_reports_its_own_error_apart_from_the_fits():
    model = cbmlab.fit("life", CONSTANT, distribution="exponential").to_model()
    exact, simulated = (
        cbmlab.propagate(model, by=by, draws=8, replications=8, jobs=1) for by in ("exact", "simulation")
    )
    spreads = [result.measures["failure_frequency"] for result in (exact, simulated)]
    assert spreads[1].high / spreads[1].low == pytest.approx(spreads[0].high / spreads[0].low, rel=0.02)
    assert (exact.monte_carlo, simulated.monte_carlo["failure_frequency"].standard_error > 0) == ({}, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"covariance": [[-1]]}, "covariance is not a covariance"),
        ({"scales": []}, "needs as many scales"),
        ({"parameters": ["gone"]}, "needs a number for gone"),
    ],
)
def test_a_damaged_uncertainty_table_is_refused(change, message):
    model = cbmlab.fit("life", CONSTANT, distribution="exponential").to_model()
    model["uncertainty"]["part"] |= change
    with pytest.raises(InputError, match=message):
        cbmlab.propagate(model)


def test_the_command_needs_a_fitted_model(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["propagate", "age-replacement"])
    assert "cbmlab fit" in capsys.readouterr().err
    cbmlab.fit("life", CONSTANT, distribution="exponential").save(tmp_path / "fit.toml")
    with pytest.raises(SystemExit, match="0"):
        main(["propagate", str(tmp_path / "fit.toml"), "--draws", "8", "--json"])
    assert json.loads(capsys.readouterr().out)["measures"]["failure_frequency"]["value"] == pytest.approx(1 / 50)


def limited(**limits):
    model = cbmlab.fit("life", "sample-lives", distribution="weibull", **COSTS).to_model()
    return model | {"optimize": model["optimize"] | {"subject_to": limits}}


def test_each_draw_keeps_a_limit_on_the_mean_time_to_failure():
    result = cbmlab.propagate(limited(mean_time_to_failure={"at_least": 1e5}), draws=8, jobs=1)
    for draw in result.samples.to_dict("records"):
        life = stats.weibull_min(draw["shape"], scale=draw["scale"])
        running = integrate.quad(life.sf, 0, draw["pm_age"])[0]
        assert running / life.cdf(draw["pm_age"]) == pytest.approx(1e5, rel=0.02)


def test_a_policy_that_cannot_meet_its_limits_is_not_propagated():
    with pytest.raises(cbmlab.InfeasibleError):
        cbmlab.propagate(limited(failure_frequency={"at_most": 1e-12}), draws=8, jobs=1)
