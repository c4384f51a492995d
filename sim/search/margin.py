"""What the safety margin to a limit costs in a search by simulation."""

from sim.search.contest import CAUTION, Contest
from sim.search.simulated import FINALISTS, find_finalists
from sim.search.space import Point, Space

NEGLIGIBLE = 0.005  # a share of the goal's measure


def margin_cost(contest: Contest, space: Space, winner: Point, genetic: bool) -> float:
    """Return the share of the goal's measure that a search on the same luck, but with no margin, would gain."""
    with contest.with_caution(3 * CAUTION):
        if contest.score(winner).violation == 0:  # so no limit is near enough to have stopped the search
            return 0.0
    with contest.with_caution(0.0):
        if contest.score(winner).violation > 0:  # so it keeps no margin
            return 0.0
        find_finalists(contest, space, winner, genetic)
        # That search hugs the limit, so its finalists may all end beyond it; any well-tried candidate may stand in.
        count = contest.count(winner)
        tried = sorted(
            (point for point in contest.samples if 4 * (contest.count(point) + 1) > count), key=contest.score
        )
        boldest = contest.run([winner, *tried[: 4 * FINALISTS]], count)[0]
    careful, bold = (contest.score(point, count).loss for point in (winner, boldest))
    return (careful - bold) / abs(careful) if careful else 0.0
