"""A component with every time turned into a rate. A step that takes no time has the rate inf."""

import math
from typing import NamedTuple

from analytic.distributions import Distribution, Exponential, Fixed, Gamma, Weibull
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
from sim.model.laws import INSTANT, NEVER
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


class TimerPace(float):
    """The pace, 1, of a clock that has a memory."""

    place: str


def has_memory(law: Distribution) -> bool:
    """Say whether a time is more than exponential, instant or endless."""
    is_exponential = isinstance(law, Exponential) or (isinstance(law, Weibull | Gamma) and law.shape == 1)
    return not is_exponential and law not in (INSTANT, NEVER)


class Paces:
    """Turns laws into rates. It refuses those with a memory, but for fixed steps or for any, if they are allowed."""

    def __init__(self, *, fixed_steps: bool = False, any_laws: bool = False) -> None:
        self._fixed_steps, self._any_laws = fixed_steps, any_laws
        self.laws: dict[str, Distribution] = {}  # of the timers, by their place

    def of_clock(self, law: Distribution, place: str) -> float:
        """Return the rate of a life, or of a change of stage."""
        if not (self._any_laws and has_memory(law)):
            return rate_of(law, place)
        pace = TimerPace(1.0)
        pace.place, self.laws[place] = place, law
        return pace

    def of_step(self, law: Distribution, place: str) -> float:
        """Return the rate of a step of a job."""
        if self._fixed_steps and isinstance(law, Fixed) and 0 < law.value < math.inf:
            return FixedPace(1 / law.value)
        return math.inf if law == INSTANT else self.of_clock(law, place)


class Kind:
    """The clocks and jobs of one component."""

    def __init__(self, name: str, component: Component, paces: Paces) -> None:
        self._paces = paces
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
            [(paces.of_clock(law, f"{self.place}.{key}"), after) for key, law, after in stage_changes(component, stage)]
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
            rates=[self._paces.of_step(work.duration, f"{place}.duration")] * count,
            costs=[work.cost] * count,
            stops=[work.duration != INSTANT] * count,
            crew=work.crew,
            people=work.people,
            priority=work.priority,
            delay_rate=self._paces.of_step(work.delay, f"{place}.delay"),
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
        return [(self._paces.of_clock(each.life, f"{self.place}.{each.key}"), self.ways[each.mode]) for each in found]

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
        paces = self._paces if len(inspection.duration) == 1 else Paces()
        rates = [paces.of_step(at_stage(inspection.duration, at), f"{place}.duration") for at in self.stages]
        stops = [inspection.stops_unit and rate < math.inf for rate in rates]
        costs = [at_stage(inspection.cost, stage) for stage in self.stages]
        self.jobs.append(
            Job("inspection", rates, costs, stops, inspection.crew, inspection.people, inspection.priority)
        )
        for stage in self.stages:
            found = findings(self.component, inspection, stage)
            self.findings.append([(each.chance, self.keys.index(each.key) if each.work else NONE) for each in found])
