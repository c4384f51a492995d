"""Solving the chain of a whole system."""

import math
from collections import defaultdict

import numpy as np
from scipy import sparse

from analytic.ctmc import MarkovChain
from analytic.ctmc.steady import product
from analytic.ctmc_calendar import CalendarChain, Usage
from analytic.distributions import Floats, floats
from cbmlab.exact.chain.explore import MAX_STATES, Exploration
from cbmlab.exact.chain.plant import Plant
from cbmlab.exact.chain.rewards import measures_from
from cbmlab.exact.method import Answer
from sim.model.system import Model


def markov_chain(model: Model, horizon: float, max_states: int = MAX_STATES) -> Answer:
    """Solve a system whose times are exponential or on the calendar, whatever its units share."""
    plant = Plant(model)
    found = Exploration(plant, max_states)
    chain = chain_of(found)
    usage = chain.long_run() if math.isinf(horizon) else chain.usage(horizon)
    span = 1.0 if math.isinf(horizon) else horizon
    measures = measures_from(plant, dict(zip(found.accounts, (_earned(found, usage) / span).tolist(), strict=True)))
    if not math.isinf(horizon):
        starts_up = plant.meets(found.capacities[0], found.states[0].demand)
        survivors = chain_of(found, until_failure=True).usage(horizon).chances[:-1]
        measures["mission_reliability"] = float(survivors.sum()) if starts_up else 0.0
    if model.discount_rate and not math.isinf(horizon):
        costs = [isinstance(account, str) and account.startswith("cost_rate.") for account in found.accounts]
        measures["discounted_cost"] = float(_earned(found, chain.usage(horizon, model.discount_rate)) @ floats(costs))
    capacities: dict[float, float] = defaultdict(float)
    for capacity, time in zip(found.capacities, usage.times.tolist(), strict=True):
        if time > 0:
            capacities[float(f"{capacity:.12g}")] += time / span
    calendar = ", on a calendar" if found.timetable.dates else ""
    effort = 0.005 + 1.6e-4 * (len(found.states) + len(found.timetable.dates))
    return Answer(f"Markov chain of {len(found.states):,} states{calendar}", measures, capacities, effort=effort)


def chain_of(found: Exploration, *, until_failure: bool = False) -> CalendarChain:
    """Return the chain, or the one that a failure of the system leads to a last state for good."""
    rates = found.transitions(found.timed, until_failure=until_failure)
    jumps = [found.transitions(table, until_failure=until_failure).toarray() for table in found.dated]
    for jump in jumps if until_failure else ():
        jump[-1, -1] = 1.0
    chain = MarkovChain(rates - sparse.diags_array(rates.diagonal()))
    return CalendarChain(chain, jumps, found.timetable.dates, found.timetable.period)


def _earned(found: Exploration, usage: Usage) -> Floats:
    weighed = zip([found.timed, *found.dated], [usage.times, *usage.at_jumps], strict=True)
    return floats(np.sum([product(found.rewards(table).T, weights) for table, weights in weighed], axis=0))
