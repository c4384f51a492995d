"""A Weibull hazard scaled by a monitored covariate, and replacement at a control limit (Makis and Jardine 1992)."""

import math
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.first_passage import span_of, time_of
from analytic.panels import gauss_panels
from analytic.rounding import TOLERANCE, exceeds

MAX_READINGS = 20_000
MAX_STATES = 16_384
MAX_ITERATIONS = 100
_NEGLIGIBLE = 1e-15


@dataclass(frozen=True)
class HazardCycle:
    """Expected values over one cycle, from new until failure or replacement."""

    failure_chance: float
    """Q in Makis and Jardine's notation."""
    running_time: float
    """Their W."""
    readings: float


@dataclass(frozen=True)
class Iteration:
    """One step of the Makis-Jardine iteration: a control limit d, and the cost rate φ(d) that it gives."""

    control_limit: float
    ages: tuple[float, ...]
    cycle: HazardCycle
    cost_rate: float


@dataclass(frozen=True, kw_only=True, eq=False)
class MonitoredUnit:
    """Parts in parallel, each with the hazard (shape/scale) (t/scale)^(shape-1) times its multiplier.

    `multipliers` has a row for each joint state of the covariates and a column for each part. The state starts
    as the first, and moves by `transitions` after every `interval`. With `restored`, failed parts work again
    from each reading on; otherwise they stay failed until the whole is replaced.
    """

    shape: float
    scale: float
    multipliers: Floats
    transitions: Floats
    interval: float
    restored: bool = False

    def cycle(self, ages: Floats, only_at_readings: bool = False) -> HazardCycle:
        """Return the cycle when the unit is replaced as soon as it has reached the age given for its state.

        The recursion runs forward over the readings, on the chance of each state with each set of failed parts.
        """
        if only_at_readings:
            ages = self.interval * np.maximum(np.ceil(ages / self.interval * (1 - TOLERANCE)), 1.0)
        chances = self._new()
        failure_chance = running_time = readings = 0.0
        for count in range(MAX_READINGS):
            age = count * self.interval
            read_again = ~exceeds((count + 1) * self.interval, ages)
            stops = np.where(read_again, self.interval, np.maximum(ages - age, 0.0))
            running_time += self._running_time(chances, age, stops)
            chances = self._aged(chances, self._exposure(stops, age))
            failure_chance += float(chances[:, -1].sum())
            chances[:, -1], chances[~read_again] = 0.0, 0.0
            readings += float(chances.sum())
            if chances.sum() < _NEGLIGIBLE:
                return HazardCycle(min(failure_chance, 1.0), running_time, readings)
            chances = self.transitions.T @ chances
        raise NoExactMethodError(f"a unit can outlast {MAX_READINGS:,} readings, which is more than it covers")

    def evaluate(self, control_limit: float, preventive_cost: float, failure_penalty: float) -> Iteration:
        """Return φ(d) = (C + K Q(d)) / W(d), for instant replacement when K times the hazard reaches d."""
        ages = replacement_ages(self.shape, self.scale, self.multipliers, control_limit / failure_penalty)
        cycle = self.cycle(ages)
        cost = preventive_cost + failure_penalty * cycle.failure_chance
        cost_rate = cost / cycle.running_time if cycle.running_time else math.inf
        return Iteration(control_limit, tuple(ages.tolist()), cycle, cost_rate)

    def iterate(self, control_limit: float, preventive_cost: float, failure_penalty: float) -> list[Iteration]:
        """Return the steps of d ← φ(d) from `control_limit` to the fixed point."""
        steps: list[Iteration] = []
        while len(steps) < MAX_ITERATIONS and 0 < control_limit < math.inf:
            steps.append(self.evaluate(control_limit, preventive_cost, failure_penalty))
            if math.isclose(steps[-1].cost_rate, control_limit, rel_tol=1e-10):
                return steps
            control_limit = steps[-1].cost_rate
        raise NoExactMethodError("the Makis-Jardine iteration does not settle")

    def _new(self) -> Floats:
        """Return chances with a row for each state and a column for each set of failed parts, as bits."""
        states, parts = self.multipliers.shape
        if not self.restored and states * 2**parts > MAX_STATES:
            raise NoExactMethodError(f"covariates and failed parts make over {MAX_STATES:,} states, which is its limit")
        chances = np.zeros((states, 2 if self.restored else 2**parts))
        chances[0, 0] = 1.0
        return chances

    def _exposure(self, times: Floats, age: float) -> Floats:
        """Return the baseline's cumulative hazard over further times."""
        return span_of(times / self.scale, age / self.scale, self.shape)

    def _aged(self, chances: Floats, exposures: Floats) -> Floats:
        """Let parts fail over an exposure for each state. The last column is the failure of the whole."""
        hazards = exposures[:, None] * self.multipliers
        failing, lasting = -np.expm1(-hazards), np.exp(-hazards)
        if self.restored:
            return floats(chances[:, :1] * np.stack([1.0 - failing.prod(axis=1), failing.prod(axis=1)], axis=1))
        chances = chances.copy()
        for part in range(hazards.shape[1]):
            by_part = chances.reshape(len(chances), 2**part, 2, -1)
            by_part[:, :, 1] += by_part[:, :, 0] * failing[:, part, None, None]
            by_part[:, :, 0] *= lasting[:, part, None, None]
        return chances

    def _running_time(self, chances: Floats, age: float, stops: Floats) -> float:
        """Integrate the chance that the whole still works, in each state up to its stop."""
        times, weights = gauss_panels([*self._knots(age), *stops], 0.0, stops.max())
        present = chances.any(axis=1)
        failing = -np.expm1(-self.multipliers[present, :, None] * self._exposure(times, age))
        if self.restored:
            failed = chances[present, :1] * failing.prod(axis=1)
        else:
            failed = chances[present, :, None]
            for part_failing in failing.transpose(1, 0, 2):
                working, broken = np.split(failed, 2, axis=1)
                failed = working * part_failing[:, None] + broken
            failed = failed[:, 0]
        working = chances[present].sum(axis=1, keepdims=True) - failed
        return float(((working * (times < stops[present, None])) @ weights).sum())

    def _knots(self, age: float) -> Floats:
        """Return times at which the exposure doubles, and for a new unit more towards zero, where it is not smooth."""
        least = (0.25 if age else 1e-6) / self.multipliers.max()
        exposures = least * 2.0 ** np.arange(math.log2(100.0 / self.multipliers.min() / least))
        knots = self.scale * time_of(exposures, age / self.scale, self.shape)
        return knots if age else np.append(knots, min(knots[-1], self.interval) * 0.25 ** np.arange(20))


def replacement_ages(shape: float, scale: float, multipliers: Floats, hazard_limit: float) -> Floats:
    """Return, for each row of `multipliers`, the first age at which the hazard reaches `hazard_limit`.

    A row holds exp(coefficient z) for each of the parts in parallel. The hazard is that of the whole, as if
    each part had always had its multiplier (Yahyatabar Arabi and Najafi 2017, eq. 7). The age is 0 if the
    limit is reached at once, and inf if it never is.
    """
    if math.isinf(hazard_limit):
        return np.full(len(multipliers), math.inf)
    rows, row_of_state = np.unique(np.sort(multipliers, axis=1), axis=0, return_inverse=True)
    log_limit = math.log(hazard_limit) + math.log(scale / shape)
    exposures = floats([_first_crossing(shape, row, log_limit) for row in rows])
    with np.errstate(over="ignore"):
        return floats(scale * np.exp(exposures / shape))[row_of_state.ravel()]


def _first_crossing(shape: float, multipliers: Floats, log_limit: float) -> float:
    """Return the logarithm of (age/scale)^shape at the crossing. Unlike parts make the hazard rise and fall."""
    near = np.arange(-math.log(multipliers[-1]) - 8.0, -math.log(multipliers[0]) + 8.0, 0.02)
    far = np.geomspace(0.02, 1000.0 * max(shape, 1.0), 60)
    grid = np.concatenate([near[0] - far[::-1], near, near[-1] + far])
    reached = _log_hazard(shape, multipliers, grid) >= log_limit
    if reached[0] or not reached.any():
        return -math.inf if reached[0] else math.inf
    for _ in range(10):
        first = int(reached.argmax())
        grid = np.linspace(grid[first - 1], grid[first], 65)
        reached = _log_hazard(shape, multipliers, grid) >= log_limit
        reached[0], reached[-1] = False, True
    return float(grid[reached.argmax()])


def _log_hazard(shape: float, multipliers: Floats, log_exposure: Floats) -> Floats:
    """Return the logarithm of the hazard over shape/scale. The multipliers are in rising order."""
    log_hazards = log_exposure[:, None] + np.log(multipliers)
    log_failed = np.where(log_hazards < -40, log_hazards, np.log(-np.expm1(-np.exp(log_hazards.clip(-40, 40)))))
    # Survival is taken relative to the strongest part's, so that old age does not underflow.
    log_working = -np.exp(log_exposure.clip(max=400.0))[:, None] * (multipliers - multipliers[0])
    earlier_failed = np.cumsum(log_failed, axis=1) - log_failed
    others_failed = log_failed.sum(axis=1, keepdims=True) - log_failed
    log_density = np.logaddexp.reduce(np.log(multipliers) + log_working + others_failed, axis=1)
    log_survival = np.logaddexp.reduce(log_working + earlier_failed, axis=1)
    return floats((1.0 - 1.0 / shape) * log_exposure + log_density - log_survival)
