"""Switching reserves in, as docs/behaviour.md lays it down."""

from cbmlab.exact.chain import jobs
from cbmlab.exact.chain.moment import Moment
from cbmlab.exact.chain.plant import Node
from cbmlab.exact.chain.states import WORKING
from cbmlab.exact.chain.teams import Member, Team

Thing = int | Node


def switch_over(now: Moment, *, may_fail: bool = True) -> None:
    """Keep the members that each standby block needs running. Once a train starts, inner blocks go first again."""
    blamed, teams = now.last_loss, list(zip(now.plant.teams, now.plant.units_of_teams, strict=True))
    while not all(_settle(now, team, may_fail) for team, units in teams if team.stands_by and units & now.changed):
        pass
    now.last_loss = blamed


def _settle(now: Moment, team: Team[Thing], may_fail: bool) -> bool:
    vacant = team.needed - sum(_runs(now, member) for member in team.members)
    for position, member in enumerate(team.members):
        if _in_reserve(now, member) and not _is_out(now, member):
            if vacant > 0:
                _start(now, member, may_fail)
                if member.gate:
                    return False
                vacant -= _runs(now, member)
            elif member.preferred and (later := [each for each in team.members[position:] if _runs(now, each)]):
                _hold_back(now, member, False)
                _hold_back(now, later[-1], True)
    # A member that is out will join the reserve, unless it comes back to a vacancy.
    for member in team.members:
        if _is_out(now, member):
            _hold_back(now, member, vacant <= 0)
        if member.gate:
            now.rested[member.gate] = not _runs(now, member)
    return True


def _start(now: Moment, member: Member[Thing], may_fail: bool) -> None:
    _hold_back(now, member, False)
    now.rested[member.gate] = False
    for number, chance in member.own.items() if may_fail else ():
        if chance and _starts(now, number) and now.happens(chance):
            jobs.fail(now, number, now.plant.kinds[number].ways[None])


def _starts(now: Moment, number: int) -> bool:
    unit, kind = now.units[number], now.plant.kinds[number]
    if unit.reserve or kind.is_out(unit) or unit.step == WORKING:
        return False
    return not any(now.rests(train) for train in now.plant.trains if number in train.own)


def _hold_back(now: Moment, member: Member[Thing], in_reserve: bool) -> None:
    if not isinstance(member.thing, int):
        now.set_gate(member.gate, is_open=not in_reserve)
    elif now.units[member.thing].reserve != in_reserve:
        now.change(member.thing, reserve=in_reserve)


def _in_reserve(now: Moment, member: Member[Thing]) -> bool:
    return now.units[member.thing].reserve if isinstance(member.thing, int) else not now.is_open(member.gate)


def _is_out(now: Moment, member: Member[Thing]) -> bool:
    if isinstance(member.thing, int):
        return now.plant.kinds[member.thing].is_out(now.units[member.thing])
    return not now.gives(member.thing)


def _runs(now: Moment, member: Member[Thing]) -> bool:
    return not (_in_reserve(now, member) or _is_out(now, member))
