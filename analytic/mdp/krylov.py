"""Linear systems whose matrix is known only by what it does to a vector."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from analytic.distributions import Floats, floats

_MOST_STORED = 3e7  # numbers in the basis
_FEWEST, _MOST = 20, 400


def basis_size(unknowns: int) -> int:
    """Return the most products that one call of `nearly_solved` takes."""
    return int(min(max(_MOST_STORED / unknowns, _FEWEST), _MOST, unknowns))


def nearly_solved(times: Callable[[Floats], Floats], target: Floats, share: float) -> tuple[Floats, int]:
    """Return x such that `times(x)` misses `target` by `share` of it, or as near as one cycle of GMRES comes.

    The number of products taken comes with it.
    """
    products = 0

    def counted(vector: Floats) -> Floats:
        nonlocal products
        products += 1
        return times(vector)

    operator = LinearOperator((len(target), len(target)), matvec=counted, dtype=np.float64)
    with np.errstate(all="ignore"):
        found = floats(gmres(operator, target, rtol=share, restart=basis_size(len(target)), maxiter=1)[0])
    return found if np.isfinite(found).all() else np.zeros(len(target)), products
