"""`propagate`: how far a model's measures and its best policy move with what its fit leaves uncertain."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InfeasibleError, InputError, NoExactMethodError
from analytic.fitting.draws import draw_parameters, draw_transitions, even_points
from analytic.fitting.maximum import Parameter
from cbmlab._namesakes import call_in_cbmlab
from cbmlab.exact.measures import Budget, exact_measures
from cbmlab.files.models.fit_records import FitRecord, fit_records
from cbmlab.files.models.loading import ModelLike, Parameters, load, naming
from cbmlab.output.terms import Terms
from cbmlab.tasks.exact_or_simulated import check_way, unused
from cbmlab.tasks.optimize.task import optimize
from cbmlab.tasks.propagate.result import BEST, REGRET, Propagation
from cbmlab.tasks.simulate.task import simulate
from cbmlab.tasks.worker_setup import WorkerOptions
from sim.estimating.estimate import CONFIDENCE, Estimate
from sim.estimating.montecarlo import check_request
from sim.model.spec import show
from sim.model.study import Goal, Study
from sim.replications.pools import in_processes
from sim.search.ranking import Score, needed, score
from sim.search.retuning import retune
from sim.search.space import Point, Space

MAX_DRAWS = 100_000
_DRAWS = {"exact": 128, "simulation": 64}
_ALWAYS_SHOWN = ("cost_rate", "availability", "failure_frequency")
_BROKEN = "breaks_limits"


@dataclasses.dataclass(frozen=True)
class _Method:
    """How a model is evaluated. Every simulation has the same seed, so that draws differ by their parameters."""

    by: str
    seed: int
    names: tuple[str, ...]  # the measures that the goal names
    replications: int | None = None

    def measures(self, study: Study) -> Mapping[str, Estimate]:
        if self.by == "exact":
            return exact_measures(study.model, None, self.names or None)
        return simulate(study, replications=self.replications, seed=self.seed, jobs=1).measures

    def values(self, study: Study, changes: Mapping[str, Any], names: list[str]) -> dict[str, float] | None:
        """Return some measures, or None if the model is refused or lacks one that the goal names."""
        try:
            measures = self.measures(study.with_parameters(changes))
        except InputError:
            return None
        if any(name not in measures and "." not in name for name in self.names):  # a part is left out when zero
            return None
        return {name: float(measures.get(name, 0.0)) for name in names}


def propagate(
    model: ModelLike,
    *,
    parameters: Parameters = None,
    draws: int | None = None,
    keep_policy: bool = False,
    by: str | None = None,
    replications: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
) -> Propagation:
    """Evaluate a fitted model at many parameter values that its data allow, and find the best policy for each.

    The measures are those of the policy that is best at the fitted values or, with `keep_policy` or no [optimize]
    table, of the policy as it stands. `by` is "exact", "simulation", or None for exact where that is possible.
    """
    _check_request(draws, by, seed, replications, jobs)
    study = load(model, parameters)
    records = fit_records(study)
    if not records:
        raise InputError(
            f"{study.name}: has no [uncertainty] table; use or include a file that cbmlab fit wrote from failures."
        )
    goal, notes = None if keep_policy else study.goal, list[str]()
    if goal is not None:
        optimum = optimize(study, by=by, seed=seed, jobs=jobs)
        if not optimum.feasible:
            raise InfeasibleError(f"{study.name}: {optimum.headline}")
        study, by, notes = study.with_parameters(optimum.decision), optimum.by, list(optimum.notes)
    with naming(study.name):
        method = _choose_method(study, by, draws, seed, replications, tuple(needed(goal) if goal else ()))
        central = method.measures(study)
        changes = _draw(study, records, draws or _DRAWS[method.by], seed)
    shown = list(dict.fromkeys([*method.names, *filter(central.__contains__, _ALWAYS_SHOWN)]))
    notes += unused(replications=replications) if method.by == "exact" else []
    # Threads would not help: an evaluation is mostly Python. Without a search, starting processes costs more.
    workers = jobs or (-1 if goal or method.by == "simulation" else 1)
    tasks = (functools.partial(_evaluate, study, each, goal, method, shown) for each in changes)
    rows = list(in_processes(tasks, workers, call_in_cbmlab))
    samples = pd.DataFrame([row for row in rows if row is not None])
    if 2 * len(samples) < len(rows):
        raise InputError(f"{study.name}: most draws give a model that cannot be evaluated; the fit needs more data.")
    figures = {name: central[name] for name in shown if name in central}
    return _summarise(study, goal, method, figures, samples, len(rows), notes)


def _check_request(draws: int | None, by: str | None, seed: int, replications: int | None, jobs: int | None) -> None:
    if draws is not None and not (isinstance(draws, int) and 8 <= draws <= MAX_DRAWS):
        raise InputError(f"draws is {show(draws)}; it must be a whole number from 8 to {MAX_DRAWS:,}.")
    check_way(by)
    check_request(seed, replications, None)
    WorkerOptions(jobs=jobs)


def _choose_method(
    study: Study, by: str | None, draws: int | None, seed: int, replications: int | None, names: tuple[str, ...]
) -> _Method:
    if by != "simulation":
        try:
            budget = Budget.for_each_of("the draws", draws or _DRAWS["exact"], insist=by == "exact")
            budget.measures(study.model, None, names or None)
            budget.require_enough()
            return _Method("exact", seed, names)
        except NoExactMethodError:
            if by == "exact":
                raise
    return _Method("simulation", seed, names, replications or simulate(study, seed=seed, jobs=1).replications)


def _draw(study: Study, records: Mapping[str, FitRecord], draws: int, seed: int) -> list[dict[str, Any]]:
    """Return the parameters of each draw. Different fits, and a fit's transitions, are independent."""
    widths = [len(fit.parameters) + sum(map(np.count_nonzero, fit.counts.values())) for fit in records.values()]
    points, columns = even_points(draws, max(int(sum(widths)), 1), seed), dict[str, Any]()
    for name, fit in records.items():
        centres = [
            _centre(study, f"uncertainty.{name}", *pair) for pair in zip(fit.parameters, fit.scales, strict=True)
        ]
        own, points = np.hsplit(points, [len(centres)])
        if centres:
            drawn = draw_parameters(centres, np.array(fit.covariance), fit.family, own)
            columns |= dict(zip(fit.parameters, drawn.T, strict=True))
        for sample in fit.resampled:
            if not isinstance(values := study.parameters.get(sample), list | tuple):
                raise InputError(f"uncertainty.{name} needs a list for {sample} in [parameters]; fit again.")
            columns[sample] = np.random.default_rng([seed, len(columns)]).choice(values, (draws, len(values)))
        for matrix, counts in fit.counts.items():
            own, points = np.hsplit(points, [int(np.count_nonzero(counts))])
            columns[matrix] = draw_transitions(np.array(counts), own)
    return [{name: column[draw].tolist() for name, column in columns.items()} for draw in range(draws)]


def _centre(study: Study, place: str, name: str, scale: Any) -> Parameter:
    value = study.parameters.get(name)
    low, high = {"root": (0, math.inf), "arcsine": (0, 1)}.get(scale, (-math.inf, math.inf))
    if isinstance(value, int | float) and math.isfinite(value) and low <= value <= high and (value or scale != "log"):
        return Parameter(name, value, scale)
    raise InputError(f"{place} needs a number for {name} in [parameters], as the fit wrote it; fit again.")


def _evaluate(
    study: Study, changes: Mapping[str, Any], goal: Goal | None, method: _Method, shown: list[str]
) -> dict[str, float] | None:
    """Return one draw's parameters, its measures under the study's policy, and its own best policy."""
    values = method.values(study, changes, shown)
    if values is None:
        return None
    row = {name: value for name, value in changes.items() if isinstance(value, float)}
    row |= values
    if goal is None:
        return row
    space, start = Space(goal.decisions), tuple(study.parameters[name] for name in goal.decisions)
    seen = {start: values}

    def judge(point: Point) -> Score:
        if point not in seen and (found := method.values(study, {**changes, **space.named(point)}, shown)):
            seen[point] = found
        return score(goal, seen.get(point))

    best = retune(space, judge, start, coarse=method.by == "simulation")
    outcome = {BEST: seen[best][goal.measure], REGRET: judge(start).loss - judge(best).loss}
    return row | space.named(best) | outcome | {_BROKEN: float(judge(start).violation > 0)}


def _summarise(
    study: Study,
    goal: Goal | None,
    method: _Method,
    central: Mapping[str, Estimate],
    samples: pd.DataFrame,
    draws: int,
    notes: list[str],
) -> Propagation:
    def spread(name: str, value: float) -> Estimate:
        tail = (1 - CONFIDENCE) / 2
        return Estimate(value, *np.nanquantile(samples[name], [tail, 1 - tail], method="hazen").tolist())

    if len(samples) < draws:
        notes.append(
            f"{draws - len(samples)} of the draws gave a model that could not be evaluated, and were left out."
        )
    if goal is not None:
        notes += _search_notes(goal, samples, method.by)
    elif study.goal is None:
        notes.append("The model has no [optimize] table, so no best policy was sought.")
    return Propagation(
        by=method.by,
        seed=method.seed,
        measures={name: spread(name, estimate.value) for name, estimate in central.items()},
        monte_carlo=dict(central) if method.by == "simulation" else {},
        goal=goal.measure if goal else None,
        decision={name: spread(name, float(study.parameters[name])) for name in (goal.decisions if goal else ())},
        regret=spread(REGRET, float(samples[REGRET].mean())) if goal else None,
        samples=samples.drop(columns=_BROKEN, errors="ignore"),
        notes=tuple(notes),
        terms=Terms.of(study),
    )


def _search_notes(goal: Goal, samples: pd.DataFrame, by: str) -> list[str]:
    notes = []
    for name, allowed in goal.decisions.items():
        if not allowed.integer and (share := samples[name].isin([allowed.low, allowed.high]).mean()) > 0.025:
            notes.append(f"In {share:.0%} of the draws the best {name} is at an end of its range, which cuts it short.")
    if broken := samples[_BROKEN].mean():
        notes.append(
            f"In {broken:.0%} of the draws the policy breaks a limit of [optimize]; the regret does not count that."
        )
    if by == "simulation":
        notes.append("Each draw's best policy comes from a short search on simulated values, so its interval is rough.")
    return notes
