"""Optimising on simulated values, and judging the winner on random numbers that the search never saw."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from analytic.errors import InputError
from cbmlab.files.models.loading import load
from cbmlab.tasks.optimize.candidates import Candidates
from cbmlab.tasks.optimize.result import Optimum, describe, with_interval
from cbmlab.tasks.optimize.trials import Rival, Trial
from cbmlab.tasks.simulators import simulator_of
from sim.estimating.montecarlo import FEWEST_REPLICATIONS
from sim.estimating.paired import PairedRuns
from sim.model.graph import StateGraph
from sim.model.spec import Header, suggest
from sim.model.study import Goal
from sim.model.system import Model
from sim.replications.run_plans import same_runs
from sim.replications.simulator import Simulator
from sim.replications.workers import Workers
from sim.search.contest import FEWEST, Contest
from sim.search.final import FRESH, hold_final
from sim.search.margin import NEGLIGIBLE, margin_cost
from sim.search.ranking import INVALID, goal_values, needed, sense
from sim.search.simulated import (
    ample_replications,
    default_replications,
    final_replications,
    find_finalists,
    search_cost,
)
from sim.search.space import Point, distinct


@dataclass(frozen=True)
class Request:
    """How long and how to search."""

    horizon: float | None
    algorithm: str
    seed: int
    replications: int | None
    precision: float | None


def optimize_by_simulation(candidates: Candidates, request: Request, workers: Workers) -> Optimum:
    """Return the optimum found by racing candidates on common random numbers."""
    goal, space = candidates.goal, candidates.space
    start, planned = _plan(candidates, request.horizon)
    contest = Contest(
        goal, lambda point: _like(planned, candidates.model(point)), candidates.refuse, workers, request.seed
    )
    workers.expect(planned, search_cost(space) * (request.replications or default_replications(planned)))
    contest.final_count = final_replications(contest, space, start, planned, request.replications, request.precision)
    workers.expect(planned, search_cost(space) * contest.final_count)
    finalists, margin = _search(candidates, contest, start, planned, request, workers)
    trials, yardsticks = _trials(candidates, contest), _yardsticks(candidates, contest, finalists[0])
    final = hold_final(goal, finalists, yardsticks, partial(_rerun, candidates, planned, contest, request, workers))
    best, contenders = final.winner, final.contenders()
    never = next((point for point in contenders if point in candidates.nevers(best)), None)
    unbounded = candidates.infinite_in(never) if never else ()
    notes = [candidates.never_note(never, with_interval(final.measures(never)[goal.measure]))] if never else []
    notes += candidates.notes(best, goal_values(goal, final.measures(best)), unbounded)
    notes += [_margin_note(contest, margin)] if margin > NEGLIGIBLE and final.meets_limits(best) else []
    rivals = tuple(Rival(space.named(point), gap) for point, gap in contenders.items() if space.holds(point))
    return Optimum(
        goal=goal,
        decision=space.named(best),
        at_bound=space.at_bound(best),
        measures=final.measures(best),
        feasible=final.meets_limits(best),
        present=space.named(candidates.present),
        present_measures=final.measures(candidates.present),
        saving=final.saving(candidates.present),
        by="simulation",
        method=workers.engine,
        algorithm=request.algorithm,
        horizon=planned.run.horizon,
        trials=trials,
        invalid=len(candidates.refused),
        unbounded=unbounded,
        rivals=rivals,
        seed=request.seed,
        replications=final.runs.count,
        events=contest.events + final.runs.events,
        notes=(*notes, *_upsets(goal, rivals), *_doubts(goal, final.runs, request.precision)),
    )


def _search(
    candidates: Candidates, contest: Contest, start: Point, planned: Simulator, request: Request, workers: Workers
) -> tuple[list[Point], float]:
    """Return the finalists, and the share that the margin to the limits costs. A costly one earns more effort."""
    space, genetic = candidates.space, request.algorithm == "genetic"
    finalists = find_finalists(contest, space, start, genetic)
    candidates.require_any(bool(finalists))
    cost, ample = margin_cost(contest, space, finalists[0], genetic), ample_replications(planned)
    may_grow = request.replications is None and request.precision is None and ample >= 2 * contest.final_count
    if cost > NEGLIGIBLE and may_grow:
        cost *= math.sqrt(contest.final_count / ample)  # the margin shrinks as a standard error does
        contest.final_count = ample
        workers.expect(planned, search_cost(space) * ample)
        finalists = find_finalists(contest, space, finalists[0], genetic) or finalists
    return finalists, cost


def _margin_note(contest: Contest, cost: float) -> str:
    return (
        "A limit binds, and the winner keeps a safety margin to it because simulated values are uncertain. That may "
        f"cost roughly {100 * cost:.2g}% of {contest.goal.measure}. Four times the replications "
        f"({4 * contest.final_count:,}) would halve the margin."
    )


def _plan(candidates: Candidates, horizon: float | None) -> tuple[Point, Simulator]:
    """Plan the runs once, on the first policy that can run, and check that they measure what the goal names."""
    errors = []
    for point in distinct([candidates.start, *candidates.space.spread(32)]):
        try:
            simulator = simulator_of(candidates.study.with_parameters(candidates.space.named(point)), horizon)
            known = [measure.name for measure in simulator.measures if measure.at_time is None]
        except InputError as error:
            errors.append(error)
            continue
        for name in needed(candidates.goal):
            if name not in known:
                raise InputError(f'optimize names "{name}", which is no measure of this model. {suggest(name, known)}')
        return point, simulator
    raise errors[0]


def _like(planned: Simulator, model: Header) -> Simulator:
    return same_runs(planned, model) if isinstance(model, Model | StateGraph) else simulator_of(load(model))


def _yardsticks(candidates: Candidates, contest: Contest, best: Point) -> list[Point]:
    """Return the present policy, and those that never act where the best is at its bound, if they can be run."""
    bounded = set(candidates.space.at_bound(best))
    nevers = [point for point in candidates.nevers(best) if bounded.issuperset(candidates.infinite_in(point))]
    runnable = contest.run([*nevers, candidates.present], FEWEST)
    nevers = [point for point in nevers if point in runnable and contest.slowness(point) == 1]
    return [*nevers, candidates.present] if candidates.present in runnable else nevers


def _rerun(
    candidates: Candidates,
    planned: Simulator,
    contest: Contest,
    request: Request,
    workers: Workers,
    points: Sequence[Point],
) -> PairedRuns:
    """Run the winner, which comes first, and those that it is to be compared with, on fresh random numbers."""
    share = 1 / max(map(contest.slowness, points))
    if planned.run.warm_up:  # the winner may need longer to settle than the policy that the search started from
        own = simulator_of(load(candidates.model(points[0])), math.inf)
        if own.run.warm_up > planned.run.warm_up:
            share, planned = share * min(planned.effort / own.effort, 1.0), own
    runs = PairedRuns([_like(planned, candidates.model(point)) for point in points], workers, request.seed, FRESH)
    least = contest.final_count if request.replications else min(contest.final_count, FEWEST_REPLICATIONS)
    runs.extend(max(int(share * contest.final_count), least))
    if request.precision is not None:
        runs.refine([candidates.goal.measure], request.precision, request.replications, of_first=True)
    return runs


def _trials(candidates: Candidates, contest: Contest) -> tuple[Trial, ...]:
    scores = {point: contest.score(point) for point in contest.samples}
    return tuple(
        Trial(candidates.space.named(point), sense(contest.goal) * each.loss, each.violation == 0, contest.count(point))
        for point, each in scores.items()
        if each != INVALID
    )


def _upsets(goal: Goal, rivals: Sequence[Rival]) -> Iterator[str]:
    """Own up to a rival that beat the winner in the final. Crowning it would flatter its figures in turn."""
    for rival in rivals:
        gap = rival.difference
        if gap.low is not None and gap.high is not None and max(sense(goal) * gap.low, sense(goal) * gap.high) < 0:
            yield (
                f"On fresh random numbers, {describe(rival.decision)} did better than the winner, by "
                f"{abs(gap.value):.2g}. More replications would settle which is best."
            )
            return


def _doubts(goal: Goal, runs: PairedRuns, precision: float | None) -> Iterator[str]:
    ratios, measures = runs.tallies[0].ratios(), runs.measures(0)
    for name, limit in goal.subject_to.items():
        low, high = (measures[name].low, measures[name].high) if name in measures else (None, None)
        bounds = [bound for bound in (limit.at_least, limit.at_most) if bound is not None]
        if low is not None and high is not None and any(low < bound < high for bound in bounds):
            yield f"The interval of {name} includes its limit; run more replications to be sure on which side it lies."
    for name in dict.fromkeys(["failure_frequency", *needed(goal)]):
        if name in ratios and ratios[name].is_unseen:
            yield f"The winner's runs saw nothing that bears on {name}, so it has only a one-sided bound."
    if precision is not None and not runs.refine([goal.measure], precision, runs.count, of_first=True):
        yield f"The precision {precision:g} was not reached in {runs.count:,} replications."
