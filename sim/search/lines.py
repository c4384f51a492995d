"""Looking along the whole range of each decision, for what a descent cannot see from where it stands."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from analytic.distributions import Floats, floats
from sim.search.combining import best_options
from sim.search.moves import Move, applied
from sim.search.space import Axis, Point

# For each move, its change to each term and the doubt about that; NaN for a policy that has no value.
Probe = Callable[[Sequence[Move]], tuple[Floats, Floats]]

_FINEST_GAP = 5e-4  # a share of the range


@dataclass
class Line:
    """What is known along one decision, with the others held."""

    index: int
    axis: Axis
    changes: dict[float, Floats] = field(default_factory=dict)
    doubts: dict[float, Floats] = field(default_factory=dict)

    def edges(self, weights: Floats) -> list[float]:
        """Return the middle of each slope that falls to a plateau, or to the end of the line.

        A narrow valley hides there, since the slope may dip below the plateau before it joins it.
        """
        values, heights, doubts = self._profile(weights)
        with np.errstate(invalid="ignore"):
            rises = np.diff(heights)
        ways = np.where(np.abs(rises) > np.hypot(doubts[1:], doubts[:-1]), np.sign(rises), 0.0)
        beside = np.pad(ways, 1)
        places = np.flatnonzero(((ways < 0) & (beside[2:] == 0)) | ((ways > 0) & (beside[:-2] == 0)))
        return [self.axis.between(values[at], values[at + 1]) for at in places]

    def promising(self, weights: Floats, count: int) -> list[float]:
        """Return the middles of the gaps in which the loss could fall lowest, at the line's usual slope."""
        values, heights, _ = self._profile(weights)
        widths = np.diff([self.axis.share(value) for value in values])
        with np.errstate(invalid="ignore"):
            slopes = np.abs(np.diff(heights)) / widths
        if not np.isfinite(slopes).any():
            return []
        lowest = np.minimum(heights[1:], heights[:-1]) - np.median(slopes[np.isfinite(slopes)]) * widths
        middles = (
            self.axis.between(values[at], values[at + 1]) for at in np.argsort(lowest) if widths[at] > _FINEST_GAP
        )
        return list(islice((value for value in middles if value not in self.changes), count))

    def dips(self, weights: Floats) -> list[float]:
        """Return the values that are clearly better than both their neighbours."""
        values, heights, doubts = self._profile(weights)
        lowest_beside = np.minimum(heights[:-2], heights[2:])
        return [values[at + 1] for at in np.flatnonzero((heights + doubts)[1:-1] < lowest_beside)]

    def is_convex(self, weights: Floats) -> bool:
        """Say whether the loss may be a plain bowl: no value lies clearly above the chord between its neighbours."""
        values, heights, doubts = self._profile(weights)
        places = floats(values)
        share = (places[1:-1] - places[:-2]) / (places[2:] - places[:-2])
        with np.errstate(invalid="ignore"):
            above = heights[1:-1] - (1 - share) * heights[:-2] - share * heights[2:]
        return bool((above <= np.hypot(doubts[1:-1], np.hypot((1 - share) * doubts[:-2], share * doubts[2:]))).all())

    def _profile(self, weights: Floats) -> tuple[list[float], Floats, Floats]:
        values = sorted(filter(math.isfinite, self.changes))
        heights = np.nan_to_num(floats([weights @ self.changes[value] for value in values]), nan=math.inf)
        return values, heights, np.nan_to_num(floats([np.abs(weights) @ self.doubts[value] for value in values]))


def look_along(
    axes: Mapping[int, Axis], centre: Point, probe: Probe, weights: Floats, points: int, halvings: int
) -> list[Line]:
    """Try some `points` across each range, and then close in on the edges of plateaus, as `weights` rate the terms."""
    lines = [Line(index, axis) for index, axis in axes.items()]
    for line in lines:
        line.changes[centre[line.index]] = line.doubts[centre[line.index]] = np.zeros(len(weights))
    extend(lines, [line.axis.ladder(points) if points else [] for line in lines], probe)
    for _ in range(halvings):
        extend(lines, [line.edges(weights) for line in lines], probe)
    return lines


def extend(lines: Sequence[Line], values: Iterable[Iterable[float]], probe: Probe) -> None:
    """Try more values along each line."""
    wanted = [(line, value) for line, each in zip(lines, values, strict=True) for value in dict.fromkeys(each)]
    wanted = [(line, value) for line, value in wanted if value not in line.changes]
    if wanted:
        changes, doubts = probe([{line.index: value} for line, value in wanted])
        for (line, value), change, doubt in zip(wanted, changes, doubts, strict=True):
            line.changes[value], line.doubts[value] = change, doubt


def proposals(lines: Sequence[Line], centre: Point, level: Floats) -> list[Point]:
    """Return the best combination of values if the lines add up, and those of its changes that promise most alone."""
    values = [[value for value, change in line.changes.items() if np.isfinite(change).all()] for line in lines]
    options = [
        floats([line.changes[value] + line.doubts[value] / 2 for value in each])
        for line, each in zip(lines, values, strict=True)
    ]
    chosen = [
        (rows[row, 0], {line.index: each[row]})
        for line, each, rows, row in zip(lines, values, options, best_options(level, options), strict=True)
        if row
    ]
    moves = [move for _, move in sorted(chosen, key=lambda pair: pair[0])]
    return [applied(centre, *moves), *(applied(centre, move) for move in moves[:3])] if moves else []
