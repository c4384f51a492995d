"""A policy written in Python for the whole plant, and what it is shown."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from sim.model.spec import Positive, Spec


@dataclass(frozen=True)
class UnitView:
    """What is known of one unit. A failure that is still hidden does not show."""

    name: str  # "pump[2]" for the second copy, or just "pump" if there is one
    component: str
    failed: bool
    job: str | None  # the work that is ordered or under way
    age: float  # running time since it was new
    stage: int
    levels: Mapping[str, float]
    seen_at: float  # when the stage was last seen, by an inspection or at the end of work
    covariate_state: int
    repairs: int  # imperfect ones, since it was new


@dataclass(frozen=True)
class CrewView:
    """A crew's people, and the jobs in its queue."""

    size: int
    busy: int
    waiting: int
    on_duty: bool


@dataclass(frozen=True)
class StockView:
    """A stock's parts, and the jobs that wait for one."""

    on_shelf: int
    on_order: int
    waiting: int


@dataclass(frozen=True)
class PlantView:
    """What a `PlantPolicy` is shown: the time, and the units, crews and stocks by name."""

    time: float
    units: Mapping[str, UnitView]
    crews: Mapping[str, CrewView]
    spares: Mapping[str, StockView]


class PlantPolicy(Spec):
    """A Python function that orders work on any unit. Under it, a failed unit waits until its repair is ordered."""

    decide: Callable[[PlantView], Mapping[str, str | None] | None]
    """Returns the work for each unit that is to have any. It is asked when inspections end or a failure shows."""
    every: Positive | None = None
    """Ask it at every multiple of this too."""


def unit_name(component: str, copy: int, count: int) -> str:
    """Return the name of a copy, which is numbered from 0."""
    return f"{component}[{copy + 1}]" if count > 1 else component
