"""Running batches of replications: cutting them into tasks for threads, processes or a Dask cluster."""

import gc
import math
import operator
import time
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, Self

import joblib
import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.errors import InputError
from sim.core.streams import key_of
from sim.core.world import EVENTS, FINISHED, OUTCOME
from sim.replications.engine_choice import SPAWNING_SECONDS, STEP_SECONDS, CompilerError, EngineChoice, compile_for
from sim.replications.pools import in_processes, in_threads
from sim.replications.simulator import Engine, Simulator

if TYPE_CHECKING:
    from sim.replications.cluster import Cluster

ENGINES = ("auto", "simpy", "compiled")
BACKENDS = ("local", "dask")
MAX_JOBS = 1024

_TASK_SECONDS = {"simpy": 0.4, "compiled": 0.04}
_MOST_CELLS = 500_000  # in the result of one task

_REPLAYED_STEPS = 200_000  # of work that another cbmlab saved
_REDONE = (
    "The checkpoint holds work of another release that this one does not reproduce, so that work was done again "
    "rather than mixed in."
)
# Worlds, and the compiler's work, are many small objects that the usual collector would go through again and again.
_SELDOM = 400_000, 3, 3

Arrays = dict[str, NDArray[Any]]
FOREIGN = "foreign"  # a key that a store adds to what another cbmlab saved


class Store(Protocol):
    """Somewhere that keeps arrays across a crash."""

    @property
    def notes(self) -> Sequence[str]: ...

    def load(self, key: str) -> Arrays | None: ...

    def save(self, key: str, arrays: Arrays) -> None: ...


@dataclass(frozen=True)
class Batch:
    """Replications `first` onwards of one simulator."""

    simulator: Simulator
    seed: int
    first: int
    count: int
    watch: bool = False  # whether to bring back the totals that the simulator's lookout watches


@dataclass(frozen=True)
class Sample:
    """The two terms of each measure (a column) in each replication (a row)."""

    numerators: Floats
    denominators: Floats
    events: int
    cut_short: int  # runs that ended before their last renewal
    watched: Floats | None = None
    histories: tuple[Floats, Floats] | None = None  # both terms before any correction, for percentiles

    @classmethod
    def join(cls, parts: Sequence["Sample"]) -> "Sample":
        """Put samples of the same measures end to end."""
        above, below = np.vstack([part.numerators for part in parts]), np.vstack([part.denominators for part in parts])
        events, cut_short = sum(part.events for part in parts), sum(part.cut_short for part in parts)
        watched = [part.watched for part in parts if part.watched is not None]
        return cls(above, below, events, cut_short, np.vstack(watched) if len(watched) == len(parts) else None)


def check_workers(engine: str, jobs: int | None, backend: str) -> None:
    """Refuse settings that name no workers."""
    for name, value, known in (("engine", engine, ENGINES), ("backend", backend, BACKENDS)):
        if value not in known:
            raise InputError(f'{name} is "{value}"; it must be one of: {", ".join(known)}.')
    if jobs is not None and not (isinstance(jobs, int) and (jobs == -1 or 1 <= jobs <= MAX_JOBS)):
        raise InputError(f"jobs is {jobs}; it must be from 1 to {MAX_JOBS}, or -1 for every core.")


class Workers:
    """Runs batches. Results depend neither on the number of jobs, nor on the back end, nor on how work is cut up.

    Use it as a context manager, and call `expect` before a job, so that `auto` can choose the engine.
    Every task goes through `call`, which is the first thing that a new worker process imports.
    """

    def __init__(
        self,
        engine: str = "auto",
        jobs: int | None = None,
        backend: str = "local",
        scheduler: str | None = None,
        store: Store | None = None,
        on_progress: Callable[[float, float], None] | None = None,
        call: Callable[..., Any] = operator.call,
    ) -> None:
        self.engine: Engine = "simpy"
        self.store = store
        self.start_up_seconds = 0.0
        self._choice, self._jobs_given = EngineChoice(engine), jobs not in (None, -1)
        self._jobs: int = jobs if jobs and jobs > 0 else joblib.cpu_count()
        self._uses_dask, self._scheduler = backend == "dask" or scheduler is not None, scheduler
        self._on_progress, self._call = on_progress, call
        self._done = self._expected = 0.0
        self._has_redone = False
        self._exit = ExitStack()
        self._cluster: Cluster | None = None
        self._under_way: weakref.WeakSet[Generator[Any, None, None]] = weakref.WeakSet()

    def __enter__(self) -> Self:
        self._exit.callback(gc.set_threshold, *gc.get_threshold())
        if gc.get_threshold()[0]:
            gc.set_threshold(*_SELDOM)
        return self

    def __exit__(self, *_: object) -> None:
        with self._exit:
            for results in list(self._under_way):
                results.close()
        self._choice.close()

    @property
    def notes(self) -> list[str]:
        """What the reader of a result should know about how it was run."""
        return [*self._choice.notes, *[_REDONE] * self._has_redone, *(self.store.notes if self.store else ())]

    def expect(self, simulator: Simulator, replications: float) -> None:
        """Say about how many more replications like those of `simulator` will follow, and get ready for them."""
        began = time.perf_counter()
        effort = simulator.effort * replications
        self._expected = self._done + effort
        if self._uses_dask and self._cluster is None:
            from sim.replications.cluster import dask_cluster

            self._cluster = self._exit.enter_context(dask_cluster(self._scheduler, self._jobs, self._call))
            self._jobs = self._cluster.threads
        self.engine = self._choice.choose(simulator, effort, self._jobs)
        self.start_up_seconds += time.perf_counter() - began

    def stream(self, batch: Batch) -> Iterator[Sample]:
        """Yield a batch's replications in order, a few at a time, so that memory stays constant."""
        return self._run(self._cut(batch, batch.count), batch.simulator.effort * batch.count)

    def gather(self, batches: Sequence[Batch]) -> list[Sample]:
        """Return one sample for each batch. With a store, a batch that was done before is not run again."""
        samples = [self._recall(batch) for batch in batches]
        missing = [index for index, sample in enumerate(samples) if sample is None]
        total = sum(batches[index].count for index in missing)
        pieces = [list(self._cut(batches[index], total)) for index in missing]
        effort = sum(batches[index].simulator.effort * batches[index].count for index in missing)
        results = self._run((piece for cut in pieces for piece in cut), effort)
        for index, cut in zip(missing, pieces, strict=True):
            sample = samples[index] = Sample.join([next(results) for _ in cut])
            if self.store is not None:
                arrays = {name: np.asarray(value) for name, value in vars(sample).items() if value is not None}
                self.store.save(_key(batches[index]), arrays)
        next(results, None)  # lets joblib finish
        return [sample for sample in samples if sample is not None]

    def reproduces(self, batch: Batch, saved: Floats, row_of: Callable[[Floats, Floats], Floats]) -> bool:
        """Say whether a batch begins with the rows that another cbmlab saved. If not, a note says that it is redone.

        A mended rule or a new way to draw changes them. `row_of` makes such rows from numerators and denominators.
        """
        simulator = batch.simulator
        count = min(len(saved), math.ceil(_REPLAYED_STEPS / simulator.effort))
        engine = self._choice.choose(simulator, count * simulator.effort, 1)
        totals = simulator.replicate(batch.seed, batch.first, count, engine)
        rows = row_of(*simulator.ratio_terms(totals))
        is_same = rows.shape == saved[:count].shape and np.allclose(rows, saved[:count], 1e-6, 0.0, equal_nan=True)
        self._has_redone |= not is_same
        return is_same

    def _cut(self, batch: Batch, replications_in_all: int) -> Iterator[Batch]:
        steps = max(_TASK_SECONDS[self.engine] / STEP_SECONDS[self.engine], 20 * batch.simulator.bulk)
        by_time = steps / batch.simulator.effort  # a task may have to build its world, which must pay
        by_memory = _MOST_CELLS / len(batch.simulator.measures)
        fair_share = math.ceil(replications_in_all / self._jobs)
        size = max(1, int(min(by_time * (10 if self._uses_dask else 1), by_memory, fair_share)))
        for first in range(batch.first, batch.first + batch.count, size):
            yield replace(batch, first=first, count=min(size, batch.first + batch.count - first))

    def _run(self, pieces: Iterable[Batch], effort: float) -> Iterator[Sample]:
        results = self._start(pieces, effort)
        self._under_way.add(results)
        for sample, done, *obstacles in results:
            self._choice.count(done, *obstacles)
            self._advance(done)
            yield sample

    def _start(self, pieces: Iterable[Batch], effort: float) -> Generator[Any, None, None]:
        engine = self.engine
        if self._cluster is not None:
            return self._cluster.run(partial(_run_afar, piece, engine, self._choice.wanted) for piece in pieces)
        tasks = (partial(_run_piece, piece, engine) for piece in pieces)
        if engine == "compiled":  # compiled code releases the GIL, and threads need no start-up
            return in_threads(tasks, self._jobs)
        worthwhile = max(effort, self._expected) * STEP_SECONDS["simpy"] > 2 * SPAWNING_SECONDS
        return in_processes(tasks, self._jobs if worthwhile or self._jobs_given else 1, self._call)

    def _recall(self, batch: Batch) -> Sample | None:
        saved = self.store.load(_key(batch)) if self.store is not None else None
        if saved is None:
            return None
        terms = saved["numerators"], saved["denominators"]
        if FOREIGN in saved and not self.reproduces(batch, _side_by_side(*terms), _side_by_side):
            return None
        self._advance(batch.simulator.effort * batch.count)
        counts = int(saved["events"]), int(saved["cut_short"])
        return Sample(*terms, *counts, saved.get("watched"))

    def _advance(self, effort: float) -> None:
        self._done += effort
        if self._on_progress is not None:
            self._on_progress(self._done, max(self._done, self._expected))


def _key(batch: Batch) -> str:
    return f"batch-{key_of(batch.simulator.fingerprint, batch.seed, batch.first, batch.count, None):016x}"


def _side_by_side(above: Floats, below: Floats) -> Floats:
    return np.hstack([above, below])


def _run_afar(batch: Batch, engine: Engine, wanted: str) -> tuple[Any, ...]:
    """Run a piece on a machine that may be unable to compile, and add the reason if so."""
    try:
        if engine == "compiled":
            compile_for(batch.simulator)
    except CompilerError as error:
        if wanted != "auto":
            raise
        return *_run_piece(batch, "simpy"), f"on a Dask worker {error.reason}"
    return _run_piece(batch, engine)


def _run_piece(batch: Batch, engine: Engine) -> tuple[Sample, float]:
    totals = batch.simulator.replicate(batch.seed, batch.first, batch.count, engine)
    return sample_of(batch, totals), batch.simulator.effort * batch.count


def sample_of(batch: Batch, totals: Floats) -> Sample:
    """Return what a batch asks of the totals of its replications."""
    simulator = batch.simulator
    simulator.require_finished(totals)
    cut_short = int((totals[:, OUTCOME] != FINISHED).sum()) if simulator.run.cycles else 0
    watched = np.ascontiguousarray(totals[:, simulator.lookout.slots]) if batch.watch and simulator.lookout else None
    terms = simulator.ratio_terms(totals)
    return Sample(*terms, int(totals[:, EVENTS].sum()), cut_short, watched, simulator.histories(totals))
