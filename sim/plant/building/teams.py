"""The records of standby blocks, and of blocks that share a load."""

import math

from sim.core.setup import Setup
from sim.core.streams import Stream
from sim.model import teams
from sim.model.layout import Copy, Group
from sim.model.system import Model
from sim.plant import state
from sim.plant.state import Member, Node, Team, Unit


class TeamBuilder:
    """Ties the members of such blocks together."""

    def __init__(self, model: Model, units: dict[Copy, Unit], setup: Setup) -> None:
        self._model, self._units, self._setup = model, units, setup
        self._plans = {team.group: team for team in model.teams}
        self._built: list[Team] = []

    @property
    def built(self) -> list[Team]:
        """The teams built so far, outer ones first."""
        return sorted(self._built, key=lambda team: -team.height)

    def enrol(self, group: Group, nodes: list[Node]) -> list[Node]:
        """Return the nodes that a block joins, given those of its members. A reserve's has no capacity."""
        plan, block = self._plans.get(group), group.block
        if plan is None:
            return nodes
        first = next((member.thing for member in plan.members if isinstance(member.thing, Copy)), None)
        switch = self._setup.stream(first.component, first.number, "switch") if first and block.standby else None
        team = Team(
            members=[],
            needed=plan.needed,
            stands_by=block.standby is not None,
            load_exponent=block.load_exponent,
            sets_paces=bool(block.load_exponent) or any(isinstance(member, Group) for member in group.members),
            height=plan.height,
        )
        self._built.append(team)
        for position, (each, node) in enumerate(zip(plan.members, nodes, strict=True)):
            is_single = team.stands_by and isinstance(each.thing, Copy)
            member = Member(
                node=node,
                unit=self._units[each.own[0]] if is_single else None,
                units=[self._units[copy] for copy in each.own],
                chances=[self._model.start_failure_chance(block, copy.component) for copy in each.own],
                luck=[0.0] * len(each.own) if self._setup.run.tuning else [],
                stream=switch if switch and is_single else self._own_stream(plan, each),
                preferred=each.preferred,
                in_reserve=position >= plan.needed,
            )
            team.members.append(member)
            self._attach(team, member)
        return [member.gate.parent if member.gate and member.gate.parent else member.node for member in team.members]

    def _own_stream(self, plan: teams.Team, member: teams.Member) -> Stream:
        first = next(iter(member.own), Copy("", 0))
        return self._setup.stream(first.component, first.number, "start", plan.height)

    @staticmethod
    def _attach(team: Team, member: Member) -> None:
        node = member.node
        for unit in member.units if team.sets_paces else ():
            unit.memberships = [*unit.memberships, member]
        if member.unit is not None:
            member.unit.team, member.unit.in_reserve = team, member.in_reserve
            node.capacity *= not member.in_reserve
            return
        node.team, node.is_watched = team, True
        if team.stands_by:
            opening = 0.0 if member.in_reserve else math.inf
            member.gate = beside(node, state.SERIES, opening)


def beside(node: Node, kind: int, capacity: float) -> Node:
    """Return a new leaf that stands in series or in parallel with a node, and is never blamed. Its parent is both."""
    leaf = Node(kind=state.LEAF, capacity=capacity, inputs=[], members=[], position=1)
    both = min(node.capacity, capacity) if kind == state.SERIES else node.capacity + capacity
    inputs = [node.capacity, capacity]
    node.parent = leaf.parent = Node(kind=kind, capacity=both, full=both, inputs=inputs, members=[node])
    node.position = 0
    return leaf
