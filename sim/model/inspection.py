"""Inspections, and the policies that turn what they find into work."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from sim.model.calendars import Moment
from sim.model.laws import INSTANT, NEVER, ONE_OR_LIST, Duration, Lifetime
from sim.model.spec import (
    Chance,
    Count,
    Flag,
    Index,
    Name,
    Named,
    NonNegative,
    Positive,
    PositiveOrNever,
    Real,
    Spec,
    Whole,
    reject,
    require_sum_of_one,
)
from sim.model.today import ByCopy

Value = TypeVar("Value")
ByStage = Annotated[tuple[Value, ...], Field(min_length=1), ONE_OR_LIST]
Risk = Annotated[float, Field(strict=True, gt=0, le=1)]

NOTHING = "nothing"


@dataclass(frozen=True)
class Reading:
    """What an inspection shows to a policy written in Python."""

    time: float
    age: float
    stage: int
    levels: Mapping[str, float]
    repairs: int


Policy = Callable[[Reading], str | None]


class Threshold(Spec):
    """Order work when the stage or the reading is bad enough."""

    work: Name
    """The entry of the component's `work` table to order."""
    above_stage: Index | None = None
    """Met in any later stage than this."""
    level: Real | None = None
    """Met when the reading has reached this."""
    process: Name | None = None
    """The degradation process that `level` refers to, if there are several."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one_of("above_stage", "level")
        self.require_one_of("above_stage", "process", optional=True)
        return self


class RemainingLife(Spec):
    """Repair each process that is likely to fail before help can next come; replace after too many repairs."""

    risk: Risk
    """A process is due if its chance of failing within the interval plus `lead_time` is at least this."""
    replace_by: Name
    """The work ordered when the repairs due would exceed `max_repairs`, or a due process has no repair."""
    repair_by: Named[Name] = Field(default_factory=dict, validate_default=True)
    """The imperfect repair for each degradation process."""
    max_repairs: Index = 0
    """How many imperfect repairs are allowed between renewals."""
    lead_time: NonNegative = 0.0
    """Time allowed for preparing work, beyond the next inspection."""


class Inspection(Spec):
    """When a unit is looked at, and what follows. Nothing wears during an inspection."""

    interval: ByStage[Lifetime] | None = None
    """Time from the last inspection or restoring work: one value, or a list with one for each stage."""
    every: PositiveOrNever | None = None
    """Inspect at every multiple of this on the calendar, in place of `interval`."""
    first: ByCopy[Moment] | None = None
    """The time or date from which `every` counts, and the first inspection: one value, or one for each copy."""
    shutdown: Name | None = None
    """The shutdown that an inspection waits for once it is due."""
    next_at_risk: Risk | None = None
    """Come back sooner than `interval`, when the chance of a degradation failure reaches this."""
    min_interval: Positive | None = None
    """The shortest interval that `next_at_risk` may choose; a hundredth of `interval` by default."""
    duration: ByStage[Duration] = (INSTANT,)
    """How long it takes: one value, or one for each stage."""
    cost: ByStage[NonNegative] = (0.0,)
    """Paid when it starts: one value, or one for each stage."""
    stops_unit: Flag = False
    """Whether the unit counts as down meanwhile."""
    clocks: Literal["resume", "restart"] = "resume"
    """With "restart", stage clocks and the interval start afresh whenever a stage is entered or re-entered."""
    crew: Name | None = None
    """Who does it."""
    people: Count = 1
    """How many of the crew it takes."""
    priority: Whole = 0
    """Higher goes first in the crew's queue."""
    miss_chance: Chance = 0.0
    """The chance that a hidden failure goes unnoticed."""
    false_alarm_chance: Chance = 0.0
    """The chance that a working unit is sent to corrective work."""
    thresholds: tuple[Threshold, ...] = ()
    """Decide by threshold. Of those met on one quantity the worst wins; between quantities, the first listed."""
    chances: ByStage[Named[Chance]] | None = None
    """Decide by chance: for each stage, the chance of each work and of `nothing`."""
    remaining_life: RemainingLife | None = None
    """Decide by the chance of failing before the next visit."""
    policy: SkipJsonSchema[Policy | None] = None
    """Decide by a Python function that takes a `Reading` and returns the name of a work, or None."""

    @property
    def planned_duration(self) -> float:
        """The time that a crew allows for it, not knowing the stage."""
        return max(law.mean for law in self.duration)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one_of("interval", "every")
        self.require_one_of("thresholds", "chances", "remaining_life", "policy", optional=True)
        self.require_one_of("next_at_risk", "every", optional=True)
        if self.first is not None and self.every is None:
            reject("first", "does nothing without every; write every in place of interval, or remove it.")
        if self.min_interval is not None and self.next_at_risk is None:
            reject("min_interval", "does nothing without next_at_risk; remove it.")
        if self.next_at_risk is not None and self.min_interval is None and NEVER in (self.interval or ()):
            reject("min_interval", "is missing; with an interval of inf, next_at_risk needs one.")
        for stage, chances in enumerate(self.chances or ()):
            require_sum_of_one(f"chances[{stage}]", chances.values(), f', counting "{NOTHING}"')
        return self


def at_stage(values: Sequence[Value], stage: int) -> Value:
    """Return the entry for a stage from a list that has one for each stage, or one for all."""
    return values[stage if len(values) > 1 else 0]
