"""The reliability curve, the mean time to failure and the B10 life, against formulas and the engines."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import cbmlab
from cbmlab import Exponential, Gamma, Model, Weibull
from cbmlab.exact.measures import exact_measures
from sim.estimating.life_checks import check_lives

LIVES = ("mean_time_to_failure", "b10_life")
WEAR = Weibull(shape=2.5, scale=1000)
PAIR = {"count": 2, "life": Exponential(mean=100), "corrective": {"duration": Exponential(mean=10), "crew": "c"}}


def lives(horizon=math.inf, **model):
    found = exact_measures(Model(**model), horizon, LIVES)
    return [found[name].value for name in LIVES]


def test_a_series_of_worn_units_has_a_weibull_life_whatever_the_repairs():
    unit, system = {"count": 50, "life": WEAR, "corrective": {"duration": 3}}, {"structure": {"series": ["unit"]}}
    least = Weibull(shape=2.5, scale=1000 / 50**0.4)
    assert lives(components={"unit": unit}, system=system) == pytest.approx(
        [least.mean, float(least.ppf(0.1))], rel=1e-7
    )


@pytest.mark.parametrize("repair", [10, 1e-6])
def test_a_repaired_pair_lasts_as_the_textbook_says(repair):
    pair = PAIR | {"corrective": {"duration": Exponential(mean=repair)}}
    assert lives(components={"pump": pair})[0] == pytest.approx((0.03 + 1 / repair) / 2e-4, rel=1e-9)


def test_cold_standby_adds_up_gamma_lives():
    unit, total = {"count": 3, "life": Gamma(shape=0.8, scale=10)}, stats.gamma(2.4, scale=10)
    found = lives(5, components={"unit": unit}, system={"structure": {"standby": ["unit"]}})
    assert found == pytest.approx([24, total.ppf(0.1)], rel=1e-6)


def test_replacement_by_age_stretches_the_life_to_its_mean_cycle_over_its_chance_of_failing():
    unit = {"life": WEAR, "corrective": {}, "preventive": {"at_age": 300}}
    mean, tenth = lives(components={"unit": unit})
    assert mean == pytest.approx(quad(WEAR.sf, 0, 300)[0] / WEAR.cdf(300))
    assert WEAR.sf(300) ** (tenth // 300) * WEAR.sf(tenth % 300) == pytest.approx(0.9)


def test_a_repaired_pair_in_series_with_a_worn_unit_multiplies_their_reliabilities():
    slow, fast = sorted(np.roots([1, 0.13, 2e-4]), reverse=True)

    def lasts(time):
        return (slow * math.exp(fast * time) - fast * math.exp(slow * time)) / (slow - fast) * WEAR.sf(time)

    components = {"pump": PAIR, "motor": {"life": WEAR, "corrective": {"duration": 5}}}
    system = {"structure": {"series": [{"parallel": ["pump"]}, "motor"]}}
    mean, tenth = lives(components=components, crews={"c": {}}, system=system)
    assert (mean, lasts(tenth)) == pytest.approx((quad(lasts, 0, 5000)[0], 0.9), rel=1e-7)


def test_simulated_first_failures_agree_with_the_exact_lives_and_expose_wrong_ones():
    unit = {"count": 3, "life": WEAR, "standby_ageing": 0.4, "start_failure_chance": 0.1, "today": {"age": [0, 500, 0]}}
    model = Model(components={"unit": unit}, system={"structure": {"standby": ["unit"]}})
    exact = {name: each.value for name, each in exact_measures(model, 100, LIVES).items()}
    for factor, verdict in ((1.0, "agree"), (1.05, "disagree")):
        claimed = {name: factor * exact[name] for name in LIVES}
        checks, _ = check_lives(model, claimed, 1, "compiled", 1e-3, from_new=False)
        assert [checks[name].verdict for name in LIVES] == [verdict, verdict]


def test_solve_gives_both_curves_and_validate_checks_the_lives():
    unit = {"life": Exponential(mean=100), "corrective": {"duration": Gamma(shape=1, scale=10)}}
    model = Model(components={"unit": unit, "old": {"life": WEAR}}, system={"structure": {"series": ["unit", "old"]}})
    checked = cbmlab.validate(model, horizon=500, engine="compiled", jobs=1)
    times = np.linspace(0, 500, 51)
    up = (1 + 0.1 * np.exp(-0.11 * times)) / 1.1 * WEAR.sf(times)
    assert list(checked.solution.availability_over_time.values()) == pytest.approx(up)
    assert list(checked.solution.reliability_over_time.values()) == pytest.approx(np.exp(-times / 100) * WEAR.sf(times))
    assert [checked.checks[name].verdict for name in LIVES] == ["agree", "agree"]


def test_a_system_of_which_nothing_is_asked_never_fails():
    model = Model(components={"unit": {"life": WEAR}}, system={"demand": 0})
    found = cbmlab.solve(model, horizon=2000).measures
    assert found["mission_reliability"].value == pytest.approx(1)
    assert not set(LIVES) & set(found)


def test_parts_that_differ_only_in_their_last_members_keep_their_own_reliabilities():
    means = dict.fromkeys("abcdef", 1.0) | {"weak": 1.0, "strong": 1000.0}
    components = {name: {"count": 1 + (len(name) == 1), "life": Exponential(mean=means[name])} for name in means}
    structure = {"series": [{"parallel": [*"abcdef", last]} for last in ("weak", "strong")]}
    found = exact_measures(Model(components=components, system={"structure": structure}), 3, LIVES)
    mean, _ = quad(lambda t: math.prod(1 + np.expm1(-t) ** 6 * np.expm1(-t / last) for last in (1, 1000)), 0, 50)
    assert found["mean_time_to_failure"].value == pytest.approx(mean, rel=1e-6)
