"""A block as logic."""

from analytic.logic.capacities import Capacity, CapacityLogic
from sim.model.structure import Block


def compose_logic(logic: CapacityLogic, block: Block, members: list[Capacity]) -> Capacity:
    """Return a block's capacity as logic, whatever its members have in common."""
    if block.network is not None:
        links = zip(block.network, members, strict=True)
        arcs = [(link.from_, link.to, capacity, link.two_way) for link, capacity in links]
        capacity = logic.max_flow(arcs, block.source, block.sink)
    elif block.kind == "k_of_n":
        capacity = logic.k_of_n(members, block.k or 1)
    else:
        capacity = logic.series(members) if block.kind == "series" else logic.parallel(members)
    return capacity if block.capacity is None else logic.rated(capacity, block.capacity)
