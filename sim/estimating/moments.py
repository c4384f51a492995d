"""The sums of powers from which ratios of totals, their standard errors and their skews follow."""

from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats, floats
from sim.replications.workers import Arrays

_CELLS_AT_ONCE = 16_000  # so that their powers stay in the processor's cache


class Summary(NamedTuple):
    """One ratio, R = sum(x)/sum(y)."""

    value: float
    error: float
    support: int
    chances: int
    exposure: float
    skew: float  # sum(r^3)/sum(r^2)^1.5, for r = x - R y


class Moments:
    """Sums for several ratios at once, each a column."""

    def __init__(self, width: int) -> None:
        self._count = 0
        self._origin = np.zeros((2, width))  # the first replication, taken off the rest to save digits
        self._sums = np.zeros((7, width))  # of xx, xy, yy, x and y, and the counts of x and y other than 0
        self._cubes = np.zeros((4, width))  # of xxx, xxy, xyy and yyy; NaN where they were not kept from the start

    @np.errstate(over="ignore", invalid="ignore")
    def add(self, above: Floats, below: Floats) -> None:
        """Take in a row for each of the next replications."""
        if self._count == 0:
            self._origin = np.array([above[0], below[0]])
        rows = max(_CELLS_AT_ONCE // above.shape[1], 1)
        for start in range(0, len(above), rows):
            self._add_powers(
                above[start : start + rows] - self._origin[0], below[start : start + rows] - self._origin[1]
            )
        self._sums[-2:] += np.count_nonzero(above, axis=0), np.count_nonzero(below, axis=0)
        self._count += len(above)

    @np.errstate(all="ignore")
    def summaries(self) -> list[Summary]:
        """Return each ratio so far."""
        n = self._count
        (xx, xy, yy, x, y, support, chances), (xxx, xxy, xyy, yyy) = self._sums, self._cubes
        above, below = np.where(support > 0, x + n * self._origin[0], 0.0), y + n * self._origin[1]
        values = np.where(below > 0, above / below, np.nan)
        squares = (xx - x * x / n) - 2 * values * (xy - x * y / n) + values**2 * (yy - y * y / n)
        size = xx + values**2 * yy
        squares[squares < 1e-13 * size] = 0.0  # rounding, where x is a multiple of y
        errors = np.sqrt(squares * n / max(n - 1, 1)) / below
        mean = (x - values * y) / n
        cubes = xxx - 3 * values * xxy + 3 * values**2 * xyy - values**3 * yyy - 3 * mean * squares - n * mean**3
        skews = np.where(squares > 1e-8 * size, cubes / squares**1.5, 0.0)  # or else it is lost in rounding
        skews = np.nan_to_num(skews, posinf=0.0, neginf=0.0).clip(-1.0, 1.0)
        columns = (values, errors, support.astype(int), chances.astype(int), below, skews)
        return [Summary(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]

    def state(self) -> Arrays:
        """Return all that `restore` needs."""
        return {"origin": self._origin, "sums": self._sums, "cubes": self._cubes}

    def restore(self, state: Arrays, count: int) -> None:
        """Go on from a saved state of `count` replications."""
        self._count, self._origin, self._sums = count, state["origin"], state["sums"]
        self._cubes = state.get("cubes", np.full_like(self._cubes, np.nan))

    def _add_powers(self, x: Floats, y: Floats) -> None:
        squares = x * x
        for sums, row, terms in ((self._cubes, 0, squares * x), (self._sums, 0, squares), (self._sums, 3, x.copy())):
            sums[row] = _summed(sums[row], terms)
        varying = np.flatnonzero(y.any(axis=0))  # over a horizon, few denominators do
        x, y = np.ascontiguousarray(x[:, varying]), np.ascontiguousarray(y[:, varying])
        xy, yy = x * y, y * y
        for row, terms in ((1, x * xy), (2, x * yy), (3, y * yy)):
            self._cubes[row, varying] = _summed(self._cubes[row, varying], terms)
        for row, terms in ((1, xy), (2, yy), (4, y)):
            self._sums[row, varying] = _summed(self._sums[row, varying], terms)


def _summed(sums: Floats, terms: Floats) -> Floats:
    """Add the rows of `terms`, which is spoilt, to `sums`, strictly in order."""
    terms[0] += sums
    # NumPy adds row after row across a C-ordered array, but pairwise down a single column.
    return floats(terms.sum(axis=0) if terms.shape[1] > 1 else terms.cumsum(axis=0)[-1])
