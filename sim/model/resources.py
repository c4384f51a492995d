"""What work has to wait for: crews with their shifts, and stocks of spares."""

import datetime
import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from sim.model.laws import INSTANT, Duration
from sim.model.rosters import Access, Roster
from sim.model.spec import Count, Flag, Index, NonNegative, NonNegativeOrNever, Spec, Whole, reject, show
from sim.model.today import StockToday

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
MINUTES_A_DAY = 24 * 60
MINUTES_A_WEEK = 7 * MINUTES_A_DAY
MAX_STOCK = 10_000

_MINUTES_IN = {
    "second": 1 / 60,
    "minute": 1.0,
    "hour": 60.0,
    "day": 1440.0,
    "week": 10080.0,
    "year": 525600.0,
}


def minutes_in(time_unit: str) -> float | None:
    """Return the length of a time unit, if it is one that the calendar knows."""
    return _MINUTES_IN.get(time_unit.lower().removesuffix("s"))


def _read_clock_time(value: Any) -> str:
    text = f"{value:%H:%M}" if isinstance(value, datetime.time) else value
    if not isinstance(text, str) or not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d|24:00", text):
        reject("", f'is {show(value)}; it must be a time of day such as "06:30".')
    return text


ClockTime = Annotated[str, BeforeValidator(_read_clock_time)]


class Shift(Spec):
    """Weekly hours on duty. Time zero is 00:00 on the model's `start`, or else on a Monday."""

    start: ClockTime
    """When the shift starts, such as "22:00"."""
    end: ClockTime
    """When it ends; at or before `start`, that is on the next day."""
    days: Annotated[tuple[Day, ...], Field(min_length=1)] = DAYS
    """The days on which it starts."""

    def spans(self) -> list[tuple[int, int]]:
        """Return each day's start and end, in minutes from the start of the week."""
        start, end = (int(text[:-3]) * 60 + int(text[-2:]) for text in (self.start, self.end))
        length = (end - start) % MINUTES_A_DAY or MINUTES_A_DAY
        starts = [DAYS.index(day) * MINUTES_A_DAY + start for day in self.days]
        return [(first, first + length) for first in starts]


class Crew(Spec):
    """People who take jobs from one queue: by priority, then first come, first served."""

    size: Count = 1
    """How many people are there while on duty."""
    preemptive: Flag = False
    """Whether a job of higher priority interrupts one of lower. Interrupted work is resumed."""
    shifts: Annotated[tuple[Shift, ...], Field(min_length=1)] | None = None
    """When the crew is on duty; always, by default."""
    overtime: Flag = False
    """Whether work in hand is finished after the shift ends, rather than resumed in the next."""
    min_window: NonNegativeOrNever = 0.0
    """A job starts only if this much of the shift is left, or else enough to end it; inf asks that it all fit."""
    access: Access | None = None
    """A time series, such as wave height, that must be within a limit for the crew to work."""
    call_out_delay: Duration = INSTANT
    """Time on the way to each job, during which a working unit runs on."""
    call_out_cost: NonNegative = 0.0
    """Paid once for each job."""
    cost_rate: NonNegative = 0.0
    """The cost of one person being busy for unit time."""
    standing_cost_rate: NonNegative = 0.0
    """The cost of having one person on the payroll for unit time, busy or not."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_window and not self.shifts:
            reject("min_window", "does nothing without shifts; for the weather, write it in the access table.")
        return self

    @property
    def plans_ahead(self) -> bool:
        """Whether a job starts only if some time is left in a window."""
        return bool(self.min_window or (self.access and self.access.min_window))

    def shift_roster(self, minutes_a_unit: float) -> Roster:
        """Return the windows of its shifts."""
        return Roster(self.duty_spans(), MINUTES_A_WEEK, minutes_a_unit, self.min_window, self.overtime)

    def earlier_by(self, days: int) -> "Crew":
        """Return the crew with each of its shifts so many days earlier in the week."""
        if not self.shifts:
            return self
        moved = (shift.replace(days=[DAYS[DAYS.index(day) - days] for day in shift.days]) for shift in self.shifts)
        return self.replace(shifts=tuple(moved))

    def duty_spans(self) -> list[tuple[int, int]]:
        """Return the disjoint spans on duty, in minutes within one week."""
        spans = [span for shift in self.shifts or () for span in shift.spans()] or [(0, MINUTES_A_WEEK)]
        spans += [(start - MINUTES_A_WEEK, end - MINUTES_A_WEEK) for start, end in spans]
        merged: list[tuple[int, int]] = []
        for start, end in sorted((max(start, 0), min(end, MINUTES_A_WEEK)) for start, end in spans):
            if merged and start <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
            elif start < end:
                merged.append((start, end))
        return merged


class Stock(Spec):
    """Spare parts under an (s, S) rule on the position: on the shelf, plus on order, less owed to jobs."""

    order_up_to: Annotated[Index, Field(le=MAX_STOCK)]
    """The position that an order restores (S), and the stock at time zero unless `today` says otherwise."""
    reorder_point: Whole | None = None
    """Order when the position falls to this (s); one below `order_up_to` by default."""
    lead_time: Duration = INSTANT
    """Time from order to delivery."""
    holding_cost_rate: NonNegative = 0.0
    """The cost of one part on the shelf for unit time."""
    order_cost: NonNegative = 0.0
    """Paid for each order."""
    part_cost: NonNegative = 0.0
    """Paid for each part ordered."""
    today: StockToday | None = None
    """What is on the shelf at time zero, as in `{ on_shelf = 1 }`. The long run leaves it out."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not -1 <= self.reorder_at < self.order_up_to:
            reject("reorder_point", f"is {self.reorder_at}; it must be from -1 to {self.order_up_to - 1}.")
        return self

    @property
    def on_shelf(self) -> int:
        """The number of parts at time zero."""
        return self.order_up_to if self.today is None else self.today.on_shelf

    @property
    def reorder_at(self) -> int:
        """The reorder point in force."""
        return self.order_up_to - 1 if self.reorder_point is None else self.reorder_point
