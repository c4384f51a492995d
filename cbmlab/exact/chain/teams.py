"""Standby blocks and shared loads in the chain."""

from collections.abc import Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from sim.model.layout import Copy, Group
from sim.model.system import Model

Thing = TypeVar("Thing")


class Member(NamedTuple, Generic[Thing]):
    """One member of a team."""

    thing: Thing  # a unit's number or a block
    own: dict[int, float]  # its own units, each with the chance that it fails to start
    gate: int  # for a train, where its gate stands in the list of capacities, after the units; else 0
    preferred: bool


class Team(NamedTuple, Generic[Thing]):
    """A standby block, or one that shares a load."""

    members: list[Member[Thing]]
    needed: int
    stands_by: bool
    load_exponent: float


def gates_of(model: Model) -> dict[Copy | Group, int]:
    """Number the gate of each train. Its capacity is 1, or 0 while the train is in reserve."""
    members = (member for team in model.teams if team.group.block.standby for member in team.group.members)
    return {train: gate for gate, train in enumerate((m for m in members if isinstance(m, Group)), model.unit_count)}


def teams_of(model: Model, things: Mapping[Copy | Group, Thing], copies: Sequence[Copy]) -> list[Team[Thing]]:
    """Return the teams, inner ones first, given what stands for each thing and the copies in their order."""
    gates, numbers = gates_of(model), {copy: number for number, copy in enumerate(copies)}
    teams = []
    for team in sorted(model.teams, key=lambda team: team.height):
        block, members = team.group.block, []
        for thing, own, preferred in team.members:
            chances = {numbers[copy]: model.start_failure_chance(block, copy.component) for copy in own}
            members.append(Member(things[thing], chances, gates.get(thing, 0), preferred))
        teams.append(Team(members, team.needed, block.standby is not None, block.load_exponent))
    return teams
