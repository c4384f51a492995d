"""What the system delivers between two dates, from each joint start."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analytic.distributions import Floats, floats
from analytic.mdp.multisets import apply_to_each, rows_of
from analytic.panels import weights_up_to
from analytic.ugf import UGF
from cbmlab.exact.method import refuse
from cbmlab.exact.policies.period import Clock
from cbmlab.exact.policies.scope import Alike
from cbmlab.exact.structure.composition import Service
from cbmlab.exact.structure.laws import compose
from sim.model.layout import DEMAND_TOLERANCE, Copy, Group
from sim.model.system import Model

_MOST_FLOWS = 20_000
_ROUNDING = 2e-15  # of a sum of chances
_MOST_STEPS = 2_000_000  # of a demand profile, in all phases together


class Supply:
    """The system's capacity for each joint level of the units' capacities, and what that leaves of the demand."""

    def __init__(self, model: Model, crowds: list[Alike]) -> None:
        self._model, self._crowds, self._service = model, crowds, Service(model)
        self._levels = [np.unique([0.0, *crowd.component.stage_capacities]) for crowd in crowds]

    @cached_property
    def _capacities(self) -> tuple[Floats, np.ndarray]:
        """The capacities that occur, and which of them each joint level has."""
        own: dict[Copy, Floats] = {}
        for axis, (crowd, levels) in enumerate(zip(self._crowds, self._levels, strict=True)):
            along = (-1,) + (1,) * (len(self._crowds) - axis - 1)
            columns = levels[rows_of(len(crowd.units), len(levels))].T
            own |= {unit: column.reshape(along) for unit, column in zip(crowd.units, columns, strict=True)}
        whole = self._model.layout.fold(own.__getitem__, _capacity_of)[self._model.layout]
        distinct, which = np.unique(whole, return_inverse=True)
        return distinct, which.reshape(whole.shape)

    def integral(self, measure: str, stages: list[Floats], clock: Clock, origins: Floats) -> Floats:
        """Return the discounted integral of a measure over periods that begin at `origins`, from each joint start.

        `stages` holds for each crowd the chance of running in each stage, by node and start.
        """
        capacities, which = self._capacities
        weighted = floats([self._weighted(measure, capacities, clock, origin, len(origins)) for origin in origins])
        chances = []
        for crowd, levels, running in zip(self._crowds, self._levels, stages, strict=True):
            each = running @ (floats(crowd.component.stage_capacities)[:, None] == levels)
            out = 1 - each[..., 1:].sum(axis=2)
            each[..., 0] = np.where(out > _ROUNDING, out, 0.0)  # so that a unit which never stops has no downtime
            chances.append(each)
        total = np.zeros(1)
        for node in range(len(clock.nodes)):
            values = weighted[:, node][:, which]
            for axis in reversed(range(len(chances))):
                values = apply_to_each(values, axis + 1, len(self._crowds[axis].units), chances[axis][node])
            total = values if node == 0 else np.add(total, values, out=total)
        return total

    def _weighted(self, measure: str, capacities: Floats, clock: Clock, origin: float, phases: int) -> Floats:
        """Return the measure at each capacity (columns), times the weight of each node (rows)."""
        service, profile = self._service, self._service.profile
        steps, weights = np.zeros(1, dtype=np.intp), clock.weights[None, :]
        if profile and service.varies:
            # The chances are smooth and the demand is not, so the nodes' polynomial is integrated step by step.
            if clock.span / profile.step * phases > _MOST_STEPS:
                refuse(f"system.demand has more than {_MOST_STEPS:,} steps before it meets the dates again")
            steps = np.arange(math.floor(origin / profile.step), math.floor((origin + clock.span) / profile.step) + 1)
            ends = np.append(steps, steps[-1] + 1) * profile.step - origin
            weights = np.diff(weights_up_to(clock.knots, 0.0, clock.span, ends)[1], axis=0)
            weights, steps = weights * np.exp(-clock.discount_rate * clock.nodes), steps % len(service.needed)
        needed, wanted = service.needed[steps, None], service.wanted[steps, None]
        values: dict[str, ArrayLike] = {
            "unavailability": capacities < needed * (1 - DEMAND_TOLERANCE),
            "expected_shortfall": (wanted - capacities) * (capacities < wanted * (1 - DEMAND_TOLERANCE)),
            "mean_capacity": capacities + 0 * needed,
        }
        return floats(weights.T @ floats(values[measure]))


def _capacity_of(group: Group, members: list[Floats]) -> Floats:
    block = group.block
    if block.network is not None:
        joint = np.stack(np.broadcast_arrays(*members), axis=-1)
        cases, which = np.unique(joint.reshape(-1, len(members)), axis=0, return_inverse=True)
        if len(cases) > _MOST_FLOWS:
            refuse(f"a network of system.structure has {len(cases):,} states, and the limit is {_MOST_FLOWS:,}")
        flows = [compose(block, [UGF.of({level: 1.0}) for level in case]).mean for case in cases.tolist()]
        return floats(floats(flows)[which].reshape(joint.shape[:-1]))
    capacity, working = members[0], (members[0] > 0).astype(int)
    for member in members[1:]:
        capacity = np.minimum(capacity, member) if block.series else capacity + member
        working = working + (member > 0)
    capacity = capacity * (working >= (block.k or 0))
    return floats(capacity if block.capacity is None else block.capacity * (capacity > 0))
