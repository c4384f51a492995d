"""The part of a simulation's state that the engines know about: time, timers, streams and totals.

A time is a double and a `rest`, which is what rounding took from it. So sums do not drift, and a short wait keeps
its length on a long clock. When the clock moves on, the timers that tie with the first are moved to its very instant.
"""

import math
from typing import Any

from analytic.rounding import TOLERANCE, exceeds, leeway
from sim.core.records import constant, inlined, record, rule
from sim.core.streams import Stream

# The first slots of every world's totals.
TIME, EVENTS, STEPS, OUTCOME, DISCOUNTED_COST, FIRST_FREE_SLOT = range(6)

ROUNDING = TOLERANCE  # sums of damage may miss by this share a threshold that they reach on paper
_LAST_DIGITS = 2e-15  # the share of a time that is in doubt because the model's own numbers were rounded

rule(exceeds)
inlined(leeway)

# Why a replication ended.
FINISHED, OUT_OF_STEPS, STALLED, RAN_DRY = range(4)

# The kinds of timer that the engines answer themselves. A world's own kinds count up from zero.
WARM_UP_ENDS, RUN_ENDS = -2, -1

NO_KEY = 2**63 - 1  # that of a timer which is not set


@record
class Timer:
    """An alarm for one kind of event. Of timers that ring together, the lowest rank goes first."""

    kind: int
    owner: int = 0  # which unit, crew or stock
    index: int = 0  # which of the owner's timers of this kind
    rank: int = 0
    time: float = math.inf  # at which it was last set to ring
    rest: float = 0.0
    wait: float = 0.0  # how far ahead that was
    due: float = math.inf  # for a unit's own clocks: the running time at which to ring
    due_rest: float = 0.0
    key: int = NO_KEY  # for the compiled engine's agenda
    next_near: "Timer | None" = None
    alarm: Any = None  # the SimPy event


@record
class Gauge:
    """An amount, such as people at work, whose integral over time goes to one slot of the totals."""

    slot: int
    amount: float = 0.0
    since: float = 0.0
    since_rest: float = 0.0
    subject: int = 0  # whose it is, for the trace


@record
class Ramp:
    """An amount that changes at a steady rate, such as a level, and whose integral goes to one slot of the totals."""

    slot: int
    amount: float  # as of `since`
    slope: float = 0.0
    since: float = 0.0
    since_rest: float = 0.0


@constant
class Sums:
    """The weighted sums of the totals that a forecast notes at the end of each period, as a sparse matrix."""

    ends: list[float]
    first_slot: int  # from which the gains go, period after period
    starts: list[int]  # of each sum among the `slots` and `weights`
    slots: list[int]
    weights: list[float]
    counters: list[int]  # for each slot, the one that counts the charges to it, or else TIME


@record
class Periods:
    """How far a forecast has come."""

    sums: Sums
    done: int = 0
    earlier: list[float]  # each sum at the start of this period


@record
class World:
    """The base of every simulation's state. `Setup.complete` fills in these fields."""

    now: float = 0.0
    now_rest: float = 0.0
    instant: int = 0  # how often the clock has moved on
    grain: float = math.inf  # times that differ by more than this do not tie, unless doubles cannot tell
    finished: bool = False
    warm_up: float = 0.0
    end: float = math.inf
    cycles_left: int = 0  # where positive, the run ends at this many more renewals
    step_limit: int = 0
    stall_window: int = 0  # so many steps at one instant mean a loop
    warm_up_timer: Timer
    end_timer: Timer
    window_stream: Stream

    totals: list[float]
    prices: list[float]  # the cost of one unit in each slot
    discount_rate: float = 0.0
    discount: float = 1.0  # the worth of a cost at `discount_time`
    discount_time: float = 0.0
    itemised: bool = False  # whether each cost must be dated, for discounting or for the trace
    trace: list[float]
    trace_rows: int = 0  # counts on past the room in `trace`
    tracing: bool = False
    periods: Periods | None = None

    timers: list[Timer]  # by rank
    streams: list[Stream]
    gauges: list[Gauge]
    ramps: list[Ramp]

    most_kept: int = 0  # states that `keep_state` may have to hold at once
    changing_words: int = 0  # the size of one, in the compiled engine
    kept_from: int = 0  # and where they lie

    # The compiled engine's agenda.
    agenda: list[int]
    rank_mask: int  # the bits of a key that hold the rank
    front_key: int = NO_KEY


@inlined
def leeway_of(world: World, time: float, wait: float) -> float:
    """Return how far the end of a wait, which falls at `time`, may be moved to tie with something else."""
    most, doubt = leeway(time, wait), _LAST_DIGITS * time
    grain = world.grain if world.grain > doubt else doubt
    return most if most < grain else grain


@inlined
def rest_of_sum(first: float, second: float) -> float:
    """Return what rounding takes from `first + second` (Knuth's two-sum)."""
    total = first + second
    added = total - first
    return (first - (total - added)) + (second - added)


@inlined
def time_since(world: World, time: float, rest: float) -> float:
    """Return how long ago a time was."""
    return (world.now - time) + (world.now_rest - rest)


@inlined
def time_until(world: World, timer: Timer) -> float:
    """Return how long a timer has still to run."""
    return (timer.time - world.now) + (timer.rest - world.now_rest)


@inlined
def is_due(world: World, timer: Timer) -> bool:
    """Say whether a timer was set for this very instant."""
    return timer.time == world.now and timer.rest == world.now_rest


@inlined
def move_clock(world: World, timer: Timer) -> None:
    """Go on to the instant of a timer."""
    world.now, world.now_rest = timer.time, timer.rest
    world.instant += 1


@rule
def join_instant(world: World, timer: Timer) -> bool:
    """Move a timer to this instant if only rounding has put it later, and say whether it was moved."""
    if not 0.0 < time_until(world, timer) <= leeway_of(world, world.now, timer.wait):
        return False
    timer.time, timer.rest = world.now, world.now_rest
    return True


@inlined
def schedule_in(world: World, timer: Timer, wait: float) -> None:
    """Make a timer ring after `wait`, and not when it would have before."""
    ahead = wait + world.now_rest
    timer.time, timer.rest, timer.wait = world.now + ahead, rest_of_sum(world.now, ahead), wait
    enqueue(world, timer)


@rule
def schedule(world: World, timer: Timer, date: float) -> None:
    """Make a timer ring at a date of the calendar, or at this instant if the date has come."""
    if date > world.now:
        timer.time, timer.rest, timer.wait = date, 0.0, date - world.now
    else:
        timer.time, timer.rest, timer.wait = world.now, world.now_rest, 0.0
    enqueue(world, timer)


def enqueue(world: World, timer: Timer) -> None:
    """Put a timer on the agenda at its time, in place of any earlier entry. Each engine does this its own way."""
    timer.alarm.set()


def cancel(world: World, timer: Timer) -> None:
    """Stop a timer, if it is set."""
    timer.alarm.ticket = None


def keep_state(world: World, place: int) -> None:
    """Put by all that can change, the agenda included, in one of `most_kept` places."""
    world.end_timer.alarm.env.keep(world, place)


def restore_state(world: World, place: int) -> None:
    """Go back to a state that was put by. Only what constant records hold stays as it is."""
    world.end_timer.alarm.env.restore(world, place)
