import math
from functools import reduce

import numpy as np
import pytest
from scipy import linalg, sparse

from analytic.ctmc import MarkovChain, steady
from analytic.ctmc_calendar import CalendarChain
from analytic.errors import InputError, NoExactMethodError


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def cycle(rates):
    """Return a generator that goes round its states, and its steady state."""
    rates = np.array(rates, dtype=float)
    return np.roll(np.diag(rates), 1, axis=1) - np.diag(rates), (1 / rates) / (1 / rates).sum()


def independent(parts):
    generators, shares = zip(*parts, strict=True)
    joint = reduce(lambda left, right: sparse.kronsum(right, left, format="csr"), map(sparse.csr_array, generators))
    return joint, reduce(np.kron, shares)


def random_generator(size, seed=1):
    rates = np.random.default_rng(seed).random((size, size))
    return rates - np.diag(rates.sum(axis=1))


def test_the_steady_state_is_the_null_vector_of_the_generator():
    generator = random_generator(8)
    null = linalg.null_space(generator.T)[:, 0]
    assert MarkovChain(generator).steady_state() == close(null / null.sum())


def test_a_stiff_chain_keeps_the_digits_of_its_rarest_state():
    generator, shares = independent([cycle([1e-12, 1e3, 1e6]), cycle([1e-9, 1e-9, 1e4])])
    assert shares.min() < 1e-30
    assert MarkovChain(generator).steady_state() == close(shares, 1e-13)


def test_17_independent_components_match_their_product_form_in_every_state():
    generator, shares = independent(cycle([10 ** (-2 - k / 5), 0.02 * 1.3**k]) for k in range(17))
    assert np.abs(MarkovChain(generator).steady_state() / shares - 1).max() < 1e-12


def test_a_large_chain_that_is_not_reversible_matches_its_product_form(monkeypatch):
    monkeypatch.setattr(steady, "LONGEST_ELIMINATION", 0)
    generator, shares = independent(cycle([10.0 ** (-2 - k / 2), 0.3 * (k + 1), 0.05]) for k in range(8))
    assert np.abs(MarkovChain(generator).steady_state() / shares - 1).max() < 1e-9


def test_a_long_narrow_chain_is_eliminated_within_its_band():
    rates = np.geomspace(1e-8, 1e8, 3000)
    ring = sparse.csr_array((rates, (np.arange(3000), np.roll(np.arange(3000), -1))))
    assert MarkovChain(ring).steady_state() == close((1 / rates) / (1 / rates).sum())


def test_a_long_queue_does_not_overflow():
    shares = MarkovChain(sparse.diags_array([np.full(4999, 10.0), np.ones(4999)], offsets=[1, -1])).steady_state()
    assert shares[-2:] == close([0.09, 0.9])


def test_weakly_linked_halves_are_solved_right_or_refused_but_never_left_as_they_started(monkeypatch):
    generator, shares = independent([cycle([1e-17, 3e-17]), *(cycle([1, 2 + k, 5]) for k in range(5))])
    monkeypatch.setattr(steady, "QUICK_ELIMINATION", 0)
    assert MarkovChain(generator).steady_state() == close(shares)
    monkeypatch.setattr(steady, "LONGEST_ELIMINATION", 0)
    with pytest.raises(NoExactMethodError, match="did not settle"):
        MarkovChain(generator).steady_state()


@pytest.mark.parametrize("rates", [[[0, 1, 1], [0, 0, 0], [0, 0, 0]], linalg.block_diag(*[[[0, 1], [1, 0]]] * 2)])
def test_one_class_of_a_reducible_chain_is_not_returned_as_the_answer(rates):
    with pytest.raises(InputError, match="reducible"):
        MarkovChain(rates).steady_state()


@pytest.mark.parametrize(("size", "time"), [(6, 0.01), (6, 300.0), (150, 0.05)])
def test_the_transient_matches_the_matrix_exponential(size, time):
    generator = random_generator(size)
    assert MarkovChain(generator).transient(2, time) == close(linalg.expm(generator * time)[2], 1e-9)


@pytest.mark.parametrize(("fail", "mend", "time"), [(0.01, 0.5, 30), (1e-12, 1e6, 1e9), (1e-6, 1e-3, 1e-3)])
def test_mean_and_discounted_downtime_match_the_two_state_formulas(fail, mend, time):
    chain, total, rate = MarkovChain([[0, fail], [mend, 0]]), fail + mend, 2 / time

    def integral(decay):
        return -math.expm1(-decay * time) / decay

    assert chain.mean_reward([0, 1], 0, time) == close(fail / total * (1 - integral(total) / time), 1e-8)
    discounted = fail / total * (integral(rate) - integral(rate + total))
    assert chain.discounted_reward([0, 1], rate, 0, time) == close(discounted, 1e-8)
    assert chain.discounted_reward([0, 1], rate) == close(fail / (rate * (rate + total)))


def test_the_mean_time_to_lose_a_redundant_pair_holds_however_rare_that_is():
    fail, mend = 1e-9, 10.0
    chain = MarkovChain([[0, 2 * fail, 0], [mend, 0, fail], [0, mend, 0]])
    mean = (3 * fail + mend) / (2 * fail**2)
    assert chain.mean_first_passage(0, [2]) == close(mean)
    assert chain.survival(0, [2], mean) == close(math.exp(-1), 1e-8)
    assert chain.mean_first_passage(2, [2]) == 0


def test_a_target_that_may_be_missed_takes_for_ever_on_average():
    assert MarkovChain([[0, 1, 1], [0, 0, 0], [0, 0, 0]]).mean_first_passage(0, [1]) == math.inf


def test_a_periodic_test_gives_the_textbook_unavailability():
    tested = CalendarChain(MarkovChain([[0, 0.1], [0, 0]]), [np.array([[1.0, 0], [1, 0]])], [(3.0, 0)], 3.0)
    up = -math.expm1(-0.3) / 0.3
    assert tested.long_run().times == close([up, 1 - up])
    assert tested.usage(6.0).at_jumps[0] == close([2 * math.exp(-0.3), -2 * math.expm1(-0.3)])


@pytest.mark.parametrize(
    ("ask", "complaint"),
    [
        (lambda: MarkovChain([[0, 1, 2]]), "must be square"),
        (lambda: MarkovChain([[0, -1], [1, 0]]), r"generator\[0, 1\] is -1"),
        (lambda: MarkovChain([[0, math.nan], [1, 0]]), "is nan"),
        (lambda: MarkovChain([[-1, 2], [1, -2]]), "row 0 of the generator sums to 1"),
        (lambda: MarkovChain([[0, 1], [1, 0]]).transient(2, 1), "start must be"),
        (lambda: MarkovChain([[0, 1], [1, 0]]).transient(0, -1), "time is -1"),
        (lambda: MarkovChain([[0, 1], [1, 0]]).mean_reward([1]), "one for each"),
        (lambda: MarkovChain([[0, 1], [1, 0]]).mean_first_passage(0, [7]), "targets must be"),
    ],
)
def test_bad_input_is_named(ask, complaint):
    with pytest.raises(InputError, match=complaint):
        ask()
