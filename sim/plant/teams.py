"""Members of a block that affect each other: reserves switch in, and survivors take up the load.

Both come down to the pace at which a unit ages. A single unit in reserve withholds its own capacity; a train, which
is a block in reserve, stands behind a gate.
"""

import math

from sim.core.ledger import word
from sim.core.records import inlined, rare, rule
from sim.core.streams import uniform
from sim.plant.failures import fail
from sim.plant.jobs import carry_on
from sim.plant.running_time import catch_up
from sim.plant.state import WORKING, Member, Plant, Team, Unit
from sim.plant.structure import set_capacity, unsettle
from sim.plant.units import is_out, note_event, refresh

_SWITCHED_IN = word("switched in")
_SWITCHED_OUT = word("switched out")


@inlined
def settle_teams(plant: Plant, is_live: bool) -> None:
    """Settle every team that has changed, inner ones first. Before time zero nothing is live, so no start fails."""
    blamed = plant.last_loss
    while plant.unsettled_teams is not None:
        team = plant.unsettled_teams
        plant.unsettled_teams = team.next_unsettled
        is_done = not team.stands_by or _switch_over(plant, team, is_live)
        if is_done and team.sets_paces:
            _set_paces(plant, team)
        team.unsettled = False
        if not is_done:
            unsettle(plant, team)
    plant.last_loss = blamed


@inlined
def _is_out(member: Member) -> bool:
    unit = member.unit
    return member.node.capacity == 0.0 if unit is None else is_out(unit)


@inlined
def _runs(member: Member) -> bool:
    return not member.in_reserve and not _is_out(member)


@inlined
def _switch_over(plant: Plant, team: Team, is_live: bool) -> bool:
    """Keep the number needed running. Stop short, and return false, when the teams within a train must act first.

    A member that goes out passes to the reserve only when another takes its place, so that one which comes back
    to a vacancy just runs on, without the switch.
    """
    running = out = 0
    for member in team.members:
        if _is_out(member):
            out += 1
        else:
            running += not member.in_reserve
    for member in team.members:
        if running >= team.needed and not member.preferred:  # the preferred are listed first
            break
        if member.in_reserve and not _is_out(member):
            if running < team.needed:
                _switch_in(plant, member, is_live, is_live)
                if member.unit is None:
                    return False
                running += _runs(member)
                out += _is_out(member)
            else:
                _take_over(plant, team, member)
    if out == 0:
        return True
    for member in team.members:
        if _is_out(member):
            _hold_back(plant, member, running >= team.needed)
    return True


@rare
def _take_over(plant: Plant, team: Team, member: Member) -> None:
    """Relieve the last member that runs, if that is listed later."""
    last, is_later = member, False
    for other in team.members:
        if is_later and _runs(other):
            last = other
        is_later = is_later or other is member
    if last is not member:
        _switch_in(plant, member, True, False)
        _hold_back(plant, last, True)
        for unit in last.units:
            catch_up(plant, unit)
            if not is_out(unit) and not unit.rests and (unit is last.unit or not unit.in_reserve):
                note_event(plant, unit, _SWITCHED_OUT, 0, math.nan)
            refresh(plant, unit)


@inlined
def _switch_in(plant: Plant, member: Member, is_live: bool, may_fail: bool) -> None:
    """Put a member to work. Each of its units that starts with it may fail to."""
    _hold_back(plant, member, False)
    member.rests = False
    for index in range(len(member.units)):
        unit, chance = member.units[index], member.chances[index]
        catch_up(plant, unit)
        if len(unit.memberships) > 0:
            _follow_members(unit)
        if is_live and not (unit.rests or unit.in_reserve or is_out(unit)):
            if may_fail and chance > 0.0 and unit.step != WORKING and _fails_to_start(member, index):
                fail(plant, unit, unit.outside_fault)
            else:
                note_event(plant, unit, _SWITCHED_IN, 0, math.nan)
        carry_on(plant, unit)


@rule
def _fails_to_start(member: Member, index: int) -> bool:
    luck = uniform(member.stream)
    if len(member.luck) == 0:
        return luck < member.chances[index]
    member.luck[index] = luck
    return False


@inlined
def _hold_back(plant: Plant, member: Member, in_reserve: bool) -> None:
    member.in_reserve = in_reserve
    if member.unit is not None:
        member.unit.in_reserve = in_reserve
    elif member.gate is not None:
        set_capacity(plant, member.gate, 0.0 if in_reserve else math.inf)


@rare
def _set_paces(plant: Plant, team: Team) -> None:
    """Share the load among the members that deliver, and let the trains that do not run rest."""
    working = 0
    for member in team.members:
        working += _delivers(member)
    shared = math.pow(team.needed / working, team.load_exponent) if working > 0 else 1.0
    for member in team.members:
        load, gate = shared if _delivers(member) else 1.0, member.gate
        rests = gate is not None and not _delivers(member)
        if gate is not None and gate.parent is not None:  # a sound reserve is missing nothing, and must not be blamed
            gate.parent.full = 0.0 if member.in_reserve and not _is_out(member) else member.node.full
        if load != member.load or rests != member.rests:
            member.load, member.rests = load, rests
            for unit in member.units:
                catch_up(plant, unit)
                _follow_members(unit)
                refresh(plant, unit)


@rule
def _delivers(member: Member) -> bool:
    return not member.in_reserve and member.node.capacity > 0.0


@rule
def _follow_members(unit: Unit) -> None:
    """Take on the load, and the rest, of every member that a unit is part of."""
    unit.load, unit.rests = 1.0, False
    for member in unit.memberships:
        unit.load *= member.load
        unit.rests = unit.rests or member.rests
