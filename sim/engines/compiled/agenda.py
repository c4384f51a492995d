"""The compiled engine's timers: a four-way heap of times and ranks, with the position of each rank beside it.

A timer that rings leaves the top of the heap vacant. Nearly every event sets another timer, which then
takes the vacancy in one pass down the heap, rather than one down and one up.
"""

import math

from analytic.rounding import TOLERANCE
from sim.core.records import inlined, rare, rule
from sim.core.world import Timer, World, is_due, join_instant, move_clock
from sim.engines.compiled.pointers import prefetch_around

_BEYOND_CACHE = 1000  # timers


def enqueue(world: World, timer: Timer) -> None:
    """Put a timer on the agenda at its time, in place of any earlier entry."""
    if world.heap_vacant and world.heap_positions[timer.rank] < 0:
        world.heap_vacant = False
        _sink(world, 0, timer.rank, timer.time)
    else:
        _insert_or_move(world, timer.rank, timer.time)


def cancel(world: World, timer: Timer) -> None:
    """Stop a timer, if it is set."""
    position = world.heap_positions[timer.rank]
    if position >= 0:
        _close_gap(world, position)
        world.heap_positions[timer.rank] = -1


@inlined
def next_timer(world: World) -> Timer | None:
    """Move time on to the next timer, and return it."""
    if world.heap_vacant:
        world.heap_vacant = False
        _close_gap(world, 0)
    if world.heap_size == 0:
        return None
    times, first = world.heap_times, world.timers[world.heap_ranks[0]]
    if not is_due(world, first):
        move_clock(world, first)
        latest = times[0] * (1.0 + 2.0 * TOLERANCE)
        if (times[1] <= latest) | (times[2] <= latest) | (times[3] <= latest) | (times[4] <= latest):
            _gather_ties(world, latest)
    rank = world.heap_ranks[0]
    world.heap_positions[rank] = -1
    times[0] = -math.inf  # so that nothing rises into the vacancy
    world.heap_vacant = True
    return world.timers[rank]


@rare
def _gather_ties(world: World, latest: float) -> None:
    """Move to this instant the timers that only rounding has put later, going depth first through those up to `latest`.

    One that is moved can only rise, past entries that have been seen.
    """
    position = 1
    while position > 0:
        if position < world.heap_size and world.heap_times[position] <= latest:
            rank = world.heap_ranks[position]
            if join_instant(world, world.timers[rank]):
                _settle(world, position, rank, world.now)
            position = 4 * position + 1
        else:
            while position > 0 and position % 4 == 0:  # the last of its parent's children
                position = (position - 1) >> 2
            position += position > 0


@rule
def _insert_or_move(world: World, rank: int, when: float) -> None:
    position = world.heap_positions[rank]
    if position < 0:
        position = world.heap_size
        world.heap_size += 1
    _settle(world, position, rank, when)


@rule
def _close_gap(world: World, position: int) -> None:
    world.heap_size -= 1
    last = world.heap_size
    when = world.heap_times[last]
    world.heap_times[last] = math.inf  # so that the last parent needs no count of its children
    if position < last:
        _settle(world, position, world.heap_ranks[last], when)


@rule
def _settle(world: World, position: int, rank: int, when: float) -> None:
    """Move an entry up from `position` as far as it belongs, and then down."""
    times, ranks = world.heap_times, world.heap_ranks
    while position > 0:
        parent = (position - 1) >> 2
        if times[parent] < when or (times[parent] == when and _goes_before(world, ranks[parent], rank)):
            break
        _put(world, position, ranks[parent], times[parent])
        position = parent
    _sink(world, position, rank, when)


@inlined
def _sink(world: World, position: int, rank: int, when: float) -> None:
    times, ranks, size = world.heap_times, world.heap_ranks, world.heap_size
    first = 4 * position + 1
    while first < size:
        a, b, c, d = times[first], times[first + 1], times[first + 2], times[first + 3]
        left, right = (b if b < a else a), (d if d < c else c)  # numba's min is slower: it looks for NaN
        soonest = right if right < left else left
        if when < soonest:
            break
        child = first + (2 + (d < c) if right < left else int(b < a))
        if (a == soonest) + (b == soonest) + (c == soonest) + (d == soonest) + (when == soonest) > 1:
            child = _break_tie(world, first, soonest)
            if when == soonest and _goes_before(world, rank, ranks[child]):
                break
        _put(world, position, ranks[child], soonest)
        if size > _BEYOND_CACHE and position <= 4:  # it will ring soon, and its owner lies next to it
            prefetch_around(world.timers[ranks[position]])
        position = child
        first = 4 * position + 1
    _put(world, position, rank, when)


@rare
def _break_tie(world: World, first: int, soonest: float) -> int:
    """Return the child that goes first among those that ring at `soonest`."""
    ranks, chosen = world.heap_ranks, -1
    for child in range(first, min(first + 4, world.heap_size)):
        if world.heap_times[child] == soonest and (chosen < 0 or _goes_before(world, ranks[child], ranks[chosen])):
            chosen = child
    return chosen


@inlined
def _goes_before(world: World, rank: int, other: int) -> bool:
    """Order two timers whose times round to the same double."""
    rest, other_rest = world.timers[rank].rest, world.timers[other].rest
    return rest < other_rest or (rest == other_rest and rank < other)


@inlined
def _put(world: World, position: int, rank: int, when: float) -> None:
    world.heap_times[position] = when
    world.heap_ranks[position] = rank
    world.heap_positions[rank] = position
