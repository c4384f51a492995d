"""Drawing the next failure under a hazard that is scaled, and perhaps raised by another failure mode."""

import math

from sim.core.records import rule
from sim.core.samplers import age_at, hazard_by
from sim.core.streams import exponential, uniform
from sim.missions.state import Mode, Stint

_LOG_TWO = math.log(2.0)
_MAX_EXPONENT = 600.0


@rule
def next_failure(mode: Mode, age: float, factor: float) -> float:
    """Draw the time from `age` to the next failure under `factor` times the hazard, by inversion."""
    return max(age_at(mode.life, hazard_by(mode.life, age) + exponential(mode.stream) / factor) - age, 0.0)


@rule
def next_coupled_failure(mode: Mode, other: Mode, log_coupling: float, stint: Stint, now: float, end: float) -> float:
    """Draw when, in a mission, a mode next fails whose hazard is raised by the cumulative hazard of `other`.

    Candidates come under a constant factor that bounds the true one over a window in which that at most doubles,
    and each is kept with the ratio of the two (Lewis and Shedler 1979).
    """
    while now < end:
        exponent = log_coupling * hazard_by(other.life, stint.service_age + now)
        if exponent > _MAX_EXPONENT:
            return now
        doubled = age_at(other.life, (exponent + _LOG_TWO) / log_coupling) - stint.service_age
        window_end = min(doubled, end) if doubled > now else end
        ceiling = min(log_coupling * hazard_by(other.life, stint.service_age + window_end), _MAX_EXPONENT)
        now += next_failure(mode, stint.age + now, stint.hazard_factor * math.exp(ceiling))
        if now > window_end:
            now = window_end
        elif math.log(uniform(mode.stream)) < log_coupling * hazard_by(other.life, stint.service_age + now) - ceiling:
            return now
    return math.inf
