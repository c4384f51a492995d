"""Splitting a model into modules that affect each other in no way."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any

from cbmlab.exact.method import HEADER, allow_only, refuse
from cbmlab.exact.structure.composition import check_structure
from cbmlab.exact.structure.laws import Thing
from cbmlab.exact.systems.independent import people_wanted
from sim.model.component import Component
from sim.model.layout import Copy, Group, name_of
from sim.model.structure import Block, System
from sim.model.system import Model
from sim.model.today import of_copy

_OF_TEAMS = ("switch_failure_chance", "preferred", "load_exponent")
_MOST_NAMES = 3  # in a label


@dataclass(eq=False)
class Module:
    """A model of its own, with no demand, which pays for nothing that belongs to the whole system."""

    model: Model
    label: str
    places: list[Copy] = field(default_factory=list)
    """What stands for each of its copies in the layout of modules: a unit, or a stand-in named by the label."""

    @property
    def place(self) -> str:
        """How a refusal names it."""
        return f"components.{self.label}" if self.model.unit_count == 1 else f'the module "{self.label}"'


class Split:
    """The smallest modules of a model, and its layout with them in the place of what they hold."""

    def __init__(self, model: Model) -> None:
        allow_only(model, "", *HEADER, "components", "system", "blocks", "crews", "spares", "shocks")
        allow_only(model.system, "system", "structure", "demand", "downtime_cost_rate", "lost_production_cost")
        check_structure(model, "sharing", "capacity", "setup_cost", "standby", *_OF_TEAMS)
        self.model, self._ties = model, ties_of(model)
        self._groups_around = model.layout.holders(lambda group: group.block.machine)
        for copy in model.layout.copies():
            if reason := self._bound_to_system(copy):
                refuse(f"components.{copy.component} {reason}, which ties it to all the rest")
        self._apart = set(model.layout.shared)  # the shared things that no module holds
        while True:
            self._modules: dict[Hashable, Module] = {}
            self._placed: dict[Thing, Thing] = {}
            self._pending: list[tuple[Copy, str, Sequence[Thing]]] = []
            self._labels, self._below = Counter[str](), dict[Thing, set[Hashable]]()
            top = self._split(model.layout)
            held = {each for _, _, things in self._pending for each in below(things) if [each] != things}
            if not held & self._apart:
                break
            self._apart -= held
        self.layout = top if isinstance(top, Group) else Group(Block(series=(top.component,)), (top,))

    @cached_property
    def modules(self) -> list[Module]:
        """Those that differ."""
        for place, kind, things in self._pending:
            self._module(place, kind, things).places.append(place)
        return list(self._modules.values())

    def _bound_to_system(self, copy: Copy) -> str | None:
        component, in_machine = self.model.components[copy.component], bool(self._groups_around[copy])
        if component.opportunistic and (component.opportunistic.when == "system" or not in_machine):
            return "has opportunistic work"
        alone = self.model.unit_count == 1 and not self.model.system.demand and all(component.stage_capacities)
        return None if component.ages_while_down or in_machine or alone else "stops ageing while the system is down"

    def _split(self, thing: Thing) -> Thing:
        if thing not in self._placed:
            self._placed[thing] = self._split_anew(thing)
        return self._placed[thing]

    def _split_anew(self, thing: Thing) -> Thing:
        if isinstance(thing, Copy):
            self._pending.append((thing, "series", [thing]))
            return thing
        block = thing.block
        members = list(flattened(thing))
        classes = linked(members, [self._ties_below(member) for member in members])
        is_tied = any(len(each) > 1 for each in classes)
        if self._acts_as_one(thing) or (is_tied and (len(classes) == 1 or block.kind not in ("series", "parallel"))):
            return self._stand_in("series", [thing], thing.name)
        if not is_tied and len(members) == len(thing.members):
            return Group(block, tuple(map(self._split, thing.members)), thing.name)
        parts = [self._split(each[0]) if len(each) == 1 else self._stand_in(block.kind, each) for each in classes]
        return Group(block, tuple(parts), thing.name)

    def _acts_as_one(self, group: Group) -> bool:
        block = group.block
        components = (self.model.components[copy.component] for copy in group.copies())
        watchful = block.machine and any(each.opportunistic or not each.ages_while_down for each in components)
        return bool(block.standby or block.load_exponent or block.setup_cost or watchful)

    def _ties_below(self, thing: Thing) -> set[Hashable]:
        """Return what the units below use, and the shared things among them that must go into a module."""
        if thing not in self._below:
            own = [self._ties[thing.component]] if isinstance(thing, Copy) else map(self._ties_below, thing.members)
            found = set[Hashable]().union(*own)
            if thing in self._apart:  # it ties its places only by what also leads outside it
                inside = set(below([thing]))
                outside = {each.component for each in self.model.layout.copies() if found and each not in inside}
                found = {
                    tie
                    for tie in found
                    if not isinstance(tie, tuple) or any(tie in self._ties[name] for name in outside)
                }
            elif thing in self.model.layout.shared:
                found.add(thing)
            self._below[thing] = found
        return self._below[thing]

    def _stand_in(self, kind: str, things: Sequence[Thing], name: str = "") -> Copy:
        label = name or label_of(things)
        label += " (module)" * (not name and label in self.model.components and self._also_alone(label, things))
        self._labels[label] += 1
        self._pending.append((place := Copy(label, self._labels[label] - 1), kind, things))
        return place

    def _also_alone(self, name: str, things: Sequence[Thing]) -> bool:
        return len(copies_in(things)) < self.model.components[name].count

    def _module(self, place: Copy, kind: str, things: Sequence[Thing]) -> Module:
        key = (place.component, likeness(self.model, kind, things))
        if key not in self._modules:
            self._modules[key] = Module(part_of(self.model, kind, things), place.component)
        return self._modules[key]


def ties_of(model: Model) -> dict[str, set[Hashable]]:
    """Return what each component's units use that others may feel: crews that can be busy, stocks and shocks."""
    scarce = {name for name, people in people_wanted(model).items() if people > model.crews[name].size}
    ties: dict[str, set[Hashable]] = {}
    for name, component in model.components.items():
        ties[name] = {("crews", crew) for crew in _crews(component) & scarce}
        ties[name] |= {("spares", work.spare) for _, work in component.jobs() if work.spare}
    for key, shock in model.shocks.items():
        for name in shock.hits:
            ties[name].add(("shocks", key))
    return ties


def flattened(group: Group) -> Iterator[Thing]:
    """Yield a block's members, and in place of a plain series in a series, or the like in parallel, its own."""
    kind = group.block.kind
    for member in group.members:
        is_plain = isinstance(member, Group) and not member.name and set(member.block.changes()) <= {kind, "count"}
        if isinstance(member, Group) and is_plain and kind in ("series", "parallel") and not group.block.load_exponent:
            yield from flattened(member)
        else:
            yield member


def linked(members: Sequence[Thing], ties: Sequence[set[Hashable]]) -> list[list[Thing]]:
    """Return the members in classes, such that no tie leads from one to another."""
    if not any(ties):
        return [[member] for member in members]
    from scipy.cluster.hierarchy import DisjointSet

    links: Any = DisjointSet(range(len(members)))
    first: dict[Hashable, int] = {}
    for number, own in enumerate(ties):
        for tie in own:
            links.merge(number, first.setdefault(tie, number))
    return [[members[number] for number in each] for each in sorted(map(sorted, links.subsets()))]


def likeness(model: Model, kind: str, things: Sequence[Thing]) -> Hashable:
    """Return what is the same for things that make the same model."""
    own = (_of_one_copy(model.components[copy.component], copy.number) for copy in copies_in(things))
    return (repr(_structure(kind, things)), *own)


def part_of(model: Model, kind: str, things: Sequence[Thing], demand: float | None = None) -> Model:
    """Return the model of some things alone, in series or in parallel. Its crews cost nothing while they stand by."""
    numbers: dict[str, list[int]] = {}
    for copy in sorted(copies_in(things), key=lambda copy: copy.number):
        numbers.setdefault(copy.component, []).append(copy.number)
    in_order = numbers if len(numbers) == 1 else (name for name in model.components if name in numbers)
    components = {name: _some_copies(model.components[name], numbers[name]) for name in in_order}
    named = Counter(thing.name for thing in below(things) if isinstance(thing, Group) and thing.name)
    crews = {crew for component in components.values() for crew in _crews(component)}
    stocks = {work.spare for component in components.values() for _, work in component.jobs()}
    part = Model(
        components=components,
        system=System(structure=_structure(kind, things), demand=demand),
        blocks={name: model.blocks[name].replace(count=count) for name, count in named.items()},
        crews={name: crew.replace(standing_cost_rate=0.0) for name, crew in model.crews.items() if name in crews},
        spares={name: stock for name, stock in model.spares.items() if name in stocks},
        shocks={name: shock for name, shock in model.shocks.items() if numbers.keys() & shock.hits.keys()},
        tags={name: model.tags[name] for name in components if name in model.tags},
        time_unit=model.time_unit,
        **({"start": model.start_date} if model.start_date else {}),
    )
    dealt = [Copy(each.component, numbers[each.component][each.number]) for each in part.layout.copies()]
    if dealt != copies_in(things):
        refuse(f"the copies of {label_of(things)} are dealt out in a way that a module of its own cannot repeat")
    return part


def copies_in(things: Sequence[Thing]) -> list[Copy]:
    """Return the units below some things."""
    return [thing for thing in below(things) if isinstance(thing, Copy)]


def label_of(things: Sequence[Thing]) -> str:
    """Name some things by their components."""
    names = list(dict.fromkeys(copy.component for copy in copies_in(things)))
    return " + ".join(names[:_MOST_NAMES]) + f" + {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)


def _structure(kind: str, things: Sequence[Thing]) -> str | Block:
    """Write things as they were written, where one name or block stood for a run of its copies."""
    places: list[str | Block] = []
    for _, run in groupby(things, lambda thing: name_of(thing) or id(getattr(thing, "block", None))):
        first, *others = run
        places.append(
            name_of(first) if isinstance(first, Copy) or first.name else first.block.replace(count=1 + len(others))
        )
    return places[0] if len(things) == 1 else Block.model_validate({kind: tuple(places)})


def below(things: Sequence[Thing]) -> list[Thing]:
    """Return some things and all that they hold, each once."""
    return list(dict.fromkeys(each for top in things for each in ([top] if isinstance(top, Copy) else top.things())))


def _crews(component: Component) -> set[str]:
    jobs = [component.inspection, *(work for _, work in component.jobs())]
    return {job.crew for job in jobs if job and job.crew}


def _of_one_copy(component: Component, number: int) -> Hashable:
    firsts = (of_copy(plan.first, number) for _, plan in component.plans() if plan.first)
    return (component.today and repr(component.today.of_copy(number)), *firsts)


def _some_copies(component: Component, numbers: list[int]) -> Component:
    if len(numbers) == component.count:
        return component

    def own(values: Any) -> Any:
        if isinstance(values, Mapping):
            return {name: own(each) for name, each in values.items()}
        return tuple(values[number] for number in numbers) if len(values) > 1 else values

    def dated(plan: Any) -> Any:
        return plan.replace(first=own(plan.first)) if plan and plan.first else plan

    today = component.today and type(component.today)(**own(component.today.changes()))
    plans = {key: dated(getattr(component, key)) for key in ("preventive", "inspection")}
    return component.replace(
        count=len(numbers), today=today, tests={name: dated(test) for name, test in component.tests.items()}, **plans
    )
