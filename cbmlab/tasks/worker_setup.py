"""What the commands that simulate have in common: workers, a checkpoint and a progress bar."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from analytic.errors import OUT_OF_MEMORY, BrokenRunError
from cbmlab._namesakes import call_in_cbmlab
from cbmlab.files.checkpoints import Checkpoint
from sim.model.study import Study
from sim.replications.engine_choice import CompilerError
from sim.replications.workers import Workers, check_workers

Folder = str | os.PathLike[str] | None

_PATIENCE = 10.0  # seconds


@dataclass(frozen=True)
class WorkerOptions:
    """Where and how replications run. None of it changes a result."""

    engine: str = "auto"
    jobs: int | None = None
    backend: str = "local"
    scheduler: str | None = None
    checkpoint: Folder = None
    progress: bool = False

    def __post_init__(self) -> None:
        check_workers(self.engine, self.jobs, self.backend)  # now, though exact values may need no workers

    @contextmanager
    def start(self, *studies: Study) -> Iterator[Workers]:
        """Yield the workers for a command on these studies."""
        with ExitStack() as stack:
            on_progress = None
            if self.progress:
                on_progress = stack.enter_context(_progress_bar()) if sys.stderr.isatty() else _Forecast()
            store = None if self.checkpoint is None else Checkpoint(self.checkpoint, studies)
            try:
                yield stack.enter_context(
                    Workers(self.engine, self.jobs, self.backend, self.scheduler, store, on_progress, call_in_cbmlab)
                )
            except CompilerError:  # nothing has run
                raise
            except BrokenRunError as error:
                raise BrokenRunError(f"{error} {self._how_to_resume}") from error.__cause__
            except MemoryError:
                raise BrokenRunError(f"{OUT_OF_MEMORY} {self._how_to_resume}") from None

    @property
    def _how_to_resume(self) -> str:
        if self.checkpoint is None:
            return "Then run the same command again; with --checkpoint, a broken run can resume."
        return f"Then run the same command again to resume from {self.checkpoint}."


class _Forecast:
    """Where no bar can be drawn, says once how long a long run will take."""

    def __init__(self) -> None:
        self._first: tuple[float, float] | None = None  # the pace is timed from here, after any compiling
        self._said = False

    def __call__(self, done: float, total: float) -> None:
        now = time.monotonic()
        began, done_before = self._first = self._first or (now, done)
        if self._said or now - began < _PATIENCE or done <= done_before:
            return
        left = (total - done) * (now - began) / (done - done_before)
        if left > _PATIENCE:
            self._said = True
            print(f"Simulating: {done / total:.0%} done, about {_roughly(left)} to go.", file=sys.stderr, flush=True)


def _roughly(seconds: float) -> str:
    unit, length = ("hours", 3600) if seconds > 7200 else ("minutes", 60) if seconds > 120 else ("seconds", 1)
    return f"{seconds / length:,.0f} {unit}"


@contextmanager
def _progress_bar() -> Iterator[Callable[[float, float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Getting ready (a first compilation takes some seconds)", total=None)
        yield lambda done, total: bar.update(task, description="Simulating", completed=done, total=total)
