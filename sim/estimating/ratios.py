"""Estimates of ratios from independent replications, in constant memory.

A measure is estimated by R = sum(x)/sum(y) over the replications, with the standard error that the delta method
gives: sd(x - R y)/(mean(y) sqrt(n)). Intervals are Student's, on the logit of a share and the log of an amount,
so they stay within the possible. They are then widened, never narrowed: for the skew of the replications, for events
that were hardly seen, and for any drift that outlasted the warm-up.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from analytic.distributions import Floats
from analytic.errors import InputError
from sim.core.contingencies import Contingency, Sightings
from sim.core.measures import Measure
from sim.core.world import TIME
from sim.estimating.doubts import Doubt, doubts_about, reach
from sim.estimating.estimate import CONFIDENCE, Estimate
from sim.estimating.moments import Moments
from sim.model.safety import SAFETY_MEASURES
from sim.replications.simulator import Simulator
from sim.replications.workers import Arrays, Sample

MOST_KEPT = 100_000  # replications whose values are kept for percentiles
_MOST_VALUES_KEPT = 5_000_000  # which a forecast of many periods reaches sooner

_ALL = 1 - 1e-12  # a share that is 1 but for rounding
_MANY = 60
_WIDEST_LOG = 50.0
_UNSEEN_SWINGS = 1.9  # in a standard error, so that the margin holds the Poisson bound on a count of none
_NOTABLE = 1.25  # a margin this many times what the standard error gives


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
    skew: float = 0.0  # of the estimate: near 1 or -1 if a single replication makes the whole error
    doubts: Sequence[Doubt] = ()
    drift: float = 0.0  # the value less that of an early stretch, where the warm-up proved too short

    @property
    def is_unseen(self) -> bool:
        """Whether it was zero throughout, though the model allows otherwise."""
        return self.support == 0 and self.measure.possible

    @property
    def is_worth_showing(self) -> bool:
        """Whether it has a value, and either was seen or is one that every result holds."""
        return bool(self.support or self.measure.always) and not math.isnan(self.value)

    @property
    def main_doubt(self) -> Contingency | None:
        """The event that was seen too little, if allowing for any widens the interval by much."""
        plain = self.margin()
        reaches = (reach(plain, self.doubts, side, 1 - CONFIDENCE) for side in (1, -1))
        margin, cause = max(reaches, key=lambda each: each.margin)
        return cause if margin > max(_NOTABLE * plain, 1e-6 * abs(self.value)) else None

    def margin(self, confidence: float = CONFIDENCE) -> float:
        """Return the margin that the standard error alone gives."""
        freedom = max(min(self.chances - 1, 2 * self.support), 1)
        return float(special.stdtrit(freedom, (1 + confidence) / 2)) * self.standard_error

    def bounds(self, confidence: float = CONFIDENCE) -> tuple[float, float]:
        """Return the interval, which is one-sided where every replication gave the same extreme."""
        risk = 1 - confidence
        plain, student = self._plain_bounds(risk), self._student(risk)
        ends = []
        for side, end in zip((-1, 1), plain, strict=True):
            added = max(reach(student, self.doubts, side, risk).margin - student, self._for_skew(side, risk))
            if side < 0 < self.value and self.measure.kind != "signed":
                end *= self.value / (self.value + added)  # what was seen cannot be zero
            elif added:
                end = side * max(side * end, side * self.value + student + added)
            end = side * max(side * end, side * self.value + self._for_a_fluke(side, risk))
            ends.append(_within(self.measure, end + side * max(side * self.drift, 0.0)))
        return ends[0], ends[1]

    def estimate(self, confidence: float = CONFIDENCE) -> Estimate:
        """Return the measure as it is reported. One replication gives no interval."""
        if not math.isfinite(self.standard_error + self.value) and self.chances and self.exposure:
            raise InputError(
                f"{self.measure.name} is too large to be added up. Write the costs, times or capacities in a larger "
                "unit."
            )
        value = 1 - self.value if self.measure.complement else self.value
        if self.replications < 2:
            return Estimate(value)
        low, high = self.bounds(confidence)
        if self.measure.complement:
            low, high = 1 - high, 1 - low
        return Estimate(value, low, high, self.standard_error)

    def _plain_bounds(self, risk: float) -> tuple[float, float]:
        value, kind = self.value, self.measure.kind
        unseen_share = -math.expm1(math.log(risk) / max(self.chances, 1))
        if self.is_unseen and kind in ("share", "count"):
            return 0.0, unseen_share if kind == "share" else -math.log(risk) / self.exposure
        if kind == "share" and value >= _ALL:
            return min(value, 1 - unseen_share), 1.0
        if self._is_small_count:
            low, high = _poisson_factors(self._events, risk)
            return value * low, _within(self.measure, value * high)
        margin = self.margin(1 - risk)
        if kind == "signed" or value <= 0 or margin == 0:
            return value - margin, value + margin
        margin /= value * (1 - value) if kind == "share" else value
        below, above = (min(margin, most) for most in self._widest_logs(risk))
        if kind == "share":
            centre = special.logit(value)
            return min(value, float(special.expit(centre - below))), max(value, float(special.expit(centre + above)))
        return value * math.exp(-below), value * math.exp(above)

    def _widest_logs(self, risk: float) -> tuple[float, float]:
        """Return how far the log of a value may be off, below and above, if it is made of a few sightings.

        Student's tails, put into an exponent, would give factors of billions. The number of sightings is Poisson's,
        and their mean size is the model's to judge, in the doubts; where it does not, sizes are taken as exponential.
        """
        if not 0 < 2 * self.support < min(self.chances, _MANY):
            return _WIDEST_LOG, _WIDEST_LOG
        events = max(min(self._events, self.support), 1.0)
        if any(doubt.event.seen and doubt.size > 0 for doubt in self.doubts):
            low, high = _poisson_factors(events, risk)
        else:
            low = float(special.fdtri(2 * events, 2 * events, risk / 2))
            high = float(special.fdtri(2 * events + 2, 2 * events, 1 - risk / 2)) * (events + 1) / events
        return -math.log(low), math.log(high)

    @property
    def _events(self) -> float:
        """The Poisson count that would have the same precision."""
        return (self.value / self.standard_error) ** 2

    def _for_skew(self, side: int, risk: float) -> float:
        """Return what the long side needs beyond Student's margin: Hall's transformation, to the second order."""
        skew, z = side * self.skew, -float(special.ndtri(risk / 2))
        if skew <= 0 or self._is_small_count:
            return 0.0
        return self.standard_error * skew * ((2 * z * z + 1) / 6 + skew * (z + 5 * z**3 / 3) / 9)

    def _for_a_fluke(self, side: int, risk: float) -> float:
        """Return the least margin of the short side, taking the error for that of a Poisson count with this skew."""
        if side * self.skew >= 0 or self._is_small_count:
            return 0.0
        events = max(abs(self.skew), 1e-3) ** -2
        return self.standard_error * (events - float(special.gammaincinv(events, risk / 2))) / math.sqrt(events)

    def _student(self, risk: float) -> float:
        return float(special.stdtrit(max(self.chances - 1, 1), 1 - risk / 2)) * self.standard_error

    @property
    def _is_small_count(self) -> bool:
        kind = self.measure.kind
        counted = kind == "count" or (kind == "share" and TIME not in (self.measure.denominator or ()))
        return counted and 0 < 2 * self.support < min(self.chances, _MANY) and self.standard_error > 0


class Tally:
    """Running sums over replications. They are added strictly in order, so cutting up the work changes no digit.

    Given the simulator, and samples from batches that `watch`, its ratios allow for what was hardly seen.
    """

    def __init__(self, measures: list[Measure], simulator: Simulator | None = None) -> None:
        self.measures, self.simulator = measures, simulator
        self.count = self.events = self.cut_short = 0
        self.drifts: Mapping[str, float] = {}
        self._moments = Moments(len(measures))
        self._lookout = simulator.lookout if simulator else None
        self._watched = np.zeros((2, len(self._lookout.slots) if self._lookout else 0))  # sums, and counts of not 0
        self._spread = [index for index, measure in enumerate(measures) if measure.spread]
        self._kept = [np.empty((0, len(self._spread)))]
        self._ratios: dict[str, Ratio] = {}
        self._steps: dict[str, float] = {}
        self.is_from_old_sums = False

    def add(self, sample: Sample) -> None:
        """Take in the next replications."""
        above, below = sample.numerators, sample.denominators
        if above.shape[1] > len(self.measures):
            above, below = (np.ascontiguousarray(terms[:, : len(self.measures)]) for terms in (above, below))
        self._moments.add(above, below)
        if self._lookout and sample.watched is not None and sample.watched.shape[1] == self._watched.shape[1]:
            self._watched[0] = np.vstack([self._watched[0], sample.watched]).sum(axis=0)
            self._watched[1] += np.count_nonzero(sample.watched, axis=0)
        elif self._lookout:
            self._lookout, self.is_from_old_sums = None, True
        if self.count < (most := min(MOST_KEPT, _MOST_VALUES_KEPT // max(len(self._spread), 1))):
            room = slice(most - self.count)
            self._kept.append(self.to_keep(*(terms[room] for terms in sample.histories or (above, below))))
        self.count += len(above)
        self.events += sample.events
        self.cut_short += sample.cut_short
        self._ratios, self._steps = {}, {}

    def to_keep(self, above: Floats, below: Floats) -> Floats:
        """Return the value in each of some replications, of the measures whose spread matters."""
        values: Floats = above[:, self._spread] / below[:, self._spread].clip(min=1e-300)
        return values

    def ratios(self) -> dict[str, Ratio]:
        """Return every measure so far."""
        if not self._ratios:
            rows = self._moments.summaries()
            doubts = self._doubts([(row.value, row.exposure) for row in rows], common=False)
            swings = self.simulator.swings(self.count) if self.simulator else None
            for at, (measure, row, own) in enumerate(zip(self.measures, rows, doubts, strict=True)):
                unseen = _UNSEEN_SWINGS * swings[at] / row.exposure if swings is not None and row.exposure else 0.0
                error = math.hypot(row.error, unseen) if unseen and row.support else row.error
                self._ratios[measure.name] = Ratio(
                    measure, _within(measure, row.value), error, self.count, *row[2:], own
                )
        return self._ratios | {name: replace(self._ratios[name], drift=gap) for name, gap in self.drifts.items()}

    def least_margin(self, names: Collection[str]) -> float:
        """Return the widest margin of some measures, as a share of its value, without the slow search for doubts."""
        rows = zip(self.measures, self._moments.summaries(), strict=True)
        ratios = [
            Ratio(measure, _within(measure, row.value), row.error, self.count, *row[2:])
            for measure, row in rows
            if measure.name in names and row.value > 0
        ]
        return max((relative_margin(ratio.estimate(), ratio) for ratio in ratios), default=0.0)

    def steps(self) -> dict[str, float]:
        """Return the most that one of the common events changes each measure."""
        if not self._steps:
            doubts = self._doubts([(ratio.value, ratio.exposure) for ratio in self.ratios().values()], common=True)
            sizes = (max((abs(doubt.size) for doubt in own), default=0.0) for own in doubts)
            self._steps = {measure.name: size for measure, size in zip(self.measures, sizes, strict=True)}
        return self._steps

    def kept_values(self) -> dict[str, Floats]:
        """Return the value in each of the first replications, for the measures whose spread matters."""
        columns = zip((self.measures[index] for index in self._spread), np.vstack(self._kept).T, strict=True)
        return {measure.name: 1 - values if measure.complement else values for measure, values in columns}

    def state(self) -> Arrays:
        """Return all that `restore` needs."""
        counts = np.array([self.count, self.events, self.cut_short])
        watched = {} if self.is_from_old_sums else {"watched": self._watched}
        return {"counts": counts, "kept": np.vstack(self._kept), **self._moments.state(), **watched}

    def restore(self, state: Arrays) -> None:
        """Go on from a saved state. One that holds less than is kept now gives the plain intervals."""
        self.count, self.events, self.cut_short = state["counts"].tolist()
        self.measures = self.measures[: state["sums"].shape[1]]  # an earlier release kept no mean availabilities
        self._moments = Moments(len(self.measures))
        self._moments.restore(state, self.count)
        self._kept, self._ratios, self._steps = [state["kept"]], {}, {}
        if "watched" in state and state["watched"].shape == self._watched.shape:
            self._watched = state["watched"]
        else:
            self._lookout, self.is_from_old_sums = None, True

    def _doubts(self, terms: list[tuple[float, float]], common: bool) -> list[list[Doubt]]:
        if self._lookout is None or not self._watched[0].any():
            return [[] for _ in terms]
        sums, support = (dict(zip(self._lookout.slots, row, strict=True)) for row in self._watched.tolist())
        sightings = Sightings(self.count, {slot: int(count) for slot, count in support.items()}, sums)
        events = [each for each in self._lookout.contingencies(sightings, common) if each.is_rare != common]
        return doubts_about(events, self.measures, terms, sightings.time)


def reported(ratios: Mapping[str, Ratio]) -> dict[str, Estimate]:
    """Return the measures that are worth showing, apart from the points of curves."""
    shown = {name: ratio for name, ratio in ratios.items() if ratio.is_worth_showing and ratio.measure.at_time is None}
    measures = {name: ratio.estimate() for name, ratio in shown.items()}
    capacity, downtime = measures.get("mean_capacity"), ratios.get("unavailability")
    if capacity is not None and downtime is not None and downtime.is_unseen and capacity.standard_error == 0:
        # A capacity that never fell is no more certain than the availability.
        measures["mean_capacity"] = replace(capacity, low=capacity.value * (1 - downtime.bounds()[1]))
    if "pfd" not in measures:
        return measures
    pfd = measures["pfd"]
    if "risk_reduction" in measures and pfd.low is not None and pfd.high:  # so that the two intervals say the same
        most = 1 / pfd.low if pfd.low else math.inf
        measures["risk_reduction"] = replace(measures["risk_reduction"], low=1 / pfd.high, high=most)
    return {name: measures[name] for name in SAFETY_MEASURES if name in measures} | measures


def relative_margin(estimate: Estimate, ratio: Ratio) -> float:
    """Return an interval's longer side as a share of a ratio, which for availability is the unavailability."""
    if estimate.low is None or estimate.high is None:
        return math.inf
    margin = max(estimate.high - estimate.value, estimate.value - estimate.low)
    return margin and (margin / abs(ratio.value) if ratio.value else math.inf)


def _poisson_factors(count: float, risk: float) -> tuple[float, float]:
    """Return the bounds on the mean of a Poisson count, over that count."""
    return float(special.gammaincinv(count, risk / 2)) / count, float(special.gammainccinv(count + 1, risk / 2)) / count


def _within(measure: Measure, value: float) -> float:
    if measure.kind == "signed" or math.isnan(value):
        return value
    return min(max(value, 0.0), 1.0 if measure.kind == "share" else math.inf)
