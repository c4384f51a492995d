"""The exact measures of a model that is already built, for the tasks that solve many."""

import math
from collections.abc import Collection

from analytic.errors import NoExactMethodError
from cbmlab.exact.choice import answer
from cbmlab.exact.haste import OutOfTimeError, within
from cbmlab.exact.method import Answer
from sim.estimating.estimate import Estimate
from sim.model.long_run import horizon_of
from sim.model.spec import Header
from sim.model.system import Model

_EFFORT_A_COMPONENT = 1e-3
_PATIENCE, _PATIENCE_A_MODEL = 60.0, 1.5  # seconds: several times what simulating takes
_TRIAL = 10.0  # the effort after which a job is judged, even if only one model has been solved


class TooSlowError(NoExactMethodError):
    """Exact values exist, but a simulation of the whole job is much quicker."""


def exact_measures(
    model: Header, horizon: float | None = None, enough: Collection[str] | None = None
) -> dict[str, Estimate]:
    """Return just the measures of `solve`.

    An answer that lacks the system's own measures counts only if it has those named in `enough`.
    """
    return Budget().measures(model, horizon, enough)


def exact_effort(model: Header, horizon: float | None = None) -> float:
    """Return very roughly the seconds that solving takes, as a figure that is the same on every machine."""
    return _effort(model, answer(model, horizon_of(model, horizon), enough=()))


class Budget:
    """Solves the models of a `job` that needs some `count` of them, unless the rest would take more than `seconds`."""

    def __init__(self, job: str = "", count: float = 1, seconds: float = math.inf) -> None:
        self._job, self._count, self._seconds = job, max(count, 1), seconds
        self._solved, self._spent = 0, 0.0

    @property
    def effort(self) -> float:
        """The mean so far, in the manner of `exact_effort`."""
        return self._spent / self._solved if self._solved else 1.0

    def measures(self, model: Header, horizon: float | None, enough: Collection[str] | None) -> dict[str, Estimate]:
        """Return the `exact_measures` of the next model."""
        try:
            with within(max(self._seconds / self._count, _TRIAL)):
                found = answer(model, horizon_of(model, horizon), enough)
        except OutOfTimeError:
            raise self._too_slow("may exist") from None
        self._solved, self._spent = self._solved + 1, self._spent + _effort(model, found)
        if self._spent > _TRIAL:
            self.require_enough()
        return {name: Estimate(value) for name, value in found.measures.items()}

    @classmethod
    def for_each_of(cls, job: str, count: int, *, insist: bool) -> "Budget":
        """Return the budget of a job that could instead simulate each of its models once."""
        return cls(job, count, math.inf if insist else _PATIENCE + _PATIENCE_A_MODEL * count)

    def require_enough(self) -> None:
        """Raise `TooSlowError` if the job would overrun, going by the models solved so far."""
        if self._solved and (self._count - self._solved) * self.effort > self._seconds:
            raise self._too_slow("exist")

    def _too_slow(self, exist: str) -> TooSlowError:
        return TooSlowError(
            f"Exact values {exist}, but {self._job} on them would be slow, so they were simulated; "
            'set by to "exact" to wait for it.'
        )


def _effort(model: Header, found: Answer) -> float:
    return max(found.effort, _EFFORT_A_COMPONENT * len(model.components) if isinstance(model, Model) else 0.0)
