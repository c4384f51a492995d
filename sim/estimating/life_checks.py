"""Checking the mean time to failure and the B10 life, by runs of their own that outlast the first failure."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from analytic.distributions import Floats
from analytic.errors import InputError
from sim.estimating.agreement import RESOLUTION, Check
from sim.estimating.estimate import Estimate
from sim.model.graph import StateGraph
from sim.model.long_run import without_today
from sim.model.system import Model
from sim.replications.first_failures import FirstFailures
from sim.replications.run_plans import simulator_for
from sim.replications.simulator import Engine

SHARE = 0.02  # of the false-alarm rate

_MEAN, _TENTH = "mean_time_to_failure", "b10_life"
_STEPS: dict[Engine, float] = {"compiled": 4e6, "simpy": 3e4}
_FEWEST, _MOST = 400, 20_000  # replications
_LENGTH = 16  # of a run, in mean times to failure
_ROUNDING = 1e-5


def check_lives(
    model: object, exact: Mapping[str, float], seed: int, engine: str, rate: float, *, from_new: bool
) -> tuple[dict[str, Check], list[str]]:
    """Return the checks, with this chance of a false alarm, and a note on what could not be checked."""
    wanted = {name: exact[name] for name in (_MEAN, _TENTH) if exact.get(name)}
    if not wanted or not isinstance(model, Model | StateGraph):
        return {}, []
    model = without_today(model) if from_new and isinstance(model, Model) else model
    times = _first_failures(
        model, _LENGTH * max(wanted.values()), seed, "compiled" if engine == "compiled" else "simpy"
    )
    found = {} if times is None else {_TENTH: _tenth(times, rate / 2)}
    if times is not None and np.isfinite(times).all():
        found[_MEAN] = _mean(times, rate / 2)
    checks = {name: _check(value, found[name]) for name, value in wanted.items() if name in found}
    left = " and ".join(name for name in wanted if name not in checks)
    return checks, [f"It would take runs too long to check {left}."] * bool(left)


def _first_failures(model: Model | StateGraph, horizon: float, seed: int, engine: Engine) -> Floats | None:
    """Return the times in order, from longer runs if the first have survivors."""
    times = None
    for length in (horizon, 8 * horizon):
        try:
            planned = simulator_for(model, length)
            simulator = FirstFailures(planned.model, planned.mechanics, planned.run)
            count = min(int(_STEPS[engine] / simulator.effort), _MOST)
            times = np.sort(simulator.times(seed, count, engine)) if count >= _FEWEST else times
        except InputError:
            break
        if times is None or np.isfinite(times).all():
            break
    return times


def _mean(times: Floats, rate: float) -> Estimate:
    """Widen the normal interval by the first Edgeworth term, since times to failure are skewed."""
    mean, spread, score = float(times.mean()), float(times.std(ddof=1)), float(-special.ndtri(rate / 2))
    skew = abs(float(np.mean((times - mean) ** 3))) / spread**3 if spread else 0.0
    error = spread / math.sqrt(len(times))
    margin = error * (score + skew * (2 * score**2 + 1) / (6 * math.sqrt(len(times))))
    return Estimate(mean, mean - margin, mean + margin, error)


def _tenth(times: Floats, rate: float) -> Estimate:
    """Bound the quantile by order statistics, which holds for any law."""
    below = special.bdtr(np.arange(len(times)), len(times), 0.1)
    low, high = np.searchsorted(below, [rate / 2, 1 - rate / 2])
    return Estimate(float(times[math.ceil(len(times) / 10) - 1]), float(times[low - 1]), float(times[high]))


def _check(exact: float, found: Estimate) -> Check:
    low, high = found.low or 0.0, found.high or 0.0
    if not low - _ROUNDING * exact <= exact <= high + _ROUNDING * exact:
        return Check(exact, found, "disagree")
    return Check(exact, found, "agree" if high - low <= 2 * RESOLUTION * exact else "inconclusive")
