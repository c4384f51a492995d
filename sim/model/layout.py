"""A structure with every copy written out, for the engines and the exact methods to walk.

A thing that stands in several places is a member of several groups, so a layout need not be a tree. Walk it with
`things` or `fold`, which visit each thing once.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TypeVar

from analytic.rounding import TOLERANCE
from sim.model.spec import FrozenDict, reject, require_known
from sim.model.structure import Block

Value = TypeVar("Value")

MAX_UNITS = 100_000
MAX_DEPTH = 20
MAX_DEPTH_BY_NAMES = 60

# Capacities are sums of doubles, so one that equals the demand on paper may fall short by rounding.
DEMAND_TOLERANCE = TOLERANCE

_PLACE = "system.structure"


@dataclass(frozen=True)
class Copy:
    """One physical unit: the copy `number`, from 0, of a component."""

    component: str
    number: int


@dataclass(frozen=True, eq=False)
class Group:
    """One copy of a block, with its name if it has one. In a network, member i is the block's link i."""

    block: Block
    members: "tuple[Copy | Group, ...]" = field(repr=False)
    name: str = ""

    def things(self, members_first: bool = False) -> "list[Copy | Group]":
        """Return this group and all below it, each once, in the order written."""
        found: list[Copy | Group] = []
        seen: set[Copy | Group] = set()

        def visit(thing: Copy | Group) -> None:
            seen.add(thing)
            found.extend([] if members_first else [thing])
            for member in thing.members if isinstance(thing, Group) else ():
                if member not in seen:
                    visit(member)
            found.extend([thing] if members_first else [])

        visit(self)
        return found

    def copies(self) -> Iterator[Copy]:
        """Yield every unit below."""
        return iter(self._copies)

    def groups(self) -> "Iterator[Group]":
        """Yield this group and every group below."""
        return iter(self._groups)

    def fold(
        self, of_copy: Callable[[Copy], Value], of_group: "Callable[[Group, list[Value]], Value]"
    ) -> "dict[Copy | Group, Value]":
        """Return a value for each thing, that of a group being made from those of its members."""
        values: dict[Copy | Group, Value] = {}
        for thing in self.things(members_first=True):
            if isinstance(thing, Copy):
                values[thing] = of_copy(thing)
            else:
                values[thing] = of_group(thing, [values[member] for member in thing.members])
        return values

    @cached_property
    def shared(self) -> "dict[Copy | Group, int]":
        """The things that stand in several places, with the number of places."""
        places = Counter(member for group in self.groups() for member in group.members)
        return {thing: count for thing, count in places.items() if count > 1}

    def holders(self, counts: "Callable[[Group], object]") -> "dict[Copy | Group, tuple[Group, ...]]":
        """Return, for each thing, those groups that `counts` which lie around all its places, the outermost first."""
        around: dict[Copy | Group, tuple[Group, ...]] = {self: ()}
        for group in reversed(self.things(members_first=True)):
            if isinstance(group, Group):
                here = (*around[group], group) if counts(group) else around[group]
                for member in group.members:
                    around[member] = tuple(each for each in around.get(member, here) if each in here)
        return around

    @cached_property
    def _copies(self) -> list[Copy]:
        return [thing for thing in self.things() if isinstance(thing, Copy)]

    @cached_property
    def _groups(self) -> "list[Group]":
        return [thing for thing in self.things() if isinstance(thing, Group)]


def name_of(thing: Copy | Group) -> str:
    """Return the name of a unit's component, or of a block."""
    return thing.component if isinstance(thing, Copy) else thing.name


def lay_out(structure: str | Block, counts: Mapping[str, int], blocks: Mapping[str, Block] | None = None) -> Group:
    """Deal out the copies of each name among its places. A name with one copy is the same thing in all of them."""
    return _laid_out(structure, FrozenDict(counts), FrozenDict(blocks or {}))


@lru_cache(maxsize=8)  # a search builds hundreds of models that differ in nothing of this
def _laid_out(structure: str | Block, counts: FrozenDict[int], blocks: FrozenDict[Block]) -> Group:
    top = Block(parallel=(structure,)) if isinstance(structure, str) or structure.count > 1 else structure
    for name in (name for name in blocks if name in counts):
        reject(f"blocks.{name}", "has the name of a component; rename one of them.")
    census = _Census({**counts, **{name: block.count for name, block in blocks.items()}}, blocks)
    census.visit(top, 1, 1, _PLACE, 1)
    for name, count in census.counts.items():
        kind, places = "block" if name in blocks else "component", census.places[name]
        if not places:
            reject(_PLACE, f'leaves out the {kind} "{name}"; add it, or remove the {kind}.')
        if count > 1 and count % places:
            remedy = "make it a multiple of that, or, to have the same copies in each, put them in a named block"
            reject(f"{kind}s.{name}.count", f"is {count}, but the structure has {places} places for it; {remedy}.")
    layout = _Dealer(census).group(top, _PLACE)
    _check_standby(layout)
    return layout


def _check_standby(layout: Group) -> None:
    for group in (group for group in layout.groups() if group.block.standby):
        place = f"blocks.{group.name}" if group.name else _PLACE
        for member in group.members:
            if member in layout.shared:
                reject(
                    place,
                    f'has "{name_of(member)}" in standby and in another place too, but it cannot both wait and run. '
                    "Raise its count, or name the standby block and put that name in each place.",
                )
            if isinstance(member, Group) and group.block.switch_failure_chance:
                reject(
                    place,
                    "has a switch_failure_chance and a whole train in standby, so it is not clear which unit would "
                    "fail. Give that component a start_failure_chance instead.",
                )


class _Census:
    """Counts the places of each name. The members of a named block count once for each of its copies."""

    def __init__(self, counts: Mapping[str, int], blocks: Mapping[str, Block]) -> None:
        self.counts, self.blocks = counts, blocks
        self.places: Counter[str] = Counter()
        self._heights: dict[str, int] = {}
        self._open: list[str] = []

    def visit(self, block: Block, copies: int, nesting: int, place: str, depth: int) -> int:
        """Count the places in some copies of a block, and return how many blocks deep it goes."""
        if nesting > MAX_DEPTH:
            reject(place, f"is nested more than {MAX_DEPTH} blocks deep, which is the limit; flatten it.")
        self._check_depth(place, depth)
        height = 0
        for member in block.members:
            if isinstance(member, Block):
                height = max(height, self.visit(member, copies * member.count, nesting + 1, place, depth + 1))
                continue
            require_known(place, member, self.counts, "component or block" if self.blocks else "component")
            self.places[member] += copies
            if member in self.blocks:
                height = max(height, self._named(member, depth + 1))
        self._check_depth(place, depth + height)
        if block.count > 1 and not self._has_own(block):
            first = next(block.names())
            reject(
                f"{'blocks' if first in self.blocks else 'components'}.{first}.count",
                f"is 1, but it stands in a block with count = {block.count}, whose copies would then all be the same "
                "units; make it a multiple of that.",
            )
        return height + 1

    def _named(self, name: str, depth: int) -> int:
        if name in self._open:
            circle = " > ".join([*self._open[self._open.index(name) :], name])
            reject(f"blocks.{name}", f"contains itself ({circle}); break the circle.")
        if name not in self._heights:
            self._open.append(name)
            self._heights[name] = self.visit(self.blocks[name], self.counts[name], 1, f"blocks.{name}", depth)
            self._open.pop()
        return self._heights[name]

    def _has_own(self, block: Block) -> bool:
        return any(self.counts[name] > 1 for name in block.names())

    @staticmethod
    def _check_depth(place: str, depth: int) -> None:
        if depth > MAX_DEPTH_BY_NAMES:
            reject(place, f"lies in a chain of more than {MAX_DEPTH_BY_NAMES} blocks, which is the limit; flatten it.")


class _Dealer:
    def __init__(self, census: _Census) -> None:
        self.census = census
        self.dealt: Counter[str] = Counter()
        self.single: dict[str, Copy | Group] = {}

    def group(self, block: Block, place: str, name: str = "") -> Group:
        hands = [self.hand(member, place) for member in block.members]
        if block.network is not None:
            links = zip(block.members, hands, strict=True)
            hands = [[Group(Block(parallel=(link,)), tuple(hand))] if len(hand) > 1 else hand for link, hand in links]
        members = tuple(member for hand in hands for member in hand)
        if block.k is not None and block.k > len(members):
            reject(place, f"has k = {block.k} in a {block.kind} block of {len(members)} members; lower k.")
        if block.network is None and len(set(members)) < len(members):
            twice = name_of(Counter(members).most_common(1)[0][0])
            reject(place, f'has "{twice}" twice in one {block.kind} block, but there is only one; raise its count.')
        return Group(block, members, name)

    def hand(self, member: str | Block, place: str) -> list[Copy | Group]:
        if isinstance(member, Block):
            return [self.group(member, place) for _ in range(member.count)]
        count = self.census.counts[member]
        if count == 1:
            if member not in self.single:
                self.single[member] = self.copy(member, 0)
            return [self.single[member]]
        first = self.dealt[member]
        self.dealt[member] += count // self.census.places[member]
        return [self.copy(member, number) for number in range(first, self.dealt[member])]

    def copy(self, name: str, number: int) -> Copy | Group:
        block = self.census.blocks.get(name)
        return Copy(name, number) if block is None else self.group(block, f"blocks.{name}", name)
