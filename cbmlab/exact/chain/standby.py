"""Switching reserves in, as docs/behaviour.md lays it down."""

from cbmlab.exact.chain import jobs
from cbmlab.exact.chain.moment import Moment
from cbmlab.exact.chain.plant import Node
from cbmlab.exact.chain.states import WORKING
from cbmlab.exact.chain.teams import Member, Team

Thing = int | Node


def switch_over(now: Moment, *, may_fail: bool = True) -> None:
    """Keep the members that each standby block needs running. Once a train starts, inner blocks go first again."""
    blamed = now.last_loss
    while not all(_settle(now, team, may_fail) for team in now.plant.teams if team.stands_by):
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
            now.resting = now.resting - {member.gate} if _runs(now, member) else now.resting | {member.gate}
    return True


def _start(now: Moment, member: Member[Thing], may_fail: bool) -> None:
    _hold_back(now, member, False)
    now.resting -= {member.gate}
    resting = now.plant.units_behind(now.resting)
    for number, chance in member.own.items() if may_fail else ():
        unit, kind = now.units[number], now.plant.kinds[number]
        starts = not (number in resting or unit.reserve or kind.is_out(unit) or unit.step == WORKING)
        if starts and now.happens(chance):
            jobs.fail(now, number, kind.ways[None])


def _hold_back(now: Moment, member: Member[Thing], in_reserve: bool) -> None:
    if not isinstance(member.thing, int):
        now.capacities[member.gate] = float(not in_reserve)
    elif now.units[member.thing].reserve != in_reserve:
        now.change(member.thing, reserve=in_reserve)


def _in_reserve(now: Moment, member: Member[Thing]) -> bool:
    return now.units[member.thing].reserve if isinstance(member.thing, int) else not now.capacities[member.gate]


def _is_out(now: Moment, member: Member[Thing]) -> bool:
    if isinstance(member.thing, int):
        return now.plant.kinds[member.thing].is_out(now.units[member.thing])
    return not now.plant.capacity(member.thing, now.capacities)


def _runs(now: Moment, member: Member[Thing]) -> bool:
    return not (_in_reserve(now, member) or _is_out(now, member))
