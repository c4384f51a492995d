"""Splitting a series into parts whose first failures are independent, so that their reliabilities multiply."""

from collections import Counter
from collections.abc import Hashable, Iterable

from analytic.errors import NoExactMethodError
from cbmlab.exact.method import refuse
from cbmlab.exact.modules.splitting import Split, flattened, linked, require_separable, ties_of
from cbmlab.exact.modules.submodels import below, likeness, part_of
from cbmlab.exact.structure.laws import Thing
from sim.model.component import Component
from sim.model.laws import INSTANT
from sim.model.layout import Copy, Group
from sim.model.structure import DemandProfile
from sim.model.system import Model

MAX_PARTS = 200  # that differ


def parts_in_series(model: Model) -> Iterable[tuple[Model, int]]:
    """Return models whose series is the system, each with the number of its copies."""
    top = model.layout
    while len(top.members) == 1 and isinstance(top.members[0], Group) and not top.block.capacity:
        top = top.members[0]
    demand = model.system.demand
    # A failure during another part's planned stop is none of the system's.
    stops = any(map(has_planned_stops, model.components.values()))
    if not top.block.series or top.block.capacity or stops or isinstance(demand, DemandProfile):
        return [(model, 1)]
    try:
        require_separable(model)
        is_one = top.block.machine and len(Split(model).layout.members) == 1
    except NoExactMethodError:
        return [(model, 1)]
    if is_one:
        return [(model, 1)]
    members, ties = list(flattened(top)), ties_of(model)

    def ties_below(member: Thing) -> set[Hashable]:
        things = below([member])
        own = (ties[thing.component] for thing in things if isinstance(thing, Copy))
        return set[Hashable](things).intersection(model.layout.shared).union(*own)

    classes = [(likeness(model, "series", each), each) for each in linked(members, list(map(ties_below, members)))]
    counts, things = Counter(key for key, _ in classes), dict(classes)
    if len(counts) > MAX_PARTS:
        refuse(f"it has more than {MAX_PARTS} different parts in series")
    largest_first = sorted(counts, key=lambda key: -len(below(things[key])))  # which is the likeliest to be refused
    return ((part_of(model, "series", things[key], demand), counts[key]) for key in largest_first)


def has_planned_stops(component: Component) -> bool:
    """Say whether a unit that works is ever stopped."""
    plan = component.inspection
    alarms = plan is not None and plan.false_alarm_chance > 0
    works = [*component.work.values(), component.preventive, component.opportunistic]
    durations = [work.duration for work in (*works, component.corrective if alarms else None) if work]
    return any(law != INSTANT for law in (*durations, *(plan.duration if plan and plan.stops_unit else ())))
