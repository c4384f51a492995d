"""The last search along each decision where the loss is a saw rather than a bowl.

Over a horizon, or beside a calendar, a slightly longer interval can save a whole job. The best value then lies just
past the edge of a tooth, which no parabola shows.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from analytic.distributions import Floats, floats
from sim.search.descent import CLEARLY, Descent
from sim.search.lines import Line, extend, look_along
from sim.search.moves import applied
from sim.search.samples import standard_error
from sim.search.simulated import SimulatedSearch
from sim.search.space import Point

_GRID, _ROUNDS, _SPLITS = 17, 10, 3
_SURE_ROUNDS = 2
_FINALISTS, _LONGER = 8, 6


def settle_on_teeth(search: SimulatedSearch, descent: Descent) -> None:
    """Move a descent to the best policy that it finds tooth by tooth, if that is clearly better."""
    centre, weights = descent.centre, descent.step.weights
    axes = {arm.index: arm.axis for arm in descent.model.stencil.arms if arm.axis.count > 4 * _GRID}
    if not axes or weights[1:].any():  # a limit that binds ties the decisions together
        return
    count = search.count if search.shares_runs else search.share(4 * len(axes))
    probe = search.probe(centre, count, descent.alone(count))
    lines = look_along(axes, centre, probe, weights, _GRID, 0)
    for done in range(_ROUNDS):
        if done >= _SURE_ROUNDS and all(line.is_convex(weights) for line in lines):  # no teeth show
            break
        extend(lines, [line.promising(weights, _SPLITS) for line in lines], probe)
    leader = _surely_better(search, descent, centre, lines, count)
    if leader == centre and not search.shares_runs:
        return
    # The best few meet again round the leader, where their differences have far less noise.
    count *= _LONGER
    probe = search.probe(leader, count, descent.alone(count))
    finalists = look_along(axes, leader, probe, weights, 0, 0)
    extend(finalists, [_finalists(line, descent) for line in lines], probe)
    descent.centre = _surely_better(search, descent, leader, finalists, count)
    regret = sum(_regret(line, descent.centre[line.index], weights) for line in finalists)
    descent.left = regret + (descent.spill_cost if search.shares_runs else descent.left)
    descent.is_settled |= search.shares_runs


def _finalists(line: Line, descent: Descent) -> list[float]:
    """Return the foot of each of the best teeth, and then the best other values."""
    ranked = _ranked(line, descent.level, descent.step.weights)
    order = sorted(ranked)
    rank = {value: place for place, value in enumerate(ranked)}
    feet = [
        value
        for at, value in enumerate(order)
        if rank[value] == min(map(rank.__getitem__, order[max(at - 2, 0) : at + 3]))
    ]
    return list(dict.fromkeys([*sorted(feet, key=rank.__getitem__)[: _FINALISTS // 2], *ranked]))[:_FINALISTS]


def _ranked(line: Line, level: Floats, weights: Floats) -> list[float]:
    """Return the values that keep within the limits, best first."""
    within = (value for value, change in line.changes.items() if (level + change <= level.clip(min=0.0))[1:].all())
    heights = {value: float(weights @ line.changes[value]) for value in within}
    return sorted((value for value in heights if np.isfinite(heights[value])), key=heights.__getitem__)


def _surely_better(
    search: SimulatedSearch, descent: Descent, centre: Point, lines: Sequence[Line], count: int
) -> Point:
    """Return `centre` with the best value of each line, or else of the most promising, if that is clearly a gain."""
    samples, weights = search.prober.samples, descent.step.weights
    values = [_ranked(line, descent.level, weights)[0] for line in lines]
    moves = [{line.index: value} for line, value in zip(lines, values, strict=True)]
    boldest = int(np.argmin([weights @ line.changes[value] for line, value in zip(lines, values, strict=True)]))
    for point in (applied(centre, *moves), applied(centre, moves[boldest])):
        samples.run([centre, point], count)
        change = weights @ samples.changes(centre, point, count)[0]
        if change.mean() + CLEARLY * standard_error(change) < 0 and samples.score(point).violation == 0:
            return point
    return centre


def _regret(line: Line, chosen: float, weights: Floats) -> float:
    """Return the gain to be expected from the likeliest rival of the chosen value, if it were known to be better."""
    gains = floats([weights @ (line.changes[chosen] - change) for change in line.changes.values()])
    errors = floats([np.hypot(weights @ doubt, weights @ line.doubts[chosen]) for doubt in line.doubts.values()])
    errors = np.where([value == chosen for value in line.changes], 0.0, errors / CLEARLY).clip(min=1e-100)
    scores = (gains / errors).clip(-30, 30)
    return float(np.nanmax(gains * special.ndtr(scores) + errors * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)))
