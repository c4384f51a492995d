"""What is left of a life that has lasted for some time."""

from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from analytic.distributions.base import Distribution, Floats, clipped, floats
from analytic.distributions.by_hazard import ByHazard
from analytic.errors import NoExactMethodError

_MOST_HAZARD = 1e6  # beyond it, a difference of two cumulative hazards has too few digits


@dataclass(frozen=True)
class Aged(ByHazard):
    """T - age given T > age. It works on cumulative hazards, so the chance of reaching `age` may underflow."""

    law: Distribution
    age: float

    @cached_property
    def _spent(self) -> float:
        hazard = float(self.law.cumulative_hazard(self.age))
        if not hazard <= _MOST_HAZARD:
            raise NoExactMethodError(f"an age of {self.age:g} is too far beyond the usual life")
        return hazard

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        return clipped(self.law.cumulative_hazard(self.age + clipped(t)) - self._spent)

    def hazard_rate(self, t: ArrayLike) -> Floats:
        return self.law.hazard_rate(self.age + clipped(t))

    def age_at_hazard(self, hazard: ArrayLike) -> Floats:
        return clipped(self.law.age_at_hazard(self._spent + floats(hazard)) - self.age)

    @property
    def kinks(self) -> Floats:
        return floats(self.law.kinks[self.law.kinks > self.age] - self.age)

    @property
    def is_discrete(self) -> bool:
        return self.law.is_discrete


def aged(law: Distribution, age: float) -> Distribution:
    """Return the remaining life at an age."""
    return Aged(law, age) if age > 0 else law
