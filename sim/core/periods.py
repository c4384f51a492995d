"""Measures for each period of a horizon.

At the end of a period the ledger notes what each of some weighted sums of the totals has gained. These gains are
totals like any other, so that a period's measures are estimated just as the horizon's are.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from sim.core.contingencies import Contingency, Lookout, Sightings
from sim.core.measures import Measure, Weights, in_period
from sim.core.setup import Setup
from sim.core.world import DISCOUNTED_COST, TIME, Periods, Sums, World

_MOST_WATCHED = 4000  # totals, over all the periods
_HEAVIEST = 10

_Terms = tuple[tuple[int, float], ...]


def cut_into_periods(
    world: World, setup: Setup, ends: Sequence[float], carried: Sequence[Sequence[Measure]], counts: Mapping[int, int]
) -> None:
    """Add to a built world the measures `carried` by each period. `counts` gives slots that count others' charges."""
    watched = [slot for slot in setup.lookout.slots if slot != TIME] if setup.lookout else []
    watched = watched if len(watched) * len(ends) <= _MOST_WATCHED else []
    sides = {id(side): side for each in carried for one in each for side in (one.numerator, one.denominator) if side}
    cut = _Cut(ends, [*sides.values(), *({slot: 1.0} for slot in watched)], setup)
    setup.measures += [cut.measure(each, number) for number, measures in enumerate(carried) for each in measures]
    if setup.lookout:
        setup.lookout = _PeriodLookout(setup.lookout, cut, watched, world.prices)
    world.totals += [0.0] * (len(world.prices) - len(world.totals))
    counters = [counts.get(slot, TIME) for slot in range(cut.first_slot)]
    world.periods = Periods(sums=cut.sums(counters), earlier=[0.0] * len(cut.rows))


class _Cut:
    """Where the gain of each weighted sum in each period is kept."""

    def __init__(self, ends: Sequence[float], sums: Iterable[Weights], setup: Setup) -> None:
        self.ends, self.shares = ends, [(end - start) / ends[-1] for start, end in pairwise([0.0, *ends])]
        self.rows: dict[_Terms, int] = {}
        self._row_of: dict[int, tuple[Weights, int | None]] = {}
        for weights in sums:
            terms = tuple(term for term in weights.items() if term[0] != TIME)
            self._row_of[id(weights)] = weights, self.rows.setdefault(terms, len(self.rows)) if terms else None
        slots = [setup.slot() for _ in range(len(self.rows) * len(ends))]
        self.first_slot = slots[0]

    def slot(self, row: int, period: int) -> int:
        return self.first_slot + period * len(self.rows) + row

    def measure(self, whole: Measure, period: int) -> Measure:
        return replace(
            whole,
            name=in_period(whole.name, period),
            numerator=self._weights(whole.numerator, period),
            denominator=whole.denominator and self._weights(whole.denominator, period),
            at_time=self.ends[period],
            period=period,
        )

    def sums(self, counters: list[int]) -> Sums:
        return Sums(
            ends=list(self.ends),
            first_slot=self.first_slot,
            starts=[0, *accumulate(map(len, self.rows))],
            slots=[slot for terms in self.rows for slot, _ in terms],
            weights=[float(weight) for terms in self.rows for _, weight in terms],
            counters=counters,
        )

    def _weights(self, weights: Weights, period: int) -> Weights:
        row = self._row_of[id(weights)][1] if weights else None
        time = {TIME: weights[TIME] * self.shares[period]} if TIME in weights else {}
        return time if row is None else time | {self.slot(row, period): 1.0}


class _PeriodLookout:
    """Looks out for each period as for a short horizon: what is common in ten years may be rare in the first.

    In a plant too large to watch period by period, the heaviest of the rare events are taken as evenly spread.
    """

    def __init__(self, whole: Lookout, cut: _Cut, watched: list[int], prices: Sequence[float]) -> None:
        self._whole, self._cut, self._prices = whole, cut, prices
        self._watched = {slot: cut.rows[((slot, 1.0),)] for slot in watched}
        own = (cut.slot(row, period) for period in range(len(cut.ends)) for row in self._watched.values())
        self.slots = [*whole.slots, *own]

    def contingencies(self, sightings: Sightings, common_too: bool) -> Iterator[Contingency]:
        events = list(self._whole.contingencies(sightings, common_too))
        yield from events
        users = defaultdict(list)
        for terms, row in self._cut.rows.items():
            for slot, weight in terms:
                users[slot].append((row, weight))
        heaviest = [] if self._watched else _heaviest(events)
        for period, share in enumerate(self._cut.shares):
            own = self._whole.contingencies(self._seen_in(period, sightings), common_too) if self._watched else ()
            for event in (*own, *(_spread(each, share) for each in heaviest)):
                effects: defaultdict[int, float] = defaultdict(float)
                for slot, amount in self._within(event, share * self._cut.ends[-1]):
                    for row, weight in users.get(slot, ()):
                        effects[self._cut.slot(row, period)] += weight * amount
                yield replace(event, effects=effects, pause=0.0, is_complete=False)

    def _within(self, event: Contingency, length: float) -> Iterator[tuple[int, float]]:
        """Yield what an event can add in one period: its lump sums, and no more of its time than the period has."""
        share = min(length / event.pause, 1.0) if event.pause else 1.0
        for slot, amount in event.effects.items() if not event.is_complete else ():
            yield slot, amount * (1.0 if slot == DISCOUNTED_COST or self._prices[slot] == 1 else share)

    def _seen_in(self, period: int, sightings: Sightings) -> Sightings:
        slots = {slot: self._cut.slot(row, period) for slot, row in self._watched.items()}
        support = {slot: sightings.support[own] for slot, own in slots.items()} | {TIME: sightings.replications}
        sums = {slot: sightings.sums[own] for slot, own in slots.items()}
        return Sightings(sightings.replications, support, sums | {TIME: sightings.time * self._cut.shares[period]})


def _heaviest(events: list[Contingency]) -> list[Contingency]:
    by_cost = sorted(events, key=lambda event: -event.effects.get(DISCOUNTED_COST, 0.0))[:_HEAVIEST]
    by_time = sorted(events, key=lambda event: -event.pause)[:_HEAVIEST]
    return list({id(event): event for event in (*by_cost, *by_time)}.values())


def _spread(event: Contingency, share: float) -> Contingency:
    return replace(event, seen=event.seen and math.ceil(event.seen * share), expected=event.expected * share)
