"""The estimator that leans on an exact twin. Only `simulate` tries it: `validate` must keep the two sides apart."""

import math
from collections.abc import Sequence
from functools import partial

from analytic.errors import InputError
from sim.estimating.estimators import CANDIDATES, Candidate
from sim.model.system import Model
from sim.replications.forecasts import Forecaster
from sim.replications.simulator import Simulator
from sim.replications.twinned_runs import pilot_count, twinned
from sim.replications.workers import Workers

_PILOTS_IN_A_JOB = 10


def _beside_a_twin(simulators: Sequence[Simulator], workers: Workers, effort: float) -> list[Simulator]:
    from cbmlab.exact.twins import exact_values, twin_of

    [simulator] = simulators
    model, horizon = simulator.model, simulator.run.horizon or math.inf
    is_long = effort > _PILOTS_IN_A_JOB * pilot_count(simulator) * simulator.effort
    # Each period of a forecast would gain little, and get fewer replications.
    fits = is_long and isinstance(model, Model) and not (simulator.needs_python or isinstance(simulator, Forecaster))
    twin = twin_of(model, horizon) if fits else None
    if twin is None:
        raise InputError("no exact twin would pay.")
    workers.expect(simulator, effort / simulator.effort / _PILOTS_IN_A_JOB)
    return [twinned(simulator, twin, partial(exact_values, twin, horizon), workers.engine)]


_NOTE = (
    "A simpler plant that can be solved exactly met the same luck, and its known error was taken off, which leaves "
    "the estimates unbiased."
)
WITH_A_TWIN = {"twin": Candidate(_beside_a_twin, lambda _: True, _NOTE), **CANDIDATES}
