"""Optimising on the values that `solve` gives."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from analytic.distributions import Floats
from analytic.errors import InputError, NoExactMethodError
from analytic.proportional_hazards import Iteration
from cbmlab.exact.first_failure.method import LIVES
from cbmlab.exact.measures import Budget, TooSlowError, exact_measures
from cbmlab.exact.units.hazards import control_limit_iterations
from cbmlab.output.wording import counted, percent
from cbmlab.tasks.optimize.candidates import Candidates
from cbmlab.tasks.optimize.result import Optimum
from cbmlab.tasks.optimize.trials import Trial
from cbmlab.tasks.solve import solve
from sim.estimating.estimate import Estimate
from sim.model.spec import suggest
from sim.model.study import Range
from sim.search.exact import ExactSearch
from sim.search.lines import Line, extend
from sim.search.moves import Move
from sim.search.ranking import INVALID, goal_values, needed, sense
from sim.search.space import Axis, Point

_PROBES = 8
_RUNGS, _HALVINGS = 30, 20
_AFFORDABLE_EFFORT = 100.0  # at most as many seconds
_LONGEST = 120.0  # likewise; several times what a search by simulation takes
_FEW, _THOROUGH_TUNING, _TUNING = 6, 200, 60  # decisions; the solutions that each of so few takes, and each of more
_FIXED_POINT_SLACK = 0.005  # the share by which a direct search must win to displace the published method


def optimize_exactly(candidates: Candidates, horizon: float | None, algorithm: str, seed: int, insist: bool) -> Optimum:
    """Return the optimum, or raise `NoExactMethodError` if the exact methods do not cover the ranges."""
    goal, space = candidates.goal, candidates.space
    solutions = min(space.count, space.dimension * (_TUNING if space.dimension > _FEW else _THOROUGH_TUNING))
    budget = Budget(f"a search of {counted(space.dimension, 'decision')}", solutions, math.inf if insist else _LONGEST)
    _require_coverage(candidates, horizon, budget)
    budget.require_enough()
    uncovered: list[Point] = []  # sound policies that no exact method reaches

    @cache
    def measures(point: Point) -> dict[str, Estimate] | None:
        try:
            return exact_measures(candidates.model(point), horizon, needed(goal))
        except InputError as error:
            candidates.refuse(point, str(error))
            uncovered.extend([point] * isinstance(error, NoExactMethodError))
            return None

    def values(point: Point) -> Mapping[str, float] | None:
        found = measures(point)
        return None if found is None else goal_values(goal, found)

    search = ExactSearch(goal, values, _AFFORDABLE_EFFORT / budget.effort)
    best = search.run(candidates.start, algorithm == "genetic", seed)
    candidates.require_any(search.score(best) != INVALID)
    trials = _trials(search)
    best, iterations, notes = (
        _prefer_fixed_point(candidates, search, best) if algorithm == "default" else (best, [], [])
    )
    idle = [axis.name for index, axis in enumerate(space.axes) if axis.count > 1 and search.is_idle(best, index)]
    unbounded, beyond = ((), []) if iterations else _look_beyond(candidates, search, best, idle)
    notes += beyond
    notes += [f"{name} makes no difference to {goal.measure} here, so it is left as it was." for name in idle]
    notes += candidates.notes(best, values(best) or {}, [*unbounded, *idle])
    solution = solve(candidates.study, parameters=space.named(best), horizon=horizon)
    present = measures(candidates.present) or {}
    if present and (lives := [name for name in LIVES if name in solution.measures and name not in present]):
        with suppress(InputError):  # the search had no use for them
            present = exact_measures(candidates.model(candidates.present), horizon, [*needed(goal), *lives])
    saving = search.score(candidates.present).loss - search.score(best).loss
    return Optimum(
        goal=goal,
        decision=space.named(best),
        at_bound=space.at_bound(best),
        measures=solution.measures,
        feasible=search.score(best).violation == 0,
        present=space.named(candidates.present),
        present_measures=present,
        saving=Estimate(saving) if math.isfinite(saving) else None,
        by="exact",
        method=solution.method,
        algorithm=algorithm,
        horizon=solution.horizon,
        trials=trials,
        invalid=len(candidates.refused),
        unbounded=unbounded,
        proved=search.has_tried_all and not uncovered,
        iterations=tuple(iterations),
        notes=(*notes, *solution.notes),
    )


def _require_coverage(candidates: Candidates, horizon: float | None, budget: Budget) -> None:
    """Try a few points. The exact methods may miss a corner of the ranges, but not a quarter of them."""
    obstacles: list[NoExactMethodError] = []
    known: dict[str, Estimate] = {}
    points = candidates.space.spread(_PROBES)
    for point in points:
        try:
            known |= budget.measures(candidates.model(point), horizon, needed(candidates.goal))
        except TooSlowError:
            raise
        except NoExactMethodError as obstacle:
            obstacles.append(obstacle)
        except InputError:
            continue  # the search counts it
        if len(obstacles) > len(points) / 4:
            raise obstacles[0]
    if obstacles and not known:
        raise obstacles[0]
    for name in needed(candidates.goal):
        if known and name not in known:
            raise NoExactMethodError(f'optimize names "{name}", which no exact method gives. {suggest(name, known)}')


def _trials(search: ExactSearch) -> tuple[Trial, ...]:
    scores = {point: search.score(point) for point in search.tried}
    return tuple(
        Trial(search.space.named(point), sense(search.goal) * score.loss, score.violation == 0)
        for point, score in scores.items()
        if score != INVALID
    )


def _look_beyond(
    candidates: Candidates, search: ExactSearch, best: Point, idle: list[str]
) -> tuple[tuple[str, ...], list[str]]:
    """Return the decisions that have no finite optimum, with a note; or a note of a better policy out of range."""
    others = [point for point in candidates.nevers(best) if not set(candidates.infinite_in(point)) <= set(idle)]
    good = [point for point in others if search.no_worse(point, best) and search.score(point).violation == 0]
    if not good:
        return (), []
    never, tops = min(good, key=search.score), candidates.space.point([1.0] * len(best))
    # Never may beat the range only because the range stops far short of a finite optimum.
    line = Line(0, Axis("times the top", Range(low=1, high=2.0**_RUNGS)))

    def beyond(factor: float) -> Point:
        return tuple(top * factor if math.isinf(value) else value for value, top in zip(never, tops, strict=True))

    def probe(moves: Sequence[Move]) -> tuple[Floats, Floats]:
        return search.probe(never, [beyond(move[0]) for move in moves])

    extend([line], [[2.0**rung for rung in range(_RUNGS)]], probe)
    for _ in range(_HALVINGS):
        extend([line], [line.edges(np.eye(len(search.terms(never)))[0])], probe)
    finite = min(map(beyond, line.changes), key=search.score)
    if search.no_worse(never, finite):
        return candidates.infinite_in(never), [candidates.never_note(never, _value(search, never))]
    where, terms = candidates.space.named(finite), candidates.terms
    outcome = terms.stating(candidates.goal.measure, _value(search, finite))
    return (), [f"Outside the ranges, at {terms.settings(where)}, {outcome}."]


def _value(search: ExactSearch, point: Point) -> float:
    return sense(search.goal) * search.score(point).loss


def _prefer_fixed_point(
    candidates: Candidates, search: ExactSearch, best: Point
) -> tuple[Point, list[Iteration], list[str]]:
    """Where the one decision is the control limit, return the Makis-Jardine fixed point, its steps and notes."""
    goal, space = candidates.goal, candidates.space
    if goal.minimize != "cost_rate" or goal.subject_to or len(space.axes) > 1 or not space.reals:
        return best, [], []
    steps = candidates.attempt(candidates.start, control_limit_iterations) or []
    if not steps or steps[0].control_limit != candidates.start[0]:
        return best, [], []
    fixed = (steps[-1].control_limit,)
    cost, least = search.score(fixed).loss, search.score(best).loss
    if not space.holds(fixed) or not math.isclose(cost, steps[-1].cost_rate, rel_tol=1e-9):
        return best, [], []
    if cost <= least * (1 + 1e-9):
        return fixed, steps, []
    why = "The fixed point is the optimum only for one part whose hazard never falls."
    if cost <= least * (1 + _FIXED_POINT_SLACK):
        direct = f"by {percent(1 - least / cost, 2)}, at {candidates.terms.settings(space.named(best))}"
        return fixed, steps, [f"A direct search finds a slightly lower cost rate, {direct}. {why}"]
    theirs = candidates.terms.stating(goal.measure, cost)
    return best, steps, [f"A direct search beats the Makis-Jardine fixed point, at which {theirs}. {why}"]
