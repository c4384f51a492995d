"""The best set of jobs in every joint state, found unit by unit rather than by listing the sets.

The cost to come is known for each joint start. Choosing for one unit turns its start into its state, and leaves a
function of the same kind. A cap on the jobs adds an axis, for how many are still allowed. A machine with a set-up cost
takes the lesser of no job at all, and that cost plus a free choice.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.mdp.multisets import Indices, extensions, how_many, joinings, numbers_of, rows_of
from analytic.mdp.problem import Actions, Crowd, Problem

_TIE = 1e-12  # a job must gain this share of the costs at stake, so that rounding never orders one


class _Sweep(NamedTuple):
    """The choices for one crowd: for each unit in turn, by the starts of the rest, the states so far and the others."""

    axis: int
    others: tuple[int, ...]  # the shape of the other axes, the first being the jobs allowed
    choices: list[Actions]


def best_actions(problem: Problem, to_come: Floats) -> tuple[Floats, Actions]:
    """Return for each joint state the least sum of the jobs' costs and `to_come` at their start, and those jobs."""
    units = problem.columns[-1].stop
    capped = problem.max_jobs is not None and problem.max_jobs < units
    layers = (problem.max_jobs or 0) + 1 if capped else 1
    values = np.broadcast_to(to_come.reshape(problem.period_costs.shape), (layers, *problem.period_costs.shape))
    tie, machines = _TIE * float(np.ptp(to_come)), []
    for machine, setup in enumerate(problem.setup_costs):
        idle, sweeps, visited = values, [], None
        for axis, crowd in enumerate(problem.crowds):
            if crowd.machine == machine:
                idle = _left_alone(idle, axis, crowd) if setup else idle
                values, sweep = _sweep(values, axis, crowd, capped, tie)
                sweeps.append(sweep)
        if setup:
            visited = values + (setup + tie) < idle
            values = np.minimum(values + setup, idle)
        machines.append((sweeps, visited))
    return values[-1].ravel(), _traced_back(problem, machines, layers - 1 if capped else None)


def _left_alone(values: Floats, axis: int, crowd: Crowd) -> Floats:
    rows = rows_of(crowd.count, crowd.states)
    costs = crowd.costs[rows, 0].sum(axis=1).reshape(-1, *[1] * (values.ndim - axis - 2))
    return np.asarray(np.take(values, numbers_of(crowd.after[rows, 0], crowd.starts), axis=axis + 1) + costs)


def _sweep(values: Floats, axis: int, crowd: Crowd, capped: bool, tie: float) -> tuple[Floats, _Sweep]:
    front = np.moveaxis(values, axis + 1, 0)
    partial, choices = front.reshape(len(front), 1, len(values), -1), []
    job, rest = (slice(1, None), slice(None, -1)) if capped else (slice(None), slice(None))
    for done, joined in enumerate(reversed(joinings(crowd.count, crowd.starts))):
        best = np.empty((joined.shape[1], how_many(done + 1, crowd.states), *partial.shape[2:]))
        choice, start = np.zeros(best.shape, dtype=np.uint8), 0
        for state, (after, costs) in enumerate(zip(crowd.after.tolist(), crowd.costs.tolist(), strict=True)):
            length = how_many(done, state + 1)
            block, start = slice(start, start + length), start + length
            np.add(partial[joined[after[0]], :length], costs[0], out=best[:, block])
            for action in (action for action in range(1, len(costs)) if costs[action] < math.inf):
                so_far, offer = best[:, block, job], partial[joined[after[action]], :length, rest] + costs[action]
                np.copyto(choice[:, block, job], np.uint8(action), where=offer + tie < so_far)
                np.minimum(so_far, offer, out=so_far)
        partial = best
        choices.append(choice)
    chosen = np.moveaxis(partial.reshape(-1, *front.shape[1:]), 0, axis + 1)
    return chosen, _Sweep(axis, front.shape[1:], choices)


def _traced_back(
    problem: Problem, machines: list[tuple[list[_Sweep], NDArray[np.bool_] | None]], allowed: int | None
) -> Actions:
    """Follow the choices from the last unit to the first, for all joint states at once."""
    total = problem.size.states
    places: list[Indices] = list(np.unravel_index(np.arange(total), problem.shape))
    layer = np.full(total, allowed or 0)
    actions = np.zeros((total, problem.columns[-1].stop), dtype=np.uint8)
    for sweeps, visited in reversed(machines):
        goes = True if visited is None else visited[(layer, *places)]
        for axis, others, choices in reversed(sweeps):
            crowd, so_far, rest = problem.crowds[axis], places[axis], np.zeros(total, dtype=np.intp)
            beside = np.ravel_multi_index((0, *places[:axis], *places[axis + 1 :]), others)
            for done, joined in zip(range(crowd.count - 1, -1, -1), joinings(crowd.count, crowd.starts), strict=True):
                action = choices[done][rest, so_far, layer, beside] * goes
                actions[:, problem.columns[axis].start + done] = action
                parents, lasts = extensions(done, crowd.states)
                rest, so_far = joined[crowd.after[lasts[so_far], action], rest], parents[so_far]
                layer = layer if allowed is None else layer - (action > 0)
            places[axis] = rest
    return actions
