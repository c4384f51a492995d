"""The records of a plan under way. The clock counts operating time, so a break is one instant of it."""

from sim.core.records import constant, record
from sim.core.samplers import Sampler
from sim.core.streams import Stream
from sim.core.world import Timer
from sim.plant.state import Assembly, Node

# The kinds of timer.
MAINTAINABLE_FAILS, NON_MAINTAINABLE_FAILS, STATE_DROPS, MISSION_ENDS = range(4)


@constant
class Stint:
    """One unit's mission: the job done in the break before it, and the condition that this leaves."""

    action: int  # a word; 0 if there is no job
    cost: float
    time: float
    person: int
    state: int  # for a two-state unit, 1 if it works
    age: float
    hazard_factor: float = 1.0
    service_age: float = 0.0


@constant
class Mode:
    """A way in which a two-state unit fails."""

    life: Sampler
    stream: Stream
    timer: Timer


@constant
class Drop:
    """A clock that takes a multistate unit to a lower state."""

    origin: int
    target: int
    clock: Sampler
    stream: Stream


@record
class Part:
    """One physical unit."""

    subject: int
    node: Node
    capacities: list[float]
    stints: list[Stint]
    state: int = 0

    maintainable: Mode | None = None
    non_maintainable: Mode | None = None
    log_coupling: float = 0.0
    failure_cost: float = 0.0

    drops: list[Drop]
    drop_timer: Timer | None = None
    next_state: int = 0


@record
class Tour(Assembly):
    """A system going through its missions."""

    parts: list[Part]
    top: Node
    needed: float  # the least capacity that will do
    mission_length: float
    repairs_failures: bool  # whether a failed unit gets a minimal repair, and so can fail again
    mission: int = 0
    began: float = 0.0
    lost: bool = False  # whether the present mission has failed
    mission_timer: Timer
    workloads: list[float]  # of each repair person in a break

    lost_slots: list[int]  # one for each mission
    first_prepared: int  # the first mission that a break comes before
    shutdown_cost: float
    maintenance_slot: int
    failures_slot: int
    shutdown_slot: int
    break_time_slot: int
