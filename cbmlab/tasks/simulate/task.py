"""`simulate`: a model's measures, with intervals, by Monte Carlo."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.frames import by_topic, measures_frame
from cbmlab.output.result import Result
from cbmlab.tasks.model_notes import advisories
from cbmlab.tasks.simulators import simulator_of
from cbmlab.tasks.worker_setup import Folder, WorkerOptions
from sim.core.setup import Run
from sim.estimating.estimate import CONFIDENCE, Estimate
from sim.estimating.montecarlo import check_request, precision_reached, run_replications
from sim.estimating.ratios import Ratio, Tally, reported
from sim.estimating.trust import trust_notes
from sim.model.study import Study
from sim.replications.simulator import Simulator

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PERCENTILES = (10, 50, 90)
_CURVE_STRIDE = 5  # tables show every fifth point of the curve


@dataclass(frozen=True)
class Simulation(Result):
    """Simulated measures. `spread` and `availability_over_time` need a horizon."""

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

    @property
    def headline(self) -> str:
        return (
            f"{self.replications:,} replications {self.run.describe()}: {self.events:,} events in "
            f"{self.seconds:.2g} s on the {self.method} engine, seed {self.seed}. Intervals are {CONFIDENCE:.0%}."
        )

    def to_frame(self) -> "pd.DataFrame":
        return measures_frame(self.measures)

    def tables(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        tables = by_topic(self.to_frame())
        if self.spread:
            tables["spread over the horizon"] = pd.DataFrame(dict(self.spread)).T.rename_axis("measure")
        if self.availability_over_time:
            curve = {f"{time:g}": estimate for time, estimate in self.availability_over_time.items()}
            tables["availability over time"] = measures_frame(curve).rename_axis("time").iloc[::_CURVE_STRIDE]
        return tables

    def plot(self) -> "Figure":
        """Draw where the cost and the downtime come from and, with a horizon, availability over time."""
        from cbmlab.tasks.simulate.figures import simulation_figure

        return simulation_figure(self.measures, self.availability_over_time)

    def _contents(self) -> dict[str, Any]:
        run = self.run
        curve = [{"time": time, **estimate.to_dict()} for time, estimate in self.availability_over_time.items()]
        return {
            **{key: getattr(self, key) for key in ("method", "seed", "replications", "events", "seconds")},
            "horizon": run.horizon,
            "cycles": run.cycles or None,
            "warm_up": run.warm_up,
            "length": run.length,
            "measures": self.measures,
            "spread": self.spread,
            "availability_over_time": curve,
        }


def simulate(
    model: ModelLike,
    *,
    parameters: Parameters = None,
    horizon: float | None = None,
    replications: int | None = None,
    precision: float | None = None,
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
    """Estimate a model's measures: in the long run, or from new up to `horizon`.

    With `precision`, replications go on until the intervals of cost rate and unavailability are within that share
    of their values, or `replications` is reached. `trace` keeps the events of the first replication.
    """
    options = WorkerOptions(engine, jobs, backend, scheduler, checkpoint, progress)
    study = load(model, parameters)
    with naming(study.name):
        simulator = simulator_of(study, horizon, warm_up, length)
    return run_simulation(study, simulator, seed, replications, precision, options, trace)[0]


def run_simulation(
    study: Study,
    simulator: Simulator,
    seed: int,
    replications: int | None,
    precision: float | None,
    options: WorkerOptions,
    trace: bool = False,
) -> tuple[Simulation, Tally]:
    """Return the result, and the sums behind it."""
    check_request(seed, replications, precision)
    with options.start(study) as workers, naming(study.name):
        began = time.perf_counter()
        workers.expect(simulator, 0)  # builds the world, which is start-up rather than computing
        tally = run_replications(simulator, workers, seed, replications, precision)
        simulator = tally.simulator or simulator  # whose warm-up may have grown
        ratios = tally.ratios()
        measures = reported(ratios)
        seconds = time.perf_counter() - began - workers.start_up_seconds
        events = simulator.trace(seed, 0, workers.engine) if trace else None
    result = Simulation(
        method=workers.engine,
        seed=seed,
        replications=tally.count,
        events=tally.events,
        seconds=seconds,
        run=simulator.run,
        measures=measures,
        spread=_spread(tally, ratios) if simulator.run.horizon else {},
        availability_over_time={
            r.measure.at_time: r.estimate() for r in ratios.values() if r.measure.at_time is not None
        },
        notes=(*advisories(study, simulator.run.horizon or math.inf), *_notes(tally, precision)),
        trace=events,
    )
    return result, tally


def _spread(tally: Tally, ratios: Mapping[str, Ratio]) -> dict[str, dict[str, float]]:
    return {
        name: {f"p{percent}": float(np.percentile(values, percent)) for percent in PERCENTILES}
        for name, values in tally.kept_values().items()
        if ratios[name].support or ratios[name].measure.complement
    }


def _notes(tally: Tally, precision: float | None) -> list[str]:
    notes = trust_notes(tally)
    if precision is not None and precision_reached(tally) > precision:
        notes.append(f"The precision {precision:g} was not reached in {tally.count:,} replications.")
    return notes
