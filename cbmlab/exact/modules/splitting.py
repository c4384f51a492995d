"""Splitting a model into modules that affect each other in no way."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cbmlab.exact.method import HEADER, allow_only, refuse
from cbmlab.exact.modules.submodels import below, copies_in, crews_of, label_of, likeness, part_of
from cbmlab.exact.structure.composition import check_structure
from cbmlab.exact.structure.laws import Thing
from cbmlab.exact.systems.independent import people_wanted
from sim.model.layout import Copy, Group
from sim.model.structure import Block
from sim.model.system import Model

_OF_TEAMS = ("switch_failure_chance", "preferred", "load_exponent")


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
        require_separable(model)
        self.model, self._ties = model, ties_of(model)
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


def require_separable(model: Model) -> None:
    """Refuse a model in which some unit feels the whole system."""
    allow_only(model, "", *HEADER, "components", "system", "blocks", "crews", "spares", "shocks")
    allow_only(model.system, "system", "structure", "demand", "downtime_cost_rate", "lost_production_cost")
    check_structure(model, "sharing", "capacity", "setup_cost", "standby", *_OF_TEAMS)
    watchful = {name for name, each in model.components.items() if each.opportunistic or not each.ages_while_down}
    machines = model.layout.holders(lambda group: group.block.machine) if watchful else {}
    for copy in (copy for copy in model.layout.copies() if copy.component in watchful):
        component, place = model.components[copy.component], f"components.{copy.component}"
        if component.opportunistic and (component.opportunistic.when == "system" or not machines[copy]):
            refuse(f"{place} has opportunistic work, which ties it to all the rest")
        alone = model.unit_count == 1 and not model.system.demand and all(component.stage_capacities)
        if not (component.ages_while_down or machines[copy] or alone):
            refuse(f"{place} stops ageing while the system is down, which ties it to all the rest")


def ties_of(model: Model) -> dict[str, set[Hashable]]:
    """Return what each component's units use that others may feel: crews that can be busy, stocks and shocks."""
    scarce = {name for name, people in people_wanted(model).items() if people > model.crews[name].size}
    ties: dict[str, set[Hashable]] = {}
    for name, component in model.components.items():
        ties[name] = {("crews", crew) for crew in crews_of(component) & scarce}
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
