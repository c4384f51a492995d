"""Chains too large to hold densely, against product forms; and who waits for them."""

import math
from contextlib import suppress
from functools import reduce

import numpy as np
import pytest
from scipy import integrate

import cbmlab
from analytic.errors import NoExactMethodError
from cbmlab import Exponential, Model
from cbmlab.exact.chain.limits import large_chains
from cbmlab.exact.chain.method import markov_chain, present_value
from cbmlab.exact.measures import exact_measures
from tests.support.random_chains import random_chain


def three_down(units, **rest):
    units = {f"unit_{number}": unit for number, unit in enumerate(units)}
    system = {"structure": {"k_of_n": list(units), "k": len(units) - 2}, "demand": 1, "downtime_cost_rate": 1}
    return Model(components=units, system=system, **rest)


def repaired(life, repair, **work):
    return {"life": Exponential(mean=life), "corrective": {"duration": Exponential(mean=repair), **work}}


def chance_of_three(down):
    return reduce(np.convolve, np.column_stack([1 - down, down]))[3:].sum()


LIVES = np.geomspace(1e5, 1e7, 8)
ONE_CREW = three_down([repaired(life, 10, crew="fitter") for life in LIVES], crews={"fitter": {}})


def test_eight_different_units_in_one_queue_match_their_product_form():
    weights = np.poly(-10 / LIVES) * [math.factorial(failed) for failed in range(9)]
    solution = cbmlab.solve(ONE_CREW)
    assert "109,601 states" in solution.method
    assert solution.measures["unavailability"].value == pytest.approx(
        weights[3:].sum() / weights.sum(), rel=1e-9, abs=0
    )
    assert any("relative error" in note for note in solution.notes)


def test_tasks_that_solve_many_times_or_only_try_do_not_wait_for_a_large_chain():
    with pytest.raises(NoExactMethodError, match="more than 20,000 states; solve"):
        exact_measures(ONE_CREW)
    with large_chains(allowed=False), pytest.raises(NoExactMethodError, match="more than 20,000 states"):
        cbmlab.solve(ONE_CREW)


@pytest.mark.parametrize("horizon", [30, 1e5])
def test_a_stiff_chain_keeps_a_tiny_unavailability_over_a_horizon(horizon):
    lives, repairs, rate = np.geomspace(1e9, 1e4, 12), np.geomspace(200, 1 / 600, 12), 2 / horizon
    found = markov_chain(three_down(map(repaired, lives, repairs), discount_rate=rate), horizon).measures

    def total(discount):
        def down_at(time):
            down = repairs / (lives + repairs) * -np.expm1(-time * (1 / lives + 1 / repairs))
            return chance_of_three(down) * math.exp(-discount * time)

        return integrate.quad(down_at, 0, horizon, points=np.geomspace(1e-3, horizon / 2, 15), epsabs=0)[0]

    assert found["unavailability"] < 1e-15
    assert found["unavailability"] == pytest.approx(total(0) / horizon, rel=1e-7, abs=0)
    assert found["discounted_cost"] == pytest.approx(total(rate), rel=1e-7, abs=0)


def test_a_large_series_keeps_a_tiny_mission_reliability():
    units = {f"unit_{n}": repaired(1000 + n, 0.01 * (n + 1)) for n in range(12)}
    found = markov_chain(Model(components=units, system={"structure": {"series": list(units)}}), 5000).measures
    right = math.exp(-sum(5000 / (1000 + n) for n in range(12)))
    assert found["mission_reliability"] == pytest.approx(right, rel=1e-7, abs=0)


@pytest.mark.parametrize(("horizon", "rate"), [(math.inf, 0), (250, 0), (math.inf, 0.02)])
def test_a_large_chain_on_a_calendar_matches_the_product_of_its_units(horizon, rate):
    lives, repairs = np.geomspace(1e3, 1e5, 9), np.geomspace(10, 60, 9)
    tested = [{"life": Exponential(mean=life), "hidden": True, "corrective": {}} for life in (2e3, 9e3)]
    units = [*map(repaired, lives, repairs), *(each | {"inspection": {"every": 100}} for each in tested)]
    start, end = (1e4, 1e4 + 100) if math.isinf(horizon) and not rate else (0, min(horizon, 1500))

    def down_at(time):
        down = repairs / (lives + repairs) * -np.expm1(-time * (1 / lives + 1 / repairs))
        return chance_of_three(np.append(down, -np.expm1(-(time % 100) / np.array([2e3, 9e3])))) * math.exp(
            -rate * time
        )

    total = integrate.quad(down_at, start, end, points=np.arange(start, end, 100), epsabs=0)[0]
    with large_chains(allowed=True):
        model = three_down(units, discount_rate=rate)
        found = (
            present_value(model) if rate else markov_chain(model, horizon).measures["unavailability"] * (end - start)
        )
    assert found == pytest.approx(total, rel=1e-8, abs=0)


def test_states_go_through_events_together_as_each_does_alone(monkeypatch):
    together = {}
    for seed in range(16):
        with suppress(NoExactMethodError):
            together[seed] = markov_chain(random_chain(seed), 100, max_states=120).measures
    assert len(together) >= 6
    monkeypatch.setattr("cbmlab.exact.chain.explore._CODES_AT_ONCE", 1)
    for seed, measures in together.items():
        assert markov_chain(random_chain(seed), 100).measures == pytest.approx(measures, rel=1e-10)
