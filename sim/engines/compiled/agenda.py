"""The compiled engine's timers: a knock-out tournament, with a leaf for each rank and the soonest key at the root.

A key is one integer: the leading bits of a time, or none for the present instant, and then the rank. So a round of
the tournament needs no branch. Times that the leading bits cannot tell apart are compared in full when they come up.

Two things spare most passes through the tree. A timer that is sooner than all others waits in front of it. And one
that is stopped or put off keeps its old key there until that wins, so a unit's clocks can stand still for nothing.
"""

from analytic.rounding import TOLERANCE
from sim.core.records import apart, inlined
from sim.core.world import NO_KEY, Timer, World, is_due, join_instant, move_clock
from sim.engines.compiled.machine import bits_of, prefetch

_BEYOND_CACHE = 2048  # timers


@inlined
def enqueue(world: World, timer: Timer) -> None:
    """Put a timer on the agenda at its time, in place of any earlier entry."""
    key = timer.key = timer.rank + (0 if is_due(world, timer) else _last_key(world, timer.time) - world.rank_mask)
    if key < world.agenda[1] and key <= world.front_key:
        displaced, world.front_key = world.front_key, key
        if not key < displaced < NO_KEY:
            return
        key = displaced
    if key < world.agenda[_leaf(world, key)]:
        _play(world, _leaf(world, key), key)


@inlined
def cancel(world: World, timer: Timer) -> None:
    """Stop a timer, if it is set."""
    timer.key = NO_KEY


@inlined
def next_timer(world: World) -> Timer | None:
    """Move time on to the next timer, and return it."""
    timer = _take(world, NO_KEY - 1)
    if timer is not None and not is_due(world, timer):
        latest = _last_key(world, timer.time * (1.0 + 2.0 * TOLERANCE))
        if world.agenda[1] <= latest:
            return _gather_ties(world, timer, latest)
        move_clock(world, timer)
    return timer


@inlined
def _take(world: World, latest: int) -> Timer | None:
    """Take the first timer off the agenda, unless its key is beyond `latest`."""
    while True:
        in_front = world.front_key != NO_KEY
        key = world.front_key if in_front else world.agenda[1]
        if key > latest:
            return None
        timer = world.timers[key & world.rank_mask]
        if in_front:
            world.front_key = NO_KEY
        else:
            _play(world, _leaf(world, key), NO_KEY if timer.key == key else timer.key)
            if world.rank_mask > _BEYOND_CACHE:
                _fetch_successor(world, _leaf(world, key))
        if timer.key == key:
            timer.key = NO_KEY
            return timer


@apart
def _gather_ties(world: World, taken: Timer, latest: int) -> Timer | None:
    """Go on to the first of the timers up to `latest`, and move to its instant those that only rounding put later."""
    first = taken
    near: Timer | None = taken
    while near is not None:
        if near.time < first.time or (near.time == first.time and near.rest < first.rest):
            first = near
        near.next_near = _take(world, latest)
        near = near.next_near
    move_clock(world, first)
    near = taken
    while near is not None:
        join_instant(world, near)
        enqueue(world, near)
        near = near.next_near
    return _take(world, latest)


@inlined
def _play(world: World, node: int, key: int) -> None:
    """Put a key at a leaf, and play again its rounds up to the root."""
    tree = world.agenda
    tree[node] = key
    while node > 1:
        rival = tree[node ^ 1]
        key = rival if rival < key else key
        node >>= 1
        tree[node] = key


@apart
def _fetch_successor(world: World, leaf: int) -> None:
    """Have the processor fetch the timer that now leads a leaf's eighth of the tree. It will ring soon."""
    key = world.agenda[leaf >> (leaf.bit_length() - 4)]
    if key != NO_KEY:
        for word in range(-24, 56, 8):  # its owner lies next to it
            prefetch(world.timers[key & world.rank_mask], word)
        for level in range(5):
            prefetch(world.agenda, _leaf(world, key) >> level)


@inlined
def _leaf(world: World, key: int) -> int:
    return world.rank_mask + 1 + (key & world.rank_mask)


@inlined
def _last_key(world: World, time: float) -> int:
    """Return the greatest key that a timer can have at a time to come. The bits of doubles rise as they do."""
    bits: int = bits_of(time)
    return (bits | world.rank_mask) + world.rank_mask + 1
