"""What an exact method takes and gives.

A method either answers or raises `NoExactMethodError` with one clause that says what in the model is in its way.
Many methods solve one independent unit, and are listed in `units/method.py`. The others take the
whole model (`SystemMethod`) and are listed in `choice.py`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, NoReturn

from analytic.distributions import Distribution, Exponential, Floats, Gamma, Weibull
from analytic.errors import NoExactMethodError
from cbmlab.exact.ranking import Ranking
from sim.model.laws import NEVER
from sim.model.ownership import OWNERSHIP_KEYS
from sim.model.spec import Spec
from sim.model.system import Model

HEADER = (
    "title",
    "description",
    "time_unit",
    "horizon",
    "discount_rate",
    "start_date",
    "currency",
    "tags",
    "safety_function",
)
# What the composition of independent units, or the completing of an answer, takes care of: any method may allow it.
COMPOSED = ("count", "capacity", "downtime_cost_rate", "failed_cost_rate", "ages_while_down", *OWNERSHIP_KEYS)


class Move(NamedTuple):
    """A fall in the capacity of a unit or a module."""

    before: float
    after: float
    planned: bool = False
    culprit: str | None = None  # in a module: the component that sets it off, if any does


@dataclass(frozen=True, kw_only=True)
class UnitLongRun:
    """The long run of one copy of a component, left to itself. `running` and `out` together sum to 1."""

    method: str
    """How it was found, such as "renewal reward"."""
    running: Mapping[int, float]
    """The share of time in each stage and not out. A component without stages has the one stage 0."""
    out: Mapping[str, float]
    """The share of time at no capacity, by cause: "work", "inspection", "undetected", "preparation", ..."""
    moves: Mapping[Move, float]
    """How often the capacity falls, in unit time. List a failure repaired in no time, but no instant planned work."""
    failure_frequency: float
    """Failures in unit time."""
    cost_rates: Mapping[str, float]
    """By category, such as "corrective". The cost rates of downtime, of being failed and of stages are added later."""
    failed: float
    """The share of time between a failure and the restart, on which `failed_cost_rate` is paid."""
    periodic: bool
    """Whether it keeps step with the calendar for ever, as when every cycle is a sum of fixed times.

    Two such units start in step and stay so, and their time averages cannot be multiplied.
    """
    crew_time: Mapping[str, float] = field(default_factory=dict)
    """The mean number of people that it keeps busy, by crew."""
    notes: tuple[str, ...] = ()
    """What the reader should know, such as the size of a numerical error."""
    effort: float = 0.0
    """As for an `Answer`, if it is more than a millisecond."""


@dataclass(frozen=True)
class Answer:
    """What a method found for a whole model."""

    method: str
    measures: Mapping[str, float]
    """By the names of docs/measures.md, less those that follow from others. A criticality is still a frequency."""
    capacities: Mapping[float, float] = field(default_factory=dict)
    """The share of time at each capacity, if known."""
    notes: tuple[str, ...] = ()
    ranking: Callable[[], Ranking] = Ranking
    """Works out the importance measures and the cut sets, which a search has no use for."""
    complete: bool = True
    """False if the measures of the system as a whole are missing, rather than zero."""
    effort: float = 0.01
    """Very roughly the seconds that it takes, judged by size alone so that a budget is the same on every machine."""
    by_period: Callable[[Sequence[float]], Sequence[Mapping[str, float]]] | None = None
    """Works out the measures from zero to a first end, from there to the next, and so on.

    A method that lacks it is run up to each end, and the differences are taken. That loses the digits of anything
    that dies away.
    """
    availability: Callable[[Floats], Floats] | None = None
    """Works out the chance of being up at each of some times within the horizon."""
    reliability: Callable[[Floats], Floats] | None = None
    """Likewise the chance of no failure up to each."""


class PartlySolvedError(NoExactMethodError):
    """A refusal that comes with the measures that could be had, in case no other method does better."""

    def __init__(self, obstacle: str, part: Answer) -> None:
        super().__init__(obstacle)
        self.part = part


SystemMethod = Callable[[Model, float], Answer]  # the model, and the horizon: inf for the long run


def refuse(obstacle: str) -> NoReturn:
    """Give up on a method. `obstacle` names the place, as in "components.pump.life is not exponential"."""
    raise NoExactMethodError(obstacle)


def rate_of(law: Distribution, place: str) -> float:
    """Return the rate of an exponential clock, or 0 for one that never runs out; refuse any other."""
    if law == NEVER:
        return 0.0
    if isinstance(law, Weibull | Gamma) and law.shape == 1:
        return 1.0 / law.scale
    return law.rate if isinstance(law, Exponential) else refuse(f"{place} is not exponential")


def allow_only(table: Spec | None, place: str, *handled: str) -> None:
    """Refuse a table in which any key but those `handled` differs from its default.

    Methods list what they handle, not what they cannot, so that a key added later is never silently ignored.
    """
    if table is None:
        return
    for key, default in _defaults(type(table)).items():
        if key not in handled and getattr(table, key) != default:
            refuse(f"it does not cover {place}.{key}" if place else f"it does not cover {key}")


@cache
def _defaults(kind: type[Spec]) -> dict[str, object]:
    return {key: entry.get_default(call_default_factory=True) for key, entry in kind.model_fields.items()}
