"""How components combine into a system, and what is asked of it."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sim.model.laws import ONE_OR_LIST
from sim.model.reach import reachable
from sim.model.spec import (
    Chance,
    Count,
    Flag,
    Name,
    NonNegative,
    Positive,
    Spec,
    reject,
    require_known,
    require_ordinary,
    show,
)

BlockKind = Literal["series", "parallel", "k_of_n", "standby", "network"]
BLOCK_KINDS: tuple[BlockKind, ...] = ("series", "parallel", "k_of_n", "standby", "network")
MAX_LOAD_EXPONENT = 20


def _read_member(value: Any) -> Any:
    if isinstance(value, str | Block):
        return value
    if not isinstance(value, Mapping):
        reject("", f"is {show(value)}; it must be a name or a table such as {{ series = [...] }}.")
    return Block.model_validate(value)


Member = Annotated["str | Block", BeforeValidator(_read_member)]
Members = Annotated[tuple[Member, ...], Field(min_length=1)]


class Link(Spec):
    """A pipe of a network, with the capacity of what it runs through."""

    from_: Name = Field(alias="from")
    """The junction where it starts."""
    to: Name
    """The junction where it ends."""
    through: Member
    """A component or a block."""
    two_way: Flag = False
    """Whether flow may also run backwards."""


class Block(Spec):
    """Components and blocks combined in one way.

    The name of a component or block stands for all its copies. Where it stands in several places, or inside a block
    with a `count`, the copies are dealt out equally; a single copy is one and the same thing in every place.
    """

    series: Members | None = None
    """The capacity is the least of the members'."""
    parallel: Members | None = None
    """The capacities add up."""
    k_of_n: Members | None = None
    """The capacities add up, while at least `k` members work."""
    standby: Members | None = None
    """`k` of these units or whole trains run, and the rest wait in reserve. The running capacities add up."""
    network: Annotated[tuple[Link, ...], Field(min_length=1)] | None = None
    """The capacity is the greatest flow from `source` to `sink`."""
    k: Count | None = None
    """How many members must work (k_of_n) or are kept running (standby; 1 by default)."""
    switch_failure_chance: Chance = 0.0
    """The chance that a reserve fails on being switched in, and needs corrective work. For single units only."""
    preferred: Annotated[tuple[Name, ...], ONE_OR_LIST] = ()
    """The members at the head of a standby block that take over again once they are restored."""
    load_exponent: Annotated[NonNegative, Field(le=MAX_LOAD_EXPONENT)] = 0.0
    """A working member ages at the pace (members / working members) to this power; in standby, of the `k` that run."""
    source: Name | None = None
    """The junction where a network's flow enters."""
    sink: Name | None = None
    """The junction where a network's flow leaves."""
    count: Count = 1
    """The number of copies of this block: in the list that holds it or, if it is named, in all."""
    capacity: Positive | None = None
    """What the block delivers while it works, that is, while its members would give it any capacity."""
    machine: Flag = False
    """Whether the block is one machine, whose units are neighbours, share a set-up and stop with it."""
    setup_cost: NonNegative = 0.0
    """Paid once for each visit to this machine, however many jobs are done."""

    @property
    def kind(self) -> BlockKind:
        """The way in which the members combine."""
        return next(kind for kind in BLOCK_KINDS if getattr(self, kind) is not None)

    @property
    def members(self) -> "tuple[str | Block, ...]":
        """What the block combines; for a network, what each link runs through."""
        if self.network is not None:
            return tuple(link.through for link in self.network)
        return self.series or self.parallel or self.k_of_n or self.standby or ()

    def names(self) -> Iterator[str]:
        """Yield the names that stand in the block, or in any block written inside it."""
        for member in self.members:
            yield from [member] if isinstance(member, str) else member.names()

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one_of(*BLOCK_KINDS)
        if self.kind == "k_of_n" and self.k is None:
            reject("k", "is missing; say how many members must work.")
        if self.kind not in ("k_of_n", "standby") and self.k is not None:
            reject("k", f"does nothing in a {self.kind} block; remove it, or use k_of_n.")
        self._check_team()
        if self.setup_cost and not self.machine:
            reject("setup_cost", "belongs to a machine; add machine = true.")
        if self.network is not None:
            self._check_network(self.network)
        elif self.given("source", "sink"):
            reject(self.given("source", "sink")[0], f"does nothing in a {self.kind} block; remove it.")
        return self

    def _check_team(self) -> None:
        for key in ("switch_failure_chance", "preferred"):
            if self.kind != "standby" and getattr(self, key):
                reject(key, f"does nothing in a {self.kind} block; remove it.")
        if self.load_exponent and self.kind in ("series", "network"):
            reject("load_exponent", f"is for members side by side, not for a {self.kind} block; remove it.")
        if self.load_exponent and self.kind == "standby" and (self.k or 1) == 1:
            reject("load_exponent", "does nothing where only one member runs; remove it, or raise k.")
        for name in self.preferred:
            require_known("preferred", name, [each for each in self.members if isinstance(each, str)], "member")
            if name not in self.members[: len(set(self.preferred))]:
                reject("preferred", f'names "{name}", but the members listed first are those that run; move it up.')
            if self.members.count(name) > 1:
                reject("preferred", f'names "{name}", which is listed twice; list it once, for all its copies.')

    def _check_network(self, links: tuple[Link, ...]) -> None:
        if self.source is None or self.sink is None or self.source == self.sink:
            reject("", "needs a source and a sink: the two junctions where flow enters and leaves.")
        onward: dict[str, list[str]] = {}
        for link in links:
            onward.setdefault(link.from_, []).append(link.to)
            if link.two_way:
                onward.setdefault(link.to, []).append(link.from_)
        reached = reachable(self.source, onward)
        if self.sink not in reached:
            reject("sink", f'is "{self.sink}", which no path from "{self.source}" reaches; check the links.')
        for index, link in enumerate(links):
            if link.from_ not in reached:
                reject(f"network[{index}].from", f'is "{link.from_}", which no flow reaches; check the name.')


class DemandProfile(Spec):
    """A demand that steps through a list of values and then starts over."""

    profile: Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    """The values, in order. A file may give { file = "load.csv", column = "load" }."""
    step: Positive = 1.0
    """How long each value holds."""
    scale: Positive = 1.0
    """A factor on every value."""

    @property
    def levels(self) -> list[float]:
        """The scaled values, to 12 digits so that rounding cannot lift one above an equal capacity."""
        return [float(f"{value * self.scale:.12g}") for value in self.profile]


def _read_demand(value: Any) -> Any:
    if isinstance(value, Mapping | DemandProfile):
        return DemandProfile.model_validate(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < float("inf"):
        reject("", f"is {show(value)}; it must be a number, zero or more, or a table with a profile.")
    require_ordinary("", value)
    return value


class System(Spec):
    """The whole: up while its capacity meets the demand or, without a demand, while it has any."""

    structure: Member | None = None
    """How the components combine. The copies of a lone component are in parallel by default."""
    demand: Annotated[float | DemandProfile, BeforeValidator(_read_demand)] | None = None
    """The capacity that is needed."""
    downtime_cost_rate: NonNegative = 0.0
    """The cost of the system being down for unit time."""
    lost_production_cost: NonNegative = 0.0
    """The cost, for unit time, of each unit of capacity short of the demand or else of full capacity."""
    setup_cost: NonNegative = 0.0
    """Paid once for each visit to the units that belong to no machine."""
