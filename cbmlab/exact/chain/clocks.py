"""The clocks that run in some states: which events can come, in which of the states, and at what rates."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from analytic.distributions import Floats, floats
from cbmlab.exact.chain import events, jobs
from cbmlab.exact.chain.batch import Frontier
from cbmlab.exact.chain.events import Event
from cbmlab.exact.chain.kinds import FixedPace, Kind, TimerPace
from cbmlab.exact.chain.packing import LARGEST_CODE, Indices, Packed, groups
from cbmlab.exact.chain.plant import WHOLE, Plant
from cbmlab.exact.chain.states import NONE, PREPARING, SOUND, TRAVELLING, WORKING, Unit
from cbmlab.exact.chain.symmetry import Symmetry


class Clock(NamedTuple):
    """Events that come at one instant, in some states of a frontier."""

    agenda: list[Event]
    members: Indices
    rates: Floats | float
    timer: tuple[int, str] | None = None
    """If it has a memory: its unit, and the place of its law."""


def paces_in(frontier: Frontier) -> Floats:
    """Return how fast each unit ages in each state."""
    packing, states, capacity, _ = frontier
    plant, ages = packing.plant, packing.traits(states, Kind.can_fail)
    paces = np.where(packing.traits(states, _is_in_reserve), packing.traits(states, _standby_ageing), 1.0)
    halting = [number for number, kind in enumerate(plant.kinds) if not kind.component.ages_while_down]
    capacities = packing.capacities(states)
    if halting:
        running = {key: plant.capacity(node, capacities) > 0 for key, node in plant.machines.items()}
        running[WHOLE] = packing.are_up(states, capacity)
        ages[halting] &= np.array([running[plant.machine_of[number]] for number in halting])
    for train in plant.trains:
        rests = ~plant.delivers(train, capacities)
        for number in train.own:
            paces[number, rests] = plant.kinds[number].component.standby_ageing
    for team in (team for team in plant.teams if team.load_exponent):
        working = np.array([plant.delivers(member, capacities) for member in team.members])
        load = (team.needed / np.maximum(working.sum(axis=0), 1)) ** team.load_exponent
        for member, works in zip(team.members, working, strict=True):
            paces[list(member.own)] *= np.where(works, load, 1.0)
    # A unit that holds a fault is failed, so it neither carries a load nor waits in reserve.
    return floats(np.where(packing.traits(states, _holds_a_fault), 1.0, paces) * ages)


def after_a_while(frontier: Frontier, paces: Floats) -> Packed:
    """Return the states as the next event finds them: the units that age are no longer fresh."""
    packing, later = frontier.packing, frontier.states.copy()
    if packing.plant.opportunists:
        codes = packing.unit_codes
        used = np.array([codes.of((kind, unit._replace(fresh=False))) for kind, unit in codes.things.copy()])
        later[packing.units] = np.where(paces > 0, used[later[packing.units]], later[packing.units])
    return later


def clocks_in(frontier: Frontier, paces: Floats, symmetry: Symmetry) -> Iterator[Clock]:
    """Yield every clock. That of one unit stands for its twins' too."""
    packing, states, _, _ = frontier
    plant, counts = packing.plant, symmetry.multiplicities(states)
    numbers, members = (counts * ((paces > 0) | packing.traits(states, _may_have_jobs))).nonzero()
    for alike in groups(numbers * LARGEST_CODE + states[numbers, members]):
        number, here = int(numbers[alike[0]]), members[alike]
        kind, unit = packing.unit_codes.things[states[number, here[0]]]
        ageing = here[paces[number, here] > 0]
        for rate, event in _wear(number, kind, unit) if len(ageing) else ():
            if rate:
                yield Clock(
                    [event], ageing, counts[number, ageing] * paces[number, ageing] * rate, _timer(number, rate)
                )
        for rate, event in _jobs(plant, number, unit):
            if rate:
                yield Clock([event], here, counts[number, here] * rate, _timer(number, rate))
    for place, codes in enumerate(states[packing.shelves]):
        for here in groups(codes):
            for size, count in Counter(packing.shelf_codes.things[codes[here[0]]].orders).items():
                yield Clock([partial(events.deliver, place=place, size=size)], here, count * plant.lead_rates[place])
    for shock in (shock for shock in plant.model.shocks.values() if shock.rate):
        yield Clock(
            [partial(events.strike, shock=shock, family=symmetry.family)], np.arange(counts.shape[1]), shock.rate
        )
    if plant.ticks:
        yield from _ticks(frontier)


def _timer(number: int, rate: float) -> tuple[int, str] | None:
    return (number, rate.place) if isinstance(rate, TimerPace) else None


def _wear(number: int, kind: Kind, unit: Unit) -> Iterator[tuple[float, Event]]:
    for rate, way in kind.failures[unit.stage]:
        yield 0.0 if unit.held & way.bit else rate, partial(jobs.fail, number=number, way=way)
    for rate, stage in kind.changes[unit.stage]:
        yield rate, partial(jobs.change_stage, number=number, stage=stage)


def _jobs(plant: Plant, number: int, unit: Unit) -> Iterator[tuple[float, Event]]:
    kind = plant.kinds[number]
    if not isinstance(rate := plant.step_rate(number, unit), FixedPace):
        yield rate, partial(jobs.end_step, number=number)
    known_out = kind.is_stopped(unit) or (unit.fault != SOUND and not unit.hidden)
    if kind.inspecting not in (NONE, unit.job, *unit.wanted) and not known_out:
        yield kind.inspection_rates[unit.planned_in], partial(jobs.want, number=number, job=kind.inspecting)


def _ticks(frontier: Frontier) -> Iterator[Clock]:
    """Yield the fixed steps under way, by pace. Equal ones share a clock: begun together, they end together."""
    packing, states, _, _ = frontier
    plant = packing.plant
    for here in groups(np.where(packing.traits(states, _is_under_way), states[packing.units], LARGEST_CODE)):
        ticks: dict[float, list[Event]] = defaultdict(list)
        for number in plant.tie_order:
            _, unit = packing.unit_codes.things[states[number, here[0]]]
            if isinstance(rate := plant.step_rate(number, unit), FixedPace):
                ticks[rate].append(partial(jobs.tick, number=number, step=(unit.job, unit.step)))
        yield from (Clock(agenda, here, rate * plant.ticks) for rate, agenda in ticks.items())


def _is_under_way(_: Kind, unit: Unit) -> bool:
    return unit.step in (PREPARING, TRAVELLING, WORKING)


def _may_have_jobs(kind: Kind, unit: Unit) -> bool:
    return _is_under_way(kind, unit) or any(kind.inspection_rates)


def _is_in_reserve(_: Kind, unit: Unit) -> bool:
    return unit.reserve


def _standby_ageing(kind: Kind, _: Unit) -> float:
    return kind.component.standby_ageing


def _holds_a_fault(_: Kind, unit: Unit) -> bool:
    return unit.held > 0
