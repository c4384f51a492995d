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
_MOST_STANDARD_ERRORS = 6.0
_PARTINGS = 10.0


class Twin(NamedTuple):
    """A simpler model, and what gives the exact values of its measures."""

    model: Any
    solve: Callable[[Collection[str]], Mapping[str, float]]


class Correction(NamedTuple):
    """What the pilot found."""

    means: Mapping[str, float]  # of the twin's measures that serve as controls
    slopes: Floats  # of each total (a column) on each control
    swings: Floats  # the greatest departure of each measure's numerator in one plain replication
    partings: Floats  # for each measure, the share of replications in which plant and twin differ


@dataclass(frozen=True)
class TwinnedSimulator(Simulator):
    """A row of totals is the plant's own, followed by the controls."""

    pair: tuple[Simulator, Simulator]  # plant and twin, as they were planned
    correction: Correction = field(compare=False, repr=False)

    @cached_property
    def fingerprint(self) -> str:
        return f"{self.uncorrected.fingerprint}-twin"

    @property
    def bulk(self) -> int:
        return self.uncorrected.bulk

    @property
    def effort(self) -> float:
        return 2 * super().effort

    @property
    def uncorrected(self) -> Simulator:
        """The runs of the plant alone."""
        return self._pair[0]

    def swings(self, count: int) -> Floats:
        """Until plant and twin have often parted ways, the spread says too little of what happens when they do."""
        return floats(self.correction.swings * np.exp(-count * self.correction.partings / _PARTINGS))

    def compile(self) -> None:
        self.uncorrected.compile()

    def replicate(self, seed: int, first: int, count: int, engine: Engine) -> Floats:
        totals, of_twin = (each.replicate(seed, first, count, engine) for each in self._pair)
        above, below = _terms(self._pair[1], of_twin, self.correction.means)
        return np.hstack([totals, above - floats(list(self.correction.means.values())) * below])

    def ratio_terms(self, totals: Floats, chosen: list[int] | None = None) -> tuple[Floats, Floats]:
        slopes = self.correction.slopes
        corrected, controls = totals[:, : slopes.shape[1]].copy(), totals[:, slopes.shape[1] :]
        for control, slope in zip(controls.T, slopes, strict=True):  # a matrix product's digits vary with its size
            corrected -= control[:, None] * slope
        return self.uncorrected.ratio_terms(corrected, chosen)

    def histories(self, totals: Floats) -> tuple[Floats, Floats]:
        return self.uncorrected.ratio_terms(totals[:, : self.correction.slopes.shape[1]])

    @cached_property
    def _pair(self) -> list[Simulator]:
        """Plant and twin, with any change that was made to the run since."""
        return [each if each.run == self.run else replace(each, run=self.run) for each in self.pair]

    @cached_property
    def _built(self) -> tuple[World, Setup]:
        return self.uncorrected._built


def pilot_count(simulator: Simulator) -> int:
    """Return how many replications the pilot takes."""
    return int(min(max(_PILOT_STEPS / simulator.effort, _FEWEST_PILOTED), _MOST_PILOTED))


class Pilot:
    """A short run of a plant and its twin. It refuses a twin in which too little happens."""

    def __init__(self, simulator: Simulator, twin: Twin, engine: Engine) -> None:
        self.plant, self._solve = simulator.with_run(keeps_step=True), twin.solve
        self._twin = same_runs(self.plant, twin.model)
        if self._twin.run != self.plant.run:
            raise InputError("the exact twin has no renewals to run between.")
        count = pilot_count(simulator)
        self.totals, of_twin = (each.replicate(_PILOT_SEED, 0, count, engine) for each in (self.plant, self._twin))
        self.plant.require_finished(self.totals)
        above, below = _terms(self._twin, of_twin, _CONTROLS)
        departures = _departures(above, below)
        is_useful = (np.count_nonzero(above, axis=0) >= _OFTEN) & (departures.std(0) > 1e-9 * above.mean(0))
        if not is_useful.any():
            raise InputError("too little happens in the exact twin.")
        self._names = [name for name, useful in zip(_CONTROLS, is_useful, strict=True) if useful]
        self._above, self._below, self._controls = (each[:, is_useful] for each in (above, below, departures))
        self._terms = self.plant.ratio_terms(self.totals)

    def unexplained(self) -> dict[str, float]:
        """Return the share of each measure's variance that the twin's luck leaves."""
        departures = _departures(*self._terms)
        left = departures - self._controls @ _slopes(self._controls, departures)
        shares = np.divide(left.var(0), departures.var(0), out=np.ones(left.shape[1]), where=departures.var(0) > 0)
        return dict(zip((measure.name for measure in self.plant.measures), shares.tolist(), strict=True))

    def corrected(self) -> TwinnedSimulator:
        """Solve the twin, and return runs that it corrects."""
        exact, plant, totals = self._solve(self._names), self.plant, self.totals
        means = {name: exact[name] for name in self._names}
        gaps = (self._above - floats(list(means.values())) * self._below).mean(axis=0)
        if (np.abs(gaps) > _MOST_STANDARD_ERRORS * self._controls.std(axis=0) / math.sqrt(len(totals))).any():
            raise InputError("the twin's simulation does not bear out its exact values.")
        slopes = _slopes(self._controls, np.where(_vary(totals), totals - totals.mean(axis=0), 0.0))
        correction = Correction(means, slopes, np.abs(_departures(*self._terms)).max(axis=0), self._partings())
        return TwinnedSimulator(plant.model, plant.mechanics, plant.run, (plant, self._twin), correction)

    def _partings(self) -> Floats:
        """A measure that is no control is taken to part as seldom as any control does."""
        measures, columns = self.plant.measures, _columns(self.plant, self._names)
        shares = (~np.isclose(self._terms[0][:, columns], self._above, rtol=1e-6, atol=0.0)).mean(axis=0)
        own = list(zip((measures[at].numerator for at in columns), shares.tolist(), strict=True))
        return floats([next((share for of, share in own if of == each.numerator), shares.min()) for each in measures])


def _vary(totals: Floats) -> NDArray[np.bool_]:
    is_often_seen = np.count_nonzero(totals, axis=0) >= _OFTEN
    return np.asarray(is_often_seen & (np.ptp(totals, axis=0) > 1e-9 * np.abs(totals[0])))


def _columns(simulator: Simulator, names: Collection[str]) -> list[int]:
    known = [measure.name for measure in simulator.measures]
    return [known.index(name) for name in names]


def _terms(simulator: Simulator, totals: Floats, names: Collection[str]) -> tuple[Floats, Floats]:
    simulator.require_finished(totals)
    return simulator.ratio_terms(totals, _columns(simulator, names))


def _departures(above: Floats, below: Floats) -> Floats:
    exposure = below.sum(axis=0)
    return floats(above - below * above.sum(axis=0) / np.where(exposure > 0, exposure, 1.0))


def _slopes(controls: Floats, responses: Floats) -> Floats:
    """Regress each column on the controls, which may repeat each other."""
    scales = controls.std(axis=0)
    return floats(np.linalg.pinv(controls / scales, rtol=1e-4) @ responses / scales[:, None])
