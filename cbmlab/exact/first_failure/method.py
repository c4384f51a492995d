"""The reliability of a system, and the measures that follow from it."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from analytic.courses.piecewise import GRAINS, Grain, distinct, fitted
from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from cbmlab.exact.first_failure.parts import parts_in_series
from cbmlab.exact.first_failure.survivals import Curve, Survival, survival_of, survival_of_chain
from cbmlab.exact.method import refuse
from cbmlab.exact.modules.method import AIM, TOLERANCE
from cbmlab.exact.systems.graph import chain_until_failure
from sim.model.graph import StateGraph
from sim.model.system import Model

LIVES = ("mean_time_to_failure", "b10_life")
MAX_STATES = 2500  # of one part
_BEYOND = 1.001  # a curve goes on past the horizon, since a failure exactly at the horizon counts
_JUST_AFTER = 1 + 1e-11


class FirstFailure:
    """Each question is answered, or else refused with the reason."""

    def __init__(self, model: Model | StateGraph, horizon: float) -> None:
        self.model, self.horizon = model, horizon
        self._curves: dict[tuple[float, Grain], Curve] = {}

    @cached_property
    def _parts(self) -> list[tuple[Survival, int]]:
        if isinstance(self.model, StateGraph):
            chain, starts_up = chain_until_failure(self.model)
            return [(survival_of_chain(chain, starts_up=starts_up), 1)]
        return [(survival_of(part, self.horizon, MAX_STATES), count) for part, count in parts_in_series(self.model)]

    def mission_reliability(self) -> float:
        """Return the chance of no failure up to the horizon."""
        end = floats([self.horizon * _JUST_AFTER])

        def by_curve(part: Survival) -> float:
            return math.exp(
                -_settled(lambda grain: part.curve(self.horizon * _BEYOND, grain).hazard(end), _in_chances)[0]
            )

        return math.prod((part.at(self.horizon) if part.at else by_curve(part)) ** count for part, count in self._parts)

    def reliability(self, times: Floats) -> Floats:
        """Return the chance of no failure up to each of some times within the horizon."""
        end = self.horizon * _BEYOND
        return _settled(lambda grain: np.exp(-self._curve(end, grain).hazard(times * _JUST_AFTER)), lambda _: 1.0)

    def lives(self) -> dict[str, float]:
        """Return the mean time to failure and the B10 life, or whichever of them can be had."""
        (first, copies), *others = self._parts
        found: dict[str, float] = {}
        gone = min(part.gone() for part, _ in self._parts)
        if gone == 0:
            return dict.fromkeys(LIVES, 0.0)
        with suppress(NoExactMethodError):
            is_alone = first.mean is not None and copies == 1 and not others
            found[LIVES[0]] = first.mean() if first.mean and is_alone else self._by_curve(self._mean, gone)
        for end in (gone, found.get(LIVES[0], gone / 60) / 4):  # the second spares a long calendar
            with suppress(NoExactMethodError):
                found[LIVES[1]] = found[LIVES[1]] if LIVES[1] in found else self._by_curve(self._tenth, end)
        return {name: value for name, value in found.items() if math.isfinite(value)}

    def _by_curve(self, read: Callable[[Curve, Grain], float], end: float) -> float:
        if not end < 1e200:
            refuse("the system may never fail")
        return float(_settled(lambda grain: floats([read(self._curve(end * _BEYOND, grain), grain)]))[0])

    @staticmethod
    def _mean(curve: Curve, grain: Grain) -> float:
        mean = float(fitted(lambda times: np.exp(-curve.hazard(times)), curve.edges, grain).integrals[0])
        if math.exp(-curve.hazard(curve.edges[-1:])[0]) * curve.edges[-1] > AIM / 10 * mean:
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


def _in_chances(hazards: Floats) -> Floats:
    """Return the size against which a hazard's error is judged: that of a reliability that is all but gone is moot."""
    return floats(np.where(hazards > 20, math.inf, hazards))


def _settled(solve: Callable[[Grain], Floats], size: Callable[[Floats], Floats | float] = np.abs) -> Floats:
    """Refine until two answers agree."""
    fine = solve(GRAINS[0])
    for grain in GRAINS[1:]:
        coarse, fine = fine, solve(grain)
        change = np.where((coarse == fine) | np.isinf(size(fine)), 0.0, np.abs(fine - coarse))
        if (change <= (TOLERANCE if grain is GRAINS[-1] else AIM) * size(fine)).all():
            return fine
    return refuse("the reliability does not settle")
