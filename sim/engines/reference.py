"""The SimPy engine, which defines the behaviour and can run a user's own Python."""

import copy
from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np
import simpy
from simpy.core import SimTime
from simpy.events import NORMAL, EventPriority

from analytic.distributions import Floats
from analytic.rounding import TOLERANCE
from sim.core.ledger import close_books, end_period, open_books
from sim.core.mechanics import Mechanics, Process, rings
from sim.core.records import is_constant, shared_fields, walk
from sim.core.streams import advance
from sim.core.world import (
    FINISHED,
    OUT_OF_STEPS,
    OUTCOME,
    RAN_DRY,
    STALLED,
    STEPS,
    Timer,
    World,
    join_instant,
    move_clock,
)
from sim.engines.grain import grain_of

_NEAR = 1.0 + 2.0 * TOLERANCE


class Alarm(simpy.Event):
    """The event of one timer. Unlike a timeout, it rings at an exact time, by rank, and can be reset."""

    def __init__(self, env: "RankedEnvironment", timer: Timer) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        self.timer = timer
        self._queue: list[Any] = env._queue
        self._tickets = env._eid
        self.ticket: int | None = None  # of the one entry in the queue that still counts

    def set(self) -> None:
        """Set the alarm to its timer's time."""
        timer = self.timer
        self.ticket = ticket = next(self._tickets)
        heappush(self._queue, (timer.time, (timer.rest, timer.rank), ticket, self))


class RankedEnvironment(simpy.Environment):
    """An environment that passes over alarms that have been reset or cancelled."""

    def __init__(self, snapshot: "_Snapshot") -> None:
        super().__init__()
        self._snapshot = snapshot
        self._kept: dict[int, tuple[_Snapshot, list[Any], list[int | None]]] = {}

    def keep(self, world: World, place: int) -> None:
        """Put by the state of the world and of its alarms."""
        queue: list[Any] = self._queue
        pending = sorted(entry for entry in queue if entry[3].ticket == entry[2])
        self._kept[place] = self._snapshot.retaken(), pending, [timer.alarm.ticket for timer in world.timers]

    def restore(self, world: World, place: int) -> None:
        """Go back to a state that was put by."""
        snapshot, self._queue[:], tickets = self._kept[place]
        snapshot.restore()
        for timer, ticket in zip(world.timers, tickets, strict=True):
            timer.alarm.ticket = ticket

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: SimTime = 0) -> None:
        """Start a process, or pass on at once the error that ended one."""
        if not event.ok:
            raise event.value  # type: ignore[misc]
        super().schedule(event, priority, delay)

    def advance(self, world: World, mechanics: Mechanics, steps: int) -> int:
        """Run up to `steps` events, and return how many there were."""
        queue: list[Any] = self._queue
        settle, step = mechanics.settle, self.step
        done = 0
        while done < steps and queue and not world.finished:
            time, (rest, _), ticket, alarm = queue[0]
            if alarm.ticket == ticket:
                if time != world.now or rest != world.now_rest:
                    move_clock(world, alarm.timer)
                    latest = time * _NEAR
                    if len(queue) < 3 or queue[1][0] <= latest or queue[2][0] <= latest:  # the heap's next two
                        self._gather_ties(world, latest)
                step()
                settle(world)
                done += 1
            else:
                heappop(queue)
        queue[:] = [entry for entry in queue if entry[3].ticket == entry[2]]  # or dead entries would pile up
        heapify(queue)
        return done

    def _gather_ties(self, world: World, latest: float) -> None:
        """Move to this instant the alarms that only rounding has put later."""
        queue: list[Any] = self._queue
        near = []
        while queue and queue[0][0] <= latest:
            _, _, ticket, alarm = heappop(queue)
            if alarm.ticket == ticket:
                near.append(alarm)
        for alarm in near:
            join_instant(world, alarm.timer)
            alarm.set()


def replicate(world: World, mechanics: Mechanics, keys: Sequence[int]) -> tuple[Floats, list[float]]:
    """Run one replication for each key. Return a row of totals for each, and the trace of the last."""
    snapshot = _Snapshot(world)
    totals = np.empty((len(keys), len(world.totals)))
    for row, key in enumerate(keys):
        snapshot.restore()
        _replicate_once(world, mechanics, key, RankedEnvironment(snapshot))
        totals[row] = world.totals
    return totals, [world.trace_rows, *world.trace]


def _replicate_once(world: World, mechanics: Mechanics, key: int, env: RankedEnvironment) -> None:
    for stream in world.streams:
        advance(stream, key)
    for timer in world.timers:
        timer.alarm = Alarm(env, timer)
    periods = (_end_period(world, timer) for timer in (world.warm_up_timer, world.end_timer))
    for process in (*periods, *mechanics.processes(world)):
        env.process(process)
        env.step()  # up to its first wait
    open_books(world)
    mechanics.start(world)
    mechanics.settle(world)
    world.totals[OUTCOME] = _run(env, world, mechanics)
    mechanics.finish(world)
    close_books(world)


def _run(env: RankedEnvironment, world: World, mechanics: Mechanics) -> int:
    while True:
        before = world.now
        wanted = min(world.stall_window, world.step_limit - int(world.totals[STEPS]))
        done = env.advance(world, mechanics, wanted)
        world.totals[STEPS] += done
        if world.finished:
            return FINISHED
        if done < wanted:
            return RAN_DRY
        if done == world.stall_window and world.now == before:
            return STALLED
        if world.totals[STEPS] >= world.step_limit:
            return OUT_OF_STEPS


def _end_period(world: World, timer: Timer) -> Process:
    while True:
        yield rings(timer)
        end_period(world, timer)


class _Snapshot:
    """The state of a world as it was built."""

    def __init__(self, world: World) -> None:
        records = list(walk(world))
        world.grain = grain_of(records)
        changing = [instance for instance in records if not is_constant(type(instance))]
        fields = [(owner, name, getattr(owner, name)) for owner in changing for name in shared_fields(type(owner))]
        self._values = [field for field in fields if not isinstance(field[2], list)]
        self._lists = [(value, list(value)) for _, _, value in fields if isinstance(value, list)]

    def retaken(self) -> "_Snapshot":
        """Return the state of the same world as it is now."""
        later = copy.copy(self)
        later._values = [(owner, name, getattr(owner, name)) for owner, name, _ in self._values]
        later._lists = [(items, list(items)) for items, _ in self._lists]
        return later

    def restore(self) -> None:
        for owner, name, value in self._values:
            setattr(owner, name, value)
        for items, original in self._lists:
            items[:] = original
