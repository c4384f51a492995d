"""The long end of a duration's law, as it bears on an importance that grows as a power of the duration."""

import math

import numpy as np

from analytic.distributions import Distribution, Floats
from sim.core.hazards import NORMAL
from sim.core.samplers import sampler_for
from sim.model.inspection import Inspection
from sim.model.work import Work
from sim.plant.branching.state import Tail

_STRATA = 40
_PARTS = 4  # of a stratum, for the mean
_HEDGE, _HEDGE_MEAN = 0.25, 4.0  # a share of the branches goes far out in any case, should the power be too low


def durations_of(job: Work | Inspection) -> list[Distribution]:
    """Return the law of a job's duration, or one for each stage."""
    return [job.duration] if isinstance(job, Work) else list(job.duration)


def mean_duration(job: Work | Inspection) -> float:
    """Return how long a job takes, in the stage in which it takes longest."""
    return max(law.mean for law in durations_of(job))


def variance_of(law: Distribution) -> float:
    """Return about the variance of a time; zero for one that never comes."""
    if law.is_discrete:
        return float(np.var(law.kinks)) if law.mean < math.inf else 0.0
    values, chances = _on_a_grid(law, 1e100)
    return float(chances @ (values - chances @ values) ** 2)


def norm_of(law: Distribution, power: int, longest: float) -> float:
    """Return the duration whose power is the mean of the law's, which counts for no more than `longest`."""
    if power == 1 or law.is_discrete:
        return min(law.mean if power == 1 else float(law.ppf(1 - 1e-9)), longest)
    values, chances = _on_a_grid(law, longest)
    top = float(values.max())
    return top and top * float((chances * (values / top) ** power).sum()) ** (1 / power)


def tail_of(law: Distribution, power: int, longest: float) -> Tail:
    """Return a law's strata."""
    sampler = sampler_for(law)
    if sampler.family > NORMAL or not (norm := norm_of(law, power, longest)):
        return Tail(law=sampler, starts=[], growths=[], masses=[])
    hazards = np.arange(_STRATA, dtype=float)
    chances = np.exp(-hazards) - np.append(np.exp(-hazards[1:]), 0.0)
    values, _ = _on_a_grid(law, longest)
    growths = (values[_PARTS // 2 :: _PARTS] / norm) ** power
    growths += _HEDGE / _HEDGE_MEAN * np.exp(hazards * (1 - 1 / _HEDGE_MEAN))
    masses = np.cumsum((chances * growths)[::-1])[::-1]
    starts = [0.0, *law.age_at_hazard(hazards[1:]).tolist()]
    return Tail(law=sampler, starts=starts, growths=growths.tolist(), masses=[*masses.tolist(), 0.0])


def _on_a_grid(law: Distribution, longest: float) -> tuple[Floats, Floats]:
    edges = np.arange(_STRATA * _PARTS + 1) / _PARTS
    return np.minimum(law.isf(np.exp(-(edges[1:] + edges[:-1]) / 2)), longest), -np.diff(np.exp(-edges))
