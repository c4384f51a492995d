"""A Dask cluster for joblib to run on: a local one, or one that is already running."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from analytic.errors import InputError

_LOOPBACK = "127.0.0.1"
_PATIENCE_SECONDS = 20


@contextmanager
def dask_cluster(scheduler: str | None, jobs: int) -> Iterator[int]:
    """Connect to a cluster for as long as the context lasts, and yield its number of threads."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError('the Dask back end is not installed; install cbmlab with its extra, ".[dask]".') from None
    with ExitStack() as stack:
        address = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=jobs,
                threads_per_worker=1,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.ERROR,
            )
        )
        try:
            client = stack.enter_context(Client(address, timeout=_PATIENCE_SECONDS))
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f'scheduler is "{scheduler}", which does not answer ({error}); check it.') from None
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            raise InputError(f'the scheduler "{scheduler}" has no workers; start some with "dask worker".') from None
        yield sum(client.nthreads().values())
