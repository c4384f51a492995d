"""How a unit ages and fails while it is left alone: its stages, lives, wear and hazard, which compete."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from analytic.distributions import Distribution, Floats, floats
from analytic.first_passage import GammaProcess, WienerProcess, span_of
from analytic.hazard_readings import ON_TIME, over_readings
from analytic.mdp.multisets import Indices
from analytic.rounding import TOLERANCE
from analytic.wear_grid import shared_between, wear_moves
from cbmlab.exact.method import rate_of, refuse
from sim.model.component import Component, FailureMode, Stage
from sim.model.degradation import GammaWear, WienerWear
from sim.model.laws import NEVER
from sim.model.long_run import is_memoryless

_CLOCKS = ("time", "failure", "recovery")


class Conditions(NamedTuple):
    """Some conditions of a working unit, a row for each."""

    stage: Indices
    covariate: Indices
    wear: Floats  # a column for each process
    age: Floats

    @classmethod
    def of(cls, rows: Floats) -> "Conditions":
        """Split rows that hold the stage, the covariate's state, each wear and the age."""
        return cls(rows[:, 0].astype(np.intp), rows[:, 1].astype(np.intp), rows[:, 2:-1], rows[:, -1])


class Failure(NamedTuple):
    """Failures that have the same consequences."""

    hidden: bool
    repair: str  # its key
    stage: int | None  # in which they strike, where that matters


class Course(NamedTuple):
    """What becomes of some conditions (first axis) by some times (second axis), up to the first failure."""

    running: Floats  # the chance of each stage
    failed: Floats  # the chance of each failure so far
    readings: Floats  # their mean number


class Ageing:
    """The ways in which one component fails. Stages and constant failure rates form one Markov chain."""

    def __init__(self, component: Component, place: str) -> None:
        self.component, self.place, self.works = component, place, dict(component.jobs())
        self.stages = component.stages or (Stage(),)
        self.failures: list[Failure] = []
        self._generator = self._chain()
        self.lives: list[tuple[Distribution, int]] = [
            (mode.life, self._failure(mode, f"failure_modes.{name}"))
            for name, mode in component.modes.items()
            if not is_memoryless(mode.life)
        ]
        self.wears = {
            name: each for name, each in component.degradation.items() if isinstance(each, GammaWear | WienerWear)
        }
        self._worn_out = [self._failure(wear, f"degradation.{name}") for name, wear in self.wears.items()]
        self._struck = self._failure(None, "hazard") if component.hazard else None
        self.is_chain = not (self.lives or self.wears or component.hazard)
        self.fastest = float(-self._generator.diagonal().min())
        self.hidden = [index for index, failure in enumerate(self.failures) if failure.hidden]
        self.revealed = [index for index, failure in enumerate(self.failures) if not failure.hidden]

    def _chain(self) -> Floats:
        """Return the generator, with a last column for each failure that the chain leads to."""
        count, moves = len(self.stages), list[tuple[int, int, float]]()
        for at, stage in enumerate(self.stages):
            rates = {key: rate_of(getattr(stage, key), f"{self.place}.stages[{at}].{key}") for key in _CLOCKS}
            last = at == count - 1
            moves += [(at, at - 1, rates["recovery"])] * (at > 0) + [(at, at + 1, rates["time"])] * (not last)
            if rate := rates["failure"] + rates["time"] * last:
                moves.append((at, count + self._failure(None, "stages", at), rate))
            for name, mode in self.component.modes.items():
                if is_memoryless(mode.life) and mode.life != NEVER:
                    moves.append((at, count + self._failure(mode, f"failure_modes.{name}", at), 1 / mode.life.mean))
        generator = np.zeros((count + len(self.failures),) * 2)
        for start, end, rate in moves:
            generator[start, end] += rate
            generator[start, start] -= rate
        return generator

    def _failure(self, source: FailureMode | GammaWear | WienerWear | None, key: str, stage: int | None = None) -> int:
        """Return the number of the failure that a source leads to."""
        component = self.component
        repair = f"{key}.corrective" if source and source.corrective else "corrective"
        if repair not in self.works:
            refuse(f"{self.place}.corrective is missing")
        hidden, plan = component.hides(source.hidden if source else None), component.inspection
        renews = self.works[repair].effect.new
        ways = len(component.degradation) + len(component.modes) + len(component.given("stages", "hazard"))
        in_chain = not component.given("degradation", "hazard") and all(
            is_memoryless(each.life) for each in component.modes.values()
        )
        if not renews and not in_chain and (ways > 1 or getattr(source, "time_exponent", 0) != 1):
            refuse(f"{self.place}.{repair} does not make the unit new, so all that it leaves would have to be known")
        priced_by_stage = hidden and plan is not None and len(set(plan.cost)) > 1
        if priced_by_stage and stage is None:
            refuse(f"{self.place}.inspection.cost differs by stage, and {key} can fail the unit in any")
        failure = Failure(hidden, repair, stage if priced_by_stage or not renews else None)
        if failure not in self.failures:
            self.failures.append(failure)
        return self.failures.index(failure)

    def course(self, start: Conditions, times: Floats) -> Course:
        """Follow conditions over rising times from zero. Within a step, a failure is shared out by the hazards."""
        count = len(self.stages)
        chain = np.maximum(expm(times[:, None, None] * self._generator)[:, :count], 0.0).swapaxes(0, 1)[start.stage]
        causes = [(chain[..., :count].sum(axis=2), np.maximum(np.diff(chain[..., count:], axis=1), 0.0), 0)]
        causes += [(survival, np.ones((1, 1, 1)), failure) for survival, failure in self.survivals(start, times)]
        others = math.prod((survival for survival, _, _ in causes[1:]), start=np.ones(chain.shape[:2]))
        shares = np.zeros((len(start.age), len(times) - 1, len(self.failures)))
        for survival, parts, first in causes:
            hazard = np.maximum(-np.diff(np.log(np.maximum(survival, 1e-300)), axis=1), 0.0)[..., None] + 1e-200
            shares[..., first : first + parts.shape[2]] += hazard * _scaled(parts)
        alive = causes[0][0] * others
        lost = np.maximum(-np.diff(alive, axis=1), 0.0)[..., None] * _scaled(shares)
        failed = np.concatenate([np.zeros_like(lost[:, :1]), lost.cumsum(axis=1)], axis=1)
        return Course(chain[..., :count] * others[..., None], failed, self._readings(start, times, alive))

    def survivals(self, start: Conditions, times: Floats, with_wear: bool = True) -> Iterator[tuple[Floats, int]]:
        """Yield for each life, wear and hazard the chance that it alone spares the unit, and its failure."""
        for life, failure in self.lives:
            yield _outliving(life, start.age, times), failure
        for index, (wear, failure) in (
            enumerate(zip(self.wears.values(), self._worn_out, strict=True)) if with_wear else ()
        ):
            pairs, which = _distinct(start, index, wear)
            spans = floats([span_of(times, age, wear.time_exponent) for age in pairs[:, 1]])
            survival = process_of(wear).surviving(wear.margin - pairs[:, :1], np.maximum(spans, 1e-300))
            yield np.where(times > 0, survival, 1.0)[which], failure
        if self._struck is not None:
            yield self._covariates(start, times)[0], self._struck

    def law(self, start: Conditions, time: float, levels: list[Floats], ages: Floats) -> Floats:
        """Return the chance of working after `time`, at each node of the grid, in the order of a table's states."""
        count, times = len(self.stages), floats([time])
        factors = [np.maximum(expm(time * self._generator)[:count, :count], 0.0)[start.stage]]
        factors += [_outliving(life, start.age, times) for life, _ in self.lives]
        factors += [self._covariates(start, times)[1]] if self._struck is not None else []
        for index, (wear, nodes) in enumerate(zip(self.wears.values(), levels, strict=True)):
            pairs, which = _distinct(start, index, wear)
            spans = floats([span_of(time, age, wear.time_exponent) for age in pairs[:, 1]])
            factors.append(wear_moves(process_of(wear), wear.margin, nodes, pairs[:, 0], spans)[which])
        law = np.ones((len(start.age), 1))
        for factor in (*factors, shared_between(ages, start.age + time)):
            law = (law[:, :, None] * factor[:, None, :]).reshape(len(law), -1)
        return law

    def _covariates(self, start: Conditions, times: Floats) -> tuple[Floats, Floats]:
        """Return the survival under the hazard at each time, and the law of the covariate at the last."""
        hazard = self.component.hazard
        assert hazard is not None
        figures = hazard.shape, hazard.scale, hazard.multipliers(), hazard.joint_transitions(), hazard.interval
        ages, which = np.unique(start.age, return_inverse=True)
        survivals, laws = zip(*(over_readings(*figures, age, times) for age in ages.tolist()), strict=True)
        return floats(survivals)[which, start.covariate], floats(laws)[which, start.covariate]

    def _readings(self, start: Conditions, times: Floats, alive: Floats) -> Floats:
        hazard, counts = self.component.hazard, np.zeros_like(alive)
        for row, age in enumerate(start.age.tolist()) if hazard and hazard.reading_cost else ():
            assert hazard is not None
            passed = np.floor((age + times) / hazard.interval + ON_TIME).astype(np.intp)
            dates = np.arange(passed[0] + 1, passed[-1] + 1) * hazard.interval - age
            counts[row] = np.append(0.0, np.interp(dates, times, alive[row]).cumsum())[passed - passed[0]]
        return counts


def process_of(wear: GammaWear | WienerWear) -> GammaProcess | WienerProcess:
    """Return the mathematics of a wear, counted from new towards the threshold."""
    if isinstance(wear, GammaWear):
        return GammaProcess(shape_rate=wear.shape_rate, scale=wear.scale)
    return WienerProcess(drift=abs(wear.drift), sigma=wear.sigma)


def _distinct(start: Conditions, index: int, wear: GammaWear | WienerWear) -> tuple[Floats, Indices]:
    """Return the pairs of a level and an age that differ, and which each condition has."""
    pairs = np.column_stack([start.wear[:, index], start.age * (wear.time_exponent != 1)])
    distinct, which = np.unique(pairs, axis=0, return_inverse=True)
    return distinct, which.ravel()


def _outliving(life: Distribution, ages: Floats, times: Floats) -> Floats:
    """Return the survival from each age. A life that ends on a date has ended by then."""
    ends = (ages[:, None] + times) * (1 + TOLERANCE)
    with np.errstate(invalid="ignore"):
        gained = life.cumulative_hazard(ends) - life.cumulative_hazard(ages * (1 + TOLERANCE))[:, None]
    return floats(np.where(times > 0, np.nan_to_num(np.exp(-gained), nan=0.0), 1.0))


def _scaled(parts: Floats) -> Floats:
    return floats(parts / np.maximum(parts.sum(axis=-1, keepdims=True), 1e-300))
