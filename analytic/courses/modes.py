"""A large linear system reduced to a few modes by shift-and-invert Arnoldi, however stiff it is."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from analytic.courses.course import Course, Instants
from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.piecewise import Grain, fitted

_SIZES, _SETTLED = (20, 30, 45, 70, 105, 160, 240), 1e-5  # numbers of modes, and the relative change that ends them
_FEW_UNKNOWNS = 2000
_TOO_RARE = "its rarest events are lost in the error of the phases"


class Modes(NamedTuple):
    """Curves that are sums of exponentials."""

    rates: NDArray[np.complex128]
    amounts: NDArray[np.complex128]
    """By mode and curve."""

    def edges(self, end: float) -> Floats:
        """Return times up to an end, which double from the quickest mode's on."""
        return np.append(0.0, end / 2.0 ** np.arange(math.log2(2 + end * np.abs(self.rates).max()) // 1, -1, -1))

    def course(self, horizon: float, grain: Grain, instants: Instants) -> Course:
        """Return the course of the earnings, or in the long run their steady rates."""
        if math.isinf(horizon):
            lasting, _, *earned = self.amounts[np.abs(self.rates).argmin()].real
            course = Course.steady(floats(earned) / lasting)
        else:
            course = Course(fitted(lambda times: self.at(times)[:, 2:], self.edges(horizon), grain), instants)
        if (course.curves.integrals < 0).any():
            raise NoExactMethodError(_TOO_RARE)
        return course

    def at(self, times: Floats) -> Floats:
        """Return a row for each time."""
        return floats((np.exp(times[:, None] * self.rates) @ self.amounts).real)

    def totals(self, times: Floats) -> Floats:
        """Return the integrals up to each time."""
        rates = np.where(self.rates == 0, -1e-300, self.rates)
        return floats((np.expm1(times[:, None] * rates) / rates @ self.amounts).real)


def modes_of(within: Any, between: Any, first: Floats, columns: Floats, pace: float, span: float) -> Modes:
    """Return `x @ columns` up to a time `span`, where x starts at `first` and x' = (within + between) x.

    The first column is the chance in x, and the second the rate at which it is lost. `within` must be quick to
    factorise. Modes are added until no curve changes. Times that are early beside 1 / `pace` count for less.
    """
    shift = max(2 * pace, 10 / span)
    solve = _solver(sparse.eye_array(len(first), format="csc") - within / shift, between / shift)
    times = np.geomspace(1e-3 / shift, min(span, 1e12 / shift), 90)
    basis, reduced = np.zeros((_SIZES[-1] + 1, len(first))), np.zeros((_SIZES[-1] + 1, _SIZES[-1]))
    basis[0], earlier = first / np.linalg.norm(first), floats(math.nan)
    for count in range(1, _SIZES[-1] + 1):
        vector = solve(basis[count - 1])
        for _ in range(2):
            along = basis[:count] @ vector
            reduced[:count, count - 1] += along
            vector -= along @ basis[:count]
        reduced[count, count - 1] = left = np.linalg.norm(vector)
        is_whole = left < 1e-15 or count == len(first)
        if is_whole or count in _SIZES:
            rates, amounts = _eigenmodes(
                reduced[:count, :count], shift, basis[:count] @ columns * np.linalg.norm(first)
            )
            modes = Modes(rates, amounts)
            curves = modes.at(times)
            changes = np.abs(curves - earlier) * np.minimum(times * shift / 10, 1.0)[:, None]
            is_settled = is_whole or (changes <= _SETTLED * np.abs(curves).max(axis=0)).all()
            if is_settled and abs(curves[0, 0] - first @ columns[:, 0]) < 1e-2:
                return modes
            if is_whole:
                break
            earlier = curves
        basis[count] = vector / left
    raise NoExactMethodError(_TOO_RARE)


def _eigenmodes(
    reduced: Floats, shift: float, columns: Floats
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Return the rates and the amounts. Modes that grow come of the reduction alone."""
    values, vectors = np.linalg.eig(reduced.astype(complex))
    rates, amounts = shift * (1 - 1 / values), (vectors * np.linalg.solve(vectors, np.eye(len(values))[0])).T @ columns
    slowest = np.abs(rates).argmin()
    if abs(rates[slowest]) < 1e-3 * shift:  # it is a small difference, but what leaves gives it without subtracting
        rates[slowest] = -(amounts[slowest, 1] / amounts[slowest, 0]).real
    return rates[rates.real <= 0], amounts[rates.real <= 0]


def _solver(within: Any, between: Any) -> Callable[[Floats], Floats]:
    """Factorise their difference. If large, its factors would be all but full, so only `within` is, for GMRES."""
    from scipy.sparse.linalg import LinearOperator, gmres, splu

    if within.shape[0] <= _FEW_UNKNOWNS:
        return splu(within - between).solve
    blocks = splu(within, permc_spec="NATURAL", diag_pivot_thresh=0.01).solve
    eased = LinearOperator(within.shape, lambda vector: vector - between @ blocks(vector), dtype=float)

    def solve(target: Floats) -> Floats:
        found, failed = gmres(eased, target, rtol=1e-12, restart=100, maxiter=3)
        if failed:
            raise NoExactMethodError("the equations of its phases do not settle")
        return floats(blocks(found))

    return solve
