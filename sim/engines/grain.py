"""How near two times must be to tie in one model."""

import math
from collections.abc import Iterable

from sim.core.samplers import CUSTOM, EMPIRICAL, FIXED, Sampler

_SHARE = 1e-3


def grain_of(records: Iterable[object]) -> float:
    """Return a time well below the model's briefest, so that events which one short job parts do not tie."""
    sizes = (_size(law) for law in records if type(law) is Sampler and law.family != CUSTOM)
    return _SHARE * min((size for size in sizes if size > 0.0), default=math.inf)


def _size(law: Sampler) -> float:
    if law.family == EMPIRICAL:
        return law.location + next((value for value in law.values if value > 0.0), 0.0)
    return law.location if law.family == FIXED else law.location + law.scale
