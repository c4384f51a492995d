"""A coherent fault tree of independent events."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple


class Vote(NamedTuple):
    """A gate that occurs if at least `k` of its inputs do. One without inputs is true if `k` is 0, and else false."""

    k: int
    inputs: tuple[str, ...]


class BasicEvent(NamedTuple):
    """An event with a fixed `chance`, or else one that comes at a `rate`, by a `time` or by the horizon."""

    chance: float | None = None
    rate: float = 0.0
    time: float | None = None

    @property
    def needs_horizon(self) -> bool:
        """Whether its chance depends on the horizon."""
        return self.chance is None and self.time is None

    def chances(self, horizon: float) -> tuple[float, float]:
        """Return the chances that it has occurred, and that it has not."""
        if self.chance is not None:
            return self.chance, 1.0 - self.chance
        hazard = self.rate * (horizon if self.time is None else self.time)
        return -math.expm1(-hazard), math.exp(-hazard)


@dataclass(frozen=True)
class FaultTree:
    """The gates and events below one top event. Each gate is listed after its inputs."""

    top: str
    gates: Mapping[str, Vote]
    events: Mapping[str, BasicEvent]
    time_unit: str = "hour"
