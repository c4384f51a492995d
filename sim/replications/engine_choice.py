"""Which engine runs a job: the one that should finish first, of those that work on this machine."""

import importlib.util
import math
import time
from collections import defaultdict

from analytic.errors import BrokenRunError, InputError
from sim.core.mechanics import Mechanics
from sim.core.world import STEPS
from sim.engines.compiled import cache
from sim.replications.simulator import Engine, Simulator

# Rough costs in seconds. They steer the choice of engine and the size of tasks, and never a result.
STEP_SECONDS = {"simpy": 1e-5, "compiled": 1e-7}
LOADING_SECONDS, SPAWNING_SECONDS = 0.6, 1.5
_LARGE_PLANT_STEP_SECONDS = 3e-5
_PILOT_STEPS, _PILOT_SEED = 3000, -1

_seconds_on_simpy: defaultdict[Mechanics, float] = defaultdict(float)  # in this process, by the choice of `auto`
_failures: dict[Mechanics, "CompilerError"] = {}


class CompilerError(BrokenRunError):
    """The compiled engine does not work on this machine."""

    @property
    def reason(self) -> str:
        return str(self.args[0])

    def __str__(self) -> str:
        return f"the compiled engine cannot run, since {self.reason}; use the engine auto or simpy."


def compile_for(simulator: Simulator) -> None:
    """Get the compiled engine ready, or raise `CompilerError`. What has failed once is not tried again."""
    if simulator.mechanics in _failures:
        raise _failures[simulator.mechanics]
    _ = simulator.measures  # builds the world, whose faults are not the compiler's
    try:
        simulator.compile()
    except MemoryError:
        raise
    except Exception as error:
        _failures[simulator.mechanics] = CompilerError(_reason(error))
        raise _failures[simulator.mechanics] from error


def ready_engine(simulator: Simulator) -> Engine:
    """Return the quickest engine for a trial, of those that need no start-up. Both give the same figures."""
    return "compiled" if simulator.mechanics in cache.loaded and not simulator.needs_python else "simpy"


def _reason(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name in ("numba", "llvmlite"):
        return "numba is not installed"
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return f"numba failed ({type(error).__name__}: {' '.join(lines[:3])[:200]})"


class EngineChoice:
    """The choices of one command, and its notes on them.

    Nobody knows how many runs will follow. So `auto` compiles once SimPy would have cost as much as compiling does,
    earlier runs included, and thus never spends more than about twice what foresight would have.
    """

    def __init__(self, wanted: str) -> None:
        self.wanted = wanted
        self.notes: dict[str, None] = {}
        self._passed_over: Mechanics | None = None  # whose compiled code `auto` does without at present
        self._step_seconds = self._seconds_lost = 0.0
        self._pace: float | None = None  # the seconds of a step on SimPy, once they have been measured

    def choose(self, simulator: Simulator, effort: float, jobs: int) -> Engine:
        """Return the engine for so many steps, ready to run."""
        if self.wanted == "compiled" and simulator.needs_python:
            raise InputError("the model has a policy or distribution written in Python; use the simpy engine.")
        mechanics, self._passed_over = simulator.mechanics, None
        if self.wanted == "simpy" or simulator.needs_python:
            return "simpy"
        if self.wanted == "auto" and not self._pays(simulator, effort, jobs):
            self._passed_over, self._step_seconds = mechanics, self._seconds(max(effort, 1), jobs) / max(effort, 1)
            return "simpy"
        try:
            compile_for(simulator)
        except CompilerError as error:
            if self.wanted != "auto":
                raise
            self._note_fallback(error.reason)
            return "simpy"
        if mechanics in cache.unsaved:
            self._note_unwritable(cache.unsaved[mechanics], "each run compiles it afresh")
        return "compiled"

    def count(self, effort: float, obstacle: str | None = None) -> None:
        """Take note of work that was done, and of what made it fall back on SimPy."""
        if obstacle is not None:
            self._note_fallback(obstacle)
        if self._passed_over is not None:
            _seconds_on_simpy[self._passed_over] += effort * self._step_seconds
            self._seconds_lost += effort * self._step_seconds

    def close(self) -> None:
        """Tell later processes what doing without compiled code has cost."""
        if self._passed_over is not None and self._seconds_lost > LOADING_SECONDS:
            cache.add_seconds_lost(self._passed_over, self._seconds_lost - LOADING_SECONDS)

    def _seconds(self, effort: float, jobs: int) -> float:
        alone = effort * (self._pace or STEP_SECONDS["simpy"])
        return min(alone, SPAWNING_SECONDS + alone / jobs)

    def _pays(self, simulator: Simulator, effort: float, jobs: int) -> bool:
        mechanics = simulator.mechanics
        here = _seconds_on_simpy[mechanics]
        if mechanics in cache.loaded or self._seconds(effort, jobs) + here <= LOADING_SECONDS:
            return mechanics in cache.loaded
        if _is_quick_to_try(mechanics):
            return True
        self._pace = self._pace or _pace_on_simpy(simulator)
        if self._seconds(effort, jobs) + max(here, cache.seconds_lost(mechanics)) > mechanics.compiling_seconds:
            return True
        if obstacle := cache.obstacle():
            self._note_unwritable(obstacle, "SimPy ran instead")
        return False

    def _note_fallback(self, reason: str) -> None:
        self.notes[
            f"SimPy ran in place of the compiled engine, since {reason}. It is slower; the figures are the same."
        ] = None

    def _note_unwritable(self, reason: str, outcome: str) -> None:
        self.notes = {note: None for note in self.notes if reason not in note}
        remedy = "Set CBMLAB_CACHE to a folder that can be written."
        self.notes[f"The compiled engine cannot be kept in its cache ({reason}), so {outcome}. {remedy}"] = None


def _pace_on_simpy(simulator: Simulator) -> float:
    """Time a step, which takes ten times as long in some models as in others."""
    if simulator.bulk > _PILOT_STEPS:  # a pilot would time little but the building
        return _LARGE_PLANT_STEP_SECONDS
    pilot, count = simulator.with_run(step_limit=_PILOT_STEPS), math.ceil(_PILOT_STEPS / simulator.effort)
    began = time.thread_time()
    steps = pilot.replicate(_PILOT_SEED, 0, count, "simpy")[:, STEPS].sum()
    seconds = time.thread_time() - began
    return seconds / float(steps + count * (simulator.effort - simulator.run.steps) + simulator.bulk)


def _is_quick_to_try(mechanics: Mechanics) -> bool:
    """Say whether the compiled engine would start at once, or else fail at once and give its reason."""
    try:
        return importlib.util.find_spec("numba") is None or cache.read(mechanics) is not None
    except Exception:  # a broken installation
        return True
