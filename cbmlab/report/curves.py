"""The goal's measure along each decision, exactly where possible and by simulation too."""

import math
from collections.abc import Iterable, Mapping

from analytic.errors import InputError, NoExactMethodError
from cbmlab.report.drawings.curves import Curve
from cbmlab.report.settings import Settings
from cbmlab.tasks.optimize.result import Optimum
from cbmlab.tasks.simulators import simulator_measuring
from cbmlab.tasks.sweep.grid import spaced
from cbmlab.tasks.sweep.task import sweep
from sim.estimating.estimate import Estimate
from sim.estimating.montecarlo import run_replications
from sim.estimating.ratios import reported
from sim.model.study import Goal, Study
from sim.replications.forecasts import narrowed
from sim.replications.workers import Workers
from sim.search.ranking import broken_limits, goal_values, needed
from sim.search.space import Axis

Points = dict[float, Mapping[str, Estimate]]

MAX_CURVES = 6

_EXACT_POINTS, _SIMULATED_POINTS = 61, 8
_STEPS = {"exact": 3e5, "simulation": 1.2e6}  # for a simulated point; fewer where it only confirms a curve
_TOO_NEAR = 0.04  # of the range, for two points to be told apart


def breaks_a_limit(goal: Goal, measures: Mapping[str, Estimate]) -> bool:
    """Say whether a policy with these measures is ruled out."""
    return bool(broken_limits(goal, goal_values(goal, measures)))


def decision_curves(chosen: Study, optimum: Optimum, settings: Settings) -> tuple[Curve, ...]:
    """Return a curve through the best policy, `chosen`, for each of the first decisions that has a range."""
    axes = [Axis(name, allowed) for name, allowed in optimum.goal.decisions.items() if allowed.low < allowed.high]
    with settings.workers_of("curves").start(chosen) as workers:
        curves = [_curve(chosen, optimum, axis, settings, workers) for axis in axes[:MAX_CURVES]]
    return tuple(curve for curve in curves if curve.exact or curve.simulated)


def _curve(chosen: Study, optimum: Optimum, axis: Axis, settings: Settings, workers: Workers) -> Curve:
    goal, best, span = optimum.goal, optimum.decision[axis.name], axis.range.replace(log=axis.logarithmic)
    apart = [
        value for value in spaced(span, _SIMULATED_POINTS) if abs(axis.share(value) - axis.share(best)) > _TOO_NEAR
    ]
    simulated = _simulated(chosen, axis.name, sorted([best, *apart]), _STEPS[optimum.by], settings, workers)
    exact: Points = {}
    if optimum.by == "exact":
        exact = _solved(chosen, axis.name, sorted({best, *spaced(span, _EXACT_POINTS)}), settings)
    exact, simulated = (
        {value: found for value, found in points.items() if math.isfinite(found.get(goal.measure, math.nan))}
        for points in (exact, simulated)
    )
    return Curve(
        axis=axis,
        best=best,
        present=optimum.present[axis.name],
        exact={value: measures[goal.measure].value for value, measures in exact.items()},
        simulated={value: measures[goal.measure] for value, measures in simulated.items()},
        barred=tuple(value for value, measures in (exact or simulated).items() if breaks_a_limit(goal, measures)),
    )


def _solved(chosen: Study, name: str, values: Iterable[float], settings: Settings) -> Points:
    try:
        points = sweep(chosen, {name: values}, by="exact", horizon=settings.horizon).points
    except NoExactMethodError:  # a corner of the range that the search could do without
        return {}
    return {point.parameters[name]: point.measures for point in points}


def _simulated(
    chosen: Study, name: str, values: list[float], steps: float, settings: Settings, workers: Workers
) -> Points:
    """Give each point the same steps, since a run at one end of a range can be far longer than at the other."""
    points: Points = {}
    named = needed(chosen.goal) if chosen.goal else ()
    for value in values:
        try:
            planned = simulator_measuring(chosen.with_parameters({name: value}), settings.horizon, named)
            simulator = narrowed(planned, named)
            count = settings.affordable(simulator, steps)
            workers.expect(simulator, count * len(values))
            points[value] = reported(run_replications(simulator, workers, settings.seed, count).ratios())
        except InputError:
            continue  # the search's notes tell of policies that cannot run
    return points
