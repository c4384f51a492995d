"""The accounts of one unit between two moments at which its past stops mattering, and the long run they imply."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from analytic.ctmc import MarkovChain
from analytic.ctmc.steady import ALWAYS_ELIMINATE, eliminate
from analytic.discounting import discounted
from analytic.distributions import Distribution, Fixed, Floats
from cbmlab.exact.method import Move, UnitLongRun, refuse
from cbmlab.exact.upkeep import Threat, stays_on_the_calendar
from sim.model.inspection import Inspection, at_stage
from sim.model.laws import INSTANT
from sim.model.system import Model
from sim.model.work import Work

Start = TypeVar("Start", bound=Hashable)


class Sojourn:
    """What a unit spends and suffers, on average, from one regeneration to the next.

    Each entry takes `times`: how often the thing happens in a sojourn, or its chance. With a `discount_rate`, both
    that and all times are discounted to the start of the sojourn.
    """

    def __init__(self, model: Model, name: str, discount_rate: float = 0.0) -> None:
        self.discount_rate = discount_rate
        self.model, self.component, self.place = model, model.components[name], f"components.{name}"
        self.capacities = self.component.stage_capacities
        self.totals: dict[tuple[str, Any], float] = defaultdict(float)
        self.onward: dict[Hashable, float] = defaultdict(float)  # the chance of each start of the next sojourn
        self.drifts = False  # whether its length can be any real number

    @property
    def length(self) -> float:
        """All the time entered."""
        return math.fsum(time for (family, _), time in self.totals.items() if family in ("running", "out"))

    def after(self, times: float, *waits: Distribution) -> float:
        """Return what `times` is worth once some waits are over."""
        rate = self.discount_rate
        return times * math.prod(discounted(wait, rate).worth for wait in waits) if rate else times

    def after_repair(self, times: float, work: Work) -> float:
        """Return what `times` is worth once a repair is over."""
        return self.after(times, work.delay, self._travel(work), work.duration)

    def run(self, time: float, stage: int = 0) -> None:
        """Enter time at work."""
        self.totals["running", stage] += time

    def lie_failed(self, time: float, cause: str) -> None:
        """Enter time between a failure and the restart."""
        self.totals["out", cause] += time
        self.totals["failed", None] += time

    def fall(self, times: float, stage: int, after: int | None, *, planned: bool = False) -> None:
        """Enter a change to the stage `after`, or a stop if that is None."""
        move = Move(self.capacities[stage], 0.0 if after is None else self.capacities[after], planned)
        if move.after < move.before:
            self.totals["move", move] += times

    def fail(self, times: float, stage: int = 0) -> None:
        """Enter a failure."""
        self.totals["failures", None] += times
        self.fall(times, stage, None)

    def repair(self, times: float, threat: Threat) -> Work:
        """Enter the corrective work on a failure that is known, and return it."""
        work = threat.repair or refuse(f"{self.place} has no corrective work and stays failed; give a horizon")
        travel, called = self._travel(work), self.after(times, work.delay)
        begun = self.after(called, travel)
        self.lie_failed(self._time(times, work.delay) + self._time(called, travel), "preparation")
        self.lie_failed(self._time(begun, work.duration), "work")
        self.totals["cost", "corrective"] += begun * work.cost
        self.employ(called, work, self.mean(travel) + self.after(self.mean(work.duration), travel))
        return work

    def stop_for(self, times: float, work: Work, stage: int, category: str, *, stopped: bool = False) -> None:
        """Enter planned work on a working unit, which an inspection may have `stopped` already."""
        self._require_no_travel(work)
        self.totals["out", "work"] += self._time(times, work.duration)
        self.totals["cost", category] += times * work.cost
        self.employ(times, work, self.mean(work.duration))
        if not stopped and work.duration == INSTANT:
            self.fall(times, stage, work.effect.stage_after(stage))
        elif not stopped:
            self.fall(times, stage, None, planned=True)

    def follow_up(self, times: float, work: Work, stage: int, category: str, inspection: Inspection) -> None:
        """Enter the work that an inspection orders for a working unit."""
        if work.delay != INSTANT:
            refuse(f"{self.place} runs on during the delay of work that an inspection orders")
        self.stop_for(times, work, stage, category, stopped=_stops(inspection, stage))

    def inspect(self, times: float, inspection: Inspection, stage: int = 0, *, failed: bool = False) -> None:
        """Enter an inspection, of a working unit or of one whose failure is hidden."""
        self._require_no_travel(inspection)
        duration = at_stage(inspection.duration, stage)
        time = self._time(times, duration)
        if failed:
            self.lie_failed(time, "undetected")
        elif _stops(inspection, stage):
            self.totals["out", "inspection"] += time
            self.fall(times, stage, None, planned=True)
        else:
            self.run(time, stage)
        self.totals["cost", "inspection"] += times * at_stage(inspection.cost, stage)
        self.employ(times, inspection, self.mean(duration))

    def interval(self, inspection: Inspection, stage: int = 0) -> Distribution:
        """Return the time from one inspection to the next."""
        if inspection.interval is not None:
            return at_stage(inspection.interval, stage)
        if inspection.every != math.inf and not stays_on_the_calendar(self.component, inspection):
            refuse(f"{self.place}.inspection.every follows the calendar, which the unit's own cycle does not")
        return Fixed(inspection.every or math.inf)

    def mean(self, wait: Distribution) -> float:
        """Return the mean length of a wait."""
        return discounted(wait, self.discount_rate).length

    def _travel(self, work: Work) -> Distribution:
        return self.model.crews[work.crew].call_out_delay if work.crew else INSTANT

    def _time(self, times: float, law: Distribution) -> float:
        self.drifts |= times > 0 and not law.is_discrete
        return times * self.mean(law)

    def employ(self, times: float, job: Work | Inspection, time: float) -> None:
        """Enter the call-out of a job's crew, which is then busy for `time`."""
        if job.crew is not None:
            crew = self.model.crews[job.crew]
            self.totals["busy", job.crew] += times * time * job.people
            self.totals["cost", "crew"] += times * (crew.call_out_cost + time * job.people * crew.cost_rate)

    def _require_no_travel(self, job: Work | Inspection) -> None:
        if job.crew is not None and self.model.crews[job.crew].call_out_delay != INSTANT:
            refuse(f"{self.place} runs on during crews.{job.crew}.call_out_delay")


def _stops(inspection: Inspection, stage: int) -> bool:
    return inspection.stops_unit and at_stage(inspection.duration, stage) != INSTANT


def markov_renewal(method: str, first: Start, sojourn_from: Callable[[Start], Sojourn]) -> UnitLongRun:
    """Follow sojourns from `first`, and weigh each by how often it comes in the long run."""
    starts: list[Any] = [first]
    sojourns: list[Sojourn] = []
    for start in starts:
        sojourns.append(sojourn_from(start))
        if sojourns[-1].discount_rate:  # what discounting takes away starts again from the first
            sojourns[-1].onward[first] += sojourns[-1].discount_rate * sojourns[-1].length
        starts += [onward for onward, chance in sojourns[-1].onward.items() if chance > 0 and onward not in starts]
    jumps = np.array([[sojourn.onward.get(start, 0.0) for start in starts] for sojourn in sojourns])
    return long_run(method, dict(zip(sojourns, _embedded(jumps, sojourns[0].place).tolist(), strict=True)))


def _embedded(jumps: Floats, place: str) -> Floats:
    np.fill_diagonal(jumps, 0.0)
    if len(jumps) <= ALWAYS_ELIMINATE and np.tril(jumps)[1:].any(axis=1).all():  # so all lead back to the first
        return eliminate(jumps)
    chain = MarkovChain(jumps)
    recurrent, *others = chain.closed_classes()
    if others:
        refuse(f"the long run of {place} depends on luck, since some of its stages never lead to each other")
    weights = np.zeros(len(jumps))
    weights[recurrent] = chain.restricted_to(recurrent).steady_state()
    return weights


def long_run(method: str, weights: dict[Sojourn, float]) -> UnitLongRun:
    """Return the ratios of totals over sojourns, each taken with its weight."""
    totals: dict[str, dict[Any, float]] = defaultdict(lambda: defaultdict(float))
    for sojourn, weight in weights.items():
        for (family, key), amount in sojourn.totals.items():
            totals[family][key] += weight * amount
    length = math.fsum([*totals["running"].values(), *totals["out"].values()])

    def rates(family: str) -> dict[Any, float]:
        return {key: amount / length for key, amount in totals[family].items()}

    return UnitLongRun(
        method=method,
        running=rates("running"),
        out=rates("out"),
        moves=rates("move"),
        failure_frequency=totals["failures"][None] / length,
        cost_rates=rates("cost"),
        failed=totals["failed"][None] / length,
        periodic=not any(sojourn.drifts for sojourn, weight in weights.items() if weight > 0),
        crew_time=rates("busy"),
    )
