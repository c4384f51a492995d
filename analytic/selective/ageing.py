"""How a two-state component ages, and what imperfect work does to it (Pandey 2014, chapters 2 to 4)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analytic.distributions import Distribution, Floats, Shifted, floats

# A count of failures that stands for any greater one, so that sums and differences stay finite.
HOPELESS = 1e12

_SPENT = 40.0  # a cumulative hazard beyond which survival is below rounding error


def _tanh_sinh_rule() -> tuple[Floats, Floats]:
    """Return nodes and weights on (0, 1). They crowd the ends, where a hazard may be infinite."""
    step = 1 / 24
    points = np.arange(-4.5, 3.2, step)
    growth = np.exp(np.pi * np.sinh(points))
    return growth / (1 + growth), step * np.pi * np.cosh(points) * growth / (1 + growth) ** 2


_NODES, _WEIGHTS = _tanh_sinh_rule()


class Condition(NamedTuple):
    """Where a component stands. Each field has an entry for each history that it may have had."""

    age: Floats  # the effective age B, which imperfect work lowers
    factor: Floats  # the product A of the hazard factors since it was new
    service: Floats  # the operating time since it was new, which drives the non-maintainable mode

    def after(self, mission: float | Floats) -> "Condition":
        """Return the condition at the end of a mission."""
        return Condition(self.age + mission, self.factor, self.service + mission)

    def as_columns(self) -> "Condition":
        """Return the fields shaped to broadcast against a row of times."""
        return Condition(*(field[:, None] for field in self))


@dataclass(frozen=True)
class Ageing:
    """The hazard A h(B + x) μ^G(S + x) + g(S + x), a time x after the condition (B, A, S).

    h is the hazard of `life`; g and G are the hazard and cumulative hazard of `non_maintainable`, which only
    replacement renews; μ is `coupling` (eqs. 3.14 and 4.2).
    """

    life: Distribution
    non_maintainable: Distribution | None = None
    coupling: float = 1.0

    def failures(self, start: Condition, mission: float) -> Floats:
        """Return the integral of the hazard over a mission: the mean number of minimally repaired failures."""
        with np.errstate(all="ignore"):
            if self.non_maintainable is None or self.coupling == 1.0:
                maintainable = self.life.cumulative_hazard(start.age + mission) - self.life.cumulative_hazard(start.age)
            else:
                now = start.as_columns()
                ahead, weights = self._quadrature(now, 0.0, mission)
                age, _, service = now.after(ahead)
                hazard = self.life.hazard_rate(age) * self.coupling ** self._lasting(service)
                maintainable = np.where(weights > 0, hazard * weights, 0.0).sum(axis=1)
            total = start.factor * maintainable + self._lasting(start.service + mission) - self._lasting(start.service)
        return floats(np.fmin(total, HOPELESS))

    def residual_life(self, now: Condition, skipped: ArrayLike = 0.0) -> Floats:
        """Return the mean residual life under the survival function exp(-A μ^G H - G) (eqs. 2.8 and 3.12).

        The first `skipped` of the life ahead does not count.
        """
        distinct, inverse = np.unique(np.array([*now, floats(skipped) + 0 * now.age]), axis=1, return_inverse=True)
        age, factor, service, start = distinct[:, :, None]

        def exponent(ahead: ArrayLike) -> Floats:
            lasting = self._lasting(service + floats(ahead))
            return floats(factor * self.coupling**lasting * self.life.cumulative_hazard(age + floats(ahead)) + lasting)

        with np.errstate(all="ignore"):
            so_far = exponent(0.0)
            reach = _reach(lambda ahead: exponent(start + ahead) - so_far, float(self.life.ppf(0.5)))
            ahead, weights = self._quadrature(Condition(age, factor, service), start, start + reach)
            survival = np.nan_to_num(np.exp(so_far - exponent(ahead)))
        return floats((survival * weights).sum(axis=1)[inverse.ravel()])

    def _quadrature(self, now: Condition, low: float | Floats, high: float | Floats) -> tuple[Floats, Floats]:
        """Return a row of times ahead, and of weights, for each history. The rule starts anew where a shift ends."""
        laws = ((self.life, now.age), (self.non_maintainable, now.service))
        cuts = [np.clip(law.shift - age, low, high) for law, age in laws if isinstance(law, Shifted)]
        edges = np.sort(np.hstack(np.broadcast_arrays(low + 0 * now.age, *cuts, high)), axis=1)
        widths = np.diff(edges)[:, :, None]
        times = edges[:, :-1, None] + widths * _NODES
        return times.reshape(len(edges), -1), (widths * _WEIGHTS).reshape(len(edges), -1)

    def _lasting(self, service: Floats) -> Floats:
        if self.non_maintainable is None:
            return np.zeros(())
        return self.non_maintainable.cumulative_hazard(service)


def _reach(hazard: Callable[[Floats], Floats], typical: float) -> Floats:
    """Return, for each row of `hazard`, a time just past that at which survival becomes negligible."""
    reach = np.full((1, 1), typical)
    for ladder in (16.0 ** np.arange(-12, 20), 2.0 ** np.linspace(-4, 0, 25)):
        spent = ~(hazard(reach * ladder) < _SPENT)
        spent[:, -1] = True
        reach = reach * ladder[spent.argmax(axis=1)][:, None]
    return reach


@dataclass(frozen=True)
class HybridRepair:
    """Work that costs the share r of a replacement multiplies the age by b and the hazard by a:

        b = 1 - r^m,    a = p / (p - 1 + r^(1/m)),    m = age / mean residual life

    (eqs. 2.9 to 2.11). The effect "age" has a = 1, and "hazard" has b = 0.
    """

    effect: Literal["hybrid", "age", "hazard"] = "hybrid"
    hazard_constant: float = np.inf
    hazard_exponent: Literal["1/m", "m"] = "1/m"
    counts_age_twice: bool = False

    def characteristic_constant(self, ageing: Ageing, now: Condition, last_start_age: Floats) -> Floats:
        """Return m, which is below 1 for a component with more life ahead of it than behind."""
        # Eq. 4.6 integrates from the age plus that at the start of the last mission, which the age already includes.
        ahead = ageing.residual_life(now, last_start_age if self.counts_age_twice else 0.0)
        return floats(now.age / np.maximum(ahead, 1e-100))

    def apply(self, now: Condition, constant: Floats, cost_ratio: float) -> Condition:
        """Return the condition after the work, given the characteristic constant before it."""
        with np.errstate(divide="ignore"):
            exponent = constant if self.hazard_exponent == "m" else 1.0 / constant
        age_factor = 0.0 if self.effect == "hazard" else 1.0 - cost_ratio**constant
        hazard_factor = 1.0 if self.effect == "age" else 1 / (1 - (1 - cost_ratio**exponent) / self.hazard_constant)
        return Condition(now.age * age_factor, now.factor * hazard_factor, now.service)
