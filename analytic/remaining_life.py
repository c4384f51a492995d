"""The further running time of a unit of known age and condition, if no work is done on it.

Each cause of failure is a function from a time to the chance of surviving it. Causes compete independently.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

from analytic.distributions import Distribution, Floats, floats
from analytic.first_passage import Wear, span_of

Survival = Callable[[float], float]

_CELLS = 2048
_MAX_READINGS = 20_000
_DOUBLINGS = 100
_WRAPPED = 1e-10  # what damping leaves of the mass that a Fourier transform wraps round


def survival_of_all(causes: Sequence[Survival]) -> Survival:
    """Return the chance of surviving every cause."""
    return lambda time: math.prod(cause(time) for cause in causes)


def quantile(survival: Survival, chance: float, guess: float) -> float:
    """Return the time by which this share of such units has failed: inf if that many never do."""
    high = guess
    for _ in range(_DOUBLINGS):
        if survival(high) <= 1 - chance:
            break
        high *= 2
    else:
        return math.inf
    for _ in range(_DOUBLINGS):
        if survival(high / 2) > 1 - chance:
            return float(optimize.brentq(lambda time: survival(time) - 1 + chance, high / 2, high, xtol=1e-9 * high))
        high /= 2
    return 0.0


def aged_life(life: Distribution, age: float) -> Survival:
    """Return S(age + t) / S(age), which is 0 at an age that no unit reaches."""
    spent = float(life.cumulative_hazard(age))
    return lambda time: math.exp(spent - float(life.cumulative_hazard(age + time))) if spent < math.inf else 0.0


def lattice(places: Floats, masses: Floats, cells: int) -> Floats:
    """Share each mass between the two whole numbers around its place, in the way that keeps its mean."""
    below = np.minimum(places.astype(np.intp), cells)
    upper = masses * (places - below)
    return floats(np.bincount(below, masses - upper, cells + 2) + np.bincount(below + 1, upper, cells + 2))[: cells + 1]


def transform(masses: Floats) -> np.typing.NDArray[np.complex128]:
    """Return the Fourier transform of masses on a lattice, damped so that their sums do not wrap round."""
    return np.fft.rfft(masses * _damping(len(masses) - 1), 4 * (len(masses) - 1))


def untransform(spectrum: np.typing.NDArray[np.complex128]) -> Floats:
    """Undo `transform`."""
    cells = (len(spectrum) - 1) // 2
    return floats(np.fft.irfft(spectrum)[: cells + 1] / _damping(cells))


def _damping(cells: int) -> Floats:
    return floats(_WRAPPED ** (np.arange(cells + 1) / (4 * cells)))


@dataclass(frozen=True)
class Blows:
    """Poisson shocks that add `damage` to a level: `rate` t^time_exponent of them on average by age t."""

    rate: float
    damage: Distribution
    time_exponent: float = 1.0
    fatal_size: float = math.inf


def battered_level(
    wear: Wear | None, time_exponent: float, blows: Sequence[Blows], margin: float, age: float
) -> Survival:
    """Return the chance that wear and shocks together stay within `margin`, with no shock fatal by itself.

    The summed damage is compound Poisson. For Wiener wear it counts as if it came at the start, which errs on the
    side of caution; for gamma wear, which never recedes, that makes no difference.
    """
    edges = np.linspace(0.0, margin, 8 * _CELLS + 1)
    spectra = []
    for source in blows:
        masses = np.diff(source.damage.cdf(np.minimum(np.nextafter(edges, -1.0), source.fatal_size)))
        spectra.append(transform(lattice((np.arange(8 * _CELLS) + 0.5) / 8, masses, _CELLS)))
    room = margin * (1 - np.arange(_CELLS) / _CELLS)

    def survival(time: float) -> float:
        counts = [min(source.rate * float(span_of(time, age, source.time_exponent)), 1e300) for source in blows]
        damage = untransform(np.exp(floats(counts) @ (np.array(spectra) - 1)))
        if wear is None:
            return float(np.clip(damage[:-1].sum() + damage[-1] / 2, 0.0, 1.0))
        return float(np.clip(damage[:-1] @ wear.surviving(room, span_of(time, age, time_exponent)), 0.0, 1.0))

    return survival


@dataclass
class MonitoredLife:
    """The survival of working parts in parallel, whose covariate was just read and moves on after each interval.

    `multipliers` has a row for each joint state and a column for each part (see `analytic.proportional_hazards`).
    """

    shape: float
    scale: float
    multipliers: Floats
    transitions: Floats
    interval: float
    restored: bool
    state: int
    age: float
    _at_readings: list[Floats] = field(default_factory=list)  # chances by state, and by each part having failed

    def __call__(self, time: float) -> float:
        wanted = int(min(time / self.interval, _MAX_READINGS))
        while len(self._at_readings) <= wanted:
            if self._at_readings and self._at_readings[-1].sum() < 1e-16:
                return 0.0
            self._at_readings.append(self._next_reading())
        return min(float(self._run(wanted, time - wanted * self.interval).sum()), 1.0)

    def _next_reading(self) -> Floats:
        states, parts = self.multipliers.shape
        chances = np.zeros((states, 2**parts))
        if not self._at_readings:
            chances[self.state, 0] = 1.0
        elif self.restored:
            chances[:, 0] = self.transitions.T @ self._run(len(self._at_readings) - 1, self.interval).sum(axis=1)
        else:
            chances = self.transitions.T @ self._run(len(self._at_readings) - 1, self.interval)
        return chances

    def _run(self, reading: int, time: float) -> Floats:
        """Return the chances at a time after a reading. Bit k of a column's number says that part k has failed."""
        exposure = span_of(time / self.scale, (self.age + reading * self.interval) / self.scale, self.shape)
        chances = self._at_readings[reading].copy()
        for part, multipliers in enumerate(self.multipliers.T):
            pairs = chances.reshape(len(chances), -1, 2, 2**part)
            lost = pairs[:, :, 0] * -np.expm1(-multipliers * exposure)[:, None, None]
            pairs[:, :, 0] -= lost
            pairs[:, :, 1] += lost
        chances[:, -1] = 0.0
        return chances
