"""`compare`: the differences between models, on common random numbers."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from analytic.errors import InputError
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.brief import Brief
from cbmlab.output.result import Result
from cbmlab.output.terms import Terms, listed
from cbmlab.tasks.compare.brief import comparison_brief, verdicts
from cbmlab.tasks.model_notes import advisories
from cbmlab.tasks.present_value import plan_valuation
from cbmlab.tasks.simulators import require_one_scale, runs_in_words, simulator_of
from cbmlab.tasks.worker_setup import Folder, WorkerOptions
from sim.core.setup import Run
from sim.estimating.estimate import CONFIDENCE, Estimate
from sim.estimating.estimators import choose_estimator
from sim.estimating.montecarlo import FEWEST_REPLICATIONS, check_request, default_replications
from sim.estimating.paired import PairedRuns
from sim.estimating.trust import trust_notes
from sim.model.graph import StateGraph
from sim.model.periods import in_time_units
from sim.model.spec import show, suggest
from sim.model.study import Study, require_parameters
from sim.model.system import Model
from sim.replications.run_plans import simulators_for
from sim.replications.simulator import Simulator

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MAX_MODELS = 100

_JUDGED = ("cost_rate", "unavailability")


@dataclass(frozen=True)
class Comparison(Result):
    """Each model's measures, and each later model's less the first's, both by the model's name."""

    method: str
    seed: int
    replications: int
    events: int
    seconds: float
    run: Run
    models: Mapping[str, Mapping[str, Estimate]]
    differences: Mapping[str, Mapping[str, Estimate]]
    notes: tuple[str, ...] = ()

    @property
    def estimator(self) -> str:
        """The name of the estimator that was used."""
        return self.run.estimator

    @property
    def baseline(self) -> str:
        """The name of the first model."""
        return next(iter(self.models))

    @property
    def headline(self) -> str:
        runs = f"{self.replications:,} paired replications {self.run.describe()} on the {self.method} engine"
        lead = f"Differences from {self.baseline}, in {runs}, seed {self.seed}. Intervals are {CONFIDENCE:.0%}."
        return "\n".join([lead, *verdicts(self.models, self.differences, self.terms)])

    def brief(self) -> Brief:
        runs = runs_in_words(self.replications, self.run, self.terms, "paired replication")
        how = f"Simulated: {runs}, {self.method} engine, seed {self.seed}."
        return comparison_brief(self.models, self.differences, self.terms, how)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            (model, name, self._value(self.baseline, name), self._value(model, name), gap.value, gap.low, gap.high)
            for model, differences in self.differences.items()
            for name, gap in differences.items()
        ]
        frame = pd.DataFrame(rows, columns=["model", "measure", "baseline", "value", "difference", "low", "high"])
        frame = frame.set_index(["model", "measure"]).astype(float)
        return frame.assign(significant=(frame["low"] > 0) | (frame["high"] < 0))

    def plot(self) -> "Figure":
        """Draw the differences in cost rate and availability, with their intervals."""
        from cbmlab.tasks.compare.figures import comparison_figure

        return comparison_figure(self.baseline, self.differences, self.terms)

    def _value(self, model: str, name: str) -> float:
        return float(self.models[model].get(name, 0.0))

    def _contents(self) -> dict[str, Any]:
        models = [
            {"name": name, "measures": measures, "differences": self.differences.get(name, {})}
            for name, measures in self.models.items()
        ]
        run = {
            key: getattr(self, key)
            for key in ("method", "estimator", "seed", "replications", "events", "seconds", "baseline")
        }
        return run | {"horizon": self.run.horizon, "models": models}


def compare(
    *models: ModelLike,
    parameters: Parameters = None,
    variants: Sequence[Mapping[str, Any]] = (),
    horizon: float | str | None = None,
    replications: int | None = None,
    precision: float | None = None,
    estimator: str = "auto",
    seed: int = 1,
    engine: str = "auto",
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    checkpoint: Folder = None,
    progress: bool = False,
) -> Comparison:
    """Simulate models on the same luck, and estimate how each differs from the first.

    `parameters` are set in every model that has them. Each of `variants` adds the first model again, with those
    parameters changed. With `precision`, replications go on until the intervals of the differences in cost rate and
    unavailability are within that share of the first model's values, or `replications` is reached.
    """
    check_request(seed, replications, precision)
    studies = _studies(models, {} if parameters is None else parameters, variants)
    with naming(studies[0].name):
        horizon = in_time_units(studies[0].model, "horizon", horizon)
    require_one_scale(studies)
    simulators = _simulators(studies, horizon)
    with WorkerOptions(engine, jobs, backend, scheduler, checkpoint, progress).start(*studies) as workers:
        began = time.perf_counter()
        choice = choose_estimator(simulators, estimator, workers, seed, replications, precision, _JUDGED)
        runs, usual = PairedRuns(choice.simulators, workers, seed), min(map(default_replications, choice.simulators))
        first_look = min(max(usual // 20, FEWEST_REPLICATIONS), replications or usual)
        runs.extend(replications or usual if precision is None else first_look)
        judged = [name for name in _JUDGED if name in runs.measures(0)] or list(runs.measures(0))
        reached = precision is None or runs.refine(judged, precision, replications)
        valuation = plan_valuation(simulators, runs.count, replications, None)
        all_runs = [runs]
        if valuation.simulators:
            valuers = choose_estimator(
                valuation.simulators, runs.simulators[0].run.estimator, workers, seed, None, None
            )
            all_runs.append(PairedRuns(valuers.simulators, workers, seed))
            all_runs[-1].extend(valuation.replications)
        seconds = time.perf_counter() - began - workers.start_up_seconds
    names = _names(studies, variants)
    notes = [] if reached else [f"The precision {precision:g} was not reached in {runs.count:,} replications."]
    notes += [*choice.notes, *valuation.notes(valuation.replications), *workers.notes]
    of_models = [
        advisories(study, each.run.horizon or math.inf) for study, each in zip(studies, simulators, strict=True)
    ]
    currency = next(filter(None, (getattr(study.model, "currency", None) for study in studies)), None)
    return Comparison(
        method=workers.engine,
        seed=seed,
        replications=runs.count,
        events=runs.events,
        seconds=seconds,
        run=runs.simulators[0].run,
        models={name: _joined(each.measures(index) for each in all_runs) for index, name in enumerate(names)},
        differences={
            name: _joined(each.differences(index) for each in all_runs) for index, name in enumerate(names) if index
        },
        notes=(*_named(names, of_models), *notes, *_named(names, map(trust_notes, runs.tallies))),
        terms=replace(Terms.of(studies[0]), currency=currency),
    )


def _joined(parts: Iterable[Mapping[str, Estimate]]) -> dict[str, Estimate]:
    return {name: estimate for part in parts for name, estimate in part.items()}


def _studies(
    models: Sequence[ModelLike], shared: Mapping[str, Any], variants: Sequence[Mapping[str, Any]]
) -> list[Study]:
    require_parameters(shared)
    if isinstance(variants, str) or not isinstance(variants, Sequence):
        raise InputError(f'variants is {show(variants)}; give a list of dictionaries, as in [{{"age": 500}}].')
    for variant in variants:
        require_parameters(variant, "a variant")
    count = len(models) + len(variants) if models else 0
    if not 2 <= count <= MAX_MODELS:
        raise InputError(f"compare takes from 2 to {MAX_MODELS} models, or one and its variants; it was given {count}.")
    studies = [load(model) for model in models]
    known = [name for study in studies for name in (*study.groups, *study.parameters)]
    for name in shared:
        if name not in known:
            raise InputError(f'"{name}" is in no model\'s [parameters]. {suggest(name, dict.fromkeys(known))}')
    studies = [
        load(study, {name: shared[name] for name in shared if name in {*study.groups, *study.parameters}})
        for study in studies
    ]
    return studies + [load(studies[0], variant) for variant in variants]


def _simulators(studies: Sequence[Study], horizon: float | None) -> list[Simulator]:
    alone = []
    for study in studies:  # first one by one, so that an error names its model
        with naming(study.name):
            alone.append(simulator_of(study, horizon))
    dynamic = [study.model for study in studies if isinstance(study.model, Model | StateGraph)]
    if 0 < len(dynamic) < len(studies):
        raise InputError("a selective plan can be compared only with another; leave it out.")
    return simulators_for(dynamic, horizon) if dynamic else alone


def _names(studies: Sequence[Study], variants: Sequence[Mapping[str, Any]]) -> list[str]:
    """Name each model by its source, and those that share one by the parameters in which they differ."""
    names, first_variant = [], len(studies) - len(variants)
    for place, study in enumerate(studies):
        # One name may set a register's parameters by the hundred, so there a variant goes by what it was given.
        kin = [
            each.parameters for each in studies[: first_variant if study.groups else None] if each.name == study.name
        ]
        own = {key: value for key, value in study.parameters.items() if any(p.get(key) != value for p in kin)}
        given = variants[place - first_variant] if study.groups and place >= first_variant else own
        words = [f"{key}={value}" for key, value in given.items()]
        words = [*words[:3], f"and {len(words) - 3:,} more"] if study.groups and len(words) > 4 else words
        names.append(f"{study.name} ({', '.join(words)})" if words else study.name)
    return [f"{name} #{place}" if names.count(name) > 1 else name for place, name in enumerate(names, start=1)]


def _named(names: Sequence[str], notes: Iterable[Iterable[str]]) -> list[str]:
    """Return each note once, with the models that it is about unless it holds for all."""
    about: dict[str, list[str]] = {}
    for name, own in zip(names, notes, strict=True):
        for note in own:
            about.setdefault(note, []).append(name)
    return [note if len(some) == len(names) else f"{listed(some)}: {note}" for note, some in about.items()]
