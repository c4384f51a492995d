"""Choosing the plan: the search for each number of missions, and what to say when there is none."""

import math
from dataclasses import dataclass, replace
from decimal import ROUND_DOWN, ROUND_UP, Context

from analytic.errors import InfeasibleError
from analytic.selective.evolution import evolve
from analytic.selective.problem import PROVED, Effort, Objective, Solution
from analytic.selective.search import at_a_glance, best_plan
from analytic.selective.structure import CERTAIN_FAILURE
from cbmlab.exact.plans.problems import problem_of
from cbmlab.output.wording import format_cell
from sim.model.selective import Schedule
from sim.model.selective_horizon import Actions, Horizon, PlanModel

_EXPLAINING_SECONDS = 10.0


@dataclass(frozen=True)
class Attempt:
    """The outcome of the search for one number of missions."""

    horizon: Horizon
    solution: Solution
    actions: Actions | None = None


def attempts(model: PlanModel, effort: Effort, evolution_seed: int | None = None) -> list[Attempt]:
    """Search each number of missions, the likeliest to win first. One that cannot win gets only a bound."""
    counts = sorted(set(model.missions), reverse=model.objective != "cost") if isinstance(model, Schedule) else [1]
    found: list[Attempt] = []
    for left, missions in zip(range(len(counts), 0, -1), counts, strict=True):
        horizon = Horizon(model, missions)
        to_beat = min((each.solution.value for each in found), default=math.inf)
        share = effort.part(2 / (left + 1) if model.objective == "cost" else max(0.6, 1 / left))
        if found:
            # Listing the options takes time, so first see whether this number can matter at all.
            idle = [[0] * horizon.breaks] * len(model.units)
            glance = at_a_glance(problem_of(horizon, idle), horizon.limits, model.objective)
            if glance.bound >= to_beat or effort.left < 0:
                found.append(Attempt(horizon, glance, None if glance.plan is None else idle))
                continue
        found.append(_attempt(horizon, share, to_beat, evolution_seed))
    return sorted(found, key=lambda each: each.horizon.missions)


def _attempt(horizon: Horizon, effort: Effort, to_beat: float, evolution_seed: int | None) -> Attempt:
    problem, objective = problem_of(horizon), horizon.model.objective
    if evolution_seed is None:
        solution = best_plan(problem, horizon.limits, objective, effort, to_beat)
    else:
        solution = evolve(problem, horizon.limits, objective, effort, evolution_seed)
    if solution.plan is None:
        return Attempt(horizon, solution)
    plan = solution.plan
    if objective == "reliability" and solution.value >= CERTAIN_FAILURE:
        plan = 0 * plan  # no work is worth doing if the mission fails anyway
        solution = Solution(plan, CERTAIN_FAILURE, min(solution.bound, CERTAIN_FAILURE))
    chosen = zip(problem.options, plan, strict=True)
    return Attempt(horizon, solution, [options.actions[row].tolist() for options, row in chosen])


def best_of(found: list[Attempt]) -> Attempt:
    """Return the best attempt, with a bound that holds for them all."""
    best = min(found, key=lambda each: each.solution.value)
    return replace(best, solution=replace(best.solution, bound=min(each.solution.bound for each in found)))


def no_plan(model: PlanModel, proved: bool, effort: Effort) -> InfeasibleError:
    """Say how near the limits let one get to `min_reliability`, and what would reach it.

    Doing nothing keeps to every other limit, so this is the only one that can be out of reach.
    """
    effort = Effort(min(effort.seconds, _EXPLAINING_SECONDS), effort.tolerance)
    floor, time_key = model.min_reliability, "break_time" if isinstance(model, Schedule) else "time_limit"
    limits = {key: getattr(model, key) for key in ("budget", time_key) if getattr(model, key) < math.inf}
    within = " and ".join(f"{key} {value:g}" for key, value in limits.items())
    lines = [
        f"min_reliability {format_cell(floor)} cannot be met{f' within {within}' if limits else ' by any plan'}."
        if proved
        else f"No plan was found that meets min_reliability {format_cell(floor)}, though one may exist; "
        "allow the exact method more time with max_seconds."
    ]
    nearest = _best(model, "reliability", effort.part(0.5), min_reliability=0.0)
    lines.append(f"The most reliability {_reach(nearest)}.")
    remedies = _remedies(model, list(limits), effort) if proved and limits else []
    return InfeasibleError(" ".join(lines + remedies))


def _reach(nearest: Attempt) -> str:
    solution, missions = nearest.solution, nearest.horizon.missions
    most = _rounded_down(math.exp(-solution.value)) + (f" in the worst of {missions} missions" * (missions > 1))
    return f"within reach is {most}" if solution.gap("reliability") <= PROVED else f"found is {most}"


def _remedies(model: PlanModel, keys: list[str], effort: Effort) -> list[str]:
    """Return, for each limit that could be raised to reach the floor, a sentence on how far."""
    unlimited = _best(model, "reliability", effort.part(0.3), min_reliability=0.0, **dict.fromkeys(keys, math.inf))
    sentences = []
    # A schedule's search makes the whole cost least, which does not tell the budget that its dearest break needs.
    raisable = [key for key in keys if key != "budget" or not isinstance(model, Schedule)]
    for key in raisable if math.exp(-unlimited.solution.bound) >= model.min_reliability else ():
        found = _best(model, "cost" if key == "budget" else "time", effort.part(0.7), **{key: math.inf})
        if found.actions is not None:
            sentences.append(f"It can be met with {key} {_rounded_up(found.solution.value * found.horizon.breaks)}.")
    return sentences or [f"With no {' or '.join(keys)}, the most {_reach(unlimited)}."]


def _best(model: PlanModel, objective: Objective, effort: Effort, **changes: float) -> Attempt:
    return best_of(attempts(model.replace(objective=objective, **changes), effort))


def _rounded_up(limit: float) -> str:
    return f"{Context(prec=7, rounding=ROUND_UP).create_decimal(f'{limit:.13g}').normalize():f}"


def _rounded_down(reliability: float) -> str:
    """Write a reliability so that asking for it would succeed."""
    digits = min(15, max(6, 2 - math.floor(math.log10(max(1 - reliability, 1e-15)))))
    return f"{float(Context(prec=digits, rounding=ROUND_DOWN).create_decimal(reliability)):.15g}"
