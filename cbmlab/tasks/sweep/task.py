"""`sweep`: a model's measures over a grid of parameters."""

import dataclasses
import math
import os
import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from analytic.errors import InputError, NoExactMethodError
from cbmlab.exact.chain.limits import patiently
from cbmlab.exact.first_failure.method import LIVES
from cbmlab.exact.measures import Budget, TooSlowError
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.brief import Brief
from cbmlab.output.result import Result
from cbmlab.output.terms import Terms
from cbmlab.output.wording import counted
from cbmlab.tasks.exact_or_simulated import check_way, unused
from cbmlab.tasks.model_notes import advisories
from cbmlab.tasks.simulators import for_ever_notes, simulator_measuring
from cbmlab.tasks.sweep.brief import sweep_brief
from cbmlab.tasks.sweep.grid import Axes, Grid, GridPoint, combinations, grid_for
from cbmlab.tasks.worker_setup import Folder, WorkerOptions
from sim.estimating.estimate import CONFIDENCE, Estimate
from sim.estimating.montecarlo import check_request, default_replications, precision_reached, run_replications
from sim.estimating.ratios import reported
from sim.estimating.trust import trust_notes
from sim.model.money import PRESENT_VALUES
from sim.model.periods import in_time_units
from sim.model.spec import show, suggest
from sim.model.study import Study
from sim.replications.workers import Workers
from sim.search.ranking import needed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MAX_EXACT_POINTS, MAX_SIMULATED_POINTS = 20_000, 2_000

_MOST_NOTES, _MOST_PLACES = 3, 5
_MAIN = ("cost_rate", "availability", "failure_frequency", "reliability", "cost", "time")


@dataclass(frozen=True, kw_only=True)
class Sweep(Result):
    """Measures at every point of a grid. The last parameter varies fastest."""

    by: str
    method: str
    grid: Axes
    points: tuple[GridPoint, ...]
    shown: tuple[str, ...]
    """The measures that are printed and plotted. `to_frame` has all."""
    seed: int | None = None
    events: int | None = None
    seconds: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def headline(self) -> str:
        where = f"at {len(self.points):,} settings of {', '.join(self.grid)}"
        if self.by == "exact":
            return f"Exact values {where}."
        return (
            f"Simulated values {where}, on the {self.method} engine, seed {self.seed}. Intervals are {CONFIDENCE:.0%}."
        )

    def brief(self) -> Brief:
        how = "exactly" if self.by == "exact" else f"by simulation, {self.method} engine, seed {self.seed}"
        return sweep_brief(self.points, self.shown, self.terms, f"{counted(len(self.points), 'point')}, {how}.")

    def to_frame(self) -> "pd.DataFrame":
        return self._frame(self._names)

    def tables(self) -> "dict[str, pd.DataFrame]":
        return {"sweep": self._frame(self.shown)}

    def plot(self) -> "Figure":
        """Draw the first measures shown against one parameter, with a line for each value of the others."""
        from cbmlab.tasks.sweep.figures import sweep_figure

        return sweep_figure(self.grid, self.points, self.shown, self.terms)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write every measure, not just those shown."""
        Result.save(dataclasses.replace(self, shown=self._names), path)

    @property
    def _names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.shown, *(name for point in self.points for name in point.measures)]))

    def _frame(self, names: Iterable[str]) -> "pd.DataFrame":
        import pandas as pd

        fields = ("value",) if self.by == "exact" else ("value", "low", "high")
        columns = {
            name if field == "value" else f"{name} {field}": [
                getattr(point.measure(name), field) for point in self.points
            ]
            for name in names
            for field in fields
        }
        # A parameter may have the name of a measure, such as cost_rate, and a table needs the two apart.
        labels = [f"${name}" if name in columns else name for name in self.grid]
        places = pd.DataFrame([list(point.parameters.values()) for point in self.points], columns=labels)
        return pd.concat([places, pd.DataFrame(columns, dtype=float)], axis=1).set_index(labels)

    def _contents(self) -> dict[str, Any]:
        run = {key: getattr(self, key) for key in ("method", "by", "seed", "events", "seconds", "grid")}
        return run | {"points": [vars(point) for point in self.points]}


def sweep(
    model: ModelLike,
    grid: Grid | None = None,
    *,
    parameters: Parameters = None,
    measures: Iterable[str] = (),
    by: str | None = None,
    horizon: float | str | None = None,
    replications: int | None = None,
    precision: float | None = None,
    seed: int = 1,
    engine: str = "auto",
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    checkpoint: Folder = None,
    progress: bool = False,
) -> Sweep:
    """Evaluate a model at every combination of the values in `grid`: exactly if all can be, and else by simulation.

    `grid` gives each parameter its values, or None for a few across its range in [optimize]. By default it holds
    every decision that `parameters` does not set. `measures` chooses what is printed and plotted.
    """
    check_request(seed, replications, precision)
    check_way(by)
    options = WorkerOptions(engine, jobs, backend, scheduler, checkpoint, progress)
    study = load(model, parameters)
    began = time.perf_counter()
    asked = [measures] if isinstance(measures, str) else list(measures)
    wanted = [name for name in asked or (needed(study.goal) if study.goal else ()) if name in (*PRESENT_VALUES, *LIVES)]
    with naming(study.name):
        horizon = in_time_units(study.model, "horizon", horizon)
        axes = grid_for(study, grid, parameters or {}, MAX_EXACT_POINTS)
        walk = _Walk(study, axes, horizon)
        points, remarks = (None, []) if by == "simulation" else _solved(walk, by, wanted)
    run: dict[str, Any] = {"by": "exact", "method": "exact"}
    notes = unused(replications=replications, precision=precision, scheduler=scheduler, checkpoint=checkpoint)
    if points is None:
        with options.start(study) as workers, naming(study.name):
            simulation = _Simulation(walk, workers, seed, replications, precision, wanted)
            points = simulation.run()
        run = {"by": "simulation", "method": workers.engine, "seed": seed, "events": simulation.events}
        began, notes = began + workers.start_up_seconds, [*remarks, *simulation.notes(), *workers.notes]
    if failed := [point for point in points if point.problem]:
        notes.append(f"{len(failed):,} of the points have no values. {_complaint(failed[0])}")
    with naming(study.name):
        shown = _shown(study, points, asked)
    return Sweep(
        grid=axes,
        points=points,
        shown=shown,
        seconds=time.perf_counter() - began,
        notes=(*walk.advisories.notes(), *notes),
        terms=Terms.of(study),
        **run,
    )


class _Remarks:
    """The notes on some points, each once."""

    def __init__(self) -> None:
        self._places: dict[str, list[Mapping[str, Any]]] = {}
        self._points = 0

    def add(self, place: Mapping[str, Any], notes: Iterable[str]) -> None:
        self._points += 1
        for note in dict.fromkeys(notes):
            self._places.setdefault(note, []).append(place)

    def notes(self) -> list[str]:
        """Return those that hold at every point, and a few of the others with their points."""
        common = [note for note, places in self._places.items() if len(places) == self._points]
        local = [f"At {_places(places)}: {note}" for note, places in self._places.items() if note not in common]
        more = ["Other points have such notes too; solve or simulate one to see its own."] * (len(local) > _MOST_NOTES)
        return [*common, *local[:_MOST_NOTES], *more]


@dataclass
class _Walk:
    """Builds and evaluates the model at one point after another."""

    study: Study
    axes: Axes
    horizon: float | None
    advisories: _Remarks = dataclasses.field(default_factory=_Remarks)

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def points(self, evaluate: Callable[[Study, Mapping[str, Any]], Mapping[str, Estimate]]) -> tuple[GridPoint, ...]:
        points, self.advisories = [], _Remarks()
        for changes in combinations(self.axes):
            try:
                varied = self.study.with_parameters(changes)
                points.append(GridPoint(changes, evaluate(varied, changes)))
                self.advisories.add(changes, advisories(varied, self.horizon))
            except TooSlowError:
                raise
            except NoExactMethodError as obstacle:
                raise NoExactMethodError(_complaint(GridPoint(changes, {}, str(obstacle)))) from None
            except InputError as error:
                points.append(GridPoint(changes, {}, str(error).replace(f"{self.study.name}: ", "")))
        if all(point.problem for point in points):
            raise InputError(f"no point of the grid can be evaluated. {_complaint(points[0])}")
        return tuple(points)


@dataclass
class _Simulation:
    """Simulates one point after another. They share a seed, and so their luck."""

    walk: _Walk
    workers: Workers
    seed: int
    replications: int | None
    precision: float | None
    wanted: Collection[str]  # the measures that call for runs of their own
    events: int = 0
    imprecise: int = 0
    doubts: _Remarks = dataclasses.field(default_factory=_Remarks)

    def run(self) -> tuple[GridPoint, ...]:
        walk = self.walk
        if walk.size > MAX_SIMULATED_POINTS:
            raise InputError(f"the grid has {walk.size:,} points; by simulation the limit is {MAX_SIMULATED_POINTS:,}.")
        for changes in combinations(walk.axes):  # the first point that can run sizes the job, and so picks the engine
            try:
                first = simulator_measuring(walk.study.with_parameters(changes), walk.horizon, self.wanted)
            except InputError:
                continue
            self.workers.expect(first, walk.size * (self.replications or default_replications(first)))
            break
        return walk.points(self._measures)

    def notes(self) -> list[str]:
        missed = self.imprecise
        notes = [f"The precision {self.precision:g} was not reached at {missed:,} of the points."] if missed else []
        return notes + self.doubts.notes()

    def _measures(self, study: Study, place: Mapping[str, Any]) -> Mapping[str, Estimate]:
        simulator = simulator_measuring(study, self.walk.horizon, self.wanted)
        tally = run_replications(simulator, self.workers, self.seed, self.replications, self.precision)
        self.events += tally.events
        self.imprecise += self.precision is not None and precision_reached(tally) > self.precision
        self.doubts.add(place, (*trust_notes(tally), *for_ever_notes(simulator.run)))
        return reported(tally.ratios())


def _solved(walk: _Walk, by: str | None, wanted: Collection[str]) -> tuple[tuple[GridPoint, ...] | None, list[str]]:
    """Return the exact points or, if they are to be simulated, None and what the reader should know of that."""
    insist = by == "exact" or walk.size > MAX_SIMULATED_POINTS
    budget = Budget.for_each_of(f"a sweep of {walk.size:,} points", walk.size, insist=insist)
    enough = () if by == "exact" else None  # else a simulation of every measure beats exact values of some
    solve_all = partial(walk.points, lambda each, _: budget.measures(each.model, walk.horizon, wanted or enough))
    try:
        return patiently(solve_all) if by == "exact" else solve_all(), []
    except TooSlowError as obstacle:
        return None, [str(obstacle)]
    except NoExactMethodError:
        if by == "exact":
            raise
        return None, []


def _shown(study: Study, points: tuple[GridPoint, ...], asked: list[str]) -> tuple[str, ...]:
    known = dict.fromkeys(name for point in points for name in point.measures)
    for name in asked:
        if name not in known:
            hint = "Only an exact method gives it, and none did here." if name in LIVES else suggest(name, known)
            raise InputError(f'there is no measure "{name}" at any point. {hint}')
    usual = [*(needed(study.goal) if study.goal else ()), *_MAIN]
    return tuple(dict.fromkeys(asked or [name for name in usual if name in known] or known))


def _complaint(point: GridPoint) -> str:
    return f"At {_places([point.parameters])}: {point.problem}"


def _places(places: Sequence[Mapping[str, Any]]) -> str:
    shown = places[: _MOST_PLACES if len(places[0]) == 1 else 1]
    named = (", ".join(f"{name} = {_value(value)}" for name, value in place.items()) for place in shown)
    return "; ".join(named) + f" and {len(places) - len(shown):,} more" * (len(places) > len(shown))


def _value(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else show(value)
