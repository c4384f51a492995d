"""The law of each block's capacity: by generating functions where its members are independent, and else by logic."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from analytic import ugf
from analytic.conditioning import mixture
from analytic.logic.capacities import CapacityLogic
from analytic.ugf import UGF
from sim.model.layout import Copy, Group
from sim.model.logic import compose_logic
from sim.model.structure import Block

Thing = Copy | Group

MOST_CASES = 32  # joint levels of the shared things, up to which each is composed on its own


def compose(block: Block, members: list[UGF]) -> UGF:
    """Return the law of a block's capacity, if its members are independent. Reserves are left out, as when new."""
    if block.network is not None:
        links = zip(block.network, members, strict=True)
        arcs = [ugf.Arc(link.from_, link.to, law, link.two_way) for link, law in links]
        law = ugf.max_flow(arcs, block.source, block.sink)
    elif block.kind == "k_of_n":
        law = ugf.k_of_n(members, block.k or 1)
    elif block.kind == "series":
        law = ugf.series(members)
    else:
        law = ugf.parallel(members[: block.k or 1] if block.standby else members)
    rating = block.capacity
    return law if rating is None else law.map(lambda levels: np.where(levels > 0, rating, 0.0))


def independent_laws(
    things: Iterable[Thing], law_of: Callable[[Copy], UGF], earlier: Mapping[Thing, UGF] | None = None
) -> dict[Thing, UGF]:
    """Compose things, listed members first, as if nothing were shared. That also holds for capacities that are fixed.

    Copies of a block whose members have the same laws are composed once.
    """
    laws = dict(earlier or {})
    known: dict[tuple[object, ...], UGF] = {}
    for thing in things:
        if isinstance(thing, Copy):
            laws[thing] = law_of(thing)
            continue
        members = [laws[member] for member in thing.members]
        key = (id(thing.block), *members)
        if key not in known:
            known[key] = compose(thing.block, members)
        laws[thing] = known[key]
    return laws


class Structure:
    """Gives the laws of a layout and its named blocks.

    A few shared things are held at each of their levels in turn, which suits wide blocks. More go to a decision
    diagram, in which whatever holds nothing shared is one unit.
    """

    def __init__(self, layout: Group) -> None:
        self._layout = layout
        self._plain: dict[Thing, None] = {}
        self._bound: list[Group] = []
        self._stretches: list[list[Thing]] = [[]]  # each but the last ends with a shared thing
        for thing in layout.things(members_first=True):
            self._stretches[-1].append(thing)
            self._stretches += [[]] * (thing in layout.shared)
            if isinstance(thing, Copy) or all(map(self._is_private, thing.members)):
                self._plain[thing] = None
            else:
                self._bound.append(thing)
        self._wanted = [group for group in layout.groups() if group.name or group is layout]
        self._outputs = [group for group in self._wanted if group not in self._plain]
        self._inputs = {group: self._inputs_of(group) for group in self._bound}
        self._joint: dict[tuple[bytes, ...], Callable[[Sequence[UGF]], list[UGF]]] = {}
        self.needs_diagram = 2 ** len(layout.shared) > MOST_CASES
        self.nodes = 0  # of the decision diagram

    @property
    def method(self) -> str:
        """How the laws are composed, in words."""
        by_cases = ", case by case of what is shared" * bool(self._layout.shared)
        return "decision diagram" if self.needs_diagram else f"universal generating function{by_cases}"

    def laws(self, law_of: Callable[[Copy], UGF]) -> dict[Thing, UGF]:
        """Return the law of the layout and of each named block, among others."""
        if not self.needs_diagram and (laws := self._by_cases(law_of, {}, 0, 1)):
            return laws
        self.needs_diagram = True
        return self._by_diagram(law_of)

    def _by_cases(
        self, law_of: Callable[[Copy], UGF], earlier: Mapping[Thing, UGF], stretch: int, cases: int
    ) -> dict[Thing, UGF]:
        """Compose from one stretch on, with the shared things before it held. Too many cases give nothing."""
        laws = independent_laws(self._stretches[stretch], law_of, earlier)
        if stretch == len(self._stretches) - 1:
            return laws
        shared = self._stretches[stretch][-1]
        cases, given = cases * len(laws[shared].levels), []
        for level in laws[shared].levels.tolist():
            held = laws | {shared: UGF.of({level: 1.0})}
            if cases > MOST_CASES or not (found := self._by_cases(law_of, held, stretch + 1, cases)):
                return {}
            given.append(found)
        later = (group for group in self._wanted if group not in laws)
        return laws | {group: mixture(laws[shared], [found[group] for found in given]) for group in later}

    def _by_diagram(self, law_of: Callable[[Copy], UGF]) -> dict[Thing, UGF]:
        laws = independent_laws(self._plain, law_of)
        units: dict[tuple[Thing, ...], UGF] = {}
        for group, inputs in self._inputs.items():
            join = ugf.series if group.block.series else ugf.parallel
            units |= {each: join([laws[thing] for thing in each]) for each in inputs if each[0] in self._plain}
        levels = tuple(law.levels.tobytes() for law in units.values())
        if levels not in self._joint:  # a level drops out of a law at times when it has no chance
            self._joint = {levels: self._joint_laws(units)} | dict(list(self._joint.items())[:8])
        return laws | dict(zip(self._outputs, self._joint[levels](list(units.values())), strict=True))

    def _is_private(self, member: Thing) -> bool:
        return member in self._plain and member not in self._layout.shared

    def _inputs_of(self, group: Group) -> list[tuple[Thing, ...]]:
        """Return the members, with those that can be composed beforehand as one."""
        apart = group.block.kind not in ("series", "parallel")
        together = {member: None for member in group.members if self._is_private(member) and not apart}
        return [(member,) for member in group.members if member not in together] + [tuple(together)] * bool(together)

    def _joint_laws(self, units: dict[tuple[Thing, ...], UGF]) -> Callable[[Sequence[UGF]], list[UGF]]:
        from analytic.logic.laws import JointLaws

        logic = CapacityLogic()
        capacities = {things: logic.unit(law.levels.tolist()) for things, law in units.items()}
        for group, inputs in self._inputs.items():
            capacities[group,] = compose_logic(logic, group.block, [capacities[each] for each in inputs])
        joint = JointLaws(logic, [capacities[group,] for group in self._outputs])
        self.nodes = joint.diagram.size
        return joint.laws
