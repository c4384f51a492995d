"""Finding an exact twin for a simulation. Only `simulate` does: `validate` must keep the two sides apart."""

import math
from functools import partial

from sim.model.system import Model
from sim.replications.forecasts import Forecaster
from sim.replications.simulator import Simulator
from sim.replications.twinned_runs import Twin


def find_twin(simulator: Simulator) -> Twin | None:
    """Return the twin of a plant. Each period of a forecast would gain little by one, and get fewer replications."""
    from cbmlab.exact.twins import exact_values, twin_of

    model, horizon = simulator.model, simulator.run.horizon or math.inf
    fits = isinstance(model, Model) and not (simulator.needs_python or isinstance(simulator, Forecaster))
    twin = twin_of(model, horizon) if fits else None
    return None if twin is None else Twin(twin, partial(exact_values, twin, horizon))
