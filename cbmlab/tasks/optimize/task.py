"""`optimize`: checking the request, and choosing between exact values and simulation."""

import dataclasses
import math
import time
from collections.abc import Collection
from functools import partial

from analytic.errors import InputError, NoExactMethodError
from cbmlab.exact.chain.limits import patiently
from cbmlab.exact.measures import TooSlowError
from cbmlab.files.models.fit_records import fit_records
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.decisions import decisions_by_tag
from cbmlab.output.terms import Terms
from cbmlab.tasks.exact_or_simulated import check_way, unused
from cbmlab.tasks.model_notes import advisories, purchase_notes, register_notes
from cbmlab.tasks.optimize.by_simulation import Request, SimulatedOptimization
from cbmlab.tasks.optimize.candidates import Candidates
from cbmlab.tasks.optimize.exactly import optimize_exactly
from cbmlab.tasks.optimize.result import Optimum
from cbmlab.tasks.worker_setup import Folder, WorkerOptions
from sim.estimating.estimators import check_estimator
from sim.estimating.montecarlo import check_request
from sim.model.long_run import horizon_of
from sim.model.money import PRESENT_VALUES
from sim.model.ownership import purchase_of, states_a_price
from sim.model.periods import in_time_units
from sim.model.spec import show, suggest
from sim.model.study import Goal, Range, Study
from sim.model.system import Dynamic
from sim.search.space import Space, by_ratios

_ALGORITHMS = ("default", "genetic")


def optimize(
    model: ModelLike,
    *,
    parameters: Parameters = None,
    hold: Collection[str] = (),
    by: str | None = None,
    algorithm: str = "default",
    horizon: float | str | None = None,
    seed: int = 1,
    replications: int | None = None,
    precision: float | None = None,
    estimator: str = "auto",
    engine: str = "auto",
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    checkpoint: Folder = None,
    progress: bool = False,
) -> Optimum:
    """Find the best values of the parameters in the model's [optimize] table, exactly where that is possible.

    The decisions named in `hold` keep their present values. By simulation, `replications` is the number behind the
    winner's figures, and `precision` the half-width of its interval as a share of the value. If no policy meets
    the limits, the result holds the nearest, and `feasible` is false.
    """
    check_request(seed, replications, precision)
    check_way(by)
    check_estimator(estimator)
    options = WorkerOptions(engine, jobs, backend, scheduler, checkpoint, progress)
    if algorithm not in _ALGORITHMS:
        raise InputError(f'algorithm is {show(algorithm)}; it must be "default" or "genetic".')
    study = load(model, parameters)
    began, found, notes = time.perf_counter(), None, list[str]()
    with naming(study.name):
        horizon = in_time_units(study.model, "horizon", horizon)
        goal = _goal(study, [hold] if isinstance(hold, str) else hold)
        _require_price_counted(study, goal, horizon)
        try:
            if by != "simulation":
                candidates = Candidates(study, goal, Space(goal.decisions))
                search = partial(optimize_exactly, candidates, horizon, algorithm, seed, insist=by == "exact")
                found = patiently(search) if by == "exact" else search()
        except NoExactMethodError as obstacle:
            if by == "exact":
                raise
            notes += [str(obstacle)] * isinstance(obstacle, TooSlowError)
    if found is None:
        request = Request(horizon, algorithm, seed, replications, precision, estimator)
        with options.start(study) as workers, naming(study.name):
            found = SimulatedOptimization(
                Candidates(study, goal, by_ratios(goal.decisions)), request, workers
            ).optimum()
            began += workers.start_up_seconds
        notes += workers.notes
    notes += [
        f"Setting {name} changes only the present policy; use hold to keep it at that value."
        for name in parameters or {}
        if name in goal.decisions and len(goal.decisions) > 1
    ]
    if found.by == "exact":
        notes += [*register_notes(study), *purchase_notes(study.model, horizon)]
        notes += unused(replications=replications, precision=precision, scheduler=scheduler, checkpoint=checkpoint)
    else:
        notes += advisories(study.with_parameters(found.decision), horizon)
    found = dataclasses.replace(found, by_tag=decisions_by_tag(study, found.decision), terms=Terms.of(study))
    return dataclasses.replace(found, seconds=time.perf_counter() - began, notes=(*found.notes, *notes))


def _goal(study: Study, hold: Collection[str]) -> Goal:
    if study.goal is None and not isinstance(study.model, Dynamic):
        raise InputError("the choice here is what to do to which component in a break; use plan, which finds the best.")
    if study.goal is None:
        example = (
            'minimize = "cost_rate" and a range for each parameter to choose, as in age = { low = 50, high = 900 }'
        )
        refit = " Or fit again, with --failure-cost and --preventive-cost." if fit_records(study) else ""
        raise InputError(f"there is nothing to optimise; add an [optimize] table with {example}.{refit}")
    ranges = study.goal.decisions
    hold = [each for name in hold for each in [*filter(ranges.__contains__, study.members([name]))] or [name]]
    for name in hold:
        if name not in ranges:
            raise InputError(f"hold names {show(name)}, which is no decision in [optimize]. {suggest(name, ranges)}")
    free = {name: allowed for name, allowed in ranges.items() if name not in hold}
    if not free:
        raise InputError("hold leaves no decision to optimise; use solve or simulate.")
    for name in free:
        value = study.parameters[name]
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise InputError(f"parameters.{name} is {show(value)}; a decision in [optimize] must be a number.")
        _require_fractions_allowed(study, name, free[name])
    return study.goal.replace(decisions=free)


def _require_price_counted(study: Study, goal: Goal, horizon: float | None) -> None:
    """Refuse to choose how much to buy by a cost that leaves the price out."""
    is_blind = goal.minimize == "cost_rate" and goal.subject_to.keys().isdisjoint(PRESENT_VALUES)
    if not (is_blind and states_a_price(study.model)) or horizon_of(study.model, horizon) < math.inf:
        return
    for side in ("low", "high"):
        ends = {name: (int if each.integer else float)(getattr(each, side)) for name, each in goal.decisions.items()}
        try:
            price = purchase_of(study.with_parameters(ends).model)
        except InputError:
            continue
        if price != purchase_of(study.model):
            raise InputError(
                "the decisions change what is paid as purchase_cost, which the long-run cost_rate leaves out. Give a "
                'horizon; or a discount_rate, with minimize = "discounted_cost"; or write it as a standing_cost_rate.'
            )


def _require_fractions_allowed(study: Study, name: str, allowed: Range) -> None:
    """Refuse a real range for a count, in which a search would find hardly a valid policy but the ends."""
    if allowed.integer or allowed.low == allowed.high:
        return
    try:
        _ = study.with_parameters({name: allowed.low + (allowed.high - allowed.low) / math.pi}).model
    except InputError as error:
        if "whole number" in str(error):
            raise InputError(f"optimize.{name} stands for a whole number; add integer = true to its range.") from None
