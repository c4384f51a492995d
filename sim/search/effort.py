"""How many replications a search by simulation spends."""

import math

from sim.estimating.montecarlo import FEWEST_REPLICATIONS, require_affordable
from sim.estimating.ratios import relative_margin
from sim.replications.simulator import Simulator
from sim.search.samples import FEWEST, Samples
from sim.search.space import Point, Space

# The default replications of the winner: what `_EFFORT` steps buy, but `_AMPLE` if `_MOST_EFFORT` buys that many.
_EFFORT, _MOST_EFFORT = 2.5e6, 1.2e7
_FEWEST_FINAL, _AMPLE, _MOST_FINAL = 24, 256, 10_000
_LIMIT_EFFORT, _MOST_FOR_A_LIMIT = 2e8, 2_000_000
_RUNNERS_UP_SHARE = 4
_PYTHON_DISCOUNT = 20  # a model with Python parts cannot be compiled


def default_replications(simulator: Simulator) -> int:
    """Return the replications that the winner gets by default."""
    effort = _effort(simulator)
    return two_digits(max(min(_MOST_FINAL, _EFFORT / effort), min(_AMPLE, _MOST_EFFORT / effort), _FEWEST_FINAL))


def for_runners_up(simulator: Simulator, count: int) -> int:
    """Return how many of the winner's replications each runner-up gets: fewer where they are costly."""
    return min(max(int(_EFFORT / _effort(simulator)), count // _RUNNERS_UP_SHARE, FEWEST_REPLICATIONS), count)


def most_for_a_limit(simulator: Simulator) -> int:
    """Return the replications that the winner may get by default, to narrow its margin to a limit."""
    return max(two_digits(min(_LIMIT_EFFORT / _effort(simulator), _MOST_FOR_A_LIMIT)), default_replications(simulator))


def search_cost(space: Space) -> int:
    """Return how many times the winner's replications a search may take."""
    return 16 + min(3 * space.dimension, 48)


def winner_replications(
    samples: Samples, space: Space, start: Point, simulator: Simulator, given: int | None, precision: float | None
) -> int:
    """Return the winner's replications: as given, or as many as a precision needs, going by a short run of `start`."""
    usual = default_replications(simulator)
    if precision is None:
        return max(given or usual, FEWEST)
    pilot = max(min(max(usual // 16, _FEWEST_FINAL), given or usual), FEWEST)
    ratio = samples.ratios(start)[samples.goal.measure] if samples.ranked([start], pilot) else None
    reached = relative_margin(ratio.estimate(), ratio) if ratio else math.inf
    needed = max(pilot * (reached / precision) * (reached / precision), pilot) if reached < 1 else usual
    if given is None and reached < 1:
        require_affordable(precision, reached, pilot * simulator.effort * search_cost(space))
    return max(math.ceil(min(needed, given or needed)), FEWEST)


def two_digits(count: float) -> int:
    """Round a number of replications."""
    return round(int(count), 2 - len(str(int(count))))


def _effort(simulator: Simulator) -> float:
    return simulator.effort * (_PYTHON_DISCOUNT if simulator.needs_python else 1)
