import itertools
import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import quad

from analytic.damage import survival_table
from analytic.distributions import (
    Empirical,
    Exponential,
    Gamma,
    Gompertz,
    Lognormal,
    Normal,
    Shifted,
    Triangular,
    Weibull,
    Wrapped,
)
from analytic.errors import NoExactMethodError
from analytic.renewal import minimal_repairs, renewal_function
from analytic.selective.ageing import Ageing, Condition

PAIRS = [
    (Gompertz(shape=0.004, rate=0.9), stats.gompertz(0.004, scale=1 / 0.9)),
    (Gompertz(shape=30, rate=0.01), stats.gompertz(30, scale=100)),
    (Normal(mean=2, sd=3), stats.truncnorm(-2 / 3, np.inf, 2, 3)),
    (Normal(mean=3, sd=0.3), stats.truncnorm(-10, np.inf, 3, 0.3)),
    (Triangular(low=1, mode=2.5, high=9), stats.triang(1.5 / 8, 1, 8)),
    (Triangular(low=0, mode=0, high=4), stats.triang(0, 0, 4)),
    (Triangular(low=1, mode=4, high=4), stats.triang(1, 1, 3)),
    (Shifted(Weibull(shape=0.7, scale=5), 1), stats.weibull_min(0.7, 1, 5)),
    (Shifted(Lognormal(log_mean=0, log_sd=0.5), 1), stats.lognorm(0.5, 1)),
    (Shifted(Gamma(shape=2, scale=3), 1), stats.gamma(2, 1, 3)),
]


@pytest.mark.parametrize(("law", "reference"), PAIRS)
def test_every_function_of_a_law_matches_scipy(law, reference):
    times, chances = np.array([-1, 0.3, 2, 3.5]), [1e-6, 0.2, 0.9]
    for name, points in [("cdf", times), ("sf", times), ("pdf", times), ("ppf", chances), ("isf", chances)]:
        assert getattr(law, name)(points) == pytest.approx(getattr(reference, name)(points), rel=1e-7), name
    assert law.cumulative_hazard(times) == pytest.approx(-reference.logsf(times))
    assert law.hazard_rate(times[1:]) == pytest.approx(reference.pdf(times[1:]) / reference.sf(times[1:]))
    assert law.mean == pytest.approx(reference.mean(), rel=1e-8)
    assert law.limited_mean(3) == pytest.approx(quad(reference.sf, 0, 3, points=[1, 2.5])[0], rel=1e-8)


def test_an_empirical_law_gives_each_value_its_share():
    law = Empirical([5, 1, 2, 2])
    assert law.cdf([0.9, 1, 2, 4.9, 5]).tolist() == [0, 0.25, 0.75, 0.75, 1]
    assert law.ppf([0, 0.25, 0.26, 0.75, 0.76, 1]).tolist() == [1, 1, 2, 2, 5, 5]
    assert (law.mean, law.limited_mean(3)) == (2.5, 2)


@pytest.mark.parametrize("age", [1e-9, 10, 660, 670, 800, 1e7])
def test_a_gamma_hazard_is_right_at_any_age(age):
    law, terms = Gamma(shape=3, scale=1), 1 + age + age**2 / 2
    assert law.cumulative_hazard(age) == pytest.approx(
        age - math.log(terms) if age > 1 else age**3 / 6, rel=1e-8, abs=0
    )
    assert law.hazard_rate(age) == pytest.approx(age**2 / 2 / terms, rel=1e-10, abs=0)


def test_the_far_tail_of_a_gamma_of_any_shape_is_right():
    half = Gamma(shape=0.5, scale=1).cumulative_hazard(2000)
    assert half == pytest.approx(-math.log(2) - special.log_ndtr(-math.sqrt(4000)), rel=1e-13)
    poisson = special.logsumexp(stats.poisson.logpmf(np.arange(10_000), 15_000))
    assert Gamma(shape=10_000, scale=1).cumulative_hazard(15_000) == pytest.approx(-poisson, rel=1e-11)


def test_a_scipy_law_is_read_through_its_logarithm():
    law = Wrapped(stats.weibull_min(2))
    assert law.cumulative_hazard(100) == pytest.approx(1e4)
    assert law.age_at_hazard([4, 1e4]) == pytest.approx([2, 100])


def test_renewals_of_a_shifted_exponential_are_sums_of_gamma_chances():
    expected = sum(stats.gamma(count, 3 * count, 2).cdf(20) for count in range(1, 7))
    assert renewal_function(Shifted(Exponential(mean=2), 3), 20) == pytest.approx(expected, rel=1e-6)
    with pytest.raises(NoExactMethodError, match="empirical"):
        renewal_function(Empirical([1, 2]), 20)


def test_discounted_minimal_repairs_begin_at_the_shift():
    expected = math.exp(-0.3) * math.sqrt(math.pi / 0.1) / 2 * math.erf(math.sqrt(1.7))
    assert minimal_repairs(Shifted(Weibull(shape=0.5, scale=1), 3), 20, 0.1) == pytest.approx(expected, rel=1e-8)


def test_empirical_damage_that_meets_the_threshold_exactly_is_a_failure():
    sizes = [1, 2, 2, 3, 9]
    table = survival_table(Empirical([size / 10 for size in sizes]), 0.6, 0.5, 1)
    for count in range(1, 7):
        survived = [sum(shocks) < 6 and max(shocks) <= 5 for shocks in itertools.product(sizes, repeat=count)]
        assert table[count, 1] == pytest.approx(np.mean(survived))


def test_a_mission_is_integrated_across_the_ends_of_shifts():
    life, lasting = stats.weibull_min(1.5, 8, 10), stats.weibull_min(2, 12, 20)
    laws = Shifted(Weibull(shape=1.5, scale=10), 8), Shifted(Weibull(shape=2, scale=20), 12)
    now = Condition(*np.array([[5.0], [1.0], [6.0]]))
    coupled = quad(lambda x: life.pdf(5 + x) / life.sf(5 + x) * 1.3 ** -lasting.logsf(6 + x), 0, 9, points=[3, 6])[0]
    assert Ageing(*laws, 1.3).failures(now, 9) == pytest.approx(coupled - lasting.logsf(15), rel=1e-8)
    assert Ageing(laws[0]).residual_life(now) == pytest.approx(life.mean() - 5, rel=1e-8)
