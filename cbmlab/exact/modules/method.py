"""Solving a model module by module, ever more finely until the error can be stated."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import GRAINS, Grain
from cbmlab.exact.chain.any_laws import require_few_memories
from cbmlab.exact.chain.fixed_times import with_endless_ticks
from cbmlab.exact.chain.method import markov_chain
from cbmlab.exact.haste import expect
from cbmlab.exact.method import Answer, refuse
from cbmlab.exact.modules.composing import Composition
from cbmlab.exact.modules.solving import naming, solver_of
from cbmlab.exact.modules.splitting import Split
from cbmlab.exact.modules.standby import reserves_of
from cbmlab.exact.ranking import Ranking
from cbmlab.exact.structure.composition import Service
from cbmlab.exact.structure.importance import ranking
from sim.model.system import Model

MAX_EFFORT = 30.0  # very roughly in seconds, for all the modules at one grain
SMALL_CHAIN = 1000  # states, up to which a model is not split
_SAMPLE = 1.0  # the effort from which that of the other modules is foretold
_MOST_NAMED = 4  # modules of one method


class Aims(NamedTuple):
    """Relative errors: that at which refining stops, the most that is let pass, and the least that is claimed."""

    aim: float
    tolerance: float
    least: float
    caution: float

    def error(self, change: float) -> float:
        """Return the error to state, given what the last refinement changed."""
        return max(self.caution * change, self.least)


# Phases may settle only like a power of their number, and their modes are settled no further than 1e-5.
USUAL_AIMS, AIMS_OF_PHASES = Aims(1e-6, 1e-5, 1e-9, 1.0), Aims(3e-5, 1e-4, 1e-5, 3.0)


def by_modules(model: Model, horizon: float) -> Answer:
    """Solve each module by the first method that fits it, and compose their courses."""
    split = Split(model)
    if len(split.modules[0].places) == len(split.modules) == 1 and model.unit_count > 1:
        _require_method_for_all(split.modules[0].model)
    with suppress(NoExactMethodError):
        whole = markov_chain(model, horizon, SMALL_CHAIN)
        return replace(whole, ranking=lambda: _ranking_if_possible(split, horizon))
    return Modules(split, horizon).answer()


def _require_method_for_all(model: Model) -> None:
    """Refuse a model that is one module, unless a method takes it that takes no whole system."""
    is_repaired = any(any(component.jobs()) for component in model.components.values())
    try:
        reserves_of(model) if model.teams and not is_repaired else require_few_memories(model)
    except NoExactMethodError as obstacle:
        refuse(f"all its units depend on each other, and {obstacle}")


class Modules:
    """A split model, with a method for each module."""

    def __init__(self, split: Split, horizon: float) -> None:
        model = split.model
        for name in model.spares.keys() - {name for module in split.modules for name in module.model.spares}:
            refuse(f"no work uses spares.{name}")
        self.service, self.horizon = Service(model, split.layout), horizon
        if self.service.varies and not math.isinf(horizon):
            refuse("it does not cover system.demand.profile")
        self.solvers = {module: solver_of(module, horizon) for module in split.modules}
        self.composition = cache(self._composition)

    def answer(self) -> Answer:
        """Return the measures of the whole horizon, or of the long run."""
        (found,) = self._refined(lambda composition: [composition.span])

        def by_period(ends: Sequence[float]) -> list[Mapping[str, float]]:
            return [each.measures for each in self._refined(lambda _: ends)]

        def availability(times: Floats) -> Floats:
            return self.composition(GRAINS[1], 0).availability(times)

        curve = None if any(solver.has_ticks for solver in self.solvers.values()) else availability
        return replace(found, ranking=self.ranking, by_period=by_period, availability=curve)

    def ranking(self) -> Ranking:
        """Rank the modules, by means over time. The cut sets have their chances at the horizon."""
        if any(solver.has_ticks for solver in self.solvers.values()):
            return Ranking()
        with np.errstate(all="ignore"):
            composition = self.composition(GRAINS[1], 0)
            samples = [] if composition.is_steady else list(composition.samples())
            last = composition.chances(floats([composition.span]))
            chances = {
                name: [{level: float(chance[0]) for level, chance in each.items()} for each in copies]
                for name, copies in last.items()
            }
            found = ranking(self.service, chances, samples=samples or None)
        # Modules in step are out together more often than the product of their means says.
        return Ranking(found.importance, notes=found.notes) if composition.is_long_run and samples else found

    def _composition(self, grain: Grain, ticks: int) -> Composition:
        solved, effort = {}, 0.0
        for module, solver in self.solvers.items():
            with naming(module):
                solved[module] = solver.solve(grain, ticks)
            if (effort := effort + solved[module].effort) > MAX_EFFORT:
                refuse(f"its {len(self.solvers):,} different modules would take too long")
            if effort > _SAMPLE:
                expect(2 * effort * len(self.solvers) / len(solved))  # all are solved twice or more
        in_step = [
            module
            for module, solver in self.solvers.items()
            if solver.keeps_step or 0 < solved[module].course.period < math.inf
        ]
        if sum(len(module.places) for module in in_step) + self.service.varies > 1:
            for module in (each for each in in_step if self.solvers[each].keeps_step or self.service.varies):
                refuse(f"{module.place} keeps step with other modules or the demand, and only its means are known")
        return Composition(self.service, solved, self.horizon, grain)

    def _refined(self, ends: Callable[[Composition], Sequence[float]]) -> list[Answer]:
        has_ticks = any(solver.has_ticks for solver in self.solvers.values())
        answers = cache(partial(self._answers, ends))
        fine, grain, error = answers(GRAINS[0], has_ticks), GRAINS[0], 0.0
        in_phases = any(solver.in_phases for solver in self.solvers.values())
        is_steady = self.composition(grain, has_ticks).is_steady and not in_phases
        aims = AIMS_OF_PHASES if in_phases else USUAL_AIMS
        for finer in () if is_steady else GRAINS[1:]:
            try:
                coarse, fine, grain = fine, answers(finer, has_ticks), finer
            except NoExactMethodError:
                if not 0 < error <= aims.tolerance:
                    raise
                break
            fine = [replace(each, effort=each.effort + coarse[0].effort) for each in fine]
            change, worst = _difference(coarse, fine)
            error = aims.error(change)
            if error <= aims.aim:
                break
            if finer is GRAINS[-1] and error > aims.tolerance:
                refuse(f"it does not settle: the error of {worst} is still about {error:.0e} of its value")
        if has_ticks:
            return with_endless_ticks(lambda ticks: answers(grain, ticks), error)
        found = (
            "Laws that are not exponential are put in phases"
            if in_phases
            else "The curves over time are found numerically"
        )
        note = f"{found}. The estimated relative error is {error:.0e} at most."
        return fine if is_steady else [replace(each, notes=(*each.notes, note)) for each in fine]

    def _answers(self, ends: Callable[[Composition], Sequence[float]], grain: Grain, ticks: int) -> list[Answer]:
        composition = self.composition(grain, ticks)
        periods, solved = composition.by_period(ends(composition)), composition.solved
        notes = tuple(dict.fromkeys(note for each in solved.values() for note in each.notes))
        effort = composition.effort + sum(each.effort for each in solved.values())
        return [
            Answer(
                _method(composition), measures, {level: share for level, share in shares if share}, notes, effort=effort
            )
            for measures, law in periods
            for shares in [zip(law.levels.tolist(), law.chances.tolist(), strict=True)]
        ]


def _ranking_if_possible(split: Split, horizon: float) -> Ranking:
    """Rank units that are independent, though one chain held them all."""
    if math.isinf(horizon) or split.model.unit_count == 1 or any(each.model.unit_count > 1 for each in split.modules):
        return Ranking()
    try:
        return Modules(split, horizon).ranking()
    except NoExactMethodError:
        return Ranking()


def _method(composition: Composition) -> str:
    """Name the method of each module."""
    labels: dict[str, Counter[str]] = defaultdict(Counter)
    for module, solved in composition.solved.items():
        labels[solved.method][module.label] += len(module.places)
    count = sum(each.total() for each in labels.values())
    if count == 1:
        return next(iter(labels)) + " over time" * (not composition.is_steady)

    def listed(names: Sequence[str]) -> str:
        return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)

    parts = [f"{listed(list(names))} by {method}" for method, names in labels.items()]
    when = "" if composition.is_steady else " over time"
    return f"{composition.service.structure.method}{when}, of {count:,} modules ({'; '.join(parts)})"


def _difference(coarse: Sequence[Answer], fine: Sequence[Answer]) -> tuple[float, str]:
    """Return the greatest relative change of a measure, and its name.

    What is tiny in one period beside another, or among the system's failures, is judged against a share of those.
    """
    greatest: dict[str, float] = defaultdict(float)
    for answer in fine:
        for name, value in answer.measures.items():
            greatest[name] = max(greatest[name], value)
    errors = [(0.0, "")]
    for one, other in zip(coarse, fine, strict=True):
        for name in one.measures.keys() | other.measures.keys():
            before, after = one.measures.get(name, 0.0), other.measures.get(name, 0.0)
            size = max(after, before, 1e-2 * greatest["failure_frequency" if name[:12] == "criticality." else name])
            errors.append((abs(after - before) / size if size > 1e-250 else 0.0, name))
    return max(errors)
