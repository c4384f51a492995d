"""The last step of a search by simulation: judging the winner on random numbers that the search never saw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from sim.estimating.estimate import Estimate
from sim.estimating.paired import PairedRuns
from sim.model.study import Goal
from sim.search.contest import is_worse
from sim.search.ranking import goal_values, score, sense
from sim.search.space import Point, distinct

FRESH = 10**13  # the first replication of the final, far beyond any that a contest can use


@dataclass(frozen=True)
class Final:
    """Paired runs of the winner, which comes first, and of the policies that it is compared with."""

    goal: Goal
    entrants: Sequence[Point]
    runs: PairedRuns

    @property
    def winner(self) -> Point:
        """The policy that the search recommends."""
        return self.entrants[0]

    def measures(self, point: Point) -> Mapping[str, Estimate]:
        """Return a policy's measures, or none if it did not run."""
        return self.runs.measures(self.entrants.index(point)) if point in self.entrants else {}

    def meets_limits(self, point: Point) -> bool:
        """Say whether a policy's estimates are within the goal's limits."""
        return score(self.goal, goal_values(self.goal, self.measures(point))).violation == 0

    def gap(self, point: Point) -> Estimate | None:
        """Return a policy's value of the goal's measure less the winner's."""
        if point == self.winner:
            return Estimate(0.0, 0.0, 0.0, 0.0)
        return (
            self.runs.differences(self.entrants.index(point)).get(self.goal.measure) if point in self.entrants else None
        )

    def saving(self, point: Point) -> Estimate | None:
        """Return by how much the winner is better than a policy."""
        gap = self.gap(point)
        if gap is None or gap.low is None or gap.high is None or sense(self.goal) > 0:
            return gap
        return Estimate(0.0 - gap.value, 0.0 - gap.high, 0.0 - gap.low, gap.standard_error)

    def contenders(self) -> dict[Point, Estimate]:
        """Return the gap of each other policy that meets the limits and is not clearly worse than the winner."""
        gaps = {point: self.gap(point) for point in self.entrants[1:] if self.meets_limits(point)}
        return {point: gap for point, gap in gaps.items() if gap is not None and not is_worse(self.goal, gap)}


def hold_final(
    goal: Goal, finalists: Sequence[Point], others: Sequence[Point], run: Callable[[Sequence[Point]], PairedRuns]
) -> Final:
    """Run the finalists and others afresh. The contest's winner stands unless it now breaks a limit that another meets.

    Choosing by the fresh values of the goal's measure would flatter the winner all over again.
    """
    entrants = distinct([*finalists, *others])
    final = Final(goal, entrants, run(entrants))
    winner = next(filter(final.meets_limits, finalists), final.winner)
    if winner == final.winner:
        return final
    entrants = distinct([winner, *entrants])
    return Final(goal, entrants, run(entrants))
