"""The fluid queue against closed forms, and against a chain in which the level moves in small steps."""

import math

import numpy as np
import pytest

from analytic.ctmc import MarkovChain
from analytic.fluid_queue import fluid_long_run


def on_and_off(failure, repair):
    return np.array([[0.0, failure], [repair, 0.0]])


@pytest.mark.parametrize("size", [1e-6, 20, 2000])
@pytest.mark.parametrize(("failure", "repair", "fill", "draw"), [(0.01, 0.1, 1, 1), (1e-6, 0.3, 0.01, 2)])
def test_two_states_give_the_closed_form_however_seldom_the_store_is_empty(size, failure, repair, fill, draw):
    # The densities are exp(growth x) / fill and exp(growth x) / draw, and each end passes on all that reaches it.
    growth = repair / draw - failure / fill
    between = math.expm1(growth * size) / growth * (1 / fill + 1 / draw)
    total = 1 / repair + between + math.exp(growth * size) / failure
    found = fluid_long_run(on_and_off(failure, repair), np.array([fill, -draw], dtype=float), size)
    assert found.empty.sum() == pytest.approx(1 / repair / total, rel=1e-9, abs=0)
    assert found.between.sum() == pytest.approx(between / total, rel=1e-9, abs=0)
    assert found.emptyings.sum() == pytest.approx(1 / total, rel=1e-9, abs=0)


def test_without_a_mean_drift_the_level_is_uniform_between_the_ends():
    found = fluid_long_run(on_and_off(0.1, 0.1), np.array([1.0, -1.0]), 1e9)
    assert found.mean_level == pytest.approx(5e8, rel=1e-9)
    assert found.empty.sum() == pytest.approx(10 / (20 + 2e9), rel=1e-9)
    with pytest.raises(ArithmeticError, match="too large"):
        fluid_long_run(on_and_off(0.1, 0.1), np.array([1.0, -1.0]), 1e20)


@pytest.mark.parametrize(("drifts", "level"), [([0, -1], 0), ([1, 0], 5), ([0, 0], 5)])
def test_a_level_that_moves_one_way_rests_at_that_end(drifts, level):
    assert fluid_long_run(on_and_off(1, 2), np.array(drifts, dtype=float), 5).mean_level == level


def test_many_states_give_the_limit_of_a_level_that_moves_in_steps():
    rates, drifts, size = np.random.default_rng(1).random((5, 5)), np.array([2.0, 0.0, -1.0, 0.5, -1.7]), 3.0
    np.fill_diagonal(rates, 0.0)

    def in_steps(steps):
        moves = [np.diag(np.maximum(sign * drifts, 0)) * steps / size for sign in (1, -1)]
        chain = np.kron(np.eye(steps + 1), rates)
        chain += np.kron(np.eye(steps + 1, k=1), moves[0]) + np.kron(np.eye(steps + 1, k=-1), moves[1])
        shares = MarkovChain(chain).steady_state().reshape(steps + 1, -1)
        return np.array([*shares[0], *shares[-1], shares.sum(axis=1) @ np.linspace(0, size, steps + 1)])

    found = fluid_long_run(rates, drifts, size)
    limit = (8 * in_steps(200) - 6 * in_steps(100) + in_steps(50)) / 3  # Richardson's extrapolation
    assert [*found.empty, *found.full, found.mean_level] == pytest.approx(limit, abs=2e-5)
