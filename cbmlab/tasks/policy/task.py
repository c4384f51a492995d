"""`policy`: checking the request, and setting the best policy beside the present one and the best simple rule."""

import math
import time

from analytic.errors import InputError, NoExactMethodError
from cbmlab.exact.policies.best import PRECISION, USUAL_SHARE, Best, best_of
from cbmlab.exact.policies.following import in_order, measures_under, present_values
from cbmlab.exact.policies.plant import Plant, TooLargeError
from cbmlab.exact.policies.process import Process
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.terms import Terms
from cbmlab.output.wording import percent
from cbmlab.tasks.model_notes import register_notes
from cbmlab.tasks.policy.chart import Chart
from cbmlab.tasks.policy.result import BestOfAnyForm
from cbmlab.tasks.policy.rivals import Rival, acts_between_dates, present_policy, tuned_rule
from cbmlab.tasks.worker_setup import Folder, WorkerOptions
from sim.estimating.estimate import Estimate
from sim.estimating.montecarlo import check_request
from sim.model.long_run import horizon_of
from sim.model.money import PRESENT_VALUES
from sim.model.periods import in_time_units
from sim.model.spec import show
from sim.model.study import Study
from sim.model.system import Model

AIMS = ("cost_rate", "discounted_cost")


def policy(
    model: ModelLike,
    *,
    parameters: Parameters = None,
    minimize: str | None = None,
    max_jobs: int | None = None,
    precision: float | None = None,
    compare: bool = True,
    horizon: float | str | None = None,
    seed: int = 1,
    engine: str = "auto",
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    checkpoint: Folder = None,
    progress: bool = False,
) -> BestOfAnyForm:
    """Find what work to order on which unit, failed ones included, in every state that an inspection can find.

    `minimize` is "cost_rate" or "discounted_cost"; by default the goal of [optimize], or else the second if the model
    has a discount rate. `max_jobs` caps the jobs at one date. A grid is refined until its error is `precision` of the
    cost, or it would be too large. With `compare`, the present policy and the best that `optimize` finds on the same
    dates are valued too, by simulation where they must be. `horizon` can only be inf, in place of the model's own.
    """
    check_request(seed, None, precision)
    if max_jobs is not None and (type(max_jobs) is not int or max_jobs < 1):
        raise InputError(f"max_jobs is {show(max_jobs)}; it must be a whole number, 1 or more.")
    options = WorkerOptions(engine, jobs, backend, scheduler, checkpoint, progress)
    study, began = load(model, parameters), time.perf_counter()
    with naming(study.name):
        aim = aim_of(study, minimize, horizon)
        best = _solved(study, aim, max_jobs, precision)
        chart = Chart(best)
        measures = _measures(best, chart)
    present = present_policy(study, best.process, aim, seed, options) if compare else Rival()
    tuned = tuned_rule(study, aim, seed, options) if compare else Rival()
    cost = _no_dearer_than(best, [present, tuned], aim)
    values = in_order(
        measures | (present_values(best.process.plant.model, cost.value) if aim in PRESENT_VALUES else {})
    )
    return BestOfAnyForm(
        measure=aim,
        measures={name: Estimate(value) for name, value in values.items()} | {aim: cost},
        grid_error=best.grid_error,
        present=present,
        tuned=tuned,
        chart=chart,
        seconds=time.perf_counter() - began,
        notes=(*register_notes(study), *_notes(best, chart, precision, [present, tuned]), *present.notes, *tuned.notes),
        terms=Terms.of(study),
    )


def aim_of(study: Study, minimize: str | None, horizon: float | str | None) -> str:
    """Return the measure to make least, or refuse a question that is neither of the two."""
    model, goal = study.model, study.goal
    if not isinstance(model, Model):
        raise NoExactMethodError("has no components to decide on; give a model of a system.")
    if (end := horizon_of(model, in_time_units(model, "horizon", horizon))) < math.inf:
        raise NoExactMethodError(f"horizon is {end:g}, but a best policy is found for all time; give --horizon inf.")
    if minimize is None and goal is not None:
        if goal.subject_to or goal.minimize not in (*AIMS, *PRESENT_VALUES):
            key = "subject_to" if goal.subject_to else "minimize" if goal.minimize else "maximize"
            raise NoExactMethodError(
                f"optimize.{key} is not covered: the best policy of any form has the least cost, with no limits. "
                "Put a price on downtime, and give --minimize cost_rate to go by the cost alone."
            )
        return AIMS[goal.minimize in PRESENT_VALUES]
    if minimize not in (None, *AIMS):
        raise InputError(f'minimize is {show(minimize)}; it must be "cost_rate" or "discounted_cost".')
    if minimize == "discounted_cost" and not model.discount_rate:
        raise InputError('minimize is "discounted_cost", but the model has no discount_rate; add one.')
    return minimize or AIMS[model.discount_rate > 0]


def _solved(study: Study, aim: str, max_jobs: int | None, precision: float | None) -> Best:
    model = study.model
    assert isinstance(model, Model)
    try:
        plant = Plant(model, model.discount_rate * (aim in PRESENT_VALUES), max_jobs)
        return best_of(plant, precision or PRECISION, USUAL_SHARE if precision is None else 1.0)
    except TooLargeError as obstacle:
        remedy = "Take fewer units or stages, make like units exactly alike, or use optimize."
        raise NoExactMethodError(f"is too large for a best policy: {obstacle}. {remedy}") from None
    except NoExactMethodError as obstacle:
        remedy = "Otherwise use optimize, which tunes a rule for any model."
        raise NoExactMethodError(f"the method for a best policy does not apply: {obstacle}. {remedy}") from None


def _measures(best: Best, chart: Chart) -> dict[str, float]:
    """Return the long run under the policy, whatever it was chosen for."""
    plant = best.process.plant
    if not plant.discount_rate:
        return best.process.measures(best.actions, chart.shares)
    return measures_under(Process(Plant(plant.model), best.process.resolution), best.table)


def _no_dearer_than(best: Best, rivals: list[Rival], aim: str) -> Estimate:
    """Return the cost. A rule that keeps to the dates is one of the policies, so its exact cost corrects a grid's."""
    costs = [each.measures[aim].value for each in rivals if each.by == "exact" and each.keeps_to_dates]
    value = min([best.cost, *(cost for cost in costs if best.low <= cost and best.process.plant.max_jobs is None)])
    return Estimate(value, best.low, best.high)


def _notes(best: Best, chart: Chart, precision: float | None, rivals: list[Rival]) -> list[str]:
    plant, notes = best.process.plant, []
    model, doubt = plant.model, (best.high - best.low) / 2 / (best.cost or math.inf)
    if doubt > 1.1 * (precision or PRECISION) and best.cost > 1e-9 * best.process.problem.period_costs.max():
        finer = " --precision allows a finer grid." if precision is None and plant.has_grid else ""
        notes.append(f"The size of the problem limits the precision of the cost to about {percent(doubt, 1)}.{finer}")
    if any(grid.ageing.revealed for grid in best.process.grids):
        notes.append(
            "A failure that is not hidden is repaired at once, as in the model; the policy cannot put that off."
        )
    if chart.given_up and not (model.system.downtime_cost_rate or model.system.lost_production_cost):
        notes.append("The system's downtime costs nothing in this model. Give system.downtime_cost_rate if it should.")
    if any(each.measures for each in rivals):
        if acts_between_dates(model):
            notes.append(
                "The model's own rules can also act between inspections, so they may cost less than this policy."
            )
        if plant.max_jobs is not None and plant.max_jobs < model.unit_count:
            notes.append("The cap on jobs binds the best policy, but not the model's own rules.")
    if plant.dates.phases > 1:
        notes.append(f"The demand repeats after {plant.dates.phases} dates, and the table has a part for each.")
    return notes
