"""Running tasks on this machine, in threads or in processes. Results come in the order of the tasks."""

import itertools
import multiprocessing
import operator
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any, TypeVar

import joblib

from analytic.errors import BrokenRunError
from sim.engines.stopping import called_off

Outcome = TypeVar("Outcome")
Handle = TypeVar("Handle")
Call = Callable[..., Any]  # calls its first argument with the rest; the first thing that a new process imports

_TASKS_AHEAD = 4  # for each worker
_WATCH_SECONDS = 0.2


def handed_out(handles: Iterable[Handle], workers: int) -> Generator[Handle, None, None]:
    """Yield the handles of tasks that start as they are taken, keeping the workers busy and memory constant."""
    handles = iter(handles)
    started = deque(itertools.islice(handles, _TASKS_AHEAD * workers))
    while started:
        yield started.popleft()
        started.extend(itertools.islice(handles, 1))


def in_threads(tasks: Iterable[Callable[[], Outcome]], jobs: int) -> Generator[Outcome, None, None]:
    """Run tasks that release the GIL. Closing the generator calls off those under way."""
    if jobs == 1:
        yield from map(operator.call, tasks)
        return
    unwanted = threading.Event()
    pool = ThreadPoolExecutor(jobs, initializer=called_off.set, initargs=(unwanted,))
    try:
        for future in handed_out(map(pool.submit, tasks), jobs):
            while not wait([future], _WATCH_SECONDS).done:  # on Windows, Ctrl-C cannot end an endless wait
                pass
            yield future.result()
    finally:
        unwanted.set()
        pool.shutdown(cancel_futures=True)


def in_processes(tasks: Iterable[Callable[[], Outcome]], jobs: int, call: Call) -> Generator[Outcome, None, None]:
    """Run tasks in processes that end when this one does."""
    if joblib.effective_n_jobs(jobs) == 1:
        yield from map(operator.call, tasks)
        return
    with joblib.parallel_config("loky", initializer=call, initargs=(_serve, os.getpid())):
        parallel = joblib.Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
    results = None
    try:
        with holding_ctrl_c():
            results = parallel(joblib.delayed(call)(task) for task in tasks)
        for result in results:  # noqa: UP028 - `yield from` would close it too soon, with a warning
            yield result
    except BrokenExecutor as error:
        raise BrokenRunError("a worker process was killed, perhaps for want of memory; use fewer jobs.") from error
    except OSError as error:
        if results is not None:  # a task's own
            raise
        raise BrokenRunError(f"worker processes could not start ({error}); use one job.") from error
    finally:
        if results is not None:
            with warnings.catch_warnings(action="ignore"):  # that tasks were left undone
                results.close()


@contextmanager
def holding_ctrl_c() -> Iterator[None]:
    """Put Ctrl-C off until workers have been started. They inherit the mask, and so never hear it while they import."""
    usual, heard = signal.getsignal(signal.SIGINT), []
    if usual is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: heard.append(True))  # for a thread that was there before may take it
    try:
        with ExitStack() as stack:
            if sys.platform != "win32":
                resource_tracker.ensure_running()  # the start of either tracker would lift the mask
                multiprocessing.get_context("loky").Lock()
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if heard:
            signal.raise_signal(signal.SIGINT)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
    os._exit(1)
