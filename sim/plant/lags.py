"""Keeping a unit in step with its twin, which never waits for a crew or a spare.

A unit that has waited is renewed later than its twin, and so would fail later ever after. Instead, its next life is
shorter by its lag as often as that leaves the law of the life exactly as it is: a maximal coupling (Thorisson 2000).
"""

import math

from sim.core.hazards import NORMAL, standard_log_density
from sim.core.records import rare, rule
from sim.core.samplers import Sampler, draw
from sim.core.streams import Stream, exponential
from sim.plant.state import LIFE_ENDS, Fault, Unit

_SLIGHT = 1e-6  # of a law's scale


@rare
def make_up_time(unit: Unit, fault: Fault) -> None:
    """Shorten the lives just drawn for a unit that was renewed after `fault`."""
    if fault.source == LIFE_ENDS:
        unit.lag -= unit.modes[fault.index].made_up
    for mode in unit.modes:
        drawn, mode.made_up = mode.clock.due, 0.0
        if mode.life.family <= NORMAL and abs(unit.lag) > _SLIGHT * mode.life.scale:
            mode.clock.due = coupled_life(mode.life, mode.stream, drawn, unit.lag)
            mode.made_up = drawn - mode.clock.due


@rule
def coupled_life(law: Sampler, stream: Stream, drawn: float, lag: float) -> float:
    """Return a life of the same law as `drawn` that is, as often as can be, `drawn - lag`."""
    if _log_density(law, drawn - lag) >= _log_density(law, drawn) - exponential(stream):
        return drawn - lag
    while True:  # draws from what the shifted lives leave uncovered
        life = draw(law, stream)
        if _log_density(law, life + lag) < _log_density(law, life) - exponential(stream):
            return life


@rule
def _log_density(law: Sampler, life: float) -> float:
    scaled = (life - law.location) / law.scale
    return standard_log_density(law.family, law.shape, scaled) if scaled > 0.0 else -math.inf
