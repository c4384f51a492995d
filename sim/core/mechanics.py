"""What the engines need to know about one kind of simulation."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any

from sim.core.setup import Setup
from sim.core.world import Timer, World

Process = Generator[Any, Any, None]


@dataclass(frozen=True)
class Mechanics:
    """The functions of a kind of world. `start`, `fire`, `settle` and `finish` are rules.

    SimPy runs `processes`, each of which waits for its timers and answers them. The compiled engine passes
    each timer to `fire`, which must give the same answer.
    """

    build: Callable[[Any, Setup], World]  # from a model; also fills in `setup.measures`
    start: Callable[[Any], None]
    processes: Callable[[Any], Iterable[Process]]
    fire: Callable[[Any, Timer], None]
    settle: Callable[[Any], None]  # follows the start and every event
    finish: Callable[[Any], None]
    compiling_seconds: float = 15.0  # roughly; it steers the choice of engine


def rings(timer: Timer) -> Any:
    """Return the SimPy event of a timer's next ringing, for a process to yield."""
    alarm = timer.alarm
    alarm.callbacks = []
    return alarm
