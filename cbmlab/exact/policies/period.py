"""One unit from a date to the next: where it ends, what it costs, and what it can deliver in between."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from analytic.distributions import Distribution, Floats, floats
from analytic.panels import gauss_panels
from cbmlab.exact.policies.ageing import Conditions, Course
from cbmlab.exact.policies.grid import Grid, Start
from sim.model.laws import INSTANT

_CHANCES, _WEIGHTS = gauss_panels([0.8, 0.99, 0.9999], 0.0, 1.0)


class Clock:
    """The times of one period: the nodes of a quadrature, and equal steps for what must be convolved."""

    def __init__(self, span: float, knots: Floats, steps: int, discount_rate: float) -> None:
        self.span, self.knots, self.steps, self.discount_rate = span, knots, steps, discount_rate
        self.nodes, weights = gauss_panels(knots, 0.0, span)
        self.weights = floats(weights * np.exp(-discount_rate * self.nodes))
        self.discount = float(np.exp(-discount_rate * span))
        halves = np.linspace(0.0, span, 2 * steps + 1)
        self.times = np.unique(np.concatenate([self.nodes, halves]))
        self.at_nodes, self.at_halves = np.searchsorted(self.times, self.nodes), np.searchsorted(self.times, halves)

    def integral(self, curves: Floats) -> Floats:
        """Return the discounted integral of curves whose second axis is `times`."""
        return floats(np.tensordot(curves[:, self.at_nodes], self.weights, (1, 0)))

    def count(self, curves: Floats) -> Floats:
        """Return the discounted number of events, from their mean number up to each time."""
        return floats(self.discount * curves[:, -1] + self.discount_rate * self.integral(curves))


class Period(NamedTuple):
    """What follows from each start (rows). Amounts are discounted."""

    moves: Floats
    stages: Floats  # by node of the clock, start and stage: the chance of running in that stage
    amounts: dict[str, Floats]  # by cost category, and "out" for the time and "failures" for the number


def period_of(grid: Grid, starts: list[Start], clock: Clock, setup_cost: float) -> Period:
    """Follow a unit whose work ends within the period, and whose revealed failures are repaired in no time."""
    ageing, working = grid.ageing, grid.findings.working
    curves = np.zeros((len(starts), len(clock.times), len(ageing.stages) + len(ageing.failures) + 1))
    ends, stopped = np.zeros((len(starts), working)), np.zeros(curves.shape[:2])
    for duration in dict.fromkeys(start.duration for start in starts if start.failure is None):
        rows = [row for row, start in enumerate(starts) if start.failure is None and start.duration == duration]
        conditions = Conditions.of(floats([starts[row].condition for row in rows]))
        curves[rows] = _delayed(_side_by_side(ageing.course(conditions, clock.times)), duration, clock.times)
        stopped[rows] = duration.sf(clock.times)
        for delay, chance in zip(*(each[0] for each in spread_of(duration, clock.times[-1:])), strict=True):
            ends[rows] += chance * ageing.law(conditions, max(clock.span - delay, 0.0), grid.levels, grid.ages)
    if ageing.revealed:
        _add_repairs(grid, clock, curves, ends)
    running, failed, readings = np.split(curves, [len(ageing.stages), -1], axis=2)
    left = np.array([[start.failure == index for index in ageing.hidden] for start in starts]).reshape(len(starts), -1)
    hidden = failed[..., ageing.hidden] + left[:, None, :]
    lying = np.minimum(hidden.sum(axis=2), 1.0)
    running = running * (np.maximum(1 - lying - stopped, 0.0) / np.maximum(running.sum(axis=2), 1e-300))[..., None]
    moves = np.column_stack([ends, hidden[:, -1]])
    moves[:, :working] *= ((1 - lying[:, -1]) / np.maximum(ends.sum(axis=1), 1e-300))[:, None]
    moves /= moves.sum(axis=1, keepdims=True)
    in_repair = stopped * floats([start.in_repair for start in starts])[:, None]
    amounts = amounts_of(grid, clock, Course(running, failed, readings[..., 0]), setup_cost)
    amounts["inspection"] += clock.discount * moves @ grid.inspection_costs
    amounts |= time_out(grid, clock.integral(lying + stopped), clock.integral(lying + in_repair))
    return Period(moves, running[:, clock.at_nodes].swapaxes(0, 1), amounts)


def amounts_of(grid: Grid, clock: Clock, course: Course, setup_cost: float) -> dict[str, Floats]:
    """Return the failures, and the costs of running and of the repairs that are not waited for."""
    ageing, failures = grid.ageing, clock.count(course.failed)
    repairs, hazard = failures[:, ageing.revealed], ageing.component.hazard
    return {
        "failures": failures.sum(axis=1),
        "corrective": repairs @ floats([ageing.works[ageing.failures[each].repair].cost for each in ageing.revealed]),
        "setup": setup_cost * repairs.sum(axis=1),
        "inspection": clock.count(course.readings) * (hazard.reading_cost if hazard else 0.0),
        "operating": clock.integral(course.running) @ floats([stage.cost_rate for stage in ageing.stages]),
    }


def time_out(grid: Grid, out: Floats, failed: Floats) -> dict[str, Floats]:
    """Return the time for which a unit is out, and the cost of that and of the part for which it is failed."""
    component = grid.ageing.component
    return {"out": out, "downtime": out * component.downtime_cost_rate + failed * component.failed_cost_rate}


def spread_of(law: Distribution, limits: Floats) -> tuple[Floats, Floats]:
    """Return values and their weights, for integrating over a law up to each limit (rows)."""
    if law.is_discrete:
        atoms = np.unique(law.kinks)
        return np.tile(atoms, (len(limits), 1)), floats(
            np.diff(law.cdf(atoms), prepend=0.0) * (atoms <= limits[:, None])
        )
    below = law.cdf(limits)[:, None]
    return law.ppf(below * _CHANCES), floats(below * _WEIGHTS)


def _side_by_side(course: Course) -> Floats:
    return np.concatenate([course.running, course.failed, course.readings[..., None]], axis=2)


def _delayed(curves: Floats, duration: Distribution, times: Floats) -> Floats:
    """Return curves that begin only once some work has ended."""
    if duration == INSTANT:
        return curves
    delays, chances = spread_of(duration, times)
    return _resampled(curves, times, times[:, None] - delays, chances)


def _resampled(curves: Floats, times: Floats, wanted: Floats, weights: Floats) -> Floats:
    """Return, for each row of `wanted`, a weighted sum of the curves at those times."""
    places = np.interp(wanted, times, np.arange(len(times)))
    lower, rows = np.minimum(places.astype(np.intp), len(times) - 2), np.indices(wanted.shape)[0]
    shares = np.append(weights * (lower + 1 - places), weights * (places - lower))
    matrix = sparse.csr_array((shares, (np.append(rows, rows), np.append(lower, lower + 1))), (len(wanted), len(times)))
    by_time = curves.swapaxes(0, 1).reshape(len(times), -1)
    return floats((matrix @ by_time).reshape(len(wanted), len(curves), -1).swapaxes(0, 1))


def _add_repairs(grid: Grid, clock: Clock, curves: Floats, ends: Floats) -> None:
    """Add all that follows revealed failures, by the renewal equation with each failure in the middle of its step."""
    ageing, steps = grid.ageing, clock.steps
    fresh = Conditions.of(floats([grid.repaired(ageing.failures[each]) for each in ageing.revealed]))
    after = _side_by_side(ageing.course(fresh, clock.times))[:, clock.at_halves[1::2]]
    lags = np.arange(steps + 1) - np.arange(steps)[:, None]
    # By the step and the kind of a failure, and then by the end of a later step.
    sequel = (after[:, np.maximum(lags - 1, 0)] * (lags > 0)[..., None]).swapaxes(0, 1)
    sequel = sequel.reshape(-1, steps + 1, after.shape[2])
    columns = len(ageing.stages) + np.array(ageing.revealed)
    firsts = np.diff(curves[:, clock.at_halves[::2]][..., columns], axis=1).reshape(len(curves), -1)
    again = np.diff(sequel[..., columns], axis=1).reshape(len(sequel), -1)
    failures = linalg.solve(np.eye(len(again)) - again.T, firsts.T).T
    edges, once = clock.times[clock.at_halves[::2]], np.ones((len(clock.times), 1))
    curves += _resampled(np.tensordot(failures, sequel, 1), edges, clock.times[:, None], once)
    rests = clock.span - clock.times[clock.at_halves[1::2]]
    ends += failures @ np.concatenate([ageing.law(fresh, rest, grid.levels, grid.ages) for rest in rests.tolist()])
