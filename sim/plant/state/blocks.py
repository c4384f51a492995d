"""The structure in which units stand."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sim.core.records import record
from sim.core.streams import Stream
from sim.core.world import Gauge, Timer, World
from sim.plant.design import (
    DEGRADED,
)
from sim.plant.networks import Network

if TYPE_CHECKING:
    from sim.plant.state.unit import Unit


@record
class Node:
    """A unit or a block in the structure, which keeps its members' capacities side by side."""

    kind: int
    capacity: float = 0.0
    position: int = 0
    inputs: list[float]
    parent: Node | None = None
    is_watched: bool = False  # by one of the next three
    machine: Machine | None = None  # the machine that stops when this has no capacity
    team: Team | None = None  # that has this as a member
    voter: Node | None = None  # the k-of-n block that counts this as a member
    missing: int = 0  # k-of-n: how many more members would have to work
    network: Network | None = None
    outlet: Outlet | None = None  # takes the place of a parent
    full: float = 0.0
    members: list[Node]

    # Of a unit, for laying blame:
    cause: int = DEGRADED  # why it is out, if it is
    planned: bool = False
    blame_slot: int = 0
    criticality_slot: int = 0


@record
class Outlet:
    """Passes the capacity of a shared or named thing to the nodes that stand for it in its places."""

    node: Node
    places: list[Node]
    rank: int  # above that of every outlet within it
    meter: Meter | None
    pending: bool = False
    next_pending: Outlet | None = None


@record
class Meter:
    """The accounts of one copy of a named block."""

    capacity: Gauge
    downtime: Gauge
    failures_slot: int
    works: bool  # when the last event was over
    planned: bool = False  # whether planned work last took its capacity
    unsettled: bool = False
    next_unsettled: Meter | None = None


@record
class Member:
    """A unit or a block in a team."""

    node: Node
    unit: Unit | None  # if it is a single unit in standby
    gate: Node | None = None  # if it is a train: stands in series with it, and has no capacity while it is in reserve
    units: list[Unit]  # its own
    chances: list[float]  # that each of them fails to start
    luck: list[float]  # where a history branches, it settles their starts itself: what each drew, or else zero
    stream: Stream
    preferred: bool
    in_reserve: bool
    rests: bool = False
    load: float = 1.0


@record
class Team:
    """A standby block, or one that shares a load."""

    members: list[Member]
    needed: int
    stands_by: bool
    load_exponent: float
    sets_paces: bool  # whether it has a load to share, or trains
    height: int  # more than that of any team within it
    unsettled: bool = False
    next_unsettled: Team | None = None


@record
class Machine:
    """Neighbours that share a set-up and stop together. Units in no other machine form one: the system."""

    down: bool = False
    setup_cost: float
    visitors: int = 0
    left_at: int = -1  # the instant
    host: Unit | None = None  # whose work prompted the latest opportunity
    timer: Timer | None = None
    opportunists: list[Unit]
    idlers: list[Unit]
    node: Node | None = None
    unsettled: bool = False
    next_unsettled: Machine | None = None


@record
class Assembly(World):
    """A world whose units stand in a structure."""

    unsettled_machines: Machine | None = None
    unsettled_meters: Meter | None = None
    unsettled_teams: Team | None = None
