"""Optimising on simulated values, and judging the winner on random numbers that the search never saw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from analytic.errors import InputError
from cbmlab.files.models.loading import load
from cbmlab.tasks.optimize import cautions
from cbmlab.tasks.optimize.candidates import Candidates
from cbmlab.tasks.optimize.result import Optimum
from cbmlab.tasks.optimize.trials import Rival, Trial
from cbmlab.tasks.simulators import for_ever_notes, simulator_measuring, simulator_of
from sim.estimating.estimators import Choice, choose_estimator
from sim.estimating.montecarlo import FEWEST_REPLICATIONS
from sim.estimating.paired import PairedRuns
from sim.model.graph import StateGraph
from sim.model.long_run import calendar_periods
from sim.model.spec import suggest
from sim.model.system import Model
from sim.replications.run_plans import same_runs
from sim.replications.simulator import Simulator
from sim.replications.workers import Workers
from sim.search.accounts import Reach, reaches
from sim.search.descent import Descent
from sim.search.effort import default_replications, for_runners_up, most_for_a_limit, search_cost, winner_replications
from sim.search.final import FRESH, Final, LimitTrial, meets_limits
from sim.search.moves import Prober
from sim.search.never import never_in, onto_plateaus, unbounded_decisions
from sim.search.ranking import INVALID, goal_values, needed, sense
from sim.search.samples import FEWEST, Samples
from sim.search.simulated import FEW, SimulatedSearch
from sim.search.space import Point, distinct
from sim.search.teeth import settle_on_teeth

_MUCH_LONGER = 1.5  # of one warm-up over another, for which the runs are planned again


@dataclass(frozen=True)
class Request:
    """How long and how to search."""

    horizon: float | None
    algorithm: str
    seed: int
    replications: int | None
    precision: float | None
    estimator: str = "auto"


class SimulatedOptimization:
    """One search, from planning its runs to its result."""

    def __init__(self, candidates: Candidates, request: Request, workers: Workers) -> None:
        self._candidates, self._request, self._workers = candidates, request, workers
        self._goal, self._space = candidates.goal, candidates.space
        self._start, planned = _first_plan(candidates, request.horizon)
        [self._planned], self._notes = self._choose(planned, request.estimator)
        self._reaches: list[Reach] = [None] * len(self._start)
        if self._space.dimension > FEW:
            self._reaches = reaches(
                self._space, self._start, lambda point: candidates.attempt(point, lambda model: model)
            )
        self._all_samples: list[Samples] = []

    def optimum(self) -> Optimum:
        """Search, and report on the winner."""
        goal, space, candidates, request = self._goal, self._space, self._candidates, self._request
        search, descent = self._descend()
        if self._has_teeth:
            settle_on_teeth(search, descent)
        best, trial = onto_plateaus(search, descent), None
        self._replan(best, longer_by=1.0)
        count = self._fresh_count(search.count)
        if goal.subject_to:
            trial = LimitTrial(descent, self._rerun, best, count, max(self._most(search.count), count))
            trial.hold()
            best = trial.winner
        unbounded = unbounded_decisions(search, descent, best)
        never = never_in(best, unbounded)
        finals = self._finals(search.prober.samples, best, search.runners_up(descent, best), never, count)
        final = finals[-1]
        runs = trial.runs if trial and trial.runs.count > final.runs.count else final.runs
        is_precise = request.precision is None or runs.refine(
            [goal.measure], request.precision, request.replications, of_first=True
        )
        measures = runs.measures(0)
        gaps = [each.contenders() for each in finals]
        rivals = tuple(Rival(space.named(at), gap) for each in gaps for at, gap in each.items() if space.holds(at))
        spent: list[Samples | PairedRuns | LimitTrial] = [
            *self._all_samples,
            *(each.runs for each in finals),
            *([trial] if trial else []),
        ]
        names = candidates.infinite_in(never) if goal.measure in final.measures(never) else ()
        notes = [candidates.never_note(never, final.measures(never)[goal.measure])] if names else []
        margin_cost = trial.margin_cost if trial and meets_limits(goal, measures) else 0.0
        notes += [
            *candidates.notes(best, goal_values(goal, measures), names),
            *cautions.on_limits(goal, measures, margin_cost, runs.count, candidates.terms),
            *cautions.on_the_search(goal, descent, rivals, search.count, candidates.terms),
            *self._notes,
            *for_ever_notes(self._planned.run),
            *cautions.on_the_runs(goal, runs, None if is_precise else request.precision),
        ]
        return Optimum(
            goal=goal,
            decision=space.named(best),
            at_bound=space.at_bound(best),
            measures=measures,
            feasible=meets_limits(goal, measures),
            present=space.named(candidates.present),
            present_measures=final.measures(candidates.present),
            saving=final.saving(candidates.present),
            by="simulation",
            method=self._workers.engine,
            estimator=self._planned.run.estimator,
            algorithm=request.algorithm,
            horizon=None if self._planned.run.for_ever else self._planned.run.horizon,
            trials=self._trials(),
            invalid=len(candidates.refused),
            unbounded=names,
            possible_gain=descent.left + margin_cost if descent.is_settled and descent.step.weights[0] else None,
            rivals=rivals,
            seed=request.seed,
            replications=runs.count,
            events=sum(each.events for each in spent),
            notes=tuple(notes),
        )

    @property
    def _has_teeth(self) -> bool:
        model, run = self._planned.model, self._planned.run
        return bool(run.horizon and not run.for_ever) or (
            isinstance(model, Model) and len(set(calendar_periods(model))) > 1
        )

    def _descend(self) -> tuple[SimulatedSearch, Descent]:
        search = self._new_search(self._start)
        starts = search.explore(self._start, self._request.algorithm == "genetic")
        self._candidates.require_any(bool(starts))
        if self._replan(starts[0], _MUCH_LONGER, min(search.count, FEWEST_REPLICATIONS)):
            search = self._new_search(starts[0])
            starts = search.prober.samples.ranked(starts, FEWEST)
            self._candidates.require_any(bool(starts))
        # Where teeth can be searched in shared runs, that takes the place of ever finer parabolas.
        is_rough = self._has_teeth and search.shares_runs and not self._goal.subject_to
        return search, search.descend(starts, is_rough)

    def _new_search(self, start: Point) -> SimulatedSearch:
        request, planned, cost = self._request, self._planned, search_cost(self._space)
        owners = sorted({name for reach in self._reaches for name in reach or ()})
        samples = Samples(self._goal, self._like(planned), self._candidates.refuse, self._workers, request.seed, owners)
        self._all_samples.append(samples)
        self._workers.expect(planned, cost * (request.replications or default_replications(planned)))
        count = winner_replications(samples, self._space, start, planned, request.replications, request.precision)
        samples.final_count = self._most(count)
        self._workers.expect(planned, cost * count)
        return SimulatedSearch(Prober(samples, self._space, self._reaches), count)

    def _most(self, count: int) -> int:
        """Return how many replications the winner may get, to show that it meets the limits."""
        is_free = self._request.replications is None and self._request.precision is None
        return max(most_for_a_limit(self._planned), count) if is_free else count

    def _fresh_count(self, count: int) -> int:
        """Return the final's replications, which by default are fewer if its runs have become longer."""
        if self._request.replications or self._request.precision:
            return count
        return min(count, max(default_replications(self._planned), FEWEST_REPLICATIONS))

    def _replan(self, point: Point, longer_by: float, trial_count: int = 0) -> bool:
        """Plan the runs again if a policy needs longer to settle than the one that they were planned for."""
        if not self._planned.run.warm_up:
            return False
        own = self._candidates.attempt(point, lambda model: simulator_of(load(model), self._request.horizon))
        if own is not None and trial_count:  # these runs lengthen a warm-up after which they still drift
            trial = PairedRuns([own], self._workers, self._request.seed)
            trial.extend(trial_count)
            own = trial.simulators[0]
        if own is None or own.run.warm_up <= longer_by * self._planned.run.warm_up:
            return False
        [self._planned], _ = self._choose(own, self._planned.run.estimator)
        return True

    def _choose(self, planned: Simulator, estimator: str) -> Choice:
        request, names = self._request, list(needed(self._goal))
        return choose_estimator(
            [planned], estimator, self._workers, request.seed, request.replications, request.precision, names
        )

    def _like(self, planned: Simulator) -> Callable[[Point], Simulator]:
        def simulator(point: Point) -> Simulator:
            model = self._candidates.model(point)
            return same_runs(planned, model) if isinstance(model, Model | StateGraph) else simulator_of(load(model))

        return simulator

    def _rerun(self, points: Sequence[Point]) -> PairedRuns:
        return PairedRuns(list(map(self._like(self._planned), points)), self._workers, self._request.seed, FRESH)

    def _finals(self, samples: Samples, best: Point, runners_up: list[Point], never: Point, count: int) -> list[Final]:
        """Run the winner afresh beside the present policy, and before that beside any runners-up that get less."""
        judged = [never, self._candidates.present]
        fewer = count if self._request.replications else for_runners_up(self._planned, count)
        others = [point for point in runners_up if point not in judged]
        if 2 * fewer > count or not others:
            return [self._final(samples, best, [*others, *judged], count)]
        return [self._final(samples, best, others, fewer), self._final(samples, best, judged, count)]

    def _final(self, samples: Samples, best: Point, others: list[Point], count: int) -> Final:
        """Run the winner beside those of the others that can be run."""
        entrants = distinct([best, *others])
        samples.run(entrants, FEWEST)
        entrants = [best, *(point for point in entrants[1:] if samples.count(point))]
        runs = self._rerun(entrants)
        least = count if self._request.replications else min(count, FEWEST_REPLICATIONS)
        runs.extend(max(min(count, 4 * count // max(map(samples.slowness, entrants))), least))
        return Final(self._goal, entrants, runs)

    def _trials(self) -> tuple[Trial, ...]:
        scored = {point: (each.score(point), each.count(point)) for each in self._all_samples for point in each.tried}
        return tuple(
            Trial(self._space.named(point), sense(self._goal) * score.loss, score.violation == 0, count)
            for point, (score, count) in scored.items()
            if score != INVALID and self._space.holds(point)
        )


def _first_plan(candidates: Candidates, horizon: float | None) -> tuple[Point, Simulator]:
    """Plan the runs on the first policy that can run, and check that they measure what the goal names."""
    errors = []
    for point in distinct([candidates.start, *candidates.space.spread(32)]):
        try:
            study = candidates.study.with_parameters(candidates.space.named(point))
            simulator = simulator_measuring(study, horizon, needed(candidates.goal))
            known = [measure.name for measure in simulator.measures if measure.at_time is None]
        except InputError as error:
            errors.append(error)
            continue
        for name in needed(candidates.goal):
            if name not in known:
                raise InputError(f'optimize names "{name}", which is no measure of this model. {suggest(name, known)}')
        return point, simulator
    raise errors[0]
