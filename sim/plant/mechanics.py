"""A plant, as the engines see it."""

from sim.core.mechanics import Mechanics
from sim.core.setup import Setup
from sim.model.system import Model
from sim.plant.building.plant import build_plant
from sim.plant.events import finish, fire, start
from sim.plant.processes import processes
from sim.plant.settling import settle
from sim.plant.state import Plant


def _build(model: Model, setup: Setup) -> Plant:
    return build_plant(model.with_weeks_from_start(), setup)


PLANT = Mechanics(_build, start, processes, fire, settle, finish)
