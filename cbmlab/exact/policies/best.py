"""The best policy, on grids that are refined until the error can be stated."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from analytic.distributions import Floats
from analytic.mdp import BestPolicy, best_policy
from analytic.mdp.problem import Actions
from cbmlab.exact.method import HEADER, refuse
from cbmlab.exact.policies.grid import RAREST
from cbmlab.exact.policies.plant import Plant
from cbmlab.exact.policies.process import Process
from sim.model.policy_table import Findings, LikeUnits, PolicyTable, packed
from sim.model.spec import FrozenDict
from sim.model.system import Model
from sim.model.under_policy import without_own_rules

PRECISION = 1e-4
USUAL_SHARE = 0.12  # of the limits on size, up to which a grid is refined unless a precision is asked for

_FEW_STATES = 400  # so few cost nothing, and a finer grid gives sharper thresholds
_SMALL_WORK = 2e6
_WIDEST_GAP = 0.01
_QUADRATURE = 1e-9


@dataclass(frozen=True)
class Best:
    """A policy, and bounds on both its cost and the least possible."""

    process: Process
    actions: Actions
    cost: float
    low: float
    high: float
    grid_error: float
    """The part of each bound's distance that is an estimate, from how the cost changed between grids."""

    @cached_property
    def table(self) -> PolicyTable:
        """The policy as a model can name it."""
        plant, groups = self.process.plant, []
        for alike, grid in zip(plant.crowds, self.process.grids, strict=True):
            units = tuple((unit.component, unit.number + 1) for unit in alike.units)
            groups.append(LikeUnits(units=units, findings=Findings(**vars(grid.findings))))
        return PolicyTable(
            time_unit=plant.model.time_unit,
            **plant.dates._asdict(),
            groups=tuple(groups),
            resolution=self.process.resolution,
            made_for=figures_of(plant.model),
            actions=packed(self.actions[:, 1:]),
        )


def best_of(plant: Plant, precision: float = PRECISION, share: float = USUAL_SHARE) -> Best:
    """Solve on one grid after another, until the error is within `precision` of the cost or the next is too large."""
    costs, guess = list[float](), None
    for resolution in plant.ladder(share):
        process = Process(plant, resolution)
        size = process.problem.size
        tolerance = min(precision / 30, 1e-9 if size.work < _SMALL_WORK else 1e-6)
        found = best_policy(process.problem, tolerance, guess=None if plant.has_grid else guess)
        low, high = _bounds(process, found)
        if not found.converged and high - low > _WIDEST_GAP * high:
            refuse(f"the iteration does not settle: the least cost lies between {low:.4g} and {high:.4g}")
        costs, guess = [*costs, (low + high) / 2], found.values
        error = 0.0 if plant.is_exact else error_of(costs)
        is_sharp = size.states > _FEW_STATES or precision > PRECISION or not plant.has_grid
        if error <= precision * costs[-1] and is_sharp:
            break
    margin, fixed = error + _QUADRATURE * costs[-1], plant.fixed_cost
    return Best(process, found.actions, fixed + costs[-1], fixed + max(low - margin, 0.0), fixed + high + margin, error)


def error_of(costs: Sequence[float]) -> float:
    """Estimate the error of the last of some values on grids that double.

    If it falls with the square of the spacing, it is a third of the last change. The whole change is taken, or more if
    the changes fall slowly; and one that is small by luck is not believed.
    """
    if len(costs) < 3:
        return math.inf
    earlier, last = abs(costs[-2] - costs[-3]), abs(costs[-1] - costs[-2])
    ratio = min(last / earlier, 0.75) if earlier else 0.0
    return max(last * max(1.0, 1.5 * ratio / (1 - ratio)), earlier / 4) + RAREST * abs(costs[-1])


def _bounds(process: Process, found: BestPolicy) -> tuple[float, float]:
    """Return the bounds on the cost rate, or on the present value at time zero."""
    if not process.plant.discount_rate:
        return max(found.low, 0.0) / process.plant.dates.every, found.high / process.plant.dates.every
    cost, discount, law = process.opening
    beyond: Floats = law @ found.values
    return max(cost + discount * float(found.low + beyond), 0.0), cost + discount * float(found.high + beyond)


def figures_of(model: Model) -> str:
    """Return a hash of all that decides which policy is best, apart from where the plant starts."""
    components = {
        name: without_own_rules(each).model_copy(update={"today": None, "inspection": None})
        for name, each in model.components.items()
    }
    prices = [each.inspection.cost if each.inspection else (0.0,) for each in model.components.values()]
    defaults = {key: Model.model_fields[key].get_default(call_default_factory=True) for key in (*HEADER, "policy")}
    bare = model.model_copy(
        update={**defaults, "discount_rate": model.discount_rate, "components": FrozenDict(components)}
    )
    return hashlib.blake2b(repr((bare.describe(), prices)).encode(), digest_size=8).hexdigest()
