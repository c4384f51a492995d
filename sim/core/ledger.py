"""The accounts of a replication: totals over time, costs, and the trace of events."""

import math

from sim.core.records import apart, inlined, rare, rule
from sim.core.streams import key_of, triangular
from sim.core.world import (
    DISCOUNTED_COST,
    FIRST_FREE_SLOT,
    TIME,
    WARM_UP_ENDS,
    Gauge,
    Periods,
    Ramp,
    Timer,
    World,
    schedule,
    time_since,
)

TRACE_COLUMNS = ("time", "subject", "event", "detail", "value", "cost")
_WIDTH = len(TRACE_COLUMNS)
_BRIEF = 2e-3  # below this, five terms give (exp(x) - 1) / x to the last digit

# The trace holds words as numbers: fixed words negative, and a model's own names positive.
FIXED_WORDS: dict[int, str] = {0: ""}


def word(text: str) -> int:
    """Return the number of a fixed word. It is a hash, so that compiled code stays valid whatever is imported."""
    number = -(key_of(text) >> 16)
    FIXED_WORDS[number] = text
    return number


_RUNNING_COST = word("running cost")
_WARMED_UP = word("warm-up ends")


@rule
def log(world: World, subject: int, event: int, detail: int, value: float, cost: float) -> None:
    """Add a row to the trace, if one is kept."""
    if world.tracing:
        _write_row(world, subject, event, detail, value, cost)


@rare
def _write_row(world: World, subject: int, event: int, detail: int, value: float, cost: float) -> None:
    cells, start = world.trace, world.trace_rows * _WIDTH
    world.trace_rows += 1
    if start < len(cells):
        cells[start], cells[start + 1], cells[start + 2] = world.now, subject, event
        cells[start + 3], cells[start + 4], cells[start + 5] = detail, value, cost


@rule
def charge(world: World, slot: int, cost: float) -> None:
    """Pay a lump sum now."""
    world.totals[slot] += cost
    periods = world.periods
    if periods is not None and periods.sums.counters[slot] != TIME:
        world.totals[periods.sums.counters[slot]] += 1.0
    if world.discount_rate > 0.0:
        world.totals[DISCOUNTED_COST] += cost * _discount(world)


@rule
def _discount(world: World) -> float:
    """Return the present value of a cost of 1 now. An instant often has many costs, which share the work."""
    if world.discount_time != world.now:
        world.discount, world.discount_time = math.exp(-world.discount_rate * world.now), world.now
    return world.discount


@inlined
def set_gauge(world: World, gauge: Gauge, slot: int, amount: float) -> None:
    """Book what a gauge has gathered so far, and let it gather `amount` for `slot` from now on."""
    world.totals[gauge.slot] += gauge.amount * time_since(world, gauge.since, gauge.since_rest)
    if world.itemised and world.prices[gauge.slot] != 0.0:
        _itemise(world, gauge)
    gauge.since, gauge.since_rest = world.now, world.now_rest
    gauge.slot = slot
    gauge.amount = amount


@rule
def add_to_gauge(world: World, gauge: Gauge, change: float) -> None:
    """Raise or lower a gauge's amount."""
    set_gauge(world, gauge, gauge.slot, gauge.amount + change)


@rule
def set_ramp(world: World, ramp: Ramp, amount: float, slope: float) -> None:
    """Book what a ramp has gathered on its way to `amount`, and let it go on from there at `slope`."""
    world.totals[ramp.slot] += 0.5 * (ramp.amount + amount) * time_since(world, ramp.since, ramp.since_rest)
    ramp.since, ramp.since_rest = world.now, world.now_rest
    ramp.amount, ramp.slope = amount, slope


@apart
def _itemise(world: World, gauge: Gauge) -> None:
    rate = world.prices[gauge.slot] * gauge.amount
    span = time_since(world, gauge.since, gauge.since_rest)
    if rate != 0.0 and span > 0.0:
        log(world, gauge.subject, _RUNNING_COST, 0, span, rate * span)
        if world.discount_rate > 0.0:
            world.totals[DISCOUNTED_COST] += rate * _discounted_span(world, gauge.since, span)


@rule
def _discounted_span(world: World, since: float, span: float) -> float:
    """Return the present value of paying at a rate of 1 over a span that ends now."""
    growth = world.discount_rate * span
    if growth < _BRIEF:
        return _discount(world) * span * (1.0 + growth * (1 / 2 + growth * (1 / 6 + growth * (1 / 24 + growth / 120))))
    return -math.exp(-world.discount_rate * since) * math.expm1(-growth) / world.discount_rate


@rule
def open_books(world: World) -> None:
    """Set the timers that end the warm-up and the run."""
    if world.warm_up > 0.0:
        # A window that always opened at the same moment would catch near-periodic events in the same phase.
        extra = world.warm_up * triangular(world.window_stream) / 2.0
        world.warm_up += extra
        world.end += extra
        schedule(world, world.warm_up_timer, world.warm_up)
    periods = world.periods
    if periods is not None:
        schedule(world, world.end_timer, periods.sums.ends[0])
    elif world.end < math.inf:
        schedule(world, world.end_timer, world.end)


@rule
def close_books(world: World) -> None:
    """Book what every gauge and ramp has gathered."""
    for ramp in world.ramps:
        set_ramp(world, ramp, ramp.amount + ramp.slope * time_since(world, ramp.since, ramp.since_rest), ramp.slope)
    for gauge in world.gauges:
        set_gauge(world, gauge, gauge.slot, gauge.amount)


@rule
def end_period(world: World, timer: Timer) -> None:
    """End the run, a period of it, or the warm-up, whose totals are thrown away."""
    periods = world.periods
    if timer.kind == WARM_UP_ENDS:
        close_books(world)
        log(world, 0, _WARMED_UP, 0, math.nan, 0.0)
        world.totals[TIME] = 0.0
        for slot in range(FIRST_FREE_SLOT, len(world.totals)):
            world.totals[slot] = 0.0
    elif periods is not None:
        _close_period(world, periods)
    else:
        world.finished = True


@rare
def _close_period(world: World, periods: Periods) -> None:
    """Note what each sum has gained. The timer rings last in a tie, so the period holds the events at its end."""
    close_books(world)
    sums, count = periods.sums, len(periods.earlier)
    for row in range(count):
        total = 0.0
        for term in range(sums.starts[row], sums.starts[row + 1]):
            total += sums.weights[term] * world.totals[sums.slots[term]]
        world.totals[sums.first_slot + periods.done * count + row] = total - periods.earlier[row]
        periods.earlier[row] = total
    periods.done += 1
    if periods.done < len(sums.ends):
        schedule(world, world.end_timer, sums.ends[periods.done])
    else:
        world.finished = True


@rule
def count_renewal(world: World) -> None:
    """Note that the whole world is as it was at time zero."""
    world.cycles_left -= 1
    if world.cycles_left == 0:
        world.finished = True
