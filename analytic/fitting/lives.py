"""Lifetimes that are censored on either side, left-truncated or grouped (Meeker and Escobar 1998, chapter 11).

A record adds log f(t) if it failed at t, or log(S(lower) - S(upper)) otherwise, and -log S(entry).
"""

import dataclasses
from functools import cached_property

import numpy as np

from analytic.distributions import Floats, floats
from analytic.fitting.families import Family

_BINS = 2000
_Weighted = tuple[Floats, Floats]  # log times, and how many units each stands for


@dataclasses.dataclass(frozen=True)
class Lives:
    """`count` units, watched from age `entry`, failed in (lower, upper]: at lower if equal; later if upper is inf."""

    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats

    @property
    def failures(self) -> float:
        """The number of units known to have failed."""
        return float(self.count[np.isfinite(self.upper)].sum())

    @property
    def midpoints(self) -> Floats:
        """A rough age at failure or survival for each record."""
        return floats(np.where(np.isfinite(self.upper), (self.lower + self.upper) / 2, self.lower))

    @property
    def exposure(self) -> float:
        """The total time under observation, roughly where failures lie in intervals."""
        return float(self.count @ (self.midpoints - self.entry))

    @cached_property
    def terms(self) -> "Terms":
        """The terms of the likelihood."""
        return Terms.of(self)

    @cached_property
    def brief(self) -> "Terms":
        """A few thousand terms with very nearly the same sum."""
        return self.terms.condensed()


@dataclasses.dataclass(frozen=True)
class Terms:
    """The records, sorted by what they add to the likelihood, with equal ones merged."""

    failed: _Weighted
    survived: _Weighted
    entered: _Weighted
    bracketed: tuple[Floats, Floats, Floats]

    @classmethod
    def of(cls, lives: Lives) -> "Terms":
        exact, survived = lives.lower == lives.upper, np.isinf(lives.upper)
        between = ~exact & ~survived
        pairs, codes = np.unique(lives.lower[between] + 1j * lives.upper[between], return_inverse=True)
        with np.errstate(divide="ignore"):
            bracketed = np.log(pairs.real), np.log(pairs.imag), floats(np.bincount(codes, lives.count[between]))
        return cls(
            _merged(lives.lower[exact], lives.count[exact]),
            _merged(lives.lower[survived], lives.count[survived]),
            _merged(lives.entry, lives.count),
            bracketed,
        )

    def condensed(self) -> "Terms":
        return Terms(_condensed(self.failed), _condensed(self.survived), _condensed(self.entered), self.bracketed)

    def log_likelihood(self, family: Family, values: Floats) -> float:
        lower, upper, counts = self.bracketed
        before, after = family.log_survival(lower, values), family.log_survival(upper, values)
        return float(
            self.failed[1] @ (family.log_density(self.failed[0], values) - self.failed[0])
            + self.survived[1] @ family.log_survival(self.survived[0], values)
            - self.entered[1] @ family.log_survival(self.entered[0], values)
            + counts @ (before + np.log(-np.expm1(after - before)))
        )


def _merged(times: Floats, counts: Floats) -> _Weighted:
    distinct, codes = np.unique(times[times > 0], return_inverse=True)
    return np.log(distinct), floats(np.bincount(codes, counts[times > 0]))


def _condensed(sample: _Weighted) -> _Weighted:
    """Replace the times in each narrow bin by two with the same first three moments: a Gauss rule.

    Sums of smooth functions then err by the fourth power of the bin's width, far below any standard error.
    """
    logs, counts = sample
    if len(logs) <= 4 * _BINS:
        return sample
    by_width = np.searchsorted(logs, np.linspace(logs[0], logs[-1], _BINS, endpoint=False))
    firsts = np.union1d(by_width, np.arange(0, len(logs), len(logs) // _BINS))
    total = np.add.reduceat(counts, firsts)
    mean = np.add.reduceat(counts * logs, firsts) / total
    offsets = logs - np.repeat(mean, np.diff(firsts, append=len(logs)))
    variance = np.add.reduceat(counts * offsets**2, firsts) / total + 1e-30
    lean = np.add.reduceat(counts * offsets * offsets**2, firsts) / total / (2 * variance)
    half_gap = np.sqrt(variance + lean**2)
    upper_share = (1 - lean / half_gap) / 2
    nodes = np.concatenate([mean + lean + half_gap, mean + lean - half_gap])
    return nodes, np.concatenate([total * upper_share, total * (1 - upper_share)])
