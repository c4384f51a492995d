"""The computing behind the report on a system or a state graph."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from analytic.errors import InputError, NoExactMethodError
from cbmlab.exact.chain.limits import large_chains
from cbmlab.files.models.loading import load, naming
from cbmlab.output.terms import Terms
from cbmlab.report.curves import decision_curves
from cbmlab.report.drawings.curves import Curve
from cbmlab.report.settings import Settings
from cbmlab.tasks.optimize.result import Optimum
from cbmlab.tasks.optimize.task import optimize
from cbmlab.tasks.sensitivity.inputs import inputs_of
from cbmlab.tasks.sensitivity.task import MOST_SHOWN, Sensitivity, exact_sensitivity, simulated_sensitivity
from cbmlab.tasks.simulate.task import Simulation, simulate
from cbmlab.tasks.simulators import simulator_measuring, simulator_of
from cbmlab.tasks.validate.task import Validation, validate
from sim.estimating.estimate import Estimate
from sim.estimating.montecarlo import default_replications
from sim.model.dates import days_in
from sim.model.graph import StateGraph
from sim.model.money import year_of
from sim.model.study import Goal, Study
from sim.model.system import Model
from sim.replications.simulator import Simulator

Measures = Mapping[str, Estimate]

_SENSITIVITY_STEPS = 3e7
_SPREAD_STEPS, _SPREAD_RUNS = 1.5e7, 1000
_YEARS_OF_A_BUDGET = (1.0, 100.0)  # the horizon must lie between
_HISTORY_STEPS, _HISTORY_STEPS_A_UNIT = 60_000, 20


@dataclass(frozen=True)
class Evaluation:
    """A policy by simulation and, where a method applies, exactly too."""

    simulation: Simulation
    validation: Validation | None = None
    obstacles: str = ""
    """Why there is no exact answer."""
    forecast: Simulation | None = None
    """The same runs year by year, if there is a horizon of some years."""

    @property
    def exact(self) -> Measures:
        """The exact measures, if any."""
        return self.validation.solution.measures if self.validation else {}

    @property
    def measures(self) -> Measures:
        """Each measure exactly if it can be had so, and else as simulated."""
        return {**self.simulation.measures, **self.exact}


@dataclass(frozen=True)
class Findings:
    """All that is known about the best policy or, if there is nothing to choose, the present one."""

    model: Model | StateGraph
    optimum: Optimum | None
    evaluation: Evaluation
    measures: Measures
    trace: pd.DataFrame
    curves: tuple[Curve, ...]
    sensitivity: Sensitivity | None

    @property
    def terms(self) -> Terms:
        """The model's units, currency, dates and labels."""
        return self.evaluation.simulation.terms


def evaluate(study: Study, settings: Settings) -> Evaluation:
    """Simulate a model, and test that against its exact solution if it has one."""
    arguments, planned = settings.in_full("check"), None
    if isinstance(study.model, Model | StateGraph):
        with naming(study.name):
            planned = simulator_of(study, settings.horizon)
        if planned.run.horizon and not (settings.replications or settings.precision):
            # Percentiles, and a curve over time, need more runs than a mean does.
            wanted = min(settings.affordable(planned, _SPREAD_STEPS), _SPREAD_RUNS)
            arguments["replications"] = max(wanted, default_replications(planned))
    try:
        with large_chains(allowed=False):
            validation = validate(study, **arguments)
    except NoExactMethodError as error:
        obstacles = str(error).replace(f"{study.name}: ", "")
        if planned and _has_a_budget(planned) and not settings.precision:  # one set of runs serves for both
            forecast = simulate(study, period="year", **arguments)
            return Evaluation(_without_periods(forecast, planned), None, obstacles, forecast)
        evaluation = Evaluation(simulate(study, **arguments), None, obstacles)
    else:
        evaluation = Evaluation(validation.simulation, validation)
    if not (planned and _has_a_budget(planned)):
        return evaluation
    same_runs = replace(settings, replications=evaluation.simulation.replications, precision=None)
    return replace(evaluation, forecast=simulate(study, period="year", **same_runs.in_full("budget")))


def _has_a_budget(planned: Simulator) -> bool:
    years = (planned.run.horizon or 0.0) / year_of(planned.model)
    return days_in(planned.model.time_unit) is not None and _YEARS_OF_A_BUDGET[0] <= years <= _YEARS_OF_A_BUDGET[1]


def _without_periods(forecast: Simulation, planned: Simulator) -> Simulation:
    """Leave out the totals that only a budget has."""
    known = {measure.name: measure for measure in planned.measures}
    measures = {name: estimate for name, estimate in forecast.measures.items() if name in known}
    spread = {name: each for name, each in forecast.spread.items() if name in known and known[name].spread}
    return replace(forecast, measures=measures, spread=spread, periods=())


def investigate(study: Study, settings: Settings) -> Findings:
    """Find the best policy, and then look at it from every side."""
    optimum = None
    if study.goal and set(study.members(settings.hold)) != set(study.goal.decisions):
        optimum = optimize(study, hold=settings.hold, **settings.in_full("search"))
    elif settings.hold and not study.goal:
        raise InputError(f"{study.name}: hold names a decision, but there is no [optimize] table; leave it out.")
    chosen = load(study, optimum.decision if optimum else None)
    evaluation = evaluate(chosen, settings)
    measures = {**evaluation.measures, **(optimum.measures if optimum else {})}
    with naming(study.name):
        planned = simulator_of(chosen, settings.horizon)
        trace = _history(planned, settings.seed, evaluation.simulation.method == "compiled")
    return Findings(
        model=planned.model,
        optimum=optimum,
        evaluation=evaluation,
        measures=measures,
        trace=trace,
        curves=decision_curves(chosen, optimum, settings) if optimum else (),
        sensitivity=_sensitivity(chosen, _lead_measure(study.goal, measures), evaluation, planned, settings),
    )


def by_blame(model: Model, measures: Measures) -> list[str]:
    """Return the components, first those that cause the most downtime and then those that fail most often."""

    def blame(name: str) -> tuple[float, float]:
        failures = float(measures.get(f"failure_frequency.{name}", 0.0)) * model.components[name].count
        return float(measures.get(f"downtime.component.{name}", 0.0)), failures

    return sorted(model.components, key=blame, reverse=True)


def _history(planned: Simulator, seed: int, compiled: bool) -> pd.DataFrame:
    """Return the events of the first replication, as far as a bounded number of steps takes it."""
    units = planned.model.unit_count if isinstance(planned.model, Model) else 1
    if planned.run.warm_up:  # in which units start to age at random times, as no real ones do
        planned = planned.with_run(horizon=planned.run.warm_up + planned.run.length, warm_up=0.0, length=math.inf)
    bounded = planned.with_run(step_limit=_HISTORY_STEPS + min(_HISTORY_STEPS_A_UNIT * units, 4 * _HISTORY_STEPS))
    return bounded.trace(seed, 0, "compiled" if compiled else "simpy")


def _lead_measure(goal: Goal | None, measures: Measures) -> str | None:
    """Return the measure whose dependence on the inputs says most. Near 1, an availability would hide it."""
    wanted = ["unavailability" if goal.measure == "availability" else goal.measure] if goal else []
    names = [*wanted, "pfd", "cost_rate", "unavailability", "failure_frequency"]
    return next((name for name in names if float(measures.get(name, 0.0))), None)


def _sensitivity(
    chosen: Study, measure: str | None, evaluation: Evaluation, planned: Simulator, settings: Settings
) -> Sensitivity | None:
    if measure is None:
        return None
    inputs = inputs_of(chosen, by_blame(planned.model, evaluation.measures) if isinstance(planned.model, Model) else ())
    if measure in evaluation.exact:
        return exact_sensitivity(chosen.model, inputs, measure, settings.horizon)
    planned = simulator_measuring(chosen, settings.horizon, [measure])
    replications = settings.affordable(planned, _SENSITIVITY_STEPS, policies=4 * MOST_SHOWN)
    with settings.workers_of("inputs").start(chosen) as workers, naming(chosen.name):
        return simulated_sensitivity(inputs, measure, planned, workers, settings.seed, replications)
