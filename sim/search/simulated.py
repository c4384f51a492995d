"""The search by simulation: rounds of ever fewer candidates, ever closer together, with ever more replications."""

import math
from collections.abc import Sequence

import numpy as np

from analytic.distributions import floats
from sim.estimating.montecarlo import require_affordable
from sim.estimating.ratios import relative_margin
from sim.replications.simulator import Simulator
from sim.search.contest import FEWEST, Contest
from sim.search.genetic import evolve
from sim.search.ranking import Score
from sim.search.space import Point, Space, distinct, moved

FINALISTS = 5

# Each round: its candidates for each decision, the divisor of the final replications, and its least step.
_ROUNDS = ((40, 128, 0.0), (24, 64, 0.1), (18, 32, 0.05), (12, 16, 0.03), (8, 8, 0.015), (5, 4, 0.008))
_GENERATIONS = 12
_MOST_RACED = 100_000  # replications of one candidate, which are all kept
_NEAR_BOUND = 0.1
_SECOND_LOOKS, _WORTH_A_SECOND_LOOK = 12, 0.01  # how many candidates, and by what share they must beat the winner

# The default replications of the winner: what `_EFFORT` steps buy, but `_AMPLE` if `_MOST_EFFORT` buys that many.
_EFFORT, _MOST_EFFORT = 2.5e6, 1.2e7
_FEWEST_FINAL, _AMPLE, _MOST_FINAL = 24, 256, 10_000
_PYTHON_DISCOUNT = 20  # a model with Python parts cannot be compiled


def default_replications(simulator: Simulator) -> int:
    """Return the replications that the winner gets by default, to two digits."""
    effort = _effort(simulator)
    count = int(max(min(_MOST_FINAL, _EFFORT / effort), min(_AMPLE, _MOST_EFFORT / effort), _FEWEST_FINAL))
    return round(count, 2 - len(str(count)))


def ample_replications(simulator: Simulator) -> int:
    """Return the replications that the winner gets by default where the margin to a limit is costly."""
    usual = default_replications(simulator)
    count = max(int(min(16 * usual, _MOST_EFFORT / _effort(simulator), _MOST_RACED)), usual)
    return round(count, 2 - len(str(count)))


def _effort(simulator: Simulator) -> float:
    return simulator.effort * (_PYTHON_DISCOUNT if simulator.needs_python else 1)


def search_cost(space: Space) -> float:
    """Return about how many times the winner's replications a whole search takes."""
    rounds = sum(min(_population(space, size), space.count) / divisor for size, divisor, _ in _ROUNDS)
    return rounds + 2 * min(FINALISTS, space.count) + 1


def final_replications(
    contest: Contest,
    space: Space,
    start: Point,
    simulator: Simulator,
    replications: int | None,
    precision: float | None,
) -> int:
    """Return the winner's replications: as asked, or as many as a precision needs, going by a short run of `start`."""
    usual = default_replications(simulator)
    if precision is None:
        return max(replications or usual, FEWEST)
    pilot = max(min(max(usual // 16, _FEWEST_FINAL), replications or usual), FEWEST)
    ratio = contest.ratios(start).get(contest.goal.measure) if contest.run([start], pilot) else None
    reached = relative_margin(ratio.estimate(), ratio) if ratio else math.inf
    needed = max(pilot * (reached / precision) * (reached / precision), pilot) if reached < 1 else usual
    if replications is None and reached < 1:
        require_affordable(precision, reached, pilot * simulator.effort * search_cost(space))
    return max(math.ceil(min(needed, replications or needed)), FEWEST)


def find_finalists(contest: Contest, space: Space, start: Point, genetic: bool) -> list[Point]:
    """Return the best few candidates, the winner first."""
    finalists = _hold_rounds(contest, space, start, genetic, FEWEST)
    fewest = max(min(contest.final_count, _MOST_RACED) // _ROUNDS[-1][1], FEWEST)
    if finalists and _was_misled(contest, finalists[0], fewest):
        return _hold_rounds(contest, space, start, genetic, fewest) or finalists
    return finalists


def _was_misled(contest: Contest, winner: Point, count: int) -> bool:
    """Say whether luck in the few replications of the early rounds put a limit in the wrong place.

    Either the winner is beyond it after all, or a better candidate that was ruled out is within it on a second look.
    """
    if not contest.goal.subject_to:
        return False
    scores = {point: contest.score(point) for point in contest.samples}
    if scores[winner].violation > 0:
        return True
    better = scores[winner].loss - _WORTH_A_SECOND_LOOK * abs(scores[winner].loss)
    barred = [point for point, each in scores.items() if each.violation > 0 and each.loss < better]
    barred.sort(key=lambda point: -scores[point].loss)
    best = contest.run(barred[:: max(math.ceil(len(barred) / _SECOND_LOOKS), 1)], count)[:1]
    return any(contest.score(point) < Score(0.0, better) for point in contest.run(best, contest.count(winner)))


def _hold_rounds(contest: Contest, space: Space, start: Point, genetic: bool, fewest: int) -> list[Point]:
    most = min(contest.final_count, _MOST_RACED)
    random = np.random.default_rng(contest.seed)
    ranked: list[Point] = []
    for number, (size, divisor, step) in enumerate(_ROUNDS):
        size, count = _population(space, size), max(most // divisor, fewest)
        if number == 0:
            covering = map(space.rounded, [*space.spread(size, contest.seed), *space.near_lows()])
            points = [start, *covering, *space.corners()]
        elif not genetic:
            points = _offspring(space, ranked, size, step, random)
        elif number == 1 and space.count > _population(space, _ROUNDS[0][0]):
            points = _bred(contest, space, ranked[: size // 2], count)[:size]
        else:
            points = ranked[:size]
        ranked = contest.run(points, count)
        if not ranked:
            return []
    return _prefer_bounds(contest, space, contest.run(ranked[:FINALISTS], most), most)


def _population(space: Space, size: int) -> int:
    return size * max(space.dimension, 1) + 4


def _offspring(space: Space, ranked: list[Point], size: int, step: float, random: np.random.Generator) -> list[Point]:
    """Return the best third, their centre, and points scattered round them in the shape in which they lie."""
    elite = ranked[: max(size // 3, FINALISTS)]
    places = floats([space.shares(point) for point in elite])
    weights = 1.0 / np.arange(2.0, len(elite) + 2.0)
    weights /= weights.sum()
    # A whole-number decision must keep a fair chance of reaching its neighbours.
    least = floats([0.45 / axis.count for axis in space.axes])
    children = [space.point(weights @ places)]
    for _ in range(size - len(elite) - 1):
        parent, one, other = places[random.choice(len(elite), 3, p=weights)]
        strides = floats([axis.stride(share) for axis, share in zip(space.axes, parent, strict=True)])
        along_valley = 0.5 * random.normal() * strides * (one - other)
        children.append(space.point(parent + along_valley + random.normal(0.0, np.maximum(step * strides, least))))
    return distinct([*elite, *map(space.rounded, children)])


def _bred(contest: Contest, space: Space, parents: list[Point], count: int) -> list[Point]:
    """Return every candidate of the genetic algorithm, best first."""
    scores: dict[Point, Score] = {}

    def judge(points: Sequence[Point]) -> list[Score]:
        points = [space.rounded(point) for point in points]
        contest.run(points, count)
        scores.update({point: contest.score(point, count) for point in points})
        return [scores[point] for point in points]

    evolve(space, judge, parents, _GENERATIONS, contest.seed)
    return sorted(scores, key=scores.__getitem__)


def _prefer_bounds(contest: Contest, space: Space, ranked: list[Point], count: int) -> list[Point]:
    """Move the winner to a bound close by unless that is worse, so that noise does not hide a bound that binds."""
    for index in space.reals if ranked else ():
        axis, winner = space.axes[index], ranked[0]
        share = axis.share(winner[index])
        if 0 < min(share, 1.0 - share) < _NEAR_BOUND:
            challenger = moved(winner, index, axis.value(round(share)))
            if contest.run([challenger], count) and not contest.is_beaten(challenger, winner):
                ranked = distinct([challenger, *ranked])
    return ranked[:FINALISTS]
