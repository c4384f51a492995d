"""Runs beside an exact twin: a control variate (Lavenberg and Welch 1981).

The twin meets the same luck as the plant, and its means are known. So its departures from them, which average zero,
tell how lucky a replication was, and that luck is taken off the plant's totals. How much to take off is learnt from a
pilot with a seed of its own, which leaves the estimates unbiased.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats, floats
from analytic.errors import InputError
from sim.core.setup import Setup
from sim.core.world import World
from sim.replications.run_plans import same_runs
from sim.replications.simulator import Engine, Simulator

_CONTROLS = ("unavailability", "cost_rate", "failure_frequency")
_PILOT_SEED = -4  # no user's seed
_PILOT_STEPS, _FEWEST_PILOTED, _MOST_PILOTED = 2e5, 60, 4000
_OFTEN = 30  # replications of the pilot in which a total must show, to be corrected or to correct others
_LEAST_EXPLAINED = 0.6  # of the variance of a main measure
_MOST_STANDARD_ERRORS = 6.0
_PARTINGS = 10.0


class Correction(NamedTuple):
    """What the pilot found."""

    means: Mapping[str, float]  # of the twin's measures that serve as controls
    slopes: Floats  # of each total (a column) on each control
    swings: Floats  # the greatest departure of each measure's numerator in one plain replication
    parting: float  # the share of replications in which plant and twin differ


@dataclass(frozen=True)
class TwinnedSimulator(Simulator):
    """A row of totals is the plant's own, followed by the controls."""

    planned: Simulator
    twin: Any
    correction: Correction = field(compare=False, repr=False)

    @property
    def estimator(self) -> str:
        return "twin"

    @cached_property
    def fingerprint(self) -> str:
        return f"{self.uncorrected.fingerprint}-twin"

    @property
    def bulk(self) -> int:
        return self.uncorrected.bulk

    @property
    def effort(self) -> float:
        return 2 * super().effort

    def swings(self, count: int) -> Floats:
        """Until plant and twin have often parted ways, the spread says too little of what happens when they do."""
        return self.correction.swings * math.exp(-count * self.correction.parting / _PARTINGS)

    def compile(self) -> None:
        self.uncorrected.compile()

    def replicate(self, seed: int, first: int, count: int, engine: Engine) -> Floats:
        totals, of_twin = (each.replicate(seed, first, count, engine) for each in (self.uncorrected, self._twin))
        above, below = _terms(self._twin, of_twin, self.correction.means)
        return np.hstack([totals, above - floats(list(self.correction.means.values())) * below])

    def ratio_terms(self, totals: Floats, chosen: list[int] | None = None) -> tuple[Floats, Floats]:
        slopes = self.correction.slopes
        corrected, controls = totals[:, : slopes.shape[1]].copy(), totals[:, slopes.shape[1] :]
        for control, slope in zip(controls.T, slopes, strict=True):  # a matrix product's digits vary with its size
            corrected -= control[:, None] * slope
        return self.uncorrected.ratio_terms(corrected, chosen)

    @cached_property
    def uncorrected(self) -> Simulator:
        """The plain runs, with any change that was made to the run since."""
        return self.planned if self.planned.run == self.run else replace(self.planned, run=self.run)

    @cached_property
    def _twin(self) -> Simulator:
        return Simulator(self.twin, self.mechanics, self.run)

    @cached_property
    def _built(self) -> tuple[World, Setup]:
        return self.uncorrected._built


def pilot_count(simulator: Simulator) -> int:
    """Return how many replications the pilot takes."""
    return int(min(max(_PILOT_STEPS / simulator.effort, _FEWEST_PILOTED), _MOST_PILOTED))


def twinned(
    simulator: Simulator, twin: Any, solve: Callable[[Collection[str]], Mapping[str, float]], engine: Engine
) -> Simulator:
    """Return runs that are corrected by a twin, whose measures `solve` gives; or refuse a twin that tells little."""
    other, count = same_runs(simulator, twin), pilot_count(simulator)
    if other.run != simulator.run:
        raise InputError("the exact twin has no renewals to run between.")
    totals, of_twin = (each.replicate(_PILOT_SEED, 0, count, engine) for each in (simulator, other))
    names = _often_seen(other, of_twin)
    above, below = _terms(other, of_twin, names)
    controls, main = _departures(above, below), _departures(*_terms(simulator, totals, _CONTROLS[:2]))
    left = main - controls @ _slopes(controls, main)
    if not (left.var(axis=0) < (1 - _LEAST_EXPLAINED) * main.var(axis=0)).any():
        raise InputError("the exact twin's luck tells too little of the plant's.")

    exact = solve(names)
    means = {name: exact[name] for name in names}
    gaps = (above - floats(list(means.values())) * below).mean(axis=0)
    if (np.abs(gaps) > _MOST_STANDARD_ERRORS * controls.std(axis=0) / math.sqrt(count)).any():
        raise InputError("the twin's simulation does not bear out its exact values.")
    slopes = _slopes(controls, np.where(_vary(totals), totals - totals.mean(axis=0), 0.0))
    swings = np.abs(_departures(*simulator.ratio_terms(totals))).max(axis=0)
    parting = (~np.isclose(_terms(simulator, totals, names)[0], above, rtol=1e-6, atol=0.0)).mean(axis=0).min()
    correction = Correction(means, slopes, swings, float(parting))
    return TwinnedSimulator(simulator.model, simulator.mechanics, simulator.run, simulator, twin, correction)


def _often_seen(simulator: Simulator, totals: Floats) -> list[str]:
    above, below = _terms(simulator, totals, _CONTROLS)
    is_useful = (np.count_nonzero(above, axis=0) >= _OFTEN) & (_departures(above, below).std(0) > 1e-9 * above.mean(0))
    if not is_useful.any():
        raise InputError("too little happens in the exact twin.")
    return [name for name, useful in zip(_CONTROLS, is_useful, strict=True) if useful]


def _vary(totals: Floats) -> NDArray[np.bool_]:
    is_often_seen = np.count_nonzero(totals, axis=0) >= _OFTEN
    return np.asarray(is_often_seen & (np.ptp(totals, axis=0) > 1e-9 * np.abs(totals[0])))


def _terms(simulator: Simulator, totals: Floats, names: Collection[str]) -> tuple[Floats, Floats]:
    simulator.require_finished(totals)
    known = [measure.name for measure in simulator.measures]
    return simulator.ratio_terms(totals, [known.index(name) for name in names])


def _departures(above: Floats, below: Floats) -> Floats:
    exposure = below.sum(axis=0)
    return floats(above - below * above.sum(axis=0) / np.where(exposure > 0, exposure, 1.0))


def _slopes(controls: Floats, responses: Floats) -> Floats:
    """Regress each column on the controls, which may repeat each other."""
    scales = controls.std(axis=0)
    return floats(np.linalg.pinv(controls / scales, rtol=1e-4) @ responses / scales[:, None])
