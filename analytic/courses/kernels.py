"""What follows the entry into a state, by the time since: the chance of staying, and the rate of each exit."""

import math
from collections.abc import Sequence

import numpy as np

from analytic.courses.process import Exit
from analytic.distributions import Distribution, Exponential, Floats, Shifted, floats
from analytic.distributions.aged import Aged
from analytic.errors import NoExactMethodError
from analytic.piecewise import Grain, Piecewise, distinct, fitted
from analytic.rounding import TOLERANCE

MAX_FOLDS = 200_000
_NEGLIGIBLE = 1e-17
_FINEST = 2e-12  # the tolerance of a table, below which rounding shows


class Kernel:
    """Its first curve is the survival, and the others are the densities of the exits, without their `atoms`."""

    def __init__(self, exits: Sequence[Exit], horizon: float, grain: Grain) -> None:
        self.exits = exits
        self._racing = [(at, each.law) for at, each in enumerate(exits) if each.target is not None]
        self.is_memoryless = all(isinstance(each.law, Exponential) for each in exits)
        self.atoms = [atom for at, law in self._racing if law.is_discrete for atom in self._atoms(at, law)]
        """The age, the number of the exit and the chance of each."""
        self.lasts = min([math.inf, *(_end(law, _NEGLIGIBLE) for _, law in self._racing)])
        self.reach = min(self.lasts, horizon)
        corners = distinct(np.concatenate([[0.0], *(corners_of(each.law) for each in exits)]))
        self.corners = corners[corners <= self.reach * (1 + TOLERANCE)]
        self.table = (
            self._tabulated(grain._replace(tolerance=max(grain.tolerance * 1e-3, _FINEST))) if self.reach else None
        )

    def at(self, ages: Floats, typical: Floats | None = None) -> Floats:
        """Return the curves along a new last axis. Laws that are staircases are read at the `typical` ages."""
        steps = ages if typical is None else typical
        left = {at: law.sf(steps if law.is_discrete else ages) for at, law in self._racing}
        values = np.zeros((*ages.shape, 1 + len(self.exits)))
        values[..., 0] = survival = math.prod(left.values())
        for at, each in enumerate(self.exits):
            if each.target is None:
                values[..., 1 + at] = np.where(survival > 0, each.law.hazard_rate(ages) * survival, 0.0)
            elif not each.law.is_discrete:
                values[..., 1 + at] = each.law.pdf(ages) * math.prod(left[other] for other in left if other != at)
        return values

    def _atoms(self, number: int, law: Distribution) -> list[tuple[float, int, float]]:
        ages = law.kinks[np.isfinite(law.kinks)]
        chances = np.diff(law.cdf(ages * (1 + TOLERANCE)), prepend=0.0)
        for at, other in self._racing:
            if at < number:
                chances = chances * other.sf(ages * (1 + TOLERANCE * other.is_discrete))
            elif at > number:
                chances = chances * np.where(ages > 0, other.sf(ages * (1 - TOLERANCE * other.is_discrete)), 1.0)
        return [(age, number, chance) for age, chance in zip(ages.tolist(), chances.tolist(), strict=True) if chance]

    def _marks(self) -> Floats:
        """Return ages between which no law can hide its bulk."""
        spread = (each.law for each in self.exits if not each.law.is_discrete)
        marks = [np.append(law.ppf([1e-12, 1e-4, 0.3]), law.isf([1e-2, 1e-6, 1e-11])) for law in spread]
        return np.concatenate([self.corners, *marks])

    def _tabulated(self, grain: Grain) -> Piecewise:
        marks = self._marks()
        table = fitted(self.at, distinct([0.0, *marks[(marks > 1e-250) & (marks < self.reach)], self.reach]), grain)
        leaving = [1 + at for at, law in self._racing if not law.is_discrete]
        found = table.integrals[leaving].sum()
        if found > 1e-3:  # what a cycle loses or gains would add up over many
            stays = float(self.at(floats(self.reach * (1 + TOLERANCE)))[0]) if self.reach < self.lasts else 0.0
            due = 1.0 - stays - sum(chance for age, _, chance in self.atoms if age <= self.reach * (1 + TOLERANCE))
            if abs(due - found) > 1e-5:
                raise NoExactMethodError("a distribution is too extreme to integrate")
            table.series[:, :, leaving] *= due / found
        return table


class FoldedKernel(Kernel):
    """A kernel without atoms, whose stays are cut short by all the whole periods of a calendar that they hold.

    The process then leaves the state at the same points of the calendar as before, but settles in a few periods.
    """

    def __init__(self, exits: Sequence[Exit], period: float, grain: Grain) -> None:
        whole = Kernel(exits, 0.0, grain)
        folds = min(_end(each.law, 1e-12) for each in exits if each.target is not None) / period
        if folds > MAX_FOLDS:
            raise NoExactMethodError(f"one life can span more than {MAX_FOLDS:,} periods of the calendar")
        starts = period * np.arange(math.ceil(folds))
        self.whole_periods = float(whole.at(starts + period)[:, 0].sum())
        """The mean number of those that are cut out."""

        def folded(ages: Floats) -> Floats:
            chunks = np.array_split(ages, 1 + len(ages) * len(starts) // 10**6)
            return np.concatenate([whole.at(chunk[:, None] + starts).sum(axis=1) for chunk in chunks])

        self.exits, self.atoms, self.is_memoryless = exits, [], False
        self.lasts = self.reach = period
        corners = np.concatenate([[0.0], *(corners_of(each.law) for each in exits)])
        self.corners = distinct([*corners % period, period])
        marks = np.append(self.corners, whole._marks() % period if folds < 50 or _is_narrow(exits, period) else [])
        edges = distinct(marks[(marks == 0) | (marks > 1e-250)])
        self.table = fitted(folded, edges, grain._replace(tolerance=max(grain.tolerance * 1e-3, _FINEST)))
        self.table.series[:, 0, 0] -= self.whole_periods
        leaving = [1 + at for at, each in enumerate(exits) if each.target is not None]
        found = self.table.integrals[leaving].sum()
        if abs(found - 1) > 1e-5:
            raise NoExactMethodError("a distribution is too extreme to integrate")
        self.table.series[:, :, leaving] /= found

    def at(self, ages: Floats, typical: Floats | None = None) -> Floats:
        assert self.table is not None
        return floats(self.table(ages) * ((ages if typical is None else typical) < self.reach)[..., None])


def _is_narrow(exits: Sequence[Exit], period: float) -> bool:
    return any(float(each.law.ppf(0.9) - each.law.ppf(0.1)) < period for each in exits)


def _end(law: Distribution, chance: float) -> float:
    """Return the age that is outlasted with some tiny chance."""
    if law.is_discrete:
        return float(law.kinks.max(initial=0.0))
    end = float(law.isf(chance))
    return end if end >= 0 else math.inf


def corners_of(law: Distribution) -> Floats:
    """Return the ages at which a law is not smooth, without those `kinks` that only close in on one."""
    if isinstance(law, Shifted) and not law.is_discrete:
        return floats(law.shift + np.append(0.0, corners_of(law.law)))
    if isinstance(law, Aged):
        corners = corners_of(law.law)
        return floats(corners[corners > law.age] - law.age)
    return floats(law.kinks[np.isfinite(law.kinks)])
