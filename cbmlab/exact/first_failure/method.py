"""The reliability of a system, and the measures that follow from it."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import GRAINS, Grain, distinct, fitted
from cbmlab.exact.first_failure.parts import parts_in_series
from cbmlab.exact.first_failure.survivals import Curve, Survival, survival_of, survival_of_chain
from cbmlab.exact.method import Answer, refuse
from cbmlab.exact.modules.method import AIMS_OF_PHASES, USUAL_AIMS
from cbmlab.exact.systems.graph import chain_until_failure
from sim.model.graph import StateGraph
from sim.model.long_run import without_today
from sim.model.system import Model

MISSION, LIVES = "mission_reliability", ("mean_time_to_failure", "b10_life")
_BEYOND = 1.001  # a curve goes on past the horizon, since a failure exactly at the horizon counts
_JUST_AFTER = 1 + 1e-11
_MOST_EFFORT = 10.0  # very roughly in seconds


def with_first_failure(model: Model | StateGraph, found: Answer, horizon: float, wanted: Collection[str]) -> Answer:
    """Add the reliability if the method lacks it, and the measures of life if they are `wanted`, or say why not."""
    has_lives, measures, notes = bool(set(wanted) & set(LIVES)), dict(found.measures), list(found.notes)
    model = without_today(model) if math.isinf(horizon) and isinstance(model, Model) else model
    first = FirstFailure(model, horizon, thorough=has_lives or MISSION in wanted)
    try:
        with np.errstate(all="ignore"):
            if horizon < math.inf and MISSION not in measures:
                measures[MISSION] = first.mission_reliability()
            measures |= first.lives() if has_lives else {}
    except (NoExactMethodError, ArithmeticError) as obstacle:
        if horizon < math.inf and MISSION not in measures:
            notes.append(f"This method cannot give the mission reliability, since {obstacle}; simulate can.")
        elif isinstance(model, Model) and model.unit_count > 1:
            notes.append(
                f"The mean time to failure and the B10 life are left out, since {obstacle}; "
                "simulate with a horizon gives the reliability over time."
            )
    if first.error:
        notes.append(
            f"For the first failure, laws are put in phases. The estimated relative error is {first.error:.0e} at most."
        )
    effort = found.effort * (1.5 if MISSION in measures.keys() - found.measures.keys() else 1.0) + first.effort
    curve = first.reliability if MISSION in measures else None
    return replace(found, measures=measures, notes=tuple(notes), effort=effort, reliability=curve)


class FirstFailure:
    """Each question is answered, or else refused with the reason."""

    def __init__(self, model: Model | StateGraph, horizon: float, *, thorough: bool) -> None:
        self.model, self.horizon, self._thorough = model, horizon, thorough
        self.error = self.effort = 0.0  # of what is put in phases: the greatest relative error so far, and the seconds
        self._curves: dict[tuple[float, Grain], Curve] = {}

    @cached_property
    def _parts(self) -> list[tuple[Survival, int]]:
        if isinstance(self.model, StateGraph):
            chain, starts_up = chain_until_failure(self.model)
            return [(survival_of_chain(chain, starts_up=starts_up), 1)]
        found = []
        for part, count in parts_in_series(self.model):
            found.append((survival_of(part, self.horizon, thorough=self._thorough), count))
            self.effort += found[-1][0].effort
            if self.effort > _MOST_EFFORT:
                refuse("putting the laws of all its parts in phases would take too long")
        return found

    def mission_reliability(self) -> float:
        """Return the chance of no failure up to the horizon."""
        end = floats([self.horizon * _JUST_AFTER])

        def by_curve(part: Survival) -> float:
            return math.exp(
                -self._settled(lambda grain: part.curve(self.horizon * _BEYOND, grain).hazard(end), _in_chances)[0]
            )

        return math.prod((part.at(self.horizon) if part.at else by_curve(part)) ** count for part, count in self._parts)

    def reliability(self, times: Floats) -> Floats:
        """Return the chance of no failure up to each of some times within the horizon."""
        end = self.horizon * _BEYOND
        return self._settled(lambda grain: np.exp(-self._curve(end, grain).hazard(times * _JUST_AFTER)), lambda _: 1.0)

    def lives(self) -> dict[str, float]:
        """Return the mean time to failure and the B10 life, or whichever of them can be had."""
        (first, copies), *others = self._parts
        found: dict[str, float] = {}
        gone = min(part.gone() for part, _ in self._parts)
        if gone == 0:
            return dict.fromkeys(LIVES, 0.0)
        obstacle = None
        try:
            is_alone = first.mean is not None and copies == 1 and not others
            found[LIVES[0]] = first.mean() if first.mean and is_alone else self._by_curve(self._mean, gone)
        except NoExactMethodError as error:
            obstacle = error
        for end in (gone, found.get(LIVES[0], gone / 60) / 4):  # the second spares a long calendar
            with suppress(NoExactMethodError):
                found[LIVES[1]] = found[LIVES[1]] if LIVES[1] in found else self._by_curve(self._tenth, end)
        if obstacle and not found and gone < math.inf:
            raise obstacle
        return {name: value for name, value in found.items() if math.isfinite(value)}

    def _by_curve(self, read: Callable[[Curve, Grain], float], end: float) -> float:
        if not end < 1e200:
            refuse("the system may never fail")
        return float(self._settled(lambda grain: floats([read(self._curve(end * _BEYOND, grain), grain)]))[0])

    @staticmethod
    def _mean(curve: Curve, grain: Grain) -> float:
        mean = float(fitted(lambda times: np.exp(-curve.hazard(times)), curve.edges, grain).integrals[0])
        if math.exp(-curve.hazard(curve.edges[-1:])[0]) * curve.edges[-1] > 1e-7 * mean:
            refuse("the reliability has too long a tail")
        return mean

    @staticmethod
    def _tenth(curve: Curve, _: Grain) -> float:
        """Return the first time by which a tenth have failed."""
        edges = curve.edges
        for _round in range(8):
            passed = curve.hazard(edges) >= -math.log(0.9) * (1 - 1e-12)
            if passed[0] or not passed.any():
                return float(edges[0]) if passed[0] else refuse("the system may never fail")
            low, high = edges[passed.argmax() - 1], edges[passed.argmax()]
            edges = np.linspace(low, high, 65) if low else np.append(0.0, np.geomspace(high * 1e-12, high, 64))
        return float(edges[-1])

    def _curve(self, end: float, grain: Grain) -> Curve:
        if (end, grain) not in self._curves:
            curves = [(part.curve(end, grain), count) for part, count in self._parts]
            edges = distinct(np.concatenate([[0.0], *(curve.edges for curve, _ in curves)]))
            self._curves[end, grain] = Curve(
                lambda times: floats(sum(count * curve.hazard(times) for curve, count in curves)),
                np.append(edges[edges < end / _JUST_AFTER], end),
            )
        return self._curves[end, grain]

    def _settled(self, solve: Callable[[Grain], Floats], size: Callable[[Floats], Floats | float] = np.abs) -> Floats:
        """Refine until two answers agree."""
        in_phases = any(part.effort for part, _ in self._parts)
        aims = AIMS_OF_PHASES if in_phases else USUAL_AIMS
        fine, error = solve(GRAINS[0]), math.inf
        for grain in GRAINS[1:]:
            try:
                coarse, fine = fine, solve(grain)
            except NoExactMethodError:
                if error > aims.tolerance:
                    raise
                break
            errors = np.where((coarse == fine) | np.isinf(size(fine)), 0.0, np.abs((fine - coarse) / size(fine)))
            if (error := aims.error(float(errors.max()))) <= aims.aim:
                break
        if not error <= aims.tolerance:
            refuse(f"the reliability does not settle: its error is still about {error:.0e}")
        if in_phases:
            self.error = max(self.error, error)
        return fine


def _in_chances(hazards: Floats) -> Floats:
    """Return the size against which a hazard's error is judged: that of a reliability that is all but gone is moot."""
    return floats(np.where(hazards > 20, math.inf, hazards))
