"""What a solved module gives: the course in time of each of its accounts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.courses.course import Course
from analytic.distributions import Floats, floats
from cbmlab.exact.method import Move


@dataclass(frozen=True)
class Level:
    """The account of being at one capacity."""

    capacity: float


# A measure's name, a count that a measure is made of, a fall in capacity, or a level of it.
Account = str | tuple[str, str] | Move | Level
WORK_ENDS = ("work", "ends")  # of jobs that took time


@dataclass(frozen=True, eq=False)
class Solved:
    """One copy of a module. Its measures are as if it were the whole model."""

    method: str
    accounts: Sequence[Account]
    course: Course
    effort: float
    notes: tuple[str, ...] = ()

    @cached_property
    def levels(self) -> Floats:
        """The capacities that it can have, from zero up."""
        found = [account.capacity for account in self.accounts if isinstance(account, Level)]
        found += [level for move in self.falls.values() for level in (move.before, move.after)]
        return np.unique([0.0, *map(rounded, found)])

    @cached_property
    def falls(self) -> dict[int, Move]:
        """The accounts that are falls, by their column."""
        return {column: account for column, account in enumerate(self.accounts) if isinstance(account, Move)}

    def chances(self, rows: Floats) -> Floats:
        """Return the chance of each level, with a column for each row of accounts."""
        return floats(self._to_levels @ rows.T)

    def drifts(self, rows: Floats, kinds: dict[str | None, int]) -> Floats:
        """Return what each kind of fall adds to each level, for each row of accounts. Kind 0 is a planned stop."""
        numbers = {column: 0 if move.planned else kinds[move.culprit] for column, move in self.falls.items()}
        drifts = np.zeros((len(self.levels), 1 + max(numbers.values(), default=0), len(rows)))
        for column, move in self.falls.items():
            before, after = np.searchsorted(self.levels, [rounded(move.before), rounded(move.after)])
            drifts[before, numbers[column]] -= rows[:, column]
            drifts[after, numbers[column]] += rows[:, column]
        return drifts

    @cached_property
    def _to_levels(self) -> Floats:
        capacities = [rounded(each.capacity) if isinstance(each, Level) else -1.0 for each in self.accounts]
        return floats(np.equal.outer(self.levels, capacities))


def rounded(capacity: float) -> float:
    """Return a capacity without the last digits, in which equal sums can differ."""
    return float(f"{capacity:.15g}")
