"""A series with stores."""

from __future__ import annotations

from sim.core.records import constant, record
from sim.core.world import Gauge, Ramp, Timer
from sim.plant.state.blocks import Node
from sim.plant.state.unit import Unit


@record
class Store:
    """A tank, stockpile or battery. It holds the flow back only once its timer has marked it as empty or full."""

    subject: int
    size: float
    fill_limit: float
    draw_limit: float
    level: Ramp
    is_empty: bool
    is_full: bool
    time_empty: Gauge
    time_full: Gauge
    timer: Timer


@record
class Section:
    """The part of a line between two stores, or before the first or after the last."""

    node: Node
    backing: Node  # stands in parallel with it, for what the stores downstream can add
    idlers: list[Unit]
    supply: float = 0.0  # the most that it could carry, if nothing downstream held it back
    flow: float = 0.0


@constant
class Line:
    """A series with stores. Store i lies between the sections i and i + 1."""

    root: Node
    sections: list[Section]
    stores: list[Store]
    demand: Node  # stands in series with the rest
    surplus: Gauge  # minus the flow beyond full capacity, which makes up for a shortfall
