"""Keeping the events of a job's first replication, and finding out before the job whether they are too many."""

from typing import TYPE_CHECKING

from analytic.errors import InputError
from sim.replications.simulator import MAX_TRACE_ROWS, Simulator
from sim.replications.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

_PILOT_STEPS = 5000


def first_trace(simulator: Simulator, workers: Workers, seed: int) -> "pd.DataFrame":
    """Return the trace of the first replication. One far over the limit is refused from its start."""
    steps, pilot = min(simulator.run.steps, simulator.run.step_limit), _PILOT_STEPS + 5 * simulator.bulk
    if steps > 10 * pilot:
        rows = len(simulator.with_run(step_limit=pilot).trace(seed)) * steps / pilot
        if rows > 2 * MAX_TRACE_ROWS:
            raise InputError(
                f"the trace would have about {rows:.1g} rows; the limit is {MAX_TRACE_ROWS:,}. Shorten the run."
            )
    workers.expect(simulator, 2)  # one to count the rows, and one to write them
    return simulator.trace(seed, 0, workers.engine)
