"""Fixed times in a Markov chain: each ends after n ticks of a Poisson clock, and the answers are extrapolated in n."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from analytic.errors import NoExactMethodError
from analytic.extrapolation import limit_of
from cbmlab.exact.chain.explore import Exploration
from cbmlab.exact.chain.method import chain_answer, chain_of, measures_by_period
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.timetable import Timetable
from cbmlab.exact.method import Answer, refuse
from sim.model.system import Model

AIM, TOLERANCE = 1e-6, 1e-4  # relative errors: that at which refining stops, and the most that is let pass
MOST_TICKS = 6
MAX_STATES = 2000
_QUICK = 0.1  # the effort up to which refining goes on beyond the tolerance
_ROUNDING = 1e-10


def chain_with_fixed_times(model: Model, horizon: float) -> Answer:
    """Solve a whole system whose jobs may take fixed times, and whose other times are exponential."""
    require_short_fixed_times(model, horizon)
    explored = cache(lambda ticks: Exploration(Plant(model, ticks), MAX_STATES))

    def by_period(ends: Sequence[float]) -> list[Mapping[str, float]]:
        def answers(ticks: int) -> list[Answer]:
            return [Answer("", each) for each in measures_by_period(explored(ticks), chain_of(explored(ticks)), ends)]

        return [each.measures for each in with_endless_ticks(answers)]

    (whole,) = with_endless_ticks(lambda ticks: [chain_answer(explored(ticks), horizon)])
    return replace(whole, by_period=by_period)


def require_short_fixed_times(model: Model, horizon: float) -> None:
    """Refuse fixed times that may end on a date, where the limit would split the tie, or near the horizon."""
    plant = Plant(model, ticks=1)
    timetable, longest = Timetable(plant), plant.longest_fixed_time
    dates = [date for date, _ in timetable.dates]
    gap = np.diff([*dates, dates[0] + timetable.period]).min() if dates else math.inf
    if not longest:
        refuse("no job takes a fixed time")
    if longest > gap / 2:
        refuse(f"a job takes a fixed {longest:g}, which is not short beside the {gap:g} between two dates")
    if longest > horizon / 4:
        refuse(f"a job takes a fixed {longest:g}, which is not short beside the horizon")


def with_endless_ticks(solve: Callable[[int], list[Answer]], least_error: float = 0.0) -> list[Answer]:
    """Return the limit of each answer that `solve` gives for 1, 2, ... ticks."""
    rounds, error = [solve(1)], math.inf
    for ticks in range(2, MOST_TICKS + 1):
        try:
            rounds.append(solve(ticks))
        except NoExactMethodError:
            if error > TOLERANCE:
                raise
            break
        limits = [_in_the_limit(answers, least_error) for answers in zip(*rounds, strict=True)]
        error = max(each for _, each in limits)
        if error <= (AIM if rounds[-1][0].effort < _QUICK else TOLERANCE):
            break
    if error > TOLERANCE:
        refuse(f"with fixed times it does not settle: the error is still about {error:.0e} of a value")
    return [best for best, _ in limits]


def _in_the_limit(answers: Sequence[Answer], least_error: float) -> tuple[Answer, float]:
    """Return the answer for endless ticks, given those for 1, 2, ..., and the greatest relative error of a measure."""
    series: dict[str | float, list[float]] = defaultdict(lambda: [0.0] * len(answers))
    for number, answer in enumerate(answers):
        for name, value in answer.measures.items():
            series[name][number] = value
        for level, share in answer.capacities.items():
            series[level][number] = share
    # Unlike a fixed job, one in phases may outlast the next date. What only that can bring about dies away.
    series = {key: terms for key, terms in series.items() if not ("." in str(key) and _dies_away(terms))}
    limits, errors = limit_of(np.transpose(list(series.values())))
    judged = [isinstance(key, str) and each > 0 for key, each in zip(series, errors, strict=True)]
    error = float(np.max(errors[judged] / np.abs(limits[judged]), initial=max(least_error, _ROUNDING)))
    values = dict(zip(series, limits.clip(min=0.0).tolist(), strict=True))
    last = answers[-1]
    note = (
        f"Fixed times are taken as the limit of ever finer phases. The estimated relative error is {error:.0e} at most."
    )
    best = Answer(
        f"{last.method}, extrapolated to fixed times",
        {key: value for key, value in values.items() if isinstance(key, str)},
        {key: value for key, value in values.items() if not isinstance(key, str)},
        notes=(*last.notes, note),
        effort=sum(answer.effort for answer in answers),
    )
    return best, error


def _dies_away(terms: list[float]) -> bool:
    return terms[0] > 0 and all(later <= earlier / 100 for earlier, later in pairwise(terms))
