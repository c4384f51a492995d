"""The policies that a search met on its way."""

from collections.abc import Mapping
from dataclasses import dataclass

from sim.estimating.estimate import Estimate

Decision = Mapping[str, float]


@dataclass(frozen=True)
class Trial:
    """A policy that the search evaluated, with the measure that it optimises."""

    decision: Decision
    value: float
    feasible: bool
    replications: int | None = None


@dataclass(frozen=True)
class Rival:
    """A policy that the simulation cannot show to be worse than the winner, with its measure less the winner's."""

    decision: Decision
    difference: Estimate
