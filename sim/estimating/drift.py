"""Was the warm-up long enough? An early stretch of the same replications must look like the rest."""

import math
from collections.abc import Mapping

from sim.core.contingencies import ENOUGH_SIGHTINGS
from sim.estimating.ratios import Ratio

_FALSE_ALARM_RATE = 0.002  # half for the main measures, and half for all the others
_MAIN = ("cost_rate", "unavailability", "failure_frequency")
_LEAST_DRIFT = 1e-3  # as a share of the value; the whole run, ten times as long and later, is off by far less
_FEWEST_REPLICATIONS = 5


def drifts(early: Mapping[str, Ratio], whole: Mapping[str, Ratio]) -> dict[str, float]:
    """Return how far each measure has moved since the early stretch, if that is beyond chance for any."""
    gaps = {name: ratio.value - early[name].value for name, ratio in whole.items() if name in early}
    gaps = {name: gap for name, gap in gaps.items() if abs(gap) > _LEAST_DRIFT * abs(whole[name].value)}
    for name, gap in gaps.items():
        risk = _FALSE_ALARM_RATE / 2 / (len(_MAIN) if name in _MAIN else len(whole))
        if _is_beyond_chance(early[name], whole[name], gap, risk):
            return {name: gap for name, gap in gaps.items() if _is_beyond_chance(early[name], whole[name], gap, 0.05)}
    return {}


def _is_beyond_chance(early: Ratio, whole: Ratio, gap: float, risk: float) -> bool:
    enough = max(min(ENOUGH_SIGHTINGS, whole.replications), _FEWEST_REPLICATIONS)
    if max(early.support, whole.support) < enough or abs(gap) < math.hypot(early.standard_error, whole.standard_error):
        return False
    if early.support < enough and early.measure.kind != "count":  # its spread is unknown
        return False
    lower, higher = (early, whole) if gap > 0 else (whole, early)
    return abs(gap) > math.hypot(lower.bounds(1 - risk)[1] - lower.value, higher.value - higher.bounds(1 - risk)[0])
