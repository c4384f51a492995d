"""The whole plant, and what reaches it from outside: demand and common shocks."""

from __future__ import annotations

from sim.core.records import constant, record
from sim.core.samplers import Sampler
from sim.core.service import Service
from sim.core.streams import Stream
from sim.core.world import Gauge, Timer
from sim.plant.state.blocks import Assembly, Machine, Node, Team
from sim.plant.state.faults import Fault
from sim.plant.state.line import Line
from sim.plant.state.planner import Planner
from sim.plant.state.unit import LateStart, SimpleUnit, Unit
from sim.plant.state.work import Crew, Shutdown, Stock


@constant
class Demand:
    """The levels of demand, each holding for `step`. There are none where any capacity will do."""

    levels: list[float]
    step: float
    timer: Timer


@constant
class Target:
    """One unit that a common shock can strike."""

    unit: Unit
    chance: float
    fault: Fault
    damage: Sampler
    process: int
    stream: Stream


@constant
class Storm:
    """A common shock."""

    name: int
    mean_gap: float
    timer: Timer
    stream: Stream
    targets: list[Target]


@record
class Plant(Assembly):
    """A whole maintained system."""

    simple_units: list[SimpleUnit]
    units: list[Unit]
    late_starts: list[LateStart]
    root: Node
    whole: Machine
    service: Service
    crews: list[Crew]
    stocks: list[Stock]
    storms: list[Storm]
    machines: list[Machine]
    teams: list[Team]  # outer ones first
    line: Line | None
    tickets: int = 0
    keeps_step: bool  # with a twin

    demand: Demand
    demand_step: int = 0
    required: float = 0.0  # the least capacity that counts as up
    target: float = 0.0  # the capacity from which the shortfall is counted
    shortfall: Gauge

    last_loss: Node | None = None  # the unit that cost the system capacity in the present event
    culprit: Node | None = None
    blamed_cause: Gauge
    blamed_component: Gauge
    cause_slot: int
    setup_slot: int
    reading_slot: int
    opportunists: list[Unit]  # those that wait for the system to go down
    opportunity_timer: Timer
    shutdowns: list[Shutdown]
    gate: Node | None  # stands in series with the whole structure, and has no capacity in a shutdown
    standstills: int = 0  # the shutdowns that are on
    planner: Planner | None
