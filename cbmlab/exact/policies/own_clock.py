"""A lone unit whose inspections count from its last work, so that the time to the next depends on the choice.

Each choice is given a chance of changing nothing, which makes all periods equally long and leaves the best policy and
its cost as they were (Schweitzer 1971).
"""

import math

import numpy as np

from analytic.distributions import Distribution, Floats, floats
from cbmlab.exact.method import refuse
from cbmlab.exact.policies.ageing import Conditions, Course
from cbmlab.exact.policies.grid import Grid, Jobs
from cbmlab.exact.policies.period import Clock, Period, amounts_of, spread_of, time_out

Sums = dict[str, Floats]  # discounted, up to the next inspection; "next" is the state that it finds


def evened_out(grid: Grid, clock: Clock, setup_cost: float) -> tuple[Jobs, Period]:
    """Return jobs that cost nothing in themselves and have a start each, and the period that follows."""
    jobs, working = grid.jobs, grid.findings.working
    states, actions = np.nonzero(jobs.costs < math.inf)
    starts = jobs.after[states, actions]
    sums = {key: values[starts] for key, values in _to_next_inspection(grid, clock, setup_cost).items()}
    prices = jobs.costs[states, actions]
    sums["corrective"] += prices * (states >= working)
    sums["preventive"] = prices * (states < working)
    sums["setup"] += setup_cost * (actions > 0)
    sums["inspection"] += sums["next"] @ grid.inspection_costs
    ahead, stages = sums.pop("next"), sums.pop("stages")
    length = stages.sum(axis=1) + sums["out"]
    pace = np.minimum(clock.weights.sum() / length, 1.0)
    moves = pace[:, None] * ahead
    moves[np.arange(len(states)), states] += 1 - pace
    after = np.zeros_like(jobs.after)
    after[states, actions] = np.arange(len(states))
    shares = np.broadcast_to(stages / length[:, None], (len(clock.nodes), *stages.shape))
    period = Period(moves / moves.sum(axis=1, keepdims=True), shares, {key: pace * sums[key] for key in sums})
    return Jobs([], after, np.where(jobs.costs < math.inf, 0.0, math.inf)), period


def _to_next_inspection(grid: Grid, clock: Clock, setup_cost: float) -> Sums:
    """Return the sums from each start, through any number of revealed failures."""
    ageing, starts = grid.ageing, grid.jobs.starts
    repairs = [ageing.failures[each].repair for each in ageing.revealed]
    for key in (key for key in repairs if not ageing.works[key].effect.new):
        refuse(f"{ageing.place}.{key} does not make the unit new; write every in place of inspection.interval")
    conditions = Conditions.of(floats([*(start.condition or grid.new for start in starts), grid.new]))
    left = np.array(
        [[start.failure == each for each in ageing.hidden] for start in starts] + [[False] * len(ageing.hidden)]
    )
    left = left.reshape(len(starts) + 1, -1)
    works = floats(~left.any(axis=1))
    course = Course(*(_rows_times(works, each) for each in ageing.course(conditions, clock.times)))
    hidden = course.failed[..., ageing.hidden] + left[:, None]
    ends = _rows_times(works, ageing.law(conditions, clock.span, grid.levels, grid.ages))
    revealed = clock.count(course.failed)[:, ageing.revealed]
    lengths, factors = _stoppages([ageing.works[key].duration for key in repairs], clock.discount_rate)
    out = clock.integral(hidden.sum(axis=2)) + revealed @ lengths
    sums = amounts_of(grid, clock, course, setup_cost) | time_out(grid, out, out)
    sums |= {"next": clock.discount * np.column_stack([ends, hidden[:, -1]]), "stages": clock.integral(course.running)}
    renewed = revealed @ factors
    if renewed[-1] > 1 - 1e-9:
        refuse(f"{ageing.place} hardly ever lasts until its first inspection")
    sums = {
        key: each[:-1] + np.multiply.outer(renewed[:-1], each[-1] / (1 - renewed[-1])) for key, each in sums.items()
    }
    lengths, factors = _stoppages([start.duration for start in starts], clock.discount_rate)
    first = time_out(grid, lengths, lengths * floats([start.in_repair for start in starts]))
    return {key: _rows_times(factors, each) + first.get(key, 0.0) for key, each in sums.items()}


def _rows_times(factors: Floats, values: Floats) -> Floats:
    return floats((values.T * factors).T)


def _stoppages(durations: list[Distribution], rate: float) -> tuple[Floats, Floats]:
    """Return the discounted length of each stoppage, and the discount over it."""
    lengths = {}
    for law in set(durations):
        times, chances = spread_of(law, floats([math.inf]))
        lengths[law] = (
            law.mean - float((chances * (times + np.expm1(-rate * times) / rate)).sum()) if rate else law.mean
        )
    each = floats([lengths[law] for law in durations])
    return each, 1 - rate * each
