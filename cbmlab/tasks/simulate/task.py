"""`simulate`: a model's measures, with intervals, by Monte Carlo."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from analytic.errors import InputError
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.brief import Brief
from cbmlab.output.budget import Period
from cbmlab.output.forecast import Forecast
from cbmlab.output.frames import by_topic, measures_frame
from cbmlab.output.safety import safety_contents, safety_lead
from cbmlab.output.terms import Terms
from cbmlab.tasks.model_notes import advisories
from cbmlab.tasks.present_value import plan_valuation
from cbmlab.tasks.simulate.periods import Spread, by_period, replications_for_percentiles, spread_of
from cbmlab.tasks.simulate.twin import find_twin
from cbmlab.tasks.simulators import runs_in_words, simulator_of
from cbmlab.tasks.worker_setup import Folder, WorkerOptions
from sim.core.setup import Run
from sim.estimating.estimate import CONFIDENCE, Estimate
from sim.estimating.estimators import TwinFinder, choose_estimator, plain_runs
from sim.estimating.montecarlo import check_request, precision_reached, run_replications
from sim.estimating.ratios import Ratio, Tally, reported
from sim.estimating.trust import trust_notes
from sim.model.periods import in_time_units, spans_of
from sim.model.study import Study
from sim.model.system import Dynamic
from sim.replications.forecasts import Forecaster, WithMeanAvailability
from sim.replications.simulator import Simulator
from sim.replications.traces import first_trace
from sim.replications.workers import Workers

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Simulation(Forecast):
    """Simulated measures. `spread`, `availability_over_time` and `periods` need a horizon."""

    method: str
    seed: int
    replications: int
    events: int
    seconds: float
    run: Run
    measures: Mapping[str, Estimate]
    spread: Mapping[str, Mapping[str, float]]
    availability_over_time: Mapping[float, Estimate]
    notes: tuple[str, ...] = ()
    trace: "pd.DataFrame | None" = field(default=None, repr=False, compare=False)
    periods: tuple[Period, ...] = field(default=(), repr=False)
    """The measures of each period, if they were asked for."""
    mean_availability: tuple[Period, ...] = field(default=(), repr=False, compare=False)
    """The availability in each period or, without any, in each tenth of the horizon."""
    estimator: str = "plain"
    """The one that was used: "plain", "rare" or "twin"."""

    @property
    def headline(self) -> str:
        return safety_lead(self.measures, simulated=True) + (
            f"{self.replications:,} replications {self.run.describe()}: {self.events:,} events in "
            f"{self.seconds:.2g} s on the {self.method} engine, seed {self.seed}. Intervals are {CONFIDENCE:.0%}."
            f"{self._in_currency}"
        )

    @property
    def how(self) -> str:
        """The runs, the engine and the seed, in a sentence."""
        runs = runs_in_words(self.replications, self.run, self.terms)
        return f"Simulated: {runs}, {self.method} engine, seed {self.seed}."

    def brief(self) -> Brief:
        return self._brief(self.run.horizon, self.how, simulated=True)

    def _usual_tables(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        tables = by_topic(measures_frame(self.measures))
        if self.spread:
            tables["spread over the horizon"] = pd.DataFrame(dict(self.spread)).T.rename_axis("measure")
        if self.mean_availability:
            means = {period.label: period.measures["availability"] for period in self.mean_availability}
            tables["availability over time"] = measures_frame(means).rename_axis("period")
        return tables

    def plot(self) -> "Figure":
        """Draw the budget or else where cost and downtime come from and, with a horizon, availability over time."""
        from cbmlab.tasks.simulate.figures import simulation_figure

        if self.periods:
            return self._budget_figure()
        return simulation_figure(self.measures, self.mean_availability, self.terms)

    def _contents(self) -> dict[str, Any]:
        run = self.run
        curve = [{"time": time, **estimate.to_dict()} for time, estimate in self.availability_over_time.items()]
        return {
            **safety_contents(self.measures, simulated=True),
            **{key: getattr(self, key) for key in ("method", "estimator", "seed", "replications", "events", "seconds")},
            "horizon": run.horizon,
            "cycles": run.cycles or None,
            "warm_up": run.warm_up,
            "length": run.length,
            "measures": self.measures,
            "spread": self.spread,
            "availability_over_time": curve,
            **self._forecast_contents(),
        }


@dataclass(frozen=True)
class Sums:
    """What lies behind a simulation's measures."""

    tally: Tally
    present_value: Mapping[str, Ratio]

    def ratios(self) -> dict[str, Ratio]:
        """Return every measure."""
        return {**self.tally.ratios(), **self.present_value}


def simulate(
    model: ModelLike,
    *,
    parameters: Parameters = None,
    horizon: float | str | None = None,
    period: float | str | None = None,
    replications: int | None = None,
    precision: float | None = None,
    estimator: str = "auto",
    seed: int = 1,
    warm_up: float | None = None,
    length: float | None = None,
    trace: bool = False,
    engine: str = "auto",
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    checkpoint: Folder = None,
    progress: bool = False,
) -> Simulation:
    """Estimate a model's measures: in the long run, or from time zero up to `horizon`.

    With `precision`, replications go on until the intervals of cost rate and unavailability are within that share
    of their values, or `replications` is reached. `trace` keeps the events of the first replication. `period`
    adds the measures and totals of each period. It and `horizon` may be in words, such as "quarter" and "10 years".
    The `estimator` "rare" forces rare failures. For a precision, "auto" takes it or an exact twin, if a short trial
    shows that it pays; "plain" takes neither. The result's `estimator` is "plain", "rare" or "twin".
    """
    options = WorkerOptions(engine, jobs, backend, scheduler, checkpoint, progress)
    study = load(model, parameters)
    with naming(study.name):
        simulator = simulator_of(study, in_time_units(study.model, "horizon", horizon), warm_up, length)
        simulator = cut_up(study, simulator, period)
    return run_simulation(study, simulator, seed, replications, precision, options, trace, estimator, find_twin)[0]


def cut_up(study: Study, simulator: Simulator, period: float | str | None) -> Simulator:
    """Return runs that measure each period too, if one is given."""
    if period is None:
        return simulator
    ends = tuple(span.end for span in spans_of(study.model, simulator.run.horizon or math.inf, period))
    return Forecaster(simulator.model, simulator.mechanics, simulator.run, ends)


def run_simulation(
    study: Study,
    simulator: Simulator,
    seed: int,
    replications: int | None,
    precision: float | None,
    options: WorkerOptions,
    trace: bool = False,
    estimator: str = "auto",
    twin_finder: TwinFinder | None = None,
) -> tuple[Simulation, Sums]:
    """Return the result, and the sums behind it."""
    check_request(seed, replications, precision)
    horizon, is_dynamic = simulator.run.horizon, isinstance(study.model, Dynamic)
    if horizon and is_dynamic and type(simulator) is Simulator:
        simulator = WithMeanAvailability(simulator.model, simulator.mechanics, simulator.run)
    with options.start(study) as workers, naming(study.name):
        events, traced = first_trace(simulator, workers, seed) if trace else None, simulator
        began = time.perf_counter() - workers.start_up_seconds
        workers.expect(simulator, 0)  # builds the world, which is start-up rather than computing
        if isinstance(simulator, Forecaster) and not (replications or precision):
            replications = replications_for_percentiles(simulator)
        choice = choose_estimator([simulator], estimator, workers, seed, replications, precision, (), twin_finder)
        tally = run_replications(choice.simulators[0], workers, seed, replications, precision)
        used = tally.simulator or simulator  # whose warm-up may have grown
        run, simulator = used.run, plain_runs(used)
        ratios = tally.ratios()
        values, notes = _present_value(tally, workers, seed, replications, precision, estimator)
        measures = reported(ratios) | reported(values)
        spread = _spread(tally, simulator, workers, seed) if horizon else {}
        periods = by_period(tally, measures, spread)
        seconds = time.perf_counter() - began - workers.start_up_seconds
        if trace and run.warm_up != traced.run.warm_up:
            try:
                events = first_trace(simulator, workers, seed)
            except InputError:
                notes.append(f"The runs grew too long to trace, so the trace is of one {traced.run.describe()}.")
    result = Simulation(
        method=workers.engine,
        seed=seed,
        replications=tally.count,
        events=tally.events,
        seconds=seconds,
        run=run,
        estimator=run.estimator,
        measures=measures,
        spread={name: each for name, each in spread.items() if ratios[name].measure.period is None},
        availability_over_time={
            r.measure.at_time: r.estimate()
            for r in ratios.values()
            if r.measure.at_time is not None and r.measure.period is None
        },
        notes=(
            *advisories(study, horizon or math.inf),
            *choice.notes,
            *_notes(tally, precision),
            *notes,
            *workers.notes,
        ),
        trace=events,
        mean_availability=periods,
        terms=Terms.of(study),
    )
    if isinstance(simulator, Forecaster):
        result = replace(result, periods=periods, notes=(*result.notes, *simulator.notes))
    return result, Sums(tally, values)


def _spread(tally: Tally, plain: Simulator, workers: Workers, seed: int) -> Spread:
    """Return percentiles, which need replications that could each be a plant's history."""
    if tally.simulator and tally.simulator.run.tuning:
        tally = run_replications(plain, workers, seed, min(tally.count * 10, replications_for_percentiles(plain)))
    return spread_of(tally)


def _present_value(
    long_run: Tally, workers: Workers, seed: int, replications: int | None, precision: float | None, estimator: str
) -> tuple[dict[str, Ratio], list[str]]:
    assert long_run.simulator
    valuation = plan_valuation([plain_runs(long_run.simulator)], long_run.count, replications, precision)
    if not valuation.simulators:
        return {}, valuation.notes()
    [valuer] = choose_estimator(valuation.simulators, estimator, workers, seed, valuation.replications, precision)[0]
    tally = run_replications(valuer, workers, seed, valuation.replications, precision)
    is_rough = precision is not None and precision_reached(tally) > precision
    rough = [f"The precision {precision:g} was not reached for discounted_cost."] if is_rough else []
    return tally.ratios(), [*valuation.notes(tally.count), *rough]


def _notes(tally: Tally, precision: float | None) -> list[str]:
    notes = trust_notes(tally)
    if precision is not None and precision_reached(tally) > precision:
        notes.append(f"The precision {precision:g} was not reached in {tally.count:,} replications.")
    return notes
