"""A quadratic model of the loss and the limits round one policy, and the best step that it shows."""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize

from analytic.distributions import Floats, floats
from sim.search.combining import best_options
from sim.search.ranking import Score
from sim.search.samples import standard_error
from sim.search.space import Point
from sim.search.stencil import Pair, Stencil

_MOST_ENUMERATED = 4  # decisions, up to which every combination of their jumps is tried
_DRAWS = 200
_INERTIA = 1e-7  # keeps a decision that makes no difference where it is


@dataclass(frozen=True)
class Step:
    """Where the model leads."""

    point: Point
    offsets: Floats
    change: Floats
    """What it should do to each term."""
    weights: Floats
    """What a rise in each term is worth there: for a limit, its price. The loss has none while a limit is broken."""


class LocalModel:
    """A parabola along each arm of a stencil, and a cross term for each of its pairs. Offsets are in radii."""

    def __init__(self, stencil: Stencil, changes: Floats, size: float) -> None:
        self.stencil, arms = stencil, stencil.arms
        self._units = np.ones(changes.shape[1])
        self._units[0] = size
        changes = changes / self._units[:, None]
        self._slopes, self._bends = np.zeros((2, len(arms), *changes.shape[1:]))
        self._places: list[Floats] = []  # the offsets at which each arm has a value, 0 first
        self._box = np.zeros((len(arms), 2))
        self.blocked = np.zeros(len(arms), bool)  # by a policy that cannot be run
        for number, (arm, rows) in enumerate(zip(arms, stencil.rows, strict=True)):
            valid = np.isfinite(changes[rows]).all(axis=(1, 2))
            offsets = floats(arm.offsets)[valid]
            powers = np.linalg.inv(offsets[:, None] ** np.arange(1, len(offsets) + 1))
            for known, row in zip((self._slopes, self._bends), powers, strict=False):
                known[number] = np.tensordot(row, changes[rows][valid], 1)
            self._places.append(np.append(0.0, offsets))
            self.blocked[number] = not valid.all()
            self._box[number] = arm.box if valid.all() else (self._places[-1].min(), self._places[-1].max())
        self._gradient = self._slopes.mean(axis=-1).T
        self._hessian = np.stack([np.diag(2 * row) for row in self._bends.mean(axis=-1).T])
        for (one, other), rows in stencil.pair_rows.items():
            self._add_cross_term(one, other, changes[rows])
        # A bend that may be noise should not send a step to the edge of its box.
        self._caution = _INERTIA + standard_error(self._bends[:, 0]) * [not arm.jumps for arm in arms]

    def best_step(self, level: Floats, barred: Collection[Point] = ()) -> Step:
        """Return the step that makes the loss least within the limits, from terms at `level`, or else comes nearest."""
        level = level / self._units
        jumps = [each for each in self._jumps(level) if self.stencil.jumps_of(each) not in barred or not each.any()]
        offsets = min((self._glide(level, each) for each in jumps), key=lambda each: self._score(level, each))
        weights = self._weights(level, offsets) / self._units
        return Step(self.stencil.point(offsets), offsets, self._change(offsets) * self._units, weights)

    def change_to(self, point: Point) -> Floats:
        """Return what a move to a policy should do to each term. It is taken to go no further than the model does."""
        offsets = floats([arm.offset(point[arm.index]) for arm in self.stencil.arms])
        return floats(self._change(offsets.clip(*self._box.T)) * self._units)

    def gains(self, step: Step) -> Floats:
        """Return what each arm's part of a step gains by itself."""
        slopes, bends = (self._weighed(known, step).mean(axis=-1) for known in (self._slopes, self._bends))
        return floats(-slopes * step.offsets - bends * step.offsets**2)

    def substitutes(self, step: Step) -> set[Pair]:
        """Return the pairs in which more of one decision calls for less of the other."""
        hessian = np.tensordot(step.weights * self._units, self._hessian, 1)
        return {pair for pair in self.stencil.pair_rows if hessian[pair] > 0}

    def rises(self, step: Step) -> tuple[Floats, Floats]:
        """Return how far each parabola bends away from a straight line at one radius, and the error of that."""
        bends = self._weighed(self._bends, step)
        return np.abs(bends.mean(axis=-1)), standard_error(bends)

    def regrets(self, level: Floats, step: Step, seed: int) -> Floats:
        """Return what changing each decision alone could still gain after a step, in models that the noise allows."""
        count = self._slopes.shape[-1]
        luck = np.random.default_rng(seed).standard_normal((count, _DRAWS)) / math.sqrt(count * (count - 1))
        slopes, bends = (
            mean + (known - mean) @ luck
            for known in (self._slopes, self._bends)
            for mean in [known.mean(axis=-1, keepdims=True)]
        )
        slopes += (self._hessian @ step.offsets - np.diagonal(self._hessian, 0, 1, 2) * step.offsets).T[..., None]
        weights, total = step.weights * self._units, np.zeros(_DRAWS)
        # A limit that has no price must not be broken for nothing.
        room = np.where(
            weights[1:] > 0, math.inf, np.maximum(-(level / self._units + self._change(step.offsets))[1:], 0)
        )
        for number, (arm, at) in enumerate(zip(self.stencil.arms, step.offsets, strict=True)):
            others = self._places[number] if arm.jumps else np.linspace(self._box[number, 0], self._box[number, 1], 41)
            change = slopes[number, ..., None] * (others - at) + bends[number, ..., None] * (others**2 - at**2)
            allowed = (change[1:] <= room[:, None, None]).all(axis=0)
            total += np.where(allowed, -np.tensordot(weights, change, 1), 0.0).max(axis=1).clip(min=0.0)
        return total

    def _weighed(self, known: Floats, step: Step) -> Floats:
        return floats(np.einsum("t,atr->ar", step.weights * self._units, known))

    def _add_cross_term(self, one: int, other: int, changes: Floats) -> None:
        """Fit what a pair's moves do beyond their sum, and shrink that by as much as noise can explain."""
        corners, pair = self.stencil.corners(one, other), [one, other]
        extra = changes - np.tensordot(corners, self._slopes[pair], 1) - np.tensordot(corners**2, self._bends[pair], 1)
        if np.isfinite(extra).all() and not self.blocked[pair].any():
            areas = corners.prod(axis=1)
            cross = np.tensordot(areas, extra, 1) / (areas @ areas)
            mean, noise = cross.mean(axis=-1), standard_error(cross) ** 2
            self._hessian[:, one, other] = self._hessian[:, other, one] = mean**3 / (mean**2 + noise + 1e-300)

    def _change(self, offsets: Floats) -> Floats:
        return floats((self._gradient + self._hessian @ offsets / 2) @ offsets)

    def _score(self, level: Floats, offsets: Floats) -> Score:
        violation, loss = Score.of(np.append(0.0, level[1:]) + self._change(offsets))
        return Score(round(violation, 6), loss + float(self._caution @ offsets**2))

    def _jumps(self, level: Floats) -> Sequence[Floats]:
        """Return the combinations of jumps that are worth trying, with the other decisions left where they are."""
        arms = self.stencil.arms
        choices = [places if arm.jumps else places[:1] for arm, places in zip(arms, self._places, strict=True)]
        if len(arms) <= _MOST_ENUMERATED or not any(arm.jumps for arm in arms):
            return [floats(combination) for combination in itertools.product(*choices)]
        grids = [
            places if arm.jumps else np.append(0.0, np.linspace(box[0], box[1], 6))
            for arm, places, box in zip(arms, self._places, self._box, strict=True)
        ]
        slopes, bends = self._slopes.mean(axis=-1), self._bends.mean(axis=-1)
        options = [np.outer(at, a) + np.outer(at**2, b) for at, a, b in zip(grids, slopes, bends, strict=True)]
        chosen = zip(arms, grids, best_options(level, options), strict=True)
        together = floats([grid[row] * arm.jumps for arm, grid, row in chosen])
        return [0 * together, together, *np.diag(together)[np.flatnonzero(together)[:_MOST_ENUMERATED]]]

    def _glide(self, level: Floats, jumps: Floats) -> Floats:
        """Tune the decisions that move smoothly: first to meet the limits, and then to lower the loss within them."""
        bounds = [
            (at, at) if arm.jumps else tuple(box)
            for arm, at, box in zip(self.stencil.arms, jumps, self._box, strict=True)
        ]
        if all(low == high for low, high in bounds):
            return jumps

        def excess(offsets: Floats) -> Floats:
            return floats(level + self._change(offsets))[1:]

        def slopes(offsets: Floats) -> Floats:
            return floats(self._gradient + self._hessian @ offsets)

        def shortfall(offsets: Floats) -> tuple[float, Floats]:
            over = (excess(offsets) + 1e-7).clip(min=0.0) / worst
            return float(over @ over), 2 * over @ slopes(offsets)[1:] / worst

        def loss(offsets: Floats) -> tuple[float, Floats]:
            value = self._change(offsets)[0] + self._caution @ offsets**2
            return value / steepest, (slopes(offsets)[0] + 2 * self._caution * offsets) / steepest

        start, steepest = jumps, max(np.abs(self._gradient[0]).max(), np.abs(self._hessian[0]).max(), _INERTIA)
        if (worst := excess(start).max(initial=0.0)) > 0:
            start = optimize.minimize(shortfall, start, jac=True, bounds=bounds, method="L-BFGS-B", tol=1e-14).x
            if excess(start).max() > 1e-6:
                return start
        limits = [optimize.NonlinearConstraint(excess, -math.inf, 0.0, jac=lambda x: slopes(x)[1:])] * (len(level) > 1)
        method: Literal["SLSQP", "L-BFGS-B"] = "SLSQP" if limits else "L-BFGS-B"
        found = optimize.minimize(loss, start, jac=True, bounds=bounds, constraints=limits, method=method, tol=1e-10)
        return min(start, floats(found.x), key=lambda offsets: self._score(level, offsets))

    def _weights(self, level: Floats, offsets: Floats) -> Floats:
        """Return the Lagrange multipliers at a step, by least squares over the decisions that are free to move."""
        excess = (level + self._change(offsets))[1:]
        if (broken := excess > 1e-6).any():
            return np.append(0.0, broken / np.maximum(level[1:], 1.0))
        slopes, weights = self._gradient + self._hessian @ offsets, np.eye(len(level))[0]
        smooth = np.array([not arm.jumps for arm in self.stencil.arms], bool)
        free = smooth & (self._box[:, 0] + 1e-6 < offsets) & (offsets < self._box[:, 1] - 1e-6)
        binding = 1 + np.flatnonzero(excess > -1e-5)
        if free.any() and len(binding):
            weights[binding] = optimize.nnls(slopes[binding][:, free].T, -slopes[0, free])[0]
        return floats(weights)
