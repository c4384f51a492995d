"""The exact measures of a model that is already built, for the tasks that solve many."""

from collections.abc import Collection

from cbmlab.exact.choice import answer
from sim.estimating.estimate import Estimate
from sim.model.long_run import horizon_of
from sim.model.spec import Header
from sim.model.system import Model

_EFFORT_A_COMPONENT = 1e-3


def exact_measures(
    model: Header, horizon: float | None = None, enough: Collection[str] | None = None
) -> dict[str, Estimate]:
    """Return just the measures of `solve`.

    An answer that lacks the system's own measures counts only if it has those named in `enough`.
    """
    return {name: Estimate(value) for name, value in answer(model, horizon_of(model, horizon), enough).measures.items()}


def exact_effort(model: Header, horizon: float | None = None) -> float:
    """Return very roughly the seconds that solving takes, as a figure that is the same on every machine."""
    least = _EFFORT_A_COMPONENT * len(model.components) if isinstance(model, Model) else 0.0
    return max(answer(model, horizon_of(model, horizon), enough=()).effort, least)
