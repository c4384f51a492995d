"""The law of a capacity from its laws given each level of another: the rule of total probability."""

from collections.abc import Sequence

import numpy as np

from analytic.distributions import floats
from analytic.ugf import UGF


def mixture(condition: UGF, given: Sequence[UGF]) -> UGF:
    """Return the law that is `given[i]` while `condition` is at its level i. The condition's falls move it too."""
    condition = condition.in_cases_of(given[0])
    given = [law.in_cases_of(condition) for law in given]
    kinds = max(law.drifts.shape[1] for law in (condition, *given))
    drifts = [np.zeros((len(law.chances), kinds, *law.chances.shape[1:])) for law in given]
    for drift, law, chance, own in zip(drifts, given, condition.chances, condition.drifts, strict=True):
        drift[:, : law.drifts.shape[1]] += chance * law.drifts
        drift[:, : len(own)] += law.chances[:, None] * own
    chances = [chance * law.chances for chance, law in zip(condition.chances, given, strict=True)]
    return UGF(np.concatenate([law.levels for law in given]), np.concatenate(chances), np.concatenate(drifts)).map(
        floats
    )
