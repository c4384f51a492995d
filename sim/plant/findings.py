"""What the planner learns of each unit."""

import math

from sim.core.ledger import log, word
from sim.core.records import rule
from sim.core.world import schedule
from sim.plant.state import Dossier, Plant, Unit

FOUND = word("failure found")


@rule
def call_planner(plant: Plant) -> None:
    """Have the planner decide, once all that happens at this instant is known."""
    if plant.planner is not None:
        schedule(plant, plant.planner.timer, plant.now)


@rule
def note_failure(plant: Plant, dossier: Dossier, hidden: bool) -> bool:
    """Enter a failure, and say whether its repair waits for an order."""
    dossier.failed_at = plant.now
    if hidden or plant.planner is None or not plant.planner.holds_every_repair:
        return hidden
    dossier.failed = True
    call_planner(plant)
    return True


@rule
def note_found(plant: Plant, unit: Unit, dossier: Dossier) -> None:
    """Enter a failure that an inspection has found. Until its repair is ordered, the unit goes on as if it were not."""
    if not dossier.failed and unit.fault is not None:
        log(plant, unit.gauge.subject, FOUND, unit.fault.name, math.nan, 0.0)
    dossier.failed = True


@rule
def note_findings(plant: Plant, unit: Unit, dossier: Dossier, inspected: bool) -> None:
    """Enter the state in which an inspection has found a unit, or in which work has left it."""
    dossier.stage, dossier.seen_at = unit.stage, plant.now
    if unit.fault is None:
        dossier.failed = False
    if inspected:
        call_planner(plant)


@rule
def known_age(plant: Plant, unit: Unit, dossier: Dossier) -> float:
    """Return the running time, which those who take a failed unit to be running go on counting."""
    return unit.run + (plant.now - dossier.failed_at if unit.undetected and not dossier.failed else 0.0)
