"""Solving tested equipment whose jobs may take fixed times, part by part."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from analytic.errors import NoExactMethodError
from analytic.extrapolation import limit_of
from cbmlab.exact.chain.explore import Exploration
from cbmlab.exact.chain.method import chain_answer, chain_of, measures_by_period, mission_reliability
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.timetable import Timetable
from cbmlab.exact.loops.parts import has_planned_stops, parts_of
from cbmlab.exact.loops.series import in_series
from cbmlab.exact.method import Answer, refuse
from sim.model.system import Model

AIM, TOLERANCE = 1e-6, 1e-4  # relative errors: that at which refining stops, and the most that is let pass
MOST_TICKS = 6
_SMALL = 150  # states, up to which refining goes on beyond the tolerance
_ROUNDING = 1e-10


def tested_parts(model: Model, horizon: float) -> Answer:
    """Solve each part as a Markov chain on the calendar, with ever more ticks to a fixed time, and take the limit."""
    components = model.components.values()
    if not any(each.may_hide_failures and any(plan.every for _, plan in each.plans()) for each in components):
        refuse("no hidden failure is looked for on the calendar")
    parts = parts_of(model)
    has_fixed_times = [_has_fixed_times(part) for part in parts]
    if len(parts) == 1 and not any(has_fixed_times):
        refuse("the system is one part with no fixed times, so this adds nothing to its Markov chain")
    refined = partial(_refined, list(zip(parts, has_fixed_times, strict=True)))

    def by_period(ends: Sequence[float]) -> list[Mapping[str, float]]:
        return [each.measures for each in refined(lambda chains: _by_period(model, chains, ends))]

    (whole,) = refined(lambda chains: [_answer(model, chains, horizon)])
    return replace(whole, by_period=by_period)


def _refined(parts: list[tuple[Model, bool]], solve: Callable[[list[Exploration]], list[Answer]]) -> list[Answer]:
    """Return the limit of each answer that `solve` gives. Each part comes with whether it has fixed times."""
    chains = [Exploration(Plant(part, ticks=1)) for part, _ in parts]
    rounds, error = [solve(chains)], math.inf
    if not any(fixed for _, fixed in parts):
        return rounds[0]
    for ticks in range(2, MOST_TICKS + 1):
        try:
            pairs = zip(parts, chains, strict=True)
            chains = [Exploration(Plant(part, ticks)) if fixed else found for (part, fixed), found in pairs]
            rounds.append(solve(chains))
        except NoExactMethodError:
            if error > TOLERANCE:
                raise
            break
        limits = [_in_the_limit(answers) for answers in zip(*rounds, strict=True)]
        error = max(each for _, each in limits)
        if error <= (AIM if max(len(found.states) for found in chains) < _SMALL else TOLERANCE):
            break
    if error > TOLERANCE:
        refuse(f"with fixed times it does not settle: the error is still about {error:.0e} of a value")
    return [best for best, _ in limits]


def _has_fixed_times(part: Model) -> bool:
    """Say whether a part has any. Refuse those that may end on a date, where the limit would split the tie."""
    plant = Plant(part, ticks=1)
    timetable, longest = Timetable(plant), plant.longest_fixed_time
    dates = [date for date, _ in timetable.dates]
    gap = np.diff([*dates, dates[0] + timetable.period]).min() if dates else math.inf
    if longest > gap / 2:
        refuse(f"a job takes a fixed {longest:g}, which is not short beside the {gap:g} between two dates")
    return longest > 0


def _answer(model: Model, chains: list[Exploration], horizon: float) -> Answer:
    if len(chains) == 1:
        return chain_answer(chains[0], horizon)
    (found,) = in_series(model, chains, [horizon])
    if math.isinf(horizon):
        return found
    if any(map(has_planned_stops, model.components.values())):  # in which another part's failure does not count
        return replace(
            found, notes=("With planned stops this method cannot give the mission reliability; simulate can.",)
        )
    reliability = math.prod(mission_reliability(each, horizon) for each in chains)
    return replace(found, measures={**found.measures, "mission_reliability": reliability})


def _by_period(model: Model, chains: list[Exploration], ends: Sequence[float]) -> list[Answer]:
    if len(chains) > 1:
        return in_series(model, chains, ends)
    return [Answer("", measures) for measures in measures_by_period(chains[0], chain_of(chains[0]), ends)]


def _in_the_limit(answers: Sequence[Answer]) -> tuple[Answer, float]:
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
    error = float(np.max(errors[judged] / np.abs(limits[judged]), initial=_ROUNDING))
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
