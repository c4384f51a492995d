"""Splitting a series into parts that share nothing but the calendar."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from cbmlab.exact.method import HEADER, allow_only
from sim.model.component import Component
from sim.model.laws import INSTANT
from sim.model.structure import Block, DemandProfile, System
from sim.model.system import Model

Item = TypeVar("Item")
Tie = tuple[str, str]  # a table of the model, and a name in it

_STOPS = ("planned", "stops")  # whether two of them are one outage depends on both, so one chain follows them all


def parts_of(model: Model) -> list[Model]:
    """Return models whose series is the system. None of them pays for the system's downtime or lost production."""
    allow_only(model, "", *HEADER, "components", "system", "blocks", "crews", "spares", "shocks")
    costs = ("downtime_cost_rate", "lost_production_cost", "setup_cost")
    allow_only(model.system, "system", "structure", "demand", *costs)
    members = list(_in_series(model.system.structure or next(iter(model.components))))
    if len(members) == 1 or _acts_as_one(model):
        return [model]
    from scipy.cluster.hierarchy import DisjointSet

    ties = [list(_ties(model, member)) for member in members]
    linked = DisjointSet([tie for own in ties for tie in own])
    for own in ties:
        for tie in own:
            linked.merge(own[0], tie)
    parts: dict[Tie, list[str | Block]] = {}
    for member, own in zip(members, ties, strict=True):
        parts.setdefault(linked[own[0]], []).append(member)
    if len(parts) == 1:
        return [model]
    # Crews and stocks that nothing uses still cost money, which the first part pays.
    unused = {(table, name) for table in ("crews", "spares") for name in getattr(model, table)} - set(linked)
    return [
        _part(model, series, linked.subset(root) | (set() if number else unused))
        for number, (root, series) in enumerate(parts.items())
    ]


def has_planned_stops(component: Component) -> bool:
    """Say whether a unit that works is ever stopped."""
    plan = component.inspection
    alarms = plan is not None and plan.false_alarm_chance > 0
    works = [*component.work.values(), component.preventive, component.opportunistic]
    durations = [work.duration for work in (*works, component.corrective if alarms else None) if work]
    return any(law != INSTANT for law in (*durations, *(plan.duration if plan and plan.stops_unit else ())))


def _acts_as_one(model: Model) -> bool:
    watchful = any(each.opportunistic or not each.ages_while_down for each in model.components.values())
    return watchful or model.system.setup_cost > 0 or isinstance(model.system.demand, DemandProfile)


def _in_series(member: str | Block) -> Iterator[str | Block]:
    if isinstance(member, Block) and set(member.changes()) == {"series"}:
        for each in member.members:
            yield from _in_series(each)
    else:
        yield member


def _ties(model: Model, member: str | Block) -> Iterator[Tie]:
    """Yield all that a member of the structure holds or uses."""
    pending, seen = [member], set[str]()
    for each in pending:
        if isinstance(each, Block):
            pending += each.members
        elif each not in seen:
            seen.add(each)
            if each in model.blocks:
                pending.append(model.blocks[each])
                yield "blocks", each
            else:
                yield from _ties_of_component(model, each)


def _ties_of_component(model: Model, name: str) -> Iterator[Tie]:
    component = model.components[name]
    works = [work for _, work in component.jobs()]
    yield "components", name
    yield from (("crews", job.crew) for job in (*works, component.inspection) if job and job.crew)
    yield from (("spares", work.spare) for work in works if work.spare)
    yield from (("shocks", key) for key, shock in model.shocks.items() if name in shock.hits)
    yield from [_STOPS] * has_planned_stops(component)


def _part(model: Model, series: list[str | Block], own: set[Tie]) -> Model:
    def kept(table: str, items: Mapping[str, Item]) -> dict[str, Item]:
        return {name: item for name, item in items.items() if (table, name) in own}

    tables = {key: kept(key, getattr(model, key)) for key in ("components", "blocks", "crews", "spares", "shocks")}
    system = System(structure=Block(series=tuple(series)), demand=model.system.demand)
    return model.replace(**tables, tags=kept("components", model.tags), system=system)
