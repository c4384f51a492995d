"""The best combination of one option for each decision, if their effects simply add up."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, sparse

from analytic.distributions import Floats

_MOST_NODES = 200  # a limit on nodes, unlike one on time, gives the same answer on every machine
_PENALTY = 1e4  # for breaking a limit by the greatest effect on it, against the greatest effect on the loss


def best_options(level: Floats, options: Sequence[Floats]) -> list[int]:
    """Return a row for each of `options`, whose rows are changes to the terms `level`. Ties go to the first."""
    if len(level) == 1:
        return [int(rows[:, 0].argmin()) for rows in options]
    changes, limits = np.vstack(options).T, len(level) - 1
    sizes = np.abs(changes).max(axis=1).clip(min=1e-300)
    sizes[1:] = sizes[1:].clip(1e-9, np.maximum(np.abs(level[1:]), 1.0))
    changes, starts = changes / sizes[:, None], np.cumsum([0, *map(len, options)])
    one_each: sparse.coo_array[np.float64] = sparse.block_diag(
        [sparse.coo_array(np.ones((1, len(rows)))) for rows in options]
    )
    is_first = np.isin(np.arange(starts[-1]), starts)
    found = optimize.milp(
        np.concatenate([changes[0] - 1e-6 * is_first, np.full(limits, _PENALTY)]),
        integrality=np.repeat([1, 0], [starts[-1], limits]),
        constraints=[
            optimize.LinearConstraint(sparse.hstack([one_each, sparse.csr_array((len(options), limits))]), 1, 1),
            optimize.LinearConstraint(np.hstack([changes[1:], -np.eye(limits)]), ub=-level[1:] / sizes[1:]),
        ],
        options={"node_limit": _MOST_NODES},
    )
    if found.x is None:
        return [0] * len(options)
    return [int(part.argmax()) for part in np.split(found.x[: starts[-1]], starts[1:-1])]
