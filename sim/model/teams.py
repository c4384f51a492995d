"""Blocks whose members affect each other: they stand by for one another, or share a load."""

from collections.abc import Mapping
from typing import NamedTuple

from sim.model.layout import Copy, Group, name_of


class Member(NamedTuple):
    """One member of a team."""

    thing: Copy | Group
    own: tuple[Copy, ...]  # the units that stand nowhere outside it, and so start, rest and bear load with it
    preferred: bool


class Team(NamedTuple):
    """A standby block, or one that shares a load."""

    group: Group
    members: tuple[Member, ...]
    height: int  # more than that of any team within it

    @property
    def needed(self) -> int:
        """How many members run when all is well."""
        return (self.group.block.k or 1) if self.group.block.standby else len(self.members)


def teams_in(layout: Group) -> list[Team]:
    """Return the teams of a structure, in the order written."""
    groups = dict.fromkeys(group for group in layout.groups() if group.block.standby or group.block.load_exponent)
    if not groups:
        return []
    trains = {member for group in groups for member in group.members if isinstance(member, Group)}
    own: dict[Copy | Group, list[Copy]] = {train: [] for train in trains}
    for thing, holders in layout.holders(trains.__contains__).items() if trains else ():
        if isinstance(thing, Copy):
            for train in holders:
                own[train].append(thing)
    heights = layout.fold(lambda _: 0, lambda group, inner: max(inner) + (group in groups))

    def member(thing: Copy | Group, group: Group) -> Member:
        units = (thing,) if isinstance(thing, Copy) else tuple(own[thing])
        return Member(thing, units, name_of(thing) in group.block.preferred)

    return [Team(group, tuple(member(each, group) for each in group.members), heights[group]) for group in groups]


def on_standby(teams: list[Team]) -> set[str]:
    """Return the components that have a copy which can wait in reserve."""
    members = (member for team in teams if team.group.block.standby for member in team.members)
    return {copy.component for member in members for copy in member.own}


def highest_paces(teams: list[Team]) -> Mapping[str, float]:
    """Return how fast a copy can age at most, for each component that shares a load."""
    paces: dict[Copy, float] = {}
    for team in (team for team in teams if team.group.block.load_exponent):
        for copy in (copy for member in team.members for copy in member.own):
            paces[copy] = paces.get(copy, 1.0) * team.needed**team.group.block.load_exponent
    return {copy.component: pace for copy, pace in sorted(paces.items(), key=lambda entry: entry[1])}
