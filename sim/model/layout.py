"""A structure with every copy written out, for the engines and the exact methods to walk."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from analytic.rounding import TOLERANCE
from sim.model.spec import reject, require_known
from sim.model.structure import Block

MAX_UNITS = 100_000
MAX_DEPTH = 20

# Capacities are sums of doubles, so one that equals the demand on paper may fall short by rounding.
DEMAND_TOLERANCE = TOLERANCE

_PLACE = "system.structure"


@dataclass(frozen=True)
class Copy:
    """One physical unit: the copy `number`, from 0, of a component."""

    component: str
    number: int


@dataclass(frozen=True)
class Group:
    """One copy of a block. In a network, member i is the block's link i."""

    block: Block
    members: "tuple[Copy | Group, ...]"

    def copies(self) -> Iterator[Copy]:
        """Yield every unit below."""
        for member in self.members:
            yield from [member] if isinstance(member, Copy) else member.copies()

    def groups(self) -> "Iterator[Group]":
        """Yield this group and every group below."""
        yield self
        for member in self.members:
            if isinstance(member, Group):
                yield from member.groups()


def lay_out(structure: str | Block, counts: Mapping[str, int]) -> Group:
    """Deal out the copies of each component among the places where the structure names it."""
    top = Block(parallel=(structure,)) if isinstance(structure, str) or structure.count > 1 else structure
    places: Counter[str] = Counter()
    _count_places(top, 1, 1, counts, places)
    for name, count in counts.items():
        if not places[name]:
            reject(_PLACE, f'leaves out the component "{name}"; add it, or remove the component.')
        if count % places[name]:
            reject(
                f"components.{name}.count",
                f"is {count}, but the structure has {places[name]} places for it; make it a multiple of that.",
            )
    return _Dealer({name: count // places[name] for name, count in counts.items()}).group(top)


def _count_places(block: Block, copies: int, depth: int, known: Mapping[str, int], places: Counter[str]) -> None:
    if depth > MAX_DEPTH:
        reject(_PLACE, f"is nested more than {MAX_DEPTH} blocks deep, which is the limit; flatten it.")
    for member in block.members:
        if isinstance(member, str):
            require_known(_PLACE, member, known, "component")
            places[member] += copies
        else:
            _count_places(member, copies * member.count, depth + 1, known, places)


class _Dealer:
    def __init__(self, shares: Mapping[str, int]) -> None:
        self.shares = shares
        self.dealt: Counter[str] = Counter()

    def group(self, block: Block) -> Group:
        hands = [self.hand(member) for member in block.members]
        if block.network is not None:
            links = zip(block.members, hands, strict=True)
            hands = [[Group(Block(parallel=(link,)), tuple(hand))] if len(hand) > 1 else hand for link, hand in links]
        members = tuple(member for hand in hands for member in hand)
        if block.k is not None and block.k > len(members):
            reject(_PLACE, f"has k = {block.k} in a {block.kind} block of {len(members)} members; lower k.")
        return Group(block, members)

    def hand(self, member: str | Block) -> list[Copy | Group]:
        if isinstance(member, Block):
            return [self.group(member) for _ in range(member.count)]
        first = self.dealt[member]
        self.dealt[member] += self.shares[member]
        return [Copy(member, number) for number in range(first, self.dealt[member])]
