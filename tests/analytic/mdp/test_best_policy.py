"""The solver against linear programmes on the joint matrix, with every unit told apart and every set of jobs listed."""

import functools
import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from analytic.errors import InputError
from analytic.mdp import Crowd, Problem, best_policy, occupancy
from analytic.mdp.multisets import how_many, joinings, numbers_of, rows_of


def written_out(problem):
    """Return each pair of a joint state and a set of jobs: the state's number, the cost and the law of the next."""
    units = [crowd for crowd in problem.crowds for _ in range(crowd.count)]
    states, pairs = list(itertools.product(*(range(unit.states) for unit in units))), []
    for number, state in enumerate(states):
        for jobs in itertools.product(*(range(unit.costs.shape[1]) for unit in units)):
            cost = sum(unit.costs[at, job] for unit, at, job in zip(units, state, jobs, strict=True))
            if cost == np.inf or np.count_nonzero(jobs) > (
                len(units) if problem.max_jobs is None else problem.max_jobs
            ):
                continue
            starts = [unit.after[at, job] for unit, at, job in zip(units, state, jobs, strict=True)]
            place = [
                rows_of(crowd.count, crowd.starts).tolist().index(sorted(starts[columns]))
                for crowd, columns in zip(problem.crowds, problem.columns, strict=True)
            ]
            machines = {unit.machine for unit, job in zip(units, jobs, strict=True) if job}
            cost += problem.period_costs[tuple(place)] + sum(problem.setup_costs[each] for each in machines)
            law = functools.reduce(np.kron, [unit.moves[start] for unit, start in zip(units, starts, strict=True)])
            pairs.append((number, cost, law))
    return len(states), *map(np.array, zip(*pairs, strict=True))


def least_cost(problem):
    """Solve the linear programme; for the long run, the one that allows several closed classes."""
    size, numbers, costs, laws = written_out(problem)
    here, first = np.eye(size)[numbers], np.eye(size)[0]
    if problem.discount < 1:
        return -linprog(-first, here - problem.discount * laws, costs, bounds=(None, None)).fun
    rows = np.block([[here - laws, 0 * here], [here, here - laws]])
    return -linprog(-np.append(first, 0 * first), rows, np.append(0 * costs, costs), bounds=(None, None)).fun


def random_problem(seed):
    """Every third has sure moves and few jobs, which makes periodic chains and several closed classes."""
    rng, crowds = np.random.default_rng(seed), []
    for count in [(1,), (2,), (3,), (1, 1), (2, 1), (1, 2), (1, 1, 1)][seed % 7]:
        states, starts, sparse = *rng.integers(2, 4, size=2), seed % 3 == 0
        moves = np.eye(states)[rng.integers(states, size=starts)] if sparse else rng.dirichlet([0.4] * states, starts)
        costs = np.where(rng.random((states, 3)) < (0.75 if sparse else 0.3), np.inf, rng.uniform(0, 3, (states, 3)))
        costs[:, 0] = rng.uniform(0, 1, states)
        crowds.append(Crowd(moves, rng.integers(starts, size=(states, 3)), costs, count, int(rng.integers(2))))
    period_costs = rng.uniform(0, 10, [how_many(each.count, each.starts) for each in crowds])
    setups, cap = rng.choice([0.0, 1.0, 2.5], 2).tolist(), [None, 1, 2, None, 0][seed % 5]
    return Problem(crowds, period_costs, setups, cap, 0.9 if seed % 4 == 1 else 1.0)


@pytest.mark.parametrize("seed", range(42))
def test_the_bounds_hold_the_optimum_of_the_linear_programme_and_the_cost_of_the_policy(seed):
    problem = random_problem(seed)
    found, least = best_policy(problem), least_cost(problem)
    assert found.converged
    assert found.low - 1e-7 <= least <= found.high + 1e-7
    assert found.high - found.low < 1e-6
    own = occupancy(problem, found.actions) @ problem.outcome(found.actions)[1] / (1 - problem.discount or 1)
    assert own == pytest.approx(least, abs=1e-6)
    assert np.count_nonzero(found.actions, axis=1).max() <= (3 if problem.max_jobs is None else problem.max_jobs)


def test_a_unit_that_ends_in_one_of_two_traps_costs_their_mean_by_its_chances():
    crowd = Crowd([[0.5, 0.125, 0.375], [0, 1, 0], [0, 0, 1]], [[0], [1], [2]], [[0], [0], [0]])
    found = best_policy(Problem([crowd], [0, 4, 8]))
    assert found.converged
    assert (found.low, found.high) == pytest.approx((7, 7))


@pytest.mark.parametrize(("repair", "cost"), [(30, 30 / 40), (50, 1)])
def test_a_unit_with_a_sure_life_is_renewed_like_clockwork_or_given_up(repair, cost):
    moves, ages = np.eye(41)[np.minimum(np.arange(41) + 1, 40)], np.arange(41)
    crowd = Crowd(moves, np.column_stack([ages, 0 * ages]), np.tile([0, repair], (41, 1)))
    found = best_policy(Problem([crowd], ages == 40))
    assert found.cost == pytest.approx(cost)
    assert found.actions[:, 0].tolist() == [0] * 40 + [repair == 30]


def test_the_bounds_still_hold_when_the_work_runs_out():
    problem = random_problem(4)
    found = best_policy(problem, max_work=1)
    assert not found.converged
    assert found.low < least_cost(problem) < found.high


def test_rows_are_numbered_in_their_order_however_they_are_put_together():
    assert numbers_of(rows_of(4, 5)[:, ::-1], 5).tolist() == list(range(70))
    for state, joined in enumerate(joinings(4, 5)[-1]):
        assert rows_of(4, 5)[joined].tolist() == [sorted([*row, state]) for row in rows_of(3, 5).tolist()]


def test_chances_that_do_not_sum_to_one_are_refused():
    with pytest.raises(InputError, match="sum to 1"):
        Crowd([[0.5, 0.4], [0, 1]], [[0], [1]], [[0], [0]])
