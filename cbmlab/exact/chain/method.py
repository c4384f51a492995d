"""Solving the chain of a whole system."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from analytic.ctmc import MarkovChain
from analytic.ctmc.iteration import AGREEMENT
from analytic.ctmc.resolvent import ERROR
from analytic.ctmc.transient import SMALL
from analytic.ctmc_calendar import CalendarChain, Opening, Usage
from analytic.distributions import Floats, floats
from cbmlab.exact.chain.explore import Exploration
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.rewards import measures_from
from cbmlab.exact.method import Answer
from sim.model.system import Model


def markov_chain(model: Model, horizon: float, max_states: int | None = None) -> Answer:
    """Solve a system whose times are exponential or on the calendar, whatever its units share."""
    return chain_answer(Exploration(Plant(model), max_states), horizon)


def chain_answer(found: Exploration, horizon: float) -> Answer:
    """Solve the chain of states that were found."""
    model, chain = found.plant.model, chain_of(found)
    usage = chain.long_run() if math.isinf(horizon) else chain.usage(horizon)
    span = 1.0 if math.isinf(horizon) else horizon
    measures = means_of(found, usage, span)
    if not math.isinf(horizon):
        measures["mission_reliability"] = mission_reliability(found, horizon)
    if model.discount_rate and not math.isinf(horizon):
        measures["discounted_cost"] = cost_of(found, chain.usage(horizon, model.discount_rate))
    capacities: dict[float, float] = defaultdict(float)
    levels, places = np.unique(found.capacities, return_inverse=True)
    for capacity, time in zip(levels.tolist(), np.bincount(places, usage.times).tolist(), strict=True):
        if time > 0:
            capacities[float(f"{capacity:.12g}")] += time / span
    calendar = ", on a calendar" if found.timetable.dates else ""
    error = AGREEMENT if math.isinf(horizon) and not found.timetable.dates else ERROR
    notes = (f"The estimated relative error is {error:.0e} at most.",) * (len(found.states) > SMALL)
    method = f"Markov chain of {len(found.states):,} states{calendar}"
    passes = 1 if math.isinf(horizon) else 2 + bool(model.discount_rate)
    return Answer(
        method,
        measures,
        capacities,
        notes,
        effort=found.effort + passes * chain.effort(horizon),
        by_period=partial(measures_by_period, found, chain),
        availability=partial(_availability, found, chain) if len(found.states) <= SMALL else None,
    )


def mission_reliability(found: Exploration, horizon: float) -> float:
    """Return the chance of no failure of the system up to a horizon."""
    starts_up = found.at_zero is not None or found.starts_up
    return float(chain_of(found, until_failure=True).usage(horizon).chances[:-1].sum()) if starts_up else 0.0


def present_value(model: Model) -> float:
    """Return the discounted cost of all time."""
    found = Exploration(Plant(model))
    return cost_of(found, chain_of(found).usage(math.inf, model.discount_rate))


def measures_by_period(found: Exploration, chain: CalendarChain, ends: Sequence[float]) -> list[dict[str, float]]:
    """Return the measures from zero to the first end, from there to the next, and so on."""
    lengths, rate = np.diff([0.0, *ends]).tolist(), found.plant.model.discount_rate
    periods = [means_of(found, usage, length) for usage, length in zip(chain.usages(ends), lengths, strict=True)]
    for measures, usage in zip(periods, chain.usages(ends, rate) if rate else (), strict=False):
        measures["discounted_cost"] = cost_of(found, usage)
    return periods


def means_of(found: Exploration, usage: Usage, span: float) -> dict[str, float]:
    """Return the measures of a chain that was used so over a span of time."""
    return measures_from(found.plant, dict(zip(found.accounts, (_earned(found, usage) / span).tolist(), strict=True)))


def cost_of(found: Exploration, usage: Usage) -> float:
    """Return all that a chain that was used so has cost."""
    costs = [isinstance(account, str) and account.startswith("cost_rate.") for account in found.accounts]
    return float(_earned(found, usage) @ floats(costs))


def chain_of(found: Exploration, *, until_failure: bool = False) -> CalendarChain:
    """Return the chain, or the one that a failure of the system leads to a last state for good."""
    rates = found.transitions(found.timed, until_failure=until_failure)
    size = rates.shape[0]
    stays_failed = sparse.csr_array(([float(until_failure)], ([size - 1], [size - 1])), shape=rates.shape)
    jumps: list[Any] = [found.transitions(each, until_failure=until_failure) + stays_failed for each in found.dated]
    jumps = [jump.toarray() for jump in jumps] if size <= SMALL else jumps
    chain = MarkovChain(rates - sparse.diags_array(rates.diagonal()))
    timetable, opening = found.timetable, found.timetable.opening
    if found.at_zero is not None:
        opening = [(0.0, len(jumps)), *opening]
        jumps.append(found.transitions(found.at_zero, until_failure=until_failure))
    return CalendarChain(chain, jumps, timetable.dates, timetable.period, Opening(opening, timetable.lead))


def _availability(found: Exploration, chain: CalendarChain, times: Floats) -> Floats:
    up = found.accounts.get("availability")
    chances = (usage.chances for usage in chain.usages(times.tolist()))
    return floats([0.0 if up is None else found.earned(found.timed, each)[up] for each in chances])


def _earned(found: Exploration, usage: Usage) -> Floats:
    weighed = zip([found.timed, *found.jumps], [usage.times, *usage.at_jumps], strict=True)
    return floats(np.sum([found.earned(table, weights) for table, weights in weighed], axis=0))
