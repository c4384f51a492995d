"""The best policy, with bounds on its cost.

For any values v, let d be what one more period adds to them under the best jobs. The least cost of a period in the long
run lies between the least and the greatest d, and so does that of the policy which chooses those jobs (Odoni 1969;
with discounting, MacQueen 1966). So the bounds hold however v was found, and the search is free to be bold.

It is policy iteration, each policy being valued roughly by GMRES. Where that stalls, as it does when the cost depends
on the first state, value iteration takes over, with half steps so that a periodic chain settles too (Schweitzer 1971).
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Floats, floats
from analytic.mdp.choosing import best_actions
from analytic.mdp.krylov import nearly_solved
from analytic.mdp.problem import Actions, Problem

_ROUNDING = 4e-15
_LEAK = 1e-9  # a trace of discounting, so that a policy with several closed classes has values too
_ROUGHLY, _CLOSELY = 0.03, 1e-5  # the residuals left while the policy still changes, and once it has stopped
_PATIENCE = 8  # rounds without closer bounds
_LEAST_WORK = 30_000  # what a step costs however small the problem


@dataclass(frozen=True, eq=False)
class BestPolicy:
    """A policy. Both its cost and the least possible lie between `low` and `high`, from the first joint state.

    The cost is that of a period in the long run or, with discounting, the present value at a date, before its jobs.
    """

    low: float
    high: float
    actions: Actions
    """The action of each unit (columns) in each joint state (rows)."""
    values: Floats
    """How much more is to be paid from each joint state than from the first. With discounting, the bounds apply."""
    converged: bool
    """Whether the bounds are as close as was asked, or as rounding allows."""

    @property
    def cost(self) -> float:
        """The middle of the bounds."""
        return (self.low + self.high) / 2


def best_policy(
    problem: Problem, tolerance: float = 1e-8, *, guess: Floats | None = None, max_work: float = 3e10
) -> BestPolicy:
    """Close the bounds to `tolerance` of the cost, or until about `max_work` numbers have been gone through."""
    search = _Search(problem, tolerance, max_work)
    values = np.zeros(problem.size.states) if guess is None else guess
    best, steps = search.iterate_policies(values), 32
    while not best.converged and search.work_left > 0:
        for _ in range(steps):
            if search.work_left > 0:
                values = (values + search.step(values)[0].values) / 2
        by_class = search.step_by_class(values, 4 * steps)
        best = min(best, by_class, key=_gap)
        best, steps = best if best.converged else min(best, search.iterate_policies(values), key=_gap), 2 * steps
    return best


def _gap(found: BestPolicy) -> tuple[bool, float]:
    return not found.converged, found.high - found.low


class _Search:
    def __init__(self, problem: Problem, tolerance: float, work: float) -> None:
        self.problem, self.tolerance, self.work_left = problem, tolerance, work
        self._product = problem.size.work + _LEAST_WORK * problem.columns[-1].stop
        self._choice = 3 * self._product + _LEAST_WORK * sum(each.count * each.states for each in problem.crowds) // 10

    def step(self, values: Floats) -> tuple[BestPolicy, Floats]:
        """Return the policy that is best against some values, with its bounds, and what a period adds to each value."""
        problem, discount = self.problem, self.problem.discount
        self.work_left -= self._choice
        totals, actions = best_actions(problem, problem.period_costs.ravel() + discount * problem.expected(values))
        added = totals - values
        noise = _ROUNDING * float(np.abs(totals).max())
        low, high = float(added.min()) - noise, float(added.max()) + noise
        if discount < 1:
            ahead = discount / (1 - discount)
            low, high, noise = totals[0] + ahead * low, totals[0] + ahead * high, ahead * noise
        return BestPolicy(float(low), float(high), actions, totals - totals[0], self._close(low, high, noise)), added

    def _close(self, low: float, high: float, noise: float) -> bool:
        """Say whether bounds will do. Values that have run wild make much noise, which is no excuse."""
        sane = _ROUNDING * 1e4 * float(np.abs(self.problem.period_costs).max() + self._dearest_job)
        floor = 20 * min(noise, sane / (1 - self.problem.discount or 1.0))
        return bool(high - low <= max(self.tolerance * min(abs(low), abs(high)), floor))

    @property
    def _dearest_job(self) -> float:
        costs = (np.abs(crowd.costs[np.isfinite(crowd.costs)]).max() for crowd in self.problem.crowds)
        return float(max(costs)) + max(self.problem.setup_costs)

    def iterate_policies(self, values: Floats) -> BestPolicy:
        """Improve and value policies in turn, for as long as the bounds close."""
        found, added = self.step(values)
        best, stalled, earlier = found, 0, None
        while not best.converged and stalled < _PATIENCE and self.work_left > 0:
            settled = earlier is not None and np.array_equal(earlier, found.actions)
            values = values + self._correction(found.actions, added, _CLOSELY if settled else _ROUGHLY)
            earlier, values = found.actions, values - values[0]
            found, added = self.step(values)
            stalled = 0 if _gap(found)[1] < 0.9 * _gap(best)[1] else stalled + 1
            best = min(best, found, key=_gap)
        return best

    def _correction(self, actions: Actions, added: Floats, share: float) -> Floats:
        """Return the change of values after which a policy adds the same to each."""
        problem, starts = self.problem, self.problem.outcome(actions)[0]
        kept = min(problem.discount, 1 - _LEAK)

        def lost(change: Floats) -> Floats:
            return floats(change - kept * problem.expected(change)[starts] + change.mean())

        change, products = nearly_solved(lost, added - added.mean(), share)
        self.work_left -= products * self._product
        return change

    def step_by_class(self, values: Floats, steps: int) -> BestPolicy:
        """Return bounds that hold where the long run depends on the first state.

        A function below d that no choice lowers on average is below the cost from each state. One above d that the
        policy does not raise on average is above the policy's.
        """
        problem, (found, added) = self.problem, self.step(values)
        if found.converged or problem.discount < 1:
            return found
        free = [
            dataclasses.replace(each, costs=np.where(each.costs < math.inf, 0, math.inf)) for each in problem.crowds
        ]
        unpriced = dataclasses.replace(problem, crowds=free, setup_costs=[0.0] * len(problem.setup_costs))
        starts, noise = problem.outcome(found.actions)[0], _ROUNDING * float(np.abs(values).max() + abs(added).max())
        low = self._settled(lambda d: np.minimum(d, best_actions(unpriced, problem.expected(d))[0]), added, steps)
        high = self._settled(lambda d: np.maximum(d, problem.expected(d)[starts]), added, steps)
        if low is None or high is None:
            return found
        low, high = low - noise, high + noise
        return dataclasses.replace(found, low=low, high=high, converged=self._close(low, high, noise))

    def _settled(self, step: Callable[[Floats], Floats], values: Floats, steps: int) -> float | None:
        """Return the first entry of a fixed point, if one is reached in time."""
        for _ in range(steps):
            self.work_left -= self._choice
            values, before = step(values), values
            if np.abs(values - before).max() <= _ROUNDING * np.abs(values).max():
                return float(values[0])
            if self.work_left < 0:
                break
        return None
