"""A component: how it fails and how it is looked after."""

import math
from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from sim.model.degradation import Degradation, Shocks
from sim.model.hazard import ProportionalHazard
from sim.model.inspection import NOTHING, Inspection
from sim.model.laws import NEVER, Lifetime, is_bounded
from sim.model.proof_tests import MAX_TESTED_MODES, ProofTest
from sim.model.spec import (
    Chance,
    Count,
    Flag,
    Name,
    Named,
    NonNegative,
    Positive,
    Spec,
    reject,
    require_known,
)
from sim.model.today import NEW, Today, UnitToday, require_one_for_each
from sim.model.used import states_today
from sim.model.work import Effect, Opportunistic, Preventive, Work

MAX_STAGES = 1000
LIFE = "life"
_RESERVED_WORK = (NOTHING, "corrective", "preventive", "opportunistic", "inspection")


class Stage(Spec):
    """One step of a component's decline. Its clocks start when it is entered; the first to run out wins."""

    name: Name | None = None
    """A label for results; its number, counted from 0, by default."""
    time: Lifetime = NEVER
    """Time until the next stage. Leaving the last stage this way is a failure."""
    failure: Lifetime = NEVER
    """Time until a sudden failure in this stage."""
    recovery: Lifetime = NEVER
    """Time until the stage before, by work that neither stops the unit nor needs a crew."""
    capacity: NonNegative | None = None
    """What the unit delivers in this stage; the component's capacity by default."""
    cost_rate: NonNegative = 0.0
    """The cost of running in this stage for unit time."""


class FailureMode(Spec):
    """One of several competing ways to fail, with an age of its own."""

    life: Lifetime
    """Running time until it strikes."""
    hidden: Flag | None = None
    """Whether its failures stay hidden; as the component says, by default."""
    corrective: Work | None = None
    """The repair of its failures; the component's by default."""
    beta: Chance | None = None
    """The share of its failures that strike all copies at once; as the component says, by default."""


class Component(Spec):
    """A kind of unit. Any mix of life, failure modes, stages, degradation and hazard competes to fail it."""

    count: Count = 1
    """The number of identical copies."""
    capacity: Positive = 1.0
    """What one copy delivers while it works."""
    life: Lifetime | None = None
    """Running time until failure."""
    failure_modes: Named[FailureMode] = Field(default_factory=dict, validate_default=True)
    """Competing lifetimes, by name."""
    stages: Annotated[tuple[Stage, ...], Field(max_length=MAX_STAGES)] = ()
    """The stages of decline, from new."""
    degradation: Named[Degradation] = Field(default_factory=dict, validate_default=True)
    """Wear and shock processes, by name."""
    hazard: ProportionalHazard | None = None
    """A hazard that depends on a monitored covariate."""
    hidden: Flag = False
    """Whether failures stay hidden until an inspection or a crew finds them."""
    corrective: Work | None = None
    """The repair of a failure. Without it, a failed unit stays failed until block replacement."""
    preventive: Preventive | None = None
    """Work by age, calendar or control limit."""
    opportunistic: Opportunistic | None = None
    """Work done early while something else is down."""
    inspection: Inspection | None = None
    """When the unit is inspected, and what follows."""
    tests: Named[ProofTest] = Field(default_factory=dict, validate_default=True)
    """Tests that find only some hidden failures, by name. With any, each mode fails and is repaired on its own."""
    beta: Chance = 0.0
    """The beta factor: the share of each mode's constant failure rate that strikes all copies at once."""
    work: Named[Work] = Field(default_factory=dict, validate_default=True)
    """The work that an inspection can order, by name."""
    ages_while_down: Flag = True
    """Whether the unit goes on ageing while its machine, or else the system, is down."""
    standby_ageing: Chance = 0.0
    """The pace of ageing in reserve: 0 is cold standby, 1 is hot."""
    start_failure_chance: Chance = 0.0
    """The chance that a copy fails when it, or its train, is started from the reserve, and needs corrective work."""
    downtime_cost_rate: NonNegative = 0.0
    """The cost of one copy being out, for any reason, for unit time."""
    failed_cost_rate: NonNegative = 0.0
    """A further cost for each unit of time from a failure to the restart."""
    purchase_cost: NonNegative = 0.0
    """The price of one copy, paid at time zero. It counts over a horizon and in a present value."""
    standing_cost_rate: NonNegative = 0.0
    """The cost of owning one copy for unit time, whether it runs, waits in reserve or is out."""
    today: Today | None = None
    """The state of its copies at time zero; new by default. The long run leaves it out."""

    @property
    def states_today(self) -> tuple[UnitToday, ...]:
        """The state of each copy at time zero, or a single one that holds for all."""
        return (NEW,) if self.today is None else states_today(self, self.today)

    @property
    def starts_new(self) -> bool:
        """Whether every copy is new at time zero."""
        return set(self.states_today) == {NEW}

    @property
    def modes(self) -> dict[str, FailureMode]:
        """The failure modes, with `life` as the first."""
        return ({} if self.life is None else {LIFE: FailureMode(life=self.life)}) | dict(self.failure_modes)

    @property
    def hidden_modes(self) -> list[str]:
        """The failure modes whose failures stay hidden."""
        return [name for name, mode in self.modes.items() if self.hides(mode.hidden)]

    def is_tested_for(self, mode: str | None) -> bool:
        """Say whether any test ever looks for the failures of a mode, or for those that have none."""
        return any(test.every < math.inf and test.looks_for(mode) for test in self.tests.values())

    @property
    def stage_names(self) -> list[str]:
        """The label of each stage."""
        return [stage.name or str(index) for index, stage in enumerate(self.stages)]

    @property
    def stage_capacities(self) -> list[float]:
        """The capacity in each stage; a component without stages has one."""
        capacities = [self.capacity if stage.capacity is None else stage.capacity for stage in self.stages]
        return capacities or [self.capacity]

    def jobs(self) -> Iterator[tuple[str, Work]]:
        """Yield every work with its key, corrective work first."""
        if self.corrective is not None:
            yield "corrective", self.corrective
        for table, sources in (("failure_modes", self.failure_modes), ("degradation", self.degradation)):
            for name, source in sources.items():
                if source.corrective is not None:
                    yield f"{table}.{name}.corrective", source.corrective
        for name, work in self.work.items():
            yield f"work.{name}", work
        if self.preventive is not None:
            yield "preventive", self.preventive
        if self.opportunistic is not None:
            yield "opportunistic", self.opportunistic

    def plans(self) -> Iterator[tuple[str, Preventive | Inspection | ProofTest]]:
        """Yield the tables that can follow the calendar, with their keys."""
        for key, plan in (("preventive", self.preventive), ("inspection", self.inspection)):
            if plan is not None:
                yield key, plan
        for name, test in self.tests.items():
            yield f"tests.{name}", test

    def hides(self, own: bool | None) -> bool:
        """Say whether a failure stays hidden, given what its mode or process says, if anything."""
        return self.hidden if own is None else own

    @property
    def may_hide_failures(self) -> bool:
        """Whether the component, or any of its modes or processes, is marked as hidden."""
        return any(source.hidden for source in (self, *self.failure_modes.values(), *self.degradation.values()))

    def restarts_interval(self, effect: Effect) -> bool:
        """Say whether work changes what inspections look at, so that the time to the next counts from it."""
        renews_process = any(name in self.degradation for name in effect.renew)
        return effect.new or effect.lowers_level or renews_process or bool(effect.given("to_stage", "stages_back"))

    def process_named(self, name: str | None) -> str:
        """Return `name`, or else the one degradation process that keeps a level of its own."""
        return name if name is not None else self.levels[0]

    def require_level(self, key: str, name: str | None) -> None:
        """Refuse a reference to a degradation level that is missing or ambiguous."""
        require_known(key, name, self.levels, "degradation process with a level")
        if not self.levels:
            reject(key, "refers to a level, but the component has no degradation; add a process.")
        if name is None and len(self.levels) > 1:
            reject(key, f"is missing. Choose from: {', '.join(self.levels)}.")

    @property
    def levels(self) -> list[str]:
        """The degradation processes that keep a level of their own."""
        processes = self.degradation.items()
        return [name for name, process in processes if not (isinstance(process, Shocks) and process.adds_to)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_names()
        self._check_triggers()
        self._check_repairs_last()
        if self.tests:
            self._check_tests()
        for key, work in self.jobs():
            self._check_effect(f"{key}.effect", work.effect)
        if self.inspection is not None:
            self._check_inspection(self.inspection)
        for key, plan in self.plans():
            require_one_for_each(f"{key}.first", plan.first, self.count)
        if self.today is not None:
            states_today(self, self.today)
        return self

    def _check_names(self) -> None:
        if self.life is not None and LIFE in self.failure_modes:
            reject(f"failure_modes.{LIFE}", "has the same name as the component's life; rename it.")
        for name, process in self.degradation.items():
            if name in self.modes:
                reject(f"degradation.{name}", "has the same name as a failure mode; rename one.")
            if isinstance(process, Shocks):
                wear = [key for key, other in self.degradation.items() if not isinstance(other, Shocks)]
                require_known(f"degradation.{name}.adds_to", process.adds_to, wear, "wear process")
        for name in self.work:
            if name in _RESERVED_WORK:
                reject(f"work.{name}", "uses a reserved name; rename it.")
        if len(set(self.stage_names)) < len(self.stages):
            reject("stages", "has two stages of one name; rename one.")
        if self.stages and self.stages[0].recovery != NEVER:
            reject("stages[0].recovery", "has no earlier stage to lead to; remove it.")

    def _check_triggers(self) -> None:
        if self.preventive is not None and self.preventive.control_limit is not None:
            if self.hazard is None:
                reject("preventive.control_limit", "needs a hazard table on the component; add one.")
            if self.corrective is None or self.corrective.cost <= self.preventive.cost:
                reject("preventive.control_limit", "needs corrective work that costs more than preventive.")
            if not self.preventive.effect.new:
                reject("preventive.effect", 'must be "new" under a control limit, or the work never ends.')
        if self.opportunistic is not None:
            self._check_stage("opportunistic.above_stage", self.opportunistic.above_stage)
            if self.opportunistic.given("level", "process"):
                self.require_level("opportunistic.process", self.opportunistic.process)

    def _check_tests(self) -> None:
        for key in self.given("stages", "degradation", "hazard"):
            reject("tests", f"cannot go with {key}; use an inspection, or make that a component of its own, in series.")
        if not self.hidden_modes:
            reject("tests", "have nothing to find; give the component or one of its failure modes hidden = true.")
        if len(self.modes) > MAX_TESTED_MODES:
            reject("tests", f"go with at most {MAX_TESTED_MODES} failure modes, not {len(self.modes)}; merge some.")
        if self.corrective is None:
            reject("corrective", "is missing; tests need it for what they find. {} is a repair that takes no time.")
        if self.inspection is not None and self.inspection.interval is not None:
            reject("inspection.interval", "cannot go with tests, which follow the calendar; write every in its place.")
        for name, test in self.tests.items():
            for mode in test.finds or ():
                require_known(f"tests.{name}.finds", mode, self.hidden_modes, "hidden failure mode")

    def _check_repairs_last(self) -> None:
        """Refuse corrective work after which the same failure would strike again at once."""
        loop = "so the unit would fail again in zero time"
        for name, mode in self.modes.items():
            repair = mode.corrective or self.corrective
            if repair and is_bounded(mode.life) and not _rejuvenates(repair.effect, name):
                key = f"failure_modes.{name}.corrective" if mode.corrective else "corrective"
                reject(f"{key}.effect", f'leaves the bounded life "{name}" as old as it was, {loop}; renew it.')
        for name, process in self.degradation.items():
            repair = process.corrective or self.corrective
            if repair and process.threshold is not None and not _lowers(repair.effect, name):
                key = f"degradation.{name}.corrective" if process.corrective else "corrective"
                reject(f"{key}.effect", f'leaves "{name}" at its threshold, {loop}; renew or lower it.')

    def _check_effect(self, key: str, effect: Effect) -> None:
        for name in effect.renew:
            require_known(f"{key}.renew", name, [*self.modes, *self.degradation], "failure mode or process")
        if effect.given("to_stage", "stages_back"):
            self._check_stage(f"{key}.{effect.given('to_stage', 'stages_back')[0]}", effect.to_stage or 0)
        if effect.given("kijima_1", "kijima_2") and not self.modes:
            reject(key, "lowers a virtual age, but the component has no life or failure mode; add one.")
        if effect.lowers_level:
            self.require_level(f"{key}.process", effect.process or next(iter(self.levels), None))

    def _check_stage(self, key: str, stage: int | None) -> None:
        if stage is not None and not self.stages:
            reject(key, "refers to stages, but the component has none; add them.")
        if stage is not None and stage >= len(self.stages):
            reject(key, f"is {stage}; stages count from 0, so it must be at most {len(self.stages) - 1}.")

    def _check_inspection(self, inspection: Inspection) -> None:
        for key in ("interval", "duration", "cost", "chances"):
            entries = len(getattr(inspection, key) or ())
            if entries > 1 and entries != len(self.stages):
                remedy = f"give one, or one for each of the {len(self.stages)} stages"
                reject(f"inspection.{key}", f"has {entries} entries; {remedy}.")
        for stage, chances in enumerate(inspection.chances or ()):
            for name in chances:
                require_known(f"inspection.chances[{stage}]", name, [NOTHING, *self.work], "work")
        for index, threshold in enumerate(inspection.thresholds):
            key = f"inspection.thresholds[{index}]"
            require_known(f"{key}.work", threshold.work, self.work, "work")
            self._check_stage(f"{key}.above_stage", threshold.above_stage)
            if threshold.level is not None:
                self.require_level(f"{key}.process", threshold.process)
        for key in inspection.given("remaining_life", "next_at_risk"):
            self.require_level(f"inspection.{key}", next(iter(self.levels), None))
        if inspection.remaining_life is not None:
            key = "inspection.remaining_life"
            require_known(f"{key}.replace_by", inspection.remaining_life.replace_by, self.work, "work")
            for process, name in inspection.remaining_life.repair_by.items():
                self.require_level(f"{key}.repair_by", process)
                require_known(f"{key}.repair_by.{process}", name, self.work, "work")
        if inspection.false_alarm_chance and self.corrective is None:
            reject("inspection.false_alarm_chance", "needs corrective work on the component; add it.")


def _rejuvenates(effect: Effect, mode: str) -> bool:
    return effect.new or mode in effect.renew or (effect.kijima_2 is not None and effect.kijima_2 < 1)


def _lowers(effect: Effect, process: str) -> bool:
    partly = effect.lowers_level and effect.level_fraction != 1 and effect.process in (None, process)
    return effect.new or process in effect.renew or partly
