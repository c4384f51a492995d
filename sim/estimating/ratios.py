"""Estimates of ratios from independent replications, in constant memory.

A measure is estimated by R = sum(x)/sum(y) over the replications, with the standard error that the delta method
gives: sd(x - R y)/(mean(y) sqrt(n)). Intervals are Student's, on the logit of a share and the log of an amount,
so they stay within the possible and allow for the skew of rare events.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from analytic.distributions import Floats
from sim.core.measures import Measure
from sim.core.world import TIME
from sim.estimating.estimate import CONFIDENCE, Estimate
from sim.replications.workers import Arrays, Sample

MOST_KEPT = 100_000  # replications whose values are kept for percentiles

_ALL = 1 - 1e-12  # a share that is 1 but for rounding
_MANY = 60


@dataclass(frozen=True)
class Ratio:
    """What the replications say about one measure, before any complement is taken."""

    measure: Measure
    value: float  # NaN if the denominator was always zero
    standard_error: float
    replications: int
    support: int  # how many replications had a numerator other than zero
    chances: int  # how many had a denominator other than zero
    exposure: float  # the sum of the denominators

    @property
    def is_unseen(self) -> bool:
        """Whether it was zero throughout, though the model allows otherwise."""
        return self.support == 0 and self.measure.possible

    @property
    def is_worth_showing(self) -> bool:
        """Whether it has a value, and either was seen or is one that every result holds."""
        return bool(self.support or self.measure.always) and not math.isnan(self.value)

    def bounds(self, confidence: float = CONFIDENCE) -> tuple[float, float]:
        """Return the interval, which is one-sided where every replication gave the same extreme."""
        value, kind, risk = self.value, self.measure.kind, 1 - confidence
        unseen_share = -math.expm1(math.log(risk) / max(self.chances, 1))
        if self.is_unseen and kind in ("share", "count"):
            return 0.0, unseen_share if kind == "share" else -math.log(risk) / self.exposure
        if kind == "share" and value >= _ALL:
            return min(value, 1 - unseen_share), 1.0
        counted = kind == "count" or (kind == "share" and TIME not in (self.measure.denominator or ()))
        if counted and 0 < 2 * self.support < min(self.chances, _MANY) and self.standard_error:
            events = (value / self.standard_error) ** 2  # a Poisson count would be this large, for its precision
            low, high = special.gammaincinv(events, risk / 2), special.gammainccinv(events + 1, risk / 2)
            return value * float(low) / events, _within(self.measure, value * float(high) / events)
        freedom = max(min(self.chances - 1, 2 * self.support), 1)
        margin = float(special.stdtrit(freedom, 1 - risk / 2)) * self.standard_error
        if kind == "signed" or value <= 0 or margin == 0:
            return value - margin, value + margin
        if kind == "share":
            centre, margin = special.logit(value), margin / (value * (1 - value))
            return min(value, float(special.expit(centre - margin))), max(value, float(special.expit(centre + margin)))
        factor = math.exp(min(margin / value, 50.0))
        return value / factor, value * factor

    def estimate(self, confidence: float = CONFIDENCE) -> Estimate:
        """Return the measure as it is reported. One replication gives no interval."""
        value = 1 - self.value if self.measure.complement else self.value
        if self.replications < 2:
            return Estimate(value)
        low, high = self.bounds(confidence)
        if self.measure.complement:
            low, high = 1 - high, 1 - low
        return Estimate(value, low, high, self.standard_error)


class Tally:
    """Running sums over replications. They are added strictly in order, so cutting up the work changes no digit."""

    def __init__(self, measures: list[Measure]) -> None:
        self.measures = measures
        self.count = self.events = self.cut_short = 0
        self._origin = np.zeros((2, len(measures)))  # the first replication, taken off the rest to save digits
        self._sums = np.zeros((7, len(measures)))  # of xx, xy, yy, x and y, and the counts of x and y other than 0
        self._spread = [index for index, measure in enumerate(measures) if measure.spread]
        self._kept = [np.empty((0, len(self._spread)))]

    def add(self, sample: Sample) -> None:
        """Take in the next replications."""
        above, below = sample.numerators, sample.denominators
        if self.count == 0:
            self._origin = np.array([above[0], below[0]])
        x, y = above - self._origin[0], below - self._origin[1]
        for row, terms in enumerate((x * x, x * y, y * y, x, y)):
            terms[0] += self._sums[row]
            self._sums[row] = terms.sum(axis=0)  # across a C-ordered array, NumPy adds row after row
        self._sums[-2:] += np.count_nonzero(above, axis=0), np.count_nonzero(below, axis=0)
        if self.count < MOST_KEPT:
            room = slice(MOST_KEPT - self.count)
            self._kept.append(above[room, self._spread] / below[room, self._spread].clip(min=1e-300))
        self.count += len(above)
        self.events += sample.events
        self.cut_short += sample.cut_short

    def ratios(self) -> dict[str, Ratio]:
        """Return every measure so far."""
        n = self.count
        xx, xy, yy, x, y, support, chances = self._sums
        above, below = np.where(support > 0, x + n * self._origin[0], 0.0), y + n * self._origin[1]
        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.where(below > 0, above / below, np.nan)
            squares = (xx - x * x / n) - 2 * values * (xy - x * y / n) + values**2 * (yy - y * y / n)
            squares[squares < 1e-13 * (xx + values**2 * yy)] = 0.0  # rounding, where x is a multiple of y
            errors = np.sqrt(squares * n / max(n - 1, 1)) / below
        return {
            measure.name: Ratio(measure, _within(measure, value), error, n, int(seen), int(tried), exposure)
            for measure, value, error, seen, tried, exposure in zip(
                self.measures, values.tolist(), errors.tolist(), support, chances, below.tolist(), strict=True
            )
        }

    def kept_values(self) -> dict[str, Floats]:
        """Return the value in each of the first replications, for the measures whose spread matters."""
        columns = zip((self.measures[index] for index in self._spread), np.vstack(self._kept).T, strict=True)
        return {measure.name: 1 - values if measure.complement else values for measure, values in columns}

    def state(self) -> Arrays:
        """Return all that `restore` needs."""
        counts = np.array([self.count, self.events, self.cut_short])
        return {"counts": counts, "origin": self._origin, "sums": self._sums, "kept": np.vstack(self._kept)}

    def restore(self, state: Arrays) -> None:
        """Go on from a saved state."""
        self.count, self.events, self.cut_short = state["counts"].tolist()
        self._origin, self._sums, self._kept = state["origin"], state["sums"], [state["kept"]]


def reported(ratios: Mapping[str, Ratio]) -> dict[str, Estimate]:
    """Return the measures that are worth showing, apart from the points of curves."""
    shown = {name: ratio for name, ratio in ratios.items() if ratio.is_worth_showing and ratio.measure.at_time is None}
    measures = {name: ratio.estimate() for name, ratio in shown.items()}
    capacity, downtime = measures.get("mean_capacity"), ratios.get("unavailability")
    if capacity is not None and downtime is not None and downtime.is_unseen and capacity.standard_error == 0:
        # A capacity that never fell is no more certain than the availability.
        measures["mean_capacity"] = replace(capacity, low=capacity.value * (1 - downtime.bounds()[1]))
    return measures


def relative_margin(estimate: Estimate, ratio: Ratio) -> float:
    """Return half an interval as a share of a ratio, which for availability is the unavailability."""
    if estimate.low is None or estimate.high is None:
        return math.inf
    half = (estimate.high - estimate.low) / 2
    return half and (half / abs(ratio.value) if ratio.value else math.inf)


def _within(measure: Measure, value: float) -> float:
    if measure.kind == "signed" or math.isnan(value):
        return value
    return min(max(value, 0.0), 1.0 if measure.kind == "share" else math.inf)
