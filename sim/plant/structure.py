"""From the capacities of units to that of the system."""

import math

from sim.core.ledger import set_gauge
from sim.core.records import inlined, rare, rule
from sim.plant.networks import greatest_flow
from sim.plant.state import K_OF_N, PARALLEL, RATED, SERIES, WHOLE_SUM, Assembly, Meter, Node, Outlet, Team


@inlined
def set_capacity(world: Assembly, node: Node, capacity: float) -> None:
    """Change a node's capacity, and those above it for as far as they change."""
    outlet = _climb(world, node, capacity)
    if outlet is not None:
        _spread(world, outlet, node.planned)


@inlined
def _climb(world: Assembly, node: Node, capacity: float) -> Outlet | None:
    """Carry a change up one tree of nodes, and return the outlet at its top if the change gets that far."""
    while capacity != node.capacity:
        before, node.capacity = node.capacity, capacity
        if node.is_watched and (capacity > 0.0) != (before > 0.0):
            _tell_watchers(world, node)
        parent = node.parent
        if parent is None:
            return node.outlet
        parent.inputs[node.position] = capacity
        node = parent
        if node.kind == WHOLE_SUM:
            capacity += node.capacity - before
        elif node.kind != SERIES or (capacity > node.capacity and before == node.capacity):
            capacity = combine(node)
        elif capacity > node.capacity:
            break
    return None


@rare
def _spread(world: Assembly, first: Outlet, planned: bool) -> None:
    """Pass a change on to every place. Inner outlets go first, so that each is passed on once."""
    outlet: Outlet | None = first
    while outlet is not None:
        if outlet.meter is not None:
            _read_meter(world, outlet.meter, outlet.node.capacity, planned)
        for place in outlet.places:
            reached = _climb(world, place, outlet.node.capacity)
            if reached is not None and not reached.pending:
                _queue_behind(outlet, reached)
        following = outlet.next_pending
        outlet.pending, outlet.next_pending = False, None
        outlet = following


@rule
def _queue_behind(ahead: Outlet, outlet: Outlet) -> None:
    while ahead.next_pending is not None and ahead.next_pending.rank < outlet.rank:
        ahead = ahead.next_pending
    outlet.pending, outlet.next_pending = True, ahead.next_pending
    ahead.next_pending = outlet


@rule
def _read_meter(world: Assembly, meter: Meter, capacity: float, planned: bool) -> None:
    set_gauge(world, meter.capacity, meter.capacity.slot, capacity)
    set_gauge(world, meter.downtime, meter.downtime.slot, 0.0 if capacity > 0.0 else 1.0)
    meter.planned = planned
    if not meter.unsettled:
        meter.unsettled = True
        meter.next_unsettled = world.unsettled_meters
        world.unsettled_meters = meter


@rule
def count_block_failures(world: Assembly) -> None:
    """Count the named blocks that an event has left failed. One whose reserve took over has not failed."""
    while world.unsettled_meters is not None:
        meter = world.unsettled_meters
        world.unsettled_meters = meter.next_unsettled
        works = meter.capacity.amount > 0.0
        if meter.works and not works and not meter.planned and world.now > 0.0:
            world.totals[meter.failures_slot] += 1.0
        meter.works, meter.unsettled = works, False


@rule
def combine(node: Node) -> float:
    """Return a block's capacity from those of its members."""
    if node.kind == SERIES:
        return min(node.inputs)
    if node.kind == PARALLEL or node.kind == WHOLE_SUM:
        return sum(node.inputs)
    if node.kind == K_OF_N:
        return sum(node.inputs) if node.missing <= 0 else 0.0
    if node.kind == RATED:
        return node.inputs[1] if node.inputs[0] > 0.0 else 0.0
    return 0.0 if node.network is None else greatest_flow(node.network, node.inputs)


@rule
def weakest_unit(node: Node) -> Node:
    """Follow the least member of each series, and the greatest loss elsewhere, down to a unit."""
    while len(node.members) > 0:
        worst, chosen = -math.inf, node
        for member in node.members:
            loss = -member.capacity if node.kind == SERIES else member.full - member.capacity
            if loss > worst or (loss == worst and member.capacity > chosen.capacity):  # rather than an idle reserve
                worst, chosen = loss, member
        node = chosen
    return node


@inlined
def unsettle(world: Assembly, team: Team) -> None:
    """Have a team looked at when the present event is over, after any within it."""
    if team.unsettled:
        return
    team.unsettled = True
    ahead = world.unsettled_teams
    if ahead is None or ahead.height >= team.height:
        team.next_unsettled, world.unsettled_teams = ahead, team
    else:
        _wait_for_inner(ahead, team)


@rare
def _wait_for_inner(ahead: Team, team: Team) -> None:
    while ahead.next_unsettled is not None and ahead.next_unsettled.height < team.height:
        ahead = ahead.next_unsettled
    team.next_unsettled = ahead.next_unsettled
    ahead.next_unsettled = team


@rule
def _tell_watchers(world: Assembly, node: Node) -> None:
    """Pass on that a node has started or stopped working."""
    if node.voter is not None:
        node.voter.missing += -1 if node.capacity > 0.0 else 1
    if node.team is not None:
        unsettle(world, node.team)
    machine = node.machine
    if machine is not None and not machine.unsettled:
        machine.unsettled = True
        machine.next_unsettled = world.unsettled_machines
        world.unsettled_machines = machine
