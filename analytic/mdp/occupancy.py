"""How often a policy meets each joint state."""

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.mdp.krylov import basis_size, nearly_solved
from analytic.mdp.problem import Actions, Problem

_RESIDUAL = 1e-12
_ROUNDS = 40


def occupancy(problem: Problem, actions: Actions, first: Floats | None = None) -> Floats:
    """Return the share of dates at which each joint state is found, in the long run or weighed by the discount.

    `first` is the law at the first date; by default that finds the first joint state. Corrections to it lie in the
    range of I - P, so the answer is right for a periodic chain, and for one with several closed classes.
    """
    starts, discount = problem.outcome(actions)[0], problem.discount
    if first is None:
        first = floats(np.arange(len(starts)) == 0)

    def lost(shares: Floats) -> Floats:
        return shares - discount * problem.moved_on(floats(np.bincount(starts, shares, problem.period_costs.size)))

    shares, gained, before = first, (1 - discount) * first, np.inf
    for _ in range(_ROUNDS):
        residual = gained - lost(shares)
        missed = float(np.abs(residual).sum())
        if missed <= _RESIDUAL:
            shares = np.maximum(shares, 0.0)
            return floats(shares / shares.sum())
        shares = shares + nearly_solved(lost, residual, 0.2 * _RESIDUAL / missed)[0]
        for _ in range(2 * basis_size(len(starts)) if missed > before / 2 else 0):  # half steps never stall
            shares = shares + (gained - lost(shares)) / 2
        before = missed
    raise NoExactMethodError("the shares of the states do not settle: the dates are too many in the life of a unit")
