"""Iterating on the balance equations of a large chain, so that a rare state comes out as precisely as a common one."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from analytic.distributions import Floats, floats

Rates: TypeAlias = "sparse.csr_array[np.float64, tuple[int, int]]"  # between different states; no diagonal
Sweep = Callable[[Floats], Floats]

STEP_TOLERANCE = 1e-13
AGREEMENT = 1e-9
ROUNDS = 25
KRYLOV_SIZE = 40
NEGLIGIBLE = 1e-200


def product(matrix: Any, vectors: Floats) -> Floats:
    """Return `matrix @ vectors` for a sparse or dense matrix."""
    return floats(matrix @ vectors)


class GaussSeidel:
    """The equations of balance among states that are also left for good at the rates `exits`."""

    def __init__(self, rates: Rates, exits: Floats | float = 0.0) -> None:
        inflow, outflow = rates.T, sparse.diags_array(floats(rates.sum(axis=1)) + exits, format="csc")
        self._lower, self._upper = sparse.tril(inflow, format="csc"), sparse.triu(inflow, format="csc")
        # The factors of a triangular matrix are the matrix itself, so this only prepares quick substitution.
        self._forward, self._backward = (
            linalg.splu(outflow - part, permc_spec="NATURAL", diag_pivot_thresh=0.0, relax=1, panel_size=1)
            for part in (self._lower, self._upper)
        )

    def sweep(self, shares: Floats, entries: Floats | float = 0.0) -> Floats:
        """Go backward and then forward through the equations. `entries` flow into the states from outside."""
        halfway = self._backward.solve(product(self._lower, shares) + entries)
        return floats(self._forward.solve(product(self._upper, halfway) + entries))


def fixed_point(sweep: Sweep, start: Floats) -> Floats | None:
    """Iterate from two different starts; return None unless both settle, and on the same answer.

    A small residual alone proves nothing: where groups of states are only weakly linked, their weights stay as
    they started. Different starts bring that to light.
    """
    first, size = settle(sweep, start), len(start)
    if first is None:
        return None
    second = settle(sweep, first * np.linspace(0.5, 1.5, size) * (1.5 + np.sin(np.arange(size))))
    return first if second is not None and _change(first, second) <= AGREEMENT else None


def settle(sweep: Sweep, shares: Floats) -> Floats | None:
    """Sweep while that converges quickly, and otherwise correct by GMRES."""
    for _ in range(ROUNDS):
        change = np.inf
        for count in range(100):
            before, last_change = shares, change
            shares = sweep(shares)
            shares /= shares.sum()
            change = _change(before, shares)
            if change <= STEP_TOLERANCE:
                return shares
            if count >= 5 and not change < 0.4 * last_change:
                break
        scale, floor = shares + NEGLIGIBLE, STEP_TOLERANCE / 100 * np.sqrt(len(shares))
        shares = np.abs(shares + scale * correction(sweep, scale, (sweep(shares) - shares) / scale, floor)[0])
    return None


def correction(sweep: Sweep, scale: Floats, residual: Floats, floor: float, rounds: int = 1) -> tuple[Floats, bool]:
    """Solve x - sweep(x) = residual in units of `scale`, and say whether what is left over is below a floor."""
    size = len(scale)
    operator = linalg.LinearOperator((size, size), lambda step: step - sweep(step * scale) / scale, dtype=np.float64)
    step, unfinished = linalg.gmres(operator, residual, rtol=1e-13, atol=floor, restart=KRYLOV_SIZE, maxiter=rounds)
    return floats(step), not unfinished


def _change(before: Floats, after: Floats) -> float:
    return float((np.abs(after - before) / (after + NEGLIGIBLE)).max())
