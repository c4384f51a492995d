"""A component with every time turned into a rate. A step that takes no time has the rate inf."""

import math
from typing import NamedTuple

from analytic.distributions import Distribution, Fixed
from cbmlab.exact.chain.states import NONE, SOUND, WORKING, Unit
from cbmlab.exact.method import rate_of, refuse
from cbmlab.exact.upkeep import (
    WORK_KEYS,
    check_component,
    findings,
    inspection_of,
    stage_changes,
    stays_on_the_calendar,
    threats,
)
from sim.model.component import Component
from sim.model.inspection import Inspection, at_stage
from sim.model.laws import INSTANT
from sim.model.proof_tests import fault_bits
from sim.model.work import Effect, Work

_KEYS = (
    "stages",
    "hidden",
    "preventive",
    "opportunistic",
    "inspection",
    "work",
    "standby_ageing",
    "start_failure_chance",
    "today",
    "first",
)


class Job(NamedTuple):
    """Work or an inspection. Lists have an entry for each stage."""

    category: str
    rates: list[float]
    costs: list[float]
    stops: list[bool]
    crew: str | None
    people: int
    priority: int
    delay_rate: float = math.inf
    spare: str | None = None
    effect: Effect | None = None  # None for an inspection


class Way(NamedTuple):
    """One way to fail."""

    repair: int
    hidden: bool
    bit: int  # in a set of faults


class FixedPace(float):
    """One over the length of a step that takes a fixed time."""


def pace_of(law: Distribution, place: str, fixed_too: bool = False) -> float:
    """Return the rate of a step that is exponential or takes no time, or else, if allowed, a fixed time."""
    if fixed_too and isinstance(law, Fixed) and 0 < law.value < math.inf:
        return FixedPace(1 / law.value)
    return math.inf if law == INSTANT else rate_of(law, place)


class Kind:
    """The clocks and jobs of one component."""

    def __init__(self, name: str, component: Component, fixed_too: bool = False) -> None:
        self._fixed_too = fixed_too
        self.name, self.component, self.place = name, component, f"components.{name}"
        check_component(component, self.place, *_KEYS, "tests", work_keys=(*WORK_KEYS, "spare"))
        self.capacities = component.stage_capacities
        self.stages = range(len(self.capacities))
        self.keys = [key for key, _ in component.jobs()]
        self.jobs = [self._work(key, work) for key, work in component.jobs()]
        self.corrective, self.preventive, self.opportunistic = (
            self.keys.index(key) if key in self.keys else NONE for key in ("corrective", "preventive", "opportunistic")
        )
        self.ways = {mode: self._way(mode, bit) for mode, bit in fault_bits(component.modes).items()}
        self.tests = list(component.tests.values())
        self.failures = [self._failures(stage) for stage in self.stages]
        self.changes = [
            [(rate_of(law, f"{self.place}.{key}"), after) for key, law, after in stage_changes(component, stage)]
            for stage in self.stages
        ]
        self.replaced_every = component.preventive.every or math.inf if component.preventive else math.inf
        self._check_triggers()
        self.inspection = inspection_of(component)
        self.inspecting = NONE if self.inspection is None else len(self.jobs)
        self.inspected_every, self.inspection_rates = math.inf, [0.0 for _ in self.stages]
        self.findings: list[list[tuple[float, int]]] = []
        if self.inspection is not None:
            self._add_inspection(self.inspection)
        self.restarts = self.inspection is not None and self.inspection.clocks == "restart"
        self.staggered = any(len(set(plan.first or ())) > 1 for _, plan in component.plans())
        # Copies of a plain component differ only in whether they are out.
        self.plain = not component.given("stages", "inspection", "tests", "preventive", "opportunistic")

    def is_stopped(self, unit: Unit) -> bool:
        """Whether work, or an inspection that stops it, has begun on a unit."""
        return unit.job != NONE and unit.begun and self.jobs[unit.job].stops[unit.stage]

    def is_out(self, unit: Unit) -> bool:
        """Whether a unit is failed or stopped."""
        return unit.fault != SOUND or self.is_stopped(unit)

    def can_fail(self, unit: Unit) -> bool:
        """Whether a unit is in service: working or, if it has tests, failed unnoticed."""
        works = unit.fault == SOUND or (unit.hidden and unit.held > 0)
        return works and unit.step != WORKING and not self.is_stopped(unit)

    def capacity(self, unit: Unit) -> float:
        """Return what a unit delivers."""
        return 0.0 if unit.reserve or self.is_out(unit) else self.capacities[unit.stage]

    def _work(self, key: str, work: Work) -> Job:
        place, count = f"{self.place}.{key}", len(self.stages)
        corrective = key.split(".")[0] != "work" and key.endswith("corrective")
        inspection = self.component.inspection
        if work.spare is not None and (not corrective or (inspection and inspection.false_alarm_chance)):
            refuse(f"{place} takes a spare for a unit that has not failed")
        return Job(
            category="corrective" if corrective else "preventive",
            rates=[pace_of(work.duration, f"{place}.duration", self._fixed_too)] * count,
            costs=[work.cost] * count,
            stops=[work.duration != INSTANT] * count,
            crew=work.crew,
            people=work.people,
            priority=work.priority,
            delay_rate=pace_of(work.delay, f"{place}.delay", self._fixed_too),
            spare=work.spare,
            effect=work.effect,
        )

    def _way(self, name: str | None, bit: int) -> Way:
        mode = self.component.failure_modes.get(name or "")
        repair = self.keys.index(f"failure_modes.{name}.corrective") if mode and mode.corrective else self.corrective
        return Way(repair, self.component.hides(mode.hidden if mode else None), bit)

    def _failures(self, stage: int) -> list[tuple[float, Way]]:
        """Return each way to fail, with its rate."""
        found = threats(self.component, stage)
        return [(rate_of(threat.life, f"{self.place}.{threat.key}"), self.ways[threat.mode]) for threat in found]

    def _check_triggers(self) -> None:
        preventive, opportunistic = self.component.preventive, self.component.opportunistic
        if preventive is not None and preventive.at_age not in (None, math.inf):
            refuse(f"{self.place}.preventive.at_age needs the unit's age")
        if opportunistic is not None and opportunistic.min_age not in (0, math.inf):
            refuse(f"{self.place}.opportunistic.min_age needs the unit's age")
        if opportunistic is not None and opportunistic.min_age:
            self.opportunistic = NONE

    def _add_inspection(self, inspection: Inspection) -> None:
        place = f"{self.place}.inspection"
        intervals = set(inspection.interval or [Fixed(inspection.every or math.inf)])
        period = next(iter(intervals))
        on_calendar = inspection.interval is None or stays_on_the_calendar(self.component, inspection)
        if on_calendar and len(intervals) == 1 and isinstance(period, Fixed):
            self.inspected_every = period.value
        else:
            laws = [at_stage(inspection.interval or (), stage) for stage in self.stages]
            self.inspection_rates = [rate_of(law, f"{place}.interval") for law in laws]
        fixed_too = self._fixed_too and len(inspection.duration) == 1
        rates = [pace_of(at_stage(inspection.duration, at), f"{place}.duration", fixed_too) for at in self.stages]
        stops = [inspection.stops_unit and rate < math.inf for rate in rates]
        costs = [at_stage(inspection.cost, stage) for stage in self.stages]
        self.jobs.append(
            Job("inspection", rates, costs, stops, inspection.crew, inspection.people, inspection.priority)
        )
        for stage in self.stages:
            found = findings(self.component, inspection, stage)
            self.findings.append([(each.chance, self.keys.index(each.key) if each.work else NONE) for each in found])
