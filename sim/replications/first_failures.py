"""The time of the system's first failure, in each of some replications."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.distributions import Floats, floats
from sim.core.setup import Setup
from sim.core.world import World
from sim.replications.simulator import Engine, Simulator

_AT_ONCE = 500


@dataclass(frozen=True)
class FirstFailures(Simulator):
    """Runs to a horizon, and notes when the system first fails."""

    def __reduce__(self) -> tuple[Any, ...]:
        return FirstFailures, (self.model, self.mechanics, self.run)

    def times(self, seed: int, count: int, engine: Engine) -> Floats:
        """Return the time in each replication, or inf if it has no failure."""
        service, found = self._built[0].service, []  # type: ignore[attr-defined]
        for first in range(0, count, _AT_ONCE):
            totals = self.replicate(seed, first, min(_AT_ONCE, count - first), engine)
            self.require_finished(totals)
            found.append(
                np.where(totals[:, service.mission_failed_slot], totals[:, service.first_failure_slot], math.inf)
            )
        return floats(np.concatenate(found))

    def _build(self, trace_room: int = 0) -> tuple[World, Setup]:
        world, setup = super()._build(trace_room)
        world.service.first_failure_slot = setup.slot()  # type: ignore[attr-defined]
        world.totals += [0.0] * (len(world.prices) - len(world.totals))
        return world, setup
