"""Running tasks on a Dask cluster: a local one, or one that is already running."""

import logging
import os
import signal
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from analytic.errors import BrokenRunError, InputError
from sim.engines.sources import edition
from sim.replications.pools import Call, Outcome, handed_out, holding_ctrl_c

_LOOPBACK = "127.0.0.1"
_PATIENCE_SECONDS = 20.0


@contextmanager
def dask_cluster(scheduler: str | None, jobs: int, call: Call) -> Iterator["Cluster"]:
    """Connect to a cluster for as long as the context lasts."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('the Dask back end is not installed; install cbmlab with its extra, ".[dask]".') from None
    with ExitStack() as stack:
        stack.enter_context(_without_logs())
        address = scheduler or stack.enter_context(_local_cluster(jobs))
        try:
            client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f'scheduler is "{address}", which does not answer ({error}); check it.') from None
        stack.callback(_leave, client)
        yield Cluster(client, address, call)


class Cluster:
    """A scheduler with workers that have this very cbmlab."""

    def __init__(self, client: Any, address: str, call: Call) -> None:
        self._client, self._address, self._call = client, address, call
        self._run_packed, self._probe = _guard(edition()), self._pack(edition)
        self.threads = self._await_workers()
        answers = self._ask(client.run, self._run_packed, self._probe, None, on_error="ignore")
        for worker, answer in answers.items():
            self._opened(answer, worker)

    def run(self, tasks: Iterable[Callable[[], Outcome]]) -> Generator[Outcome, None, None]:
        """Yield the results of tasks in order. Dask drops those whose futures nobody holds."""
        for future in handed_out(map(self._submit, tasks), self.threads):
            yield self._opened(self._result(future), "that joined the run")

    def _pack(self, task: Callable[[], object]) -> bytes:
        import cloudpickle  # type: ignore[import-untyped]

        return bytes(cloudpickle.dumps(partial(self._call, task)))

    def _submit(self, task: Callable[[], object]) -> Any:
        packed = self._pack(task)
        try:
            return self._client.submit(self._run_packed, self._probe, packed, pure=False)
        except Exception as error:  # what a closed client raises differs between releases
            raise self._lost() from error

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        while True:
            try:
                return future.result(timeout=_PATIENCE_SECONDS / 10)
            except KilledWorker as error:
                raise BrokenRunError("one task lost several Dask workers, perhaps for want of memory.") from error
            except (CancelledError, OSError) as error:
                if future.status == "error":  # the task's own
                    raise
                if not isinstance(error, TimeoutError):
                    raise self._lost() from error
            self._await_workers()

    def _await_workers(self) -> int:
        """Return the number of threads, giving workers that start or restart some time to come."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not (threads := sum(self._ask(self._client.nthreads).values())):
            if time.monotonic() > deadline:
                raise BrokenRunError(f'the scheduler "{self._address}" has no workers; start some with "dask worker".')
            time.sleep(_PATIENCE_SECONDS / 100)
        return int(threads)

    def _ask(self, method: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return method(*arguments, **options, callback_timeout=3 * _PATIENCE_SECONDS)
        except Exception as error:
            raise self._lost() from error

    def _lost(self) -> BrokenRunError:
        return BrokenRunError(f'the scheduler "{self._address}" no longer answers; start it again.')

    def _opened(self, answer: tuple[bool, Any], worker: str) -> Any:
        is_alike, outcome = answer
        if not is_alike:
            raise BrokenRunError(
                f"the Dask worker {worker} has another cbmlab or none, so its numbers cannot be used; install this "
                "one on every machine, and restart the workers."
            )
        return outcome


def _guard(wanted: str) -> Callable[[bytes, bytes | None], tuple[bool, Any]]:
    """Return a function that runs a packed task only where `probe` finds the edition wanted.

    Being nested, it travels whole, and so needs nothing of cbmlab from the scheduler or from a stranger.
    """

    def run_packed(probe, task):  # type: ignore[no-untyped-def]
        from pickle import loads

        try:
            is_alike = loads(probe)() == wanted
        except Exception:
            is_alike = False
        return is_alike, loads(task)() if is_alike and task else None

    return run_packed


@contextmanager
def _local_cluster(jobs: int) -> Iterator[str]:
    import dask
    from distributed import LocalCluster

    # Processes that joblib's loky starts do not run the main script again, which therefore needs no guard.
    with dask.config.set({"distributed.worker.multiprocessing-method": "loky"}), ExitStack() as stack:
        try:
            with holding_ctrl_c():  # Dask cannot close a cluster that is half started
                cluster = LocalCluster(
                    n_workers=jobs,
                    threads_per_worker=1,
                    host=_LOOPBACK,
                    dashboard_address=f"{_LOOPBACK}:0",
                    scheduler_kwargs={"dashboard": False},
                    silence_logs=logging.CRITICAL + 1,
                    preload=["import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"],  # Ctrl-C is for the client
                )
                stack.callback(_end, cluster)
        except (OSError, RuntimeError) as error:
            raise BrokenRunError(f"a local Dask cluster could not start ({error}); use the back end local.") from error
        yield cluster.scheduler_address


def _end(cluster: Any) -> None:
    """Close a local cluster without waiting for tasks that nobody wants."""
    for nanny in list(cluster.workers.values()):
        nanny.close_gracefully()  # so that it starts no other worker
        with suppress(OSError, TypeError):  # it has none just now
            os.kill(nanny.pid, signal.SIGTERM)
    with suppress(Exception):
        cluster.close(timeout=_PATIENCE_SECONDS)


def _leave(client: Any) -> None:
    with suppress(Exception):  # the scheduler may be gone
        client.close(timeout=_PATIENCE_SECONDS / 4)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Keep Dask from printing tracebacks of the failures that are reported here in a line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application")]
    with ExitStack() as stack:
        for logger in loggers:
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield
