"""The course of a process with any laws, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from analytic.courses.process import Branch, Exit, Process, Routine
from analytic.courses.renewals import process_course
from analytic.courses.reserves import Reserve, standby_course
from analytic.distributions import Exponential, Fixed, Gamma, Uniform, Weibull
from analytic.errors import NoExactMethodError
from analytic.piecewise import GRAINS


def course_of(process, horizon):
    with np.errstate(all="ignore"):
        return process_course(process, horizon, GRAINS[1])[0]


def alternating(life, repair):
    return Process(2, (Exit(0, life, 1), Exit(1, repair, 0)))


@pytest.mark.parametrize(("life", "repair"), [(2.5, 0.5), (0.4, 0.3)])
def test_gamma_lives_and_repairs_of_one_scale_match_the_sums_of_their_shapes(life, repair):
    times, cycles = np.array([0.01, 0.7, 3, 12]), (life + repair) * np.arange(80)[:, None]
    down = (stats.gamma.cdf(times, cycles + life) - stats.gamma.cdf(times, cycles + life + repair)).sum(axis=0)
    course = course_of(alternating(Gamma(shape=life, scale=1), Gamma(shape=repair, scale=1)), 13)
    assert course.at(times)[:, 1] == pytest.approx(down, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("mean_life", [3, 1e9])
def test_a_fixed_repair_matches_the_poisson_sum_however_short_it_is_beside_the_life(mean_life):
    times, earlier = np.array([0.5, 1.5, 2.2, 9.9]), np.arange(11)[:, None]
    ended = [stats.gamma.cdf(times - earlier - lag, earlier + 1, scale=mean_life) for lag in (0, 1)]
    course = course_of(alternating(Exponential(mean=mean_life), Fixed(1)), 10)
    assert course.at(times)[:, 1] == pytest.approx((ended[0] - ended[1]).sum(axis=0), rel=1e-6)


def test_a_million_cycles_lose_no_chance():
    life = Weibull(shape=1.5, scale=1)
    course = course_of(alternating(life, Uniform(low=0, high=2e-3)), 1e6)
    assert course.at(np.array([9e5]))[0, 1] == pytest.approx(1e-3 / (life.mean + 1e-3), rel=1e-6)


def test_a_narrow_peak_far_from_the_start_is_not_missed():
    course = course_of(alternating(Gamma(shape=1e6, scale=1e-3), Fixed(0.5)), 2500)
    assert course.curves.integrals[1:3] == pytest.approx([1, 2], rel=1e-7)


def test_the_long_run_of_a_tested_unit_is_one_life_over_the_tests_that_it_takes():
    life, tests = Weibull(shape=1.5, scale=2e5), Routine(730, 730, (Branch(1, 1.0, 2),))
    course = course_of(Process(3, (Exit(0, life, 1), Exit(2, Fixed(8), 0)), (tests,)), math.inf)
    cycle = 730 * (1 + life.sf(730 * np.arange(1, 10_000) - 8).sum())
    assert course.curves.integrals[1:3].sum() / 730 == pytest.approx(1 - life.mean / cycle, rel=1e-7)


def test_a_calendar_beyond_reach_is_refused_at_once():
    tests = Routine(1, 1, (Branch(1, 1.0, 0),))
    with pytest.raises(NoExactMethodError, match="more than 5,000 dates"):
        course_of(Process(2, (Exit(0, Weibull(shape=2, scale=9), 1),), (tests,)), 1e5)


@pytest.mark.parametrize("pace", [0, 0.3, 1])
def test_a_reserve_that_ages_and_may_not_start_matches_its_integral(pace):
    first, second = Weibull(shape=0.7, scale=4), Weibull(shape=2.5, scale=6)
    with np.errstate(all="ignore"):
        course = standby_course([Reserve((first,)), Reserve((second,), pace, 0.1)], 10, GRAINS[0])
    relieved = quad(lambda u: first.pdf(u) * second.sf(7 - (1 - pace) * u), 0, 7)[0]
    assert 1 - course.at(np.array([7.0]))[0, -1] == pytest.approx(first.sf(7) + 0.9 * relieved, rel=1e-6)
