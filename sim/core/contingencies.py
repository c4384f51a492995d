"""What can happen in a model though a run may hardly see it, and what that would do to the totals."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from analytic.distributions import Distribution, Exponential, Fixed
from sim.core.world import TIME

ENOUGH_SIGHTINGS = 30  # from here on, the replications themselves show what an event weighs

_HAZARDS, _WEIGHTS = np.polynomial.laguerre.laggauss(8)
_FAR = 1e-4  # the chance at which a tail is held against an exponential one


@dataclass(frozen=True)
class Contingency:
    """One kind of event, as the model describes it. It only ever widens an interval, so it may be rough."""

    name: str  # a phrase, for notes
    effects: Mapping[int, float]  # what one occurrence adds to each total, on average
    pause: float = 0.0  # for how long it suspends the ordinary course of things
    seen: int | None = None  # in how many replications; None if nothing counts it
    expected: float = math.inf  # about how often in all the replications, or less; inf if the model cannot say
    scatter: float = 0.0  # the mean square of its size over the squared mean; 0 if `effects` is only a ceiling
    is_rare: bool = True
    is_steady: bool = False  # whether models that expect it equally often also meet it together, on the same luck
    is_complete: bool = False  # whether `effects` is all that happens during the pause
    slot: int | None = None  # the total that counts it, or what it follows from


@dataclass(frozen=True)
class Sightings:
    """What some replications saw of the watched totals."""

    replications: int
    support: Mapping[int, int]  # how many had a total other than zero
    sums: Mapping[int, float]

    @property
    def time(self) -> float:
        """The time that they covered together."""
        return self.sums[TIME]

    def is_rare(self, slot: int) -> bool:
        """Say whether too few saw something for its weight to be known."""
        return self.support[slot] < min(ENOUGH_SIGHTINGS, self.replications)


class Lookout(Protocol):
    """Knows what can happen in one world."""

    @property
    def slots(self) -> list[int]:
        """The totals to watch, `TIME` among them."""

    def contingencies(self, sightings: Sightings, common_too: bool) -> Iterator[Contingency]:
        """Yield those that were hardly seen, and if asked, the common ones as well."""


def scatter_of(*laws: Distribution) -> float:
    """Return the scatter of an event that lasts for such times. Random ones are taken as exponential."""
    return 1.0 if all(isinstance(law, Fixed) for law in laws) else 2.0


def has_heavy_tail(law: Distribution) -> bool:
    """Say whether a law's rare values are much longer than an exponential's of the same mean."""
    if isinstance(law, Fixed | Exponential):
        return False
    median, far = map(float, law.isf([0.5, _FAR]))
    mean = law.mean
    return far > -1.5 * math.log(_FAR) * mean or mean > 100 * median  # the mean may lie further out still


def longest_of(law: Distribution, draws: float, limit: float = math.inf) -> float:
    """Return the mean of the values that come once in so many draws, or more rarely, each cut off at `limit`."""
    values = np.minimum(law.isf(np.exp(-_HAZARDS) / max(draws, 1.0)), limit)
    return float(_WEIGHTS @ np.nan_to_num(values, posinf=0.0))
