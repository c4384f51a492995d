"""Parameters that are held, and the laws that are fitted on request."""

import math

import numpy as np
import pytest
from scipy import stats

import cbmlab
from analytic.errors import InputError

HOURS = np.array([300.0, 520, 610, 800, 950])
COSTS = {"failure_cost": 10, "preventive_cost": 1}


def values(fit):
    return [estimate.value for estimate in fit.parameters.values()]


def test_a_held_shape_gives_the_weibayes_scale_and_no_spread_in_the_draws():
    fit = cbmlab.fit("life", {"hours": HOURS, "failed": [0, 1, 0, 0, 1]}, fix="shape=2.5")
    assert values(fit) == pytest.approx([2.5, ((HOURS**2.5).sum() / 2) ** 0.4])
    assert fit.aic == pytest.approx(2 - 2 * fit.log_likelihood)
    drawn = cbmlab.propagate(fit.to_model(), draws=16).samples
    assert (drawn["shape"].tolist(), drawn["scale"].std() > 100) == (pytest.approx([2.5] * 16), True)


def test_with_no_failure_a_held_shape_gives_a_bound_and_says_so(tmp_path):
    fit = cbmlab.fit("life", {"hours": HOURS, "failed": [0] * 5}, fix={"shape": 2}, **COSTS)
    scale, bound = fit.parameters["scale"], math.sqrt((HOURS**2).sum() / -math.log(0.05))
    assert (scale.value, scale.low, scale.high) == pytest.approx((bound, bound, math.inf))
    assert f"{math.sqrt((HOURS**2).sum()):.7g}" in str(fit)
    fit.save(tmp_path / "bound.toml")
    assert "a bound, not an estimate" in (tmp_path / "bound.toml").read_text()
    assert cbmlab.solve(tmp_path / "bound.toml").measures["cost_rate"].value > 0
    assert fit.plot().axes[0].has_data()


def test_a_held_shape_of_repairs_gives_the_scale_that_matches_their_count():
    fit = cbmlab.fit("repairs", {"hours": HOURS}, end=1000, fix="shape=2", repair="minimal")
    assert values(fit) == pytest.approx([2, 1000 / math.sqrt(5)])


def test_a_held_shift_is_taken_off_every_age():
    held = cbmlab.fit("life", {"hours": HOURS}, distribution="lognormal", fix="shift=250")
    assert values(held) == pytest.approx([np.log(HOURS - 250).mean(), np.log(HOURS - 250).std(), 250])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": "shpe=2"}, 'Did you mean "shape"'),
        ({"fix": "shape"}, "shape=2"),
        ({"fix": "shape=-1"}, "must be positive"),
        ({"fix": "shape=nan"}, "--fix"),
        ({"fix": "shift=400"}, "shift must be less"),
        ({"fix": "shape=2", "distribution": "lognormal"}, "lognormal lacks"),
        ({"distribution": "empirical", "entry": "entry"}, "cannot hold survivors"),
    ],
)
def test_what_cannot_be_held_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        cbmlab.fit("life", {"hours": HOURS, "entry": [0, 0, 0, 0, 1]}, **options)


@pytest.mark.parametrize(
    ("name", "law_of", "truth"),
    [
        ("gompertz", lambda shape, rate: stats.gompertz(shape, scale=1 / rate), (0.02, 0.005)),
        ("normal", lambda mean, sd: stats.truncnorm(-mean / sd, np.inf, mean, sd), (500, 300)),
        ("shifted-weibull", lambda shape, scale, shift: stats.weibull_min(shape, shift, scale), (2.2, 400, 300)),
        (
            "triangular",
            lambda low, mode, high: stats.triang((mode - low) / (high - low), low, high - low),
            (100, 300, 900),
        ),
    ],
)
def test_a_further_law_peaks_where_scipys_likelihood_does_and_runs_as_a_model(name, law_of, truth, tmp_path):
    random = np.random.default_rng(3)
    life, watched = law_of(*truth).rvs(200, random_state=random), random.uniform(300, 1500, 200)
    ages, failed = np.minimum(life, watched), life < watched
    fit = cbmlab.fit("life", {"hours": ages, "failed": failed}, distribution=name, component="seal")

    def height(point):
        return law_of(*point).logpdf(ages[failed]).sum() + law_of(*point).logsf(ages[~failed]).sum()

    best = np.array(values(fit))
    assert fit.log_likelihood == pytest.approx(height(best))
    assert fit.log_likelihood > max(map(height, [truth, *best * random.normal(1, 0.01, (20, len(best)))]))
    for each, true in zip(fit.parameters.values(), truth, strict=True):  # within about four standard errors
        assert abs(each.value - true) < each.high - each.low < 3 * true
    fit.save(tmp_path / "fit.toml")
    rate = cbmlab.propagate(tmp_path / "fit.toml", draws=16).measures["failure_frequency"]
    assert rate.value == pytest.approx(1 / law_of(*best).mean(), rel=1e-5)
    assert 0.75 * rate.value < rate.low < rate.value < rate.high < 1.25 * rate.value


def test_every_draw_of_a_triangle_from_few_lives_is_a_triangle():
    fit = cbmlab.fit("life", {"hours": HOURS}, distribution="triangular")
    assert len(cbmlab.propagate(fit.to_model(), draws=16).samples) == 16


def test_a_shift_that_runs_into_the_first_failure_is_refused():
    with pytest.raises(InputError, match="no peak with a shift short of the first failure"):
        cbmlab.fit("life", {"hours": 100 + np.random.default_rng(1).weibull(0.7, 50)}, distribution="weibull3")


def test_an_empirical_life_keeps_the_values_and_propagates_by_resampling(tmp_path):
    lives = np.random.default_rng(1).gamma(4, 25, 100)
    cbmlab.fit("life", {"hours": lives}, distribution="empirical", component="seal").save(tmp_path / "fit.toml")
    spread = cbmlab.propagate(tmp_path / "fit.toml", draws=64)
    assert spread.measures["failure_frequency"].value == pytest.approx(1 / lives.mean())
    assert (1 / spread.samples["failure_frequency"]).std() == pytest.approx(lives.std() / 10, rel=0.3)


def test_a_further_law_that_fits_better_is_named_but_does_not_take_over():
    lives = stats.gompertz(0.05, scale=100).rvs(600, random_state=np.random.default_rng(1))
    fit = cbmlab.fit("life", {"hours": lives})
    assert (fit.model, "--distribution gompertz" in str(fit)) == ("weibull", True)
    assert cbmlab.fit("life", {"hours": lives}, distribution="best,gompertz").model == "gompertz"


def test_circuit_breakers_give_the_published_gompertz_law(public_data):
    fit = cbmlab.fit("life", public_data / "circuit_breaker.csv", distribution="gompertz")
    assert values(fit) == pytest.approx([0.003907788, 0.07579558], rel=5e-6)
