"""Maintenance work: what it takes, what it achieves and what calls for it."""

from typing import Any, Literal, Self

from pydantic import model_validator

from sim.model.calendars import Moment
from sim.model.laws import INSTANT, Duration
from sim.model.spec import (
    Chance,
    Count,
    Flag,
    Index,
    Name,
    NonNegative,
    NonNegativeOrNever,
    Positive,
    PositiveOrNever,
    Real,
    Spec,
    Whole,
    reject,
    show,
)
from sim.model.today import ByCopy


class TruncatedGamma(Spec):
    """The k-th imperfect repair leaves a gamma-distributed share of the damage, truncated to [0, 1].

    With g = k^repair_exponent and m the mean number of shocks since renewal (1 for wear), the law has
    shape `shape` g m^shock_exponent and rate `rate` + `rate_growth` g (Rahimi Komijani et al. 2017, eq. 12).
    """

    shape: Positive
    """The shape at the first repair."""
    rate: Positive
    """The part of the rate that is the same at every repair."""
    rate_growth: NonNegative = 0.0
    """The part of the rate that grows with each repair."""
    repair_exponent: NonNegative = 1.0
    """How fast repairs get worse as they add up."""
    shock_exponent: NonNegative = 0.0
    """How much past shocks spoil a repair."""


class Effect(Spec):
    """What work achieves: "new", "minimal", or a table of changes. What it does not name stays as it was."""

    new: Flag = False
    """The whole component is as good as new."""
    renew: tuple[Name, ...] = ()
    """These failure modes and degradation processes start afresh."""
    to_stage: Index | None = None
    """The component goes back to this stage, if it is in a later one."""
    stages_back: Count | None = None
    """The component goes back this many stages, or to stage 0."""
    kijima_1: Chance | None = None
    """This share of the age gained since the last repair remains."""
    kijima_2: Chance | None = None
    """This share of the whole virtual age remains."""
    level_fraction: Chance | None = None
    """This share of the wear or damage remains."""
    truncated_gamma: TruncatedGamma | None = None
    """A random share of the wear or damage remains."""
    process: Name | None = None
    """The one degradation process whose level is lowered; all of them by default."""

    @model_validator(mode="before")
    @classmethod
    def _read_word(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if value not in ("new", "minimal"):
            example = "{ stages_back = 1 }"
            reject("", f'is {show(value)}; it must be "new", "minimal" or a table such as {example}.')
        return {"new": value == "new"}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one_of("to_stage", "stages_back", optional=True)
        self.require_one_of("kijima_1", "kijima_2", optional=True)
        self.require_one_of("level_fraction", "truncated_gamma", optional=True)
        if self.process is not None and not self.lowers_level:
            reject("process", "does nothing without level_fraction or truncated_gamma; add one.")
        if self.new and self._changes:
            reject("", f"has both new and {self._changes[0]}; keep one.")
        return self

    @property
    def _changes(self) -> list[str]:
        return self.given(
            "renew", "to_stage", "stages_back", "kijima_1", "kijima_2", "level_fraction", "truncated_gamma"
        )

    @property
    def minimal(self) -> bool:
        """Whether the component is left as bad as old."""
        return not self.new and not self._changes

    @property
    def lowers_level(self) -> bool:
        """Whether the work takes away part of the wear or damage."""
        return self.level_fraction is not None or self.truncated_gamma is not None

    def stage_after(self, stage: int) -> int:
        """Return the stage that the work leads to from `stage`."""
        if self.new:
            return 0
        return min(stage, self.to_stage) if self.to_stage is not None else max(stage - (self.stages_back or 0), 0)


class Work(Spec):
    """A job. It waits for its spare, is prepared, waits for its crew, and then stops the unit until done."""

    duration: Duration = INSTANT
    """How long the work itself takes."""
    cost: NonNegative = 0.0
    """Paid when the work starts."""
    effect: Effect = Effect(new=True)
    """What the work achieves."""
    delay: Duration = INSTANT
    """Preparation time, during which a working unit runs on."""
    crew: Name | None = None
    """Who does it. Without a crew, nobody is waited for."""
    people: Count = 1
    """How many of the crew it takes."""
    priority: Whole = 0
    """Higher goes first in the queues for crews and spares."""
    spare: Name | None = None
    """The stock that it takes one part from."""
    shutdown: Name | None = None
    """The shutdown that it waits for. It is ordered only while that is on."""

    @property
    def planned_duration(self) -> float:
        """The time that a crew allows for it."""
        return self.duration.mean

    @model_validator(mode="after")
    def _check_shutdown(self) -> Self:
        if self.shutdown is not None and self.delay != INSTANT:
            reject("delay", "cannot go with shutdown, since such work is prepared beforehand; remove one.")
        return self


class Preventive(Work):
    """Work on a schedule: by age, by the calendar, or when the hazard reaches a limit."""

    at_age: PositiveOrNever | None = None
    """Running time since the last renewal or preventive job."""
    every: PositiveOrNever | None = None
    """Block replacement: at every multiple of this on the calendar."""
    first: ByCopy[Moment] | None = None
    """The time or date from which `every` counts, and the first job: one value, or one for each copy."""
    control_limit: PositiveOrNever | None = None
    """Act when the hazard, times the extra cost of corrective over preventive work, reaches this."""
    only_at_readings: Flag = False
    """Apply the control limit only when the covariate is read."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one_of("at_age", "every", "control_limit")
        if self.first is not None and self.every is None:
            reject("first", "does nothing without every; for work by age, give the component's today.age.")
        if self.only_at_readings and self.control_limit is None:
            reject("only_at_readings", "does nothing without control_limit; remove it.")
        return self


class Opportunistic(Work):
    """Work done early because something else is down. Every condition given must hold."""

    when: Literal["neighbour", "system"] = "neighbour"
    """The opportunity: work starts on another unit of the same machine, or the system goes down."""
    min_age: NonNegativeOrNever = 0.0
    """The least running time since the last renewal or preventive job."""
    above_stage: Index | None = None
    """Only in a later stage than this."""
    level: Real | None = None
    """Only if a reading of the degradation has reached this."""
    process: Name | None = None
    """The degradation process that `level` refers to, if there are several."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shutdown is not None:
            reject("shutdown", 'cannot hold up opportunistic work; write when = "system", which shutdowns prompt too.')
        return self
