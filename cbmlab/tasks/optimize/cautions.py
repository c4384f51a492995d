"""What the reader of a search by simulation should know before trusting its winner."""

from collections.abc import Iterator, Mapping, Sequence

from cbmlab.output.terms import Terms
from cbmlab.output.wording import percent
from cbmlab.tasks.optimize.trials import Rival
from sim.estimating.estimate import Estimate
from sim.estimating.paired import PairedRuns
from sim.estimating.trust import trust_notes
from sim.model.study import Goal
from sim.search.descent import Descent
from sim.search.final import losses
from sim.search.ranking import beyond_limits, broken_limits, goal_values, worst_terms

_WORTH_A_NOTE = 0.01  # a share of the goal's measure


def on_limits(
    goal: Goal, measures: Mapping[str, Estimate], margin_cost: float, count: int, terms: Terms
) -> Iterator[str]:
    """Yield a note on each limit that is neither shown to hold nor broken, and on a costly margin."""
    broken = broken_limits(goal, goal_values(goal, measures))
    for name in beyond_limits(goal, worst_terms(goal, measures)):
        if name not in broken:
            yield (
                f"The policy is not shown to be feasible: {terms.stating(name, measures[name])}, which reaches "
                f'beyond its limit. Give more replications than these {count:,}, or set by to "exact".'
            )
    if margin_cost > _WORTH_A_NOTE:
        yield (
            "A limit binds, and the winner keeps a safety margin to it because simulated values are uncertain. That "
            f"may cost up to {percent(margin_cost, 2)} of {goal.measure}. Four times the replications "
            f"({4 * count:,}) would halve the margin."
        )


def on_the_search(goal: Goal, descent: Descent, rivals: Sequence[Rival], count: int, terms: Terms) -> Iterator[str]:
    """Yield a note if a better policy may be near."""
    more = f"Give more replications than the {count:,} that the search was sized for, or start from this policy."
    if not descent.is_settled:
        yield f"The search had not settled when its effort ran out, so a better policy may well exist. {more}"
    elif descent.step.weights[0] and descent.left > _WORTH_A_NOTE:
        yield f"Noise may hide a policy that is up to {percent(descent.left, 2)} better in {goal.measure}. {more}"
    # Crowning a rival that wins the final would flatter its figures in turn.
    if upset := next((rival for rival in rivals if max(losses(goal, rival.difference)) < 0), None):
        quantity, gap = terms.measure(goal.measure), Estimate(float(f"{abs(upset.difference.value):.2g}"))
        yield (
            f"On fresh random numbers, {terms.settings(upset.decision)} did better than the winner, by "
            f"{quantity.of_differences(gap).amount(gap)} in the {quantity.words}. More replications would "
            "settle which is best."
        )


def on_the_runs(goal: Goal, runs: PairedRuns, missed_precision: float | None) -> Iterator[str]:
    """Yield a note on what the winner's runs did not see, or did not reach."""
    yield from trust_notes(runs.tallies[0])
    if missed_precision is not None:
        yield f"The precision {missed_precision:g} was not reached in {runs.count:,} replications."
