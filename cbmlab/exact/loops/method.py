"""Solving tested equipment whose jobs may take fixed times, part by part."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from analytic.errors import NoExactMethodError
from analytic.extrapolation import limit_of
from cbmlab.exact.chain.explore import Exploration
from cbmlab.exact.chain.method import chain_answer
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.timetable import Timetable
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
    from cbmlab.exact.loops.parts import parts_of

    parts = parts_of(model)
    has_fixed_times = [_has_fixed_times(part) for part in parts]
    if len(parts) == 1 and not any(has_fixed_times):
        refuse("the system is one part with no fixed times, so this adds nothing to its Markov chain")
    chains = [Exploration(Plant(part, ticks=1)) for part in parts]
    answers = [_answer(model, chains, horizon)]
    if not any(has_fixed_times):
        return answers[0]
    error = math.inf
    for ticks in range(2, MOST_TICKS + 1):
        try:
            finer = zip(parts, chains, has_fixed_times, strict=True)
            chains = [Exploration(Plant(part, ticks)) if fixed else found for part, found, fixed in finer]
            answers.append(_answer(model, chains, horizon))
        except NoExactMethodError:
            if error > TOLERANCE:
                raise
            break
        best, error = _in_the_limit(answers)
        if error <= (AIM if max(len(found.states) for found in chains) < _SMALL else TOLERANCE):
            break
    if error > TOLERANCE:
        refuse(f"with fixed times it does not settle: the error is still about {error:.0e} of a value")
    return best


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
    from cbmlab.exact.loops.series import in_series

    measures, law = in_series(model, chains, horizon)
    sizes = [len(found.states) for found in chains]
    lacking = horizon < math.inf and "mission_reliability" not in measures
    return Answer(
        f"{len(chains)} Markov chains of up to {max(sizes):,} states, in series on one calendar",
        measures,
        {level: share for level, share in zip(law.levels.tolist(), law.chances.tolist(), strict=True) if share},
        notes=("With planned stops this method cannot give the mission reliability; simulate can.",) * lacking,
        effort=0.01 * len(chains) + 5e-4 * sum(sizes),
    )


def _in_the_limit(answers: list[Answer]) -> tuple[Answer, float]:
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
