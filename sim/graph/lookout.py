"""The contingencies of a state graph: states that were hardly visited, costly transitions, and very long stays."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytic.distributions import Distribution
from analytic.errors import NoExactMethodError
from analytic.race import Race
from sim.core.contingencies import ENOUGH_SIGHTINGS, Contingency, Sightings, has_heavy_tail, longest_of, scatter_of
from sim.core.world import DISCOUNTED_COST, TIME
from sim.graph.rules import Walk
from sim.model.graph import StateGraph

_MOST_FOLLOWED = 1000  # rare states among which excursions are followed


class _Move(NamedTuple):
    target: int
    chance: float
    cost: float


class _Visit(NamedTuple):
    clocks: list[Distribution]
    stay: float
    moves: list[_Move]


class WalkLookout:
    """Works out from the visits that were seen how often the others are due, and what would follow them."""

    def __init__(self, graph: StateGraph, walk: Walk, horizon: float | None) -> None:
        self._graph, self._walk, self._horizon = graph, walk, horizon or math.inf
        self._names = list(graph.states)
        self.slots = [TIME, *(place.slot for place in walk.places)]

    def contingencies(self, sightings: Sightings, common_too: bool) -> Iterator[Contingency]:
        """Yield those that were hardly seen, and if asked, the common ones as well."""
        counts = {  # of the visits to each state that was well seen
            state: sightings.sums[place.slot] / self._visits[state].stay
            for state, place in enumerate(self._walk.places)
            if not sightings.is_rare(place.slot) and self._visits[state].stay > 0
        }
        found = [*self._excursions(counts, sightings), *self._well_seen(counts)]
        return (each for each in found if each.is_rare or common_too)

    def _well_seen(self, counts: dict[int, float]) -> Iterator[Contingency]:
        for state, count in counts.items():
            visit, name = self._visits[state], self._names[state]
            yield replace(self._stay(f'a visit to "{name}"', state, visit.stay), is_rare=False)
            if visit.clocks and all(map(has_heavy_tail, visit.clocks)):
                longest = min(longest_of(clock, count, self._horizon) for clock in visit.clocks)
                yield replace(self._stay(f'a very long stay in "{name}"', state, longest), expected=1.0)
            yield from self._payments(state, count)

    def _payments(self, state: int, count: float) -> Iterator[Contingency]:
        for target, chance, cost in self._visits[state].moves:
            if cost:
                yield Contingency(
                    f'the transition from "{self._names[state]}" to "{self._names[target]}"',
                    {self._walk.cost_slot: cost, DISCOUNTED_COST: cost},
                    expected=count * chance,
                    is_rare=count * chance < ENOUGH_SIGHTINGS,
                    is_steady=True,
                )

    def _excursions(self, counts: dict[int, float], sightings: Sightings) -> Iterator[Contingency]:
        """Yield for each rare state all that follows it, until the walk is back among the well-seen ones."""
        rare = self._nearest_rare(counts)
        place = {state: index for index, state in enumerate(rare)}
        inflow, onward = np.zeros(len(rare)), np.zeros((len(rare), len(rare)))
        if self._walk.home in place:
            inflow[place[self._walk.home]] = sightings.replications
        for state in (*counts, *rare):
            for target, chance, _ in self._visits[state].moves:
                if target in place and state in place:
                    onward[place[state], place[target]] += chance
                elif target in place:
                    inflow[place[target]] += counts[state] * chance
        stays = np.array([self._visits[state].stay for state in rare])
        onward *= (1 - 1e-12) * (1 - stays / self._horizon)[:, None]  # the horizon ends any excursion
        following = np.linalg.inv(np.eye(len(rare)) - onward).clip(min=0.0)
        for state, later, due in zip(rare, following, inflow @ following, strict=True):
            stay, seen = self._visits[state].stay, sightings.support[self._walk.places[state].slot]
            effects: Counter[int] = Counter()
            for index in np.flatnonzero(later * stays > 1e-6 * (later @ stays)):
                effects.update(self._effects(rare[index], later[index] * stays[index], later[index]))
            entries = float(due / later[place[state]])
            yield Contingency(
                f'a visit to "{self._names[state]}"',
                effects,
                pause=float(later @ stays),
                seen=seen if stay else None,
                expected=entries,
                scatter=scatter_of(*self._visits[state].clocks),
                is_rare=bool(stay) or entries < ENOUGH_SIGHTINGS,
                is_steady=True,
                is_complete=True,
            )
            yield from self._payments(state, float(due))

    def _nearest_rare(self, counts: dict[int, float]) -> list[int]:
        queue = list(dict.fromkeys([self._walk.home, *counts]))
        met = set(queue)
        for state in queue:
            fresh = dict.fromkeys(move.target for move in self._visits[state].moves if move.target not in met)
            met.update(fresh)
            queue += fresh
        return [state for state in queue if state not in counts][:_MOST_FOLLOWED]

    def _stay(self, name: str, state: int, time: float) -> Contingency:
        return Contingency(name, self._effects(state, time, 1.0), time, is_steady=True, is_complete=True)

    def _effects(self, state: int, time: float, visits: float) -> dict[int, float]:
        walk, place = self._walk, self._walk.places[state]
        service, moves = walk.service, self._visits[state].moves
        falls = visits * sum(move.chance for move in moves if walk.places[move.target].up != place.up)
        paid = visits * sum(move.chance * move.cost for move in moves)
        return {
            TIME: time,
            place.slot: time,
            service.capacity.slot: time * place.capacity,
            service.downtime.slot: 0.0 if place.up else time,
            service.outages_slot: falls / 2,  # each outage has a way in and a way out
            service.failures_slot: falls / 2,
            walk.cost_slot: paid,
            DISCOUNTED_COST: paid + time * walk.prices[place.slot],
        }

    @cached_property
    def _visits(self) -> list[_Visit]:
        numbers = {name: index for index, name in enumerate(self._names)}
        visits = []
        for exits in self._graph.exits().values():
            clocks = [way_out.clock for way_out in exits]
            stay, chances = _race(clocks)
            moves = [
                _Move(numbers[target], chance * share, way_out.cost)
                for way_out, chance in zip(exits, chances, strict=True)
                for target, share in way_out.to.items()
                if chance * share > 0
            ]
            # A stay that the horizon may cut short, roughly.
            visits.append(_Visit(clocks, stay and 1 / max(1 / stay + 1 / self._horizon, 1e-300), moves))
        return visits


def _race(clocks: list[Distribution]) -> tuple[float, list[float]]:
    """Return the mean time until the first clock runs out, and the chance of each being the first."""
    try:
        race = Race(clocks)
        return race.mean_time, race.chances.tolist()
    except NoExactMethodError:
        return min(clock.mean for clock in clocks), [1 / len(clocks)] * len(clocks)
