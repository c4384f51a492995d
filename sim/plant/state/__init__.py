"""The records that change while a plant runs."""

from sim.plant.state.blocks import *
from sim.plant.state.faults import *
from sim.plant.state.kinds import *
from sim.plant.state.line import *
from sim.plant.state.planner import *
from sim.plant.state.plant import *
from sim.plant.state.unit import *
from sim.plant.state.work import *
