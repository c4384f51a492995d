"""A state graph, solved as a Markov chain or a semi-Markov process."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from analytic.ctmc import MarkovChain
from analytic.ctmc_calendar import CalendarChain
from analytic.distributions import Exponential, Floats, floats
from analytic.semi_markov import Clock, SemiMarkov
from cbmlab.exact.method import HEADER, Answer, allow_only, rate_of, refuse
from sim.model.graph import StateGraph, Transition


def solve_graph(graph: StateGraph, horizon: float) -> Answer:
    """Solve any graph in the long run, and one with exponential clocks over a horizon."""
    allow_only(graph, "", *HEADER, "states", "transitions", "initial")
    for name, state in graph.states.items():
        allow_only(state, f"states.{name}", "up", "planned", "capacity", "cost_rate")
    for index, transition in enumerate(graph.transitions):
        allow_only(transition, f"transitions[{index}]", "from_", "to", "rate", "time", "cost")
    graph = _part(graph, graph.closed_classes()[0] if math.isinf(horizon) else graph.visited_states())
    live = list(graph.transitions)
    rates = [clock.rate for transition in live if isinstance(clock := transition.clock, Exponential)]
    if len(rates) == len(live):
        return _as_markov_chain(graph, live, floats(rates), horizon)
    if not math.isinf(horizon):
        source = next(transition.from_ for transition in live if not isinstance(transition.clock, Exponential))
        refuse(f'a transition from "{source}" is not exponential, which only the long run allows')
    process = SemiMarkov(graph.states, [Clock(each.from_, each.clock, each.to) for each in live])
    shares = process.time_probabilities
    return Answer(
        "semi-Markov process", _measures(graph, live, shares, process.frequencies), _capacities(graph, shares)
    )


def chain_until_failure(graph: StateGraph) -> tuple[CalendarChain, bool]:
    """Return the chain that a failure leads to its last state, and whether the graph starts without one."""
    graph = _part(graph, list(dict.fromkeys([graph.start, *graph.visited_states()])))
    live, start = list(graph.transitions), graph.states[graph.start]
    rates = floats([rate_of(each.clock, f'a transition from "{each.from_}"') for each in live])
    return CalendarChain(_chain(graph, live, rates, stop_at_failure=True)), start.up or start.planned


def _part(graph: StateGraph, kept: list[str]) -> StateGraph:
    """Leave out all other states, the clocks that never win and the targets of no chance."""
    states, exits = {name: graph.states[name] for name in kept}, graph.exits()
    live = [transition for name in states for transition in exits[name]]
    live = [each.model_copy(update={"to": {name: p for name, p in each.to.items() if p}}) for each in live]
    initial = graph.start if graph.start in states else kept[0]
    return graph.model_copy(update={"states": states, "transitions": tuple(live), "initial": initial})


def _as_markov_chain(graph: StateGraph, live: list[Transition], rates: Floats, horizon: float) -> Answer:
    number = {name: index for index, name in enumerate(graph.states)}
    sources = [number[transition.from_] for transition in live]
    chain = _chain(graph, live, rates, stop_at_failure=False)
    start = number[graph.start]
    shares = chain.steady_state() if math.isinf(horizon) else chain.evolve(start, horizon).times / horizon
    measures = _measures(graph, live, shares, shares[sources] * rates)
    if not math.isinf(horizon):
        stopped = _chain(graph, live, rates, stop_at_failure=True)
        sound = graph.states[graph.start].up or graph.states[graph.start].planned
        measures["mission_reliability"] = stopped.transient(start, horizon)[:-1].sum() if sound else 0.0
    costs = floats([state.cost_rate for state in graph.states.values()])
    np.add.at(costs, sources, rates * [transition.cost for transition in live])
    if graph.discount_rate and not math.isinf(horizon):
        measures["discounted_cost"] = chain.discounted_reward(costs, graph.discount_rate, start, horizon)

    def by_period(ends: Sequence[float]) -> list[dict[str, float]]:
        chances, periods, rate = np.eye(1, chain.size, start)[0], [], graph.discount_rate
        for begin, end in pairwise([0.0, *ends]):
            later, times = chain.evolve(chances, end - begin)
            periods.append(_measures(graph, live, times / (end - begin), times[sources] / (end - begin) * rates))
            if rate:
                cost = chain.discounted_reward(costs, rate, chances, end - begin)
                periods[-1]["discounted_cost"] = math.exp(-rate * begin) * cost
            chances = later
        return periods

    def availability(times: Floats) -> Floats:
        rows = [np.eye(1, chain.size, start)[0]]
        for step in np.diff(times, prepend=0.0).tolist():
            rows.append(chain.evolve(rows[-1], step).chances if step else rows[-1])
        return floats(floats(rows[1:]) @ floats([state.up for state in graph.states.values()]))

    return Answer("Markov chain", measures, _capacities(graph, shares), by_period=by_period, availability=availability)


def _chain(graph: StateGraph, live: list[Transition], rates: Floats, *, stop_at_failure: bool) -> MarkovChain:
    """Build the chain. To stop at a failure, lead it to one more state, which is never left."""
    number = {name: index for index, name in enumerate(graph.states)}
    size = len(number) + stop_at_failure
    matrix = sparse.dok_array((size, size))
    for transition, rate in zip(live, rates, strict=True):
        for target, chance in transition.to.items():
            stops = stop_at_failure and _goes_down(graph, transition, target) and not graph.states[target].planned
            if target != transition.from_:
                matrix[number[transition.from_], size - 1 if stops else number[target]] += rate * chance
    return MarkovChain(matrix)


def _goes_down(graph: StateGraph, transition: Transition, target: str) -> bool:
    return graph.states[transition.from_].up and not graph.states[target].up


def _measures(graph: StateGraph, live: list[Transition], shares: Floats, frequencies: Floats) -> dict[str, float]:
    measures = defaultdict(float, availability=0.0, unavailability=0.0, failure_frequency=0.0, outage_frequency=0.0)
    for (name, state), share in zip(graph.states.items(), shares, strict=True):
        measures["availability" if state.up else "unavailability"] += share
        measures["mean_capacity"] += share * state.output
        measures["cost_rate.operating"] += share * state.cost_rate
        measures[f"state.{name}"] = share
    for transition, frequency in zip(live, frequencies, strict=True):
        measures["cost_rate.transitions"] += frequency * transition.cost
        for target, chance in transition.to.items():
            if _goes_down(graph, transition, target):
                measures["outage_frequency"] += frequency * chance
                measures["failure_frequency"] += 0.0 if graph.states[target].planned else frequency * chance
    return measures


def _capacities(graph: StateGraph, shares: Floats) -> dict[float, float]:
    capacities: dict[float, float] = defaultdict(float)
    for state, share in zip(graph.states.values(), shares.tolist(), strict=True):
        capacities[state.output] += share
    return capacities
