"""From the capacities of units to that of the system."""

import math

from sim.core.records import inlined, rule
from sim.plant.networks import greatest_flow
from sim.plant.state import K_OF_N, PARALLEL, SERIES, WHOLE_SUM, Assembly, Node


@inlined
def set_capacity(world: Assembly, node: Node, capacity: float) -> None:
    """Change a node's capacity, and those above it for as far as they change."""
    while capacity != node.capacity:
        before, node.capacity = node.capacity, capacity
        if node.is_watched and (capacity > 0.0) != (before > 0.0):
            _tell_watchers(world, node)
        parent = node.parent
        if parent is None:
            return
        parent.inputs[node.position] = capacity
        node = parent
        if node.kind == WHOLE_SUM:
            capacity += node.capacity - before
        elif node.kind != SERIES or (capacity > node.capacity and before == node.capacity):
            capacity = combine(node)
        elif capacity > node.capacity:
            return


@rule
def combine(node: Node) -> float:
    """Return a block's capacity from those of its members."""
    if node.kind == SERIES:
        return min(node.inputs)
    if node.kind == PARALLEL or node.kind == WHOLE_SUM:
        return sum(node.inputs)
    if node.kind == K_OF_N:
        return sum(node.inputs) if node.missing <= 0 else 0.0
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


@rule
def _tell_watchers(world: Assembly, node: Node) -> None:
    """Pass on that a node has started or stopped working."""
    if node.voter is not None:
        node.voter.missing += -1 if node.capacity > 0.0 else 1
    machine = node.machine
    if machine is not None and not machine.unsettled:
        machine.unsettled = True
        machine.next_unsettled = world.unsettled_machines
        world.unsettled_machines = machine
