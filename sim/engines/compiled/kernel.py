"""The compiled loop over replications and events."""

import contextlib
import functools
import pickle
import threading
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba.core import compiler, serialize

from analytic.distributions import Floats
from sim.core.ledger import close_books, end_period, open_books
from sim.core.mechanics import Mechanics
from sim.core.streams import advance
from sim.core.world import FINISHED, OUT_OF_STEPS, OUTCOME, RAN_DRY, STALLED, STEPS
from sim.engines.compiled import cache
from sim.engines.compiled.agenda import next_timer
from sim.engines.compiled.binding import OPTIONS, bind_rules
from sim.engines.compiled.image import Image
from sim.engines.compiled.linking import KernelCompiler
from sim.engines.compiled.machine import copy_words
from sim.engines.compiled.pointers import RecordType, record_at
from sim.engines.stopping import stop_if_called_off

_SIGNATURE = "UniTuple(int64, 2)(int64[::1], int64[::1], int64[::1], float64[:, ::1], int64, int64)"
_STEPS_AT_A_TIME = 1_000_000  # after which Python has a turn, and so hears Ctrl-C
_lock = threading.Lock()


def replicate(image: Image, mechanics: Mechanics, keys: Sequence[int]) -> tuple[Floats, list[float]]:
    """Run one replication for each key. Return a row of totals for each, and the trace of the last."""
    memory = image.load()
    totals = np.empty((len(keys), image.slots))
    kernel = prepare(mechanics, image.world_type)
    arrays = memory, memory[: image.changing_words].copy(), np.array(keys, dtype=np.int64), totals
    row = steps = 0
    while row < len(keys):
        stop_if_called_off()
        row, steps = kernel(*arrays, row, steps)
    return totals, image.read_trace(memory)


def prepare(mechanics: Mechanics, world_type: type) -> Any:
    """Return the kernel for a kind of world, from the cache or else by compiling it."""
    with _lock:
        return _kernel(mechanics, world_type)


@functools.cache
def _kernel(mechanics: Mechanics, world_type: type) -> Any:
    bind_rules()
    kernel = numba.njit(nogil=True, pipeline_class=KernelCompiler, **OPTIONS)(_loop(mechanics, RecordType(world_type)))
    if code := cache.read(mechanics):
        with contextlib.suppress(Exception):  # whatever keeps it from loading, compiling afresh is the remedy
            kernel.targetctx.refresh()
            kernel.add_overload(compiler.CompileResult._rebuild(kernel.targetctx, *pickle.loads(code)))
    if not kernel.overloads:
        kernel.compile(_SIGNATURE)
        [compiled] = kernel.overloads.values()
        assert not compiled.library.has_dynamic_globals, "a rule holds an address, which another process cannot use"
        cache.write(mechanics, serialize.dumps(compiled._reduce()))
    kernel.disable_compile()
    cache.loaded.add(mechanics)
    return kernel


def _loop(mechanics: Mechanics, world_type: RecordType) -> Any:
    start, fire, settle, finish = mechanics.start, mechanics.fire, mechanics.settle, mechanics.finish

    def run_replications(memory: Any, original: Any, keys: Any, totals: Any, row: int, steps: int) -> tuple[int, int]:
        """Go on for a while from so many steps into a row's replication, and return the row and steps reached."""
        world = record_at(memory.ctypes.data, world_type)
        pause_at = steps + _STEPS_AT_A_TIME
        while row < len(keys) and pause_at > 0:
            if steps == 0:
                copy_words(memory, original)
                for stream in world.streams:
                    advance(stream, keys[row])
                open_books(world)
                start(world)
                settle(world)
            outcome, check_at, before = FINISHED, steps + world.stall_window, world.now
            while not world.finished:
                if steps == check_at:
                    if world.now == before:
                        outcome = STALLED
                        break
                    if steps >= pause_at:
                        return row, steps
                    check_at, before = steps + world.stall_window, world.now
                timer = next_timer(world) if steps < world.step_limit else None
                if timer is None:
                    outcome = RAN_DRY if steps < world.step_limit else OUT_OF_STEPS
                    break
                if timer.kind < 0:
                    end_period(world, timer)
                else:
                    fire(world, timer)
                settle(world)
                steps += 1
            world.totals[OUTCOME], world.totals[STEPS] = outcome, steps
            finish(world)
            close_books(world)
            for slot in range(len(world.totals)):
                totals[row, slot] = world.totals[slot]
            row, steps, pause_at = row + 1, 0, pause_at - steps
        return row, 0

    return run_replications
