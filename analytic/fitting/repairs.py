"""Repeated failures of repaired units: the power-law process, and Kijima's (1989) virtual ages.

A unit of virtual age v has the hazard (shape/scale) (v/scale)^(shape-1). After running for x, a repair leaves the
age v + x (minimal), v + q x (Kijima I) or q (v + x) (Kijima II).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import signal, special

from analytic.distributions import Floats, floats
from analytic.fitting.hazards import Spells, weibull_log_likelihood
from analytic.fitting.maximum import FEW_EVENTS, Maximum, NoFitError, Parameter, maximise

REPAIRS = ("minimal", "kijima-1", "kijima-2")


@dataclass(frozen=True)
class Histories:
    """Runs from one event to the next, in order. `first` marks where a unit, or its life after a renewal, begins."""

    start: Floats
    end: Floats
    failed: NDArray[np.bool_]
    first: NDArray[np.bool_]

    @cached_property
    def openers(self) -> NDArray[np.intp]:
        """For each run, the first run of its history."""
        return np.flatnonzero(self.first).take(np.cumsum(self.first) - 1)

    @property
    def last(self) -> NDArray[np.bool_]:
        """Where a history ends."""
        return np.append(self.first[1:], True)

    def spells(self, repair: str, share: float = 1.0) -> Spells:
        """Return the runs in virtual age. No repair is assumed before a history opens."""
        lengths, entry = self.end - self.start, self.start[self.openers]
        if repair == "kijima-2":
            # One filter runs over all histories; what it carries into each is then swapped for the entry age.
            carried = signal.lfilter([0.0, share], [1.0, -share], lengths)
            fading = share ** (np.arange(len(lengths)) - self.openers)
            ages = np.maximum(carried + fading * (entry - carried[self.openers]), 0.0)
        else:
            ages = entry + share * (self.start - entry)
        return Spells(ages, ages + lengths, floats(self.failed), np.ones(len(ages)), np.empty((len(ages), 0)))


def fit_repairs(histories: Histories, repair: str, held: Mapping[str, float] | None = None) -> Maximum:
    """Fit one of `REPAIRS`, with some parameters `held`. Kijima's q is named `age_kept`."""
    failures = int(histories.failed.sum())
    held = held or {}
    if histories.end[histories.failed].min() >= histories.end.max() and "shape" not in held:
        raise NoFitError("every failure came at the greatest age seen, so the data show no trend to fit")
    mean_run = float((histories.end - histories.start).sum()) / failures
    guesses, few = [Parameter("shape", 1.0), Parameter("scale", mean_run)], failures < FEW_EVENTS
    spells = histories.spells("minimal")
    minimal = maximise(
        lambda values: weibull_log_likelihood(spells, values[0], values[1]),
        guesses,
        profile=few,
        held={name: value for name, value in held.items() if name != "age_kept"},
    )
    if repair == "minimal":
        return minimal
    if histories.first.all():
        raise NoFitError("no unit was watched after a repair")
    starts = [(guesses, 0.03), (guesses, 0.5), (list(minimal.parameters), 0.999)]  # q often has several peaks
    found = maximise(
        lambda values: weibull_log_likelihood(histories.spells(repair, values[2]), values[0], values[1]),
        *([*start, Parameter("age_kept", share, "arcsine")] for start, share in starts),
        profile=few,
        held=held,
    )
    if found.values["shape"] < 1 and (histories.failed & (histories.end == histories.start)).any():
        raise NoFitError("failures at one instant make the likelihood of a falling hazard unbounded")
    return found


def fit_counts(periods: Spells, held: Mapping[str, float] | None = None) -> Maximum:
    """Fit the power-law process to the number of failures in each period, which is Poisson. `failed` holds them."""
    failures, some = float(periods.failed.sum()), periods.failed > 0
    constant = float(special.gammaln(periods.failed + 1).sum())

    def log_likelihood(values: Floats) -> float:
        means = (periods.end / values[1]) ** values[0] - (periods.start / values[1]) ** values[0]
        return float(periods.failed[some] @ np.log(means[some]) - means.sum() - constant)

    guesses = [Parameter("shape", 1.0), Parameter("scale", float((periods.end - periods.start).sum()) / failures)]
    return maximise(log_likelihood, guesses, profile=failures < FEW_EVENTS, held=held)


def laplace_test(histories: Histories) -> tuple[float, float] | None:
    """Return Laplace's score, positive if failures come ever faster, and its two-sided p-value.

    At a constant rate, failures fall uniformly within each history. One that closes its history says nothing.
    """
    history = np.cumsum(histories.first) - 1
    opens, closes = histories.start[histories.first][history], histories.end[histories.last][history]
    inside = histories.failed & ~histories.last
    variance = np.sum((closes - opens)[inside] ** 2) / 12
    if variance == 0:
        return None
    score = float(np.sum((histories.end - (opens + closes) / 2)[inside]) / math.sqrt(variance))
    return score, float(2 * special.ndtr(-abs(score)))


def expected_mean_count(histories: Histories, repair: str, values: dict[str, float], ages: Floats) -> Floats:
    """Return the mean number of failures by each age that the fit expects of the units then at risk."""
    spells = histories.spells(repair, values.get("age_kept", 1.0))
    hazards, exposures = [], []
    for age in ages:
        run = np.clip(age, histories.start, histories.end) - histories.start
        hazards.append(np.sum(((spells.start + run) / values["scale"]) ** values["shape"]))
        exposures.append(run.sum())
    rates = np.diff(hazards) / np.maximum(np.diff(exposures), 1e-300)
    return floats(np.cumsum([0.0, *(rates * np.diff(ages))]))
