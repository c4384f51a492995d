"""Queues of units, by the priority of their job and then by ticket. A unit stands in one queue at most."""

from sim.core.ledger import add_to_gauge
from sim.core.records import rule
from sim.core.world import Gauge
from sim.plant.state import Plant, Queue, Unit


@rule
def priority_of(unit: Unit) -> int:
    """Return the priority of a unit's job."""
    return 0 if unit.job is None else unit.job.design.priority


@rule
def people_for(unit: Unit) -> int:
    """Return how many people a unit's job takes."""
    return 0 if unit.job is None else unit.job.design.people


@rule
def take_ticket(plant: Plant, unit: Unit) -> None:
    """Give a unit its place among jobs of equal priority."""
    plant.tickets += 1
    unit.ticket = plant.tickets


@rule
def begin_wait(plant: Plant, queue: Queue, waiting: Gauge, unit: Unit) -> None:
    """Have a unit wait for a crew or a spare."""
    join(queue, unit)
    add_to_gauge(plant, waiting, 1.0)
    unit.lag -= plant.now


@rule
def end_wait(plant: Plant, queue: Queue, waiting: Gauge, unit: Unit) -> None:
    """Undo `begin_wait`."""
    leave(queue, unit)
    add_to_gauge(plant, waiting, -1.0)
    unit.lag += plant.now


@rule
def join(queue: Queue, unit: Unit) -> None:
    """Put a unit in its place. The search starts at the back, where a newcomer usually belongs."""
    priority = priority_of(unit)
    ahead, behind = queue.last, None
    while ahead is not None:
        lead = priority_of(ahead) - priority
        if lead > 0 or (lead == 0 and ahead.ticket < unit.ticket):
            break
        behind = ahead
        ahead = ahead.ahead
    unit.ahead = ahead
    unit.behind = behind
    if ahead is None:
        queue.first = unit
    else:
        ahead.behind = unit
    if behind is None:
        queue.last = unit
    else:
        behind.ahead = unit


@rule
def leave(queue: Queue, unit: Unit) -> None:
    """Take a unit out of the queue."""
    if unit.ahead is None:
        queue.first = unit.behind
    else:
        unit.ahead.behind = unit.behind
    if unit.behind is None:
        queue.last = unit.ahead
    else:
        unit.behind.ahead = unit.ahead
