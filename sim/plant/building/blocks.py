"""The records of the structure: nodes, networks, standby blocks and machines."""

from sim.core.setup import Setup
from sim.model.layout import Copy, Group
from sim.model.structure import Block
from sim.model.system import Model
from sim.plant import state
from sim.plant.building.meters import Meters
from sim.plant.building.teams import TeamBuilder
from sim.plant.networks import Arc, Junction, Network
from sim.plant.state import Machine, Node, Outlet, SimpleUnit, Unit
from sim.plant.structure import combine

# A wider block is split into a tree, so that an event costs the logarithm of its width.
_MOST_MEMBERS = 8
_KINDS = {"series": state.SERIES, "k_of_n": state.K_OF_N, "network": state.NETWORK}


class StructureBuilder:
    """Places units in their blocks, at the capacity that they have when new."""

    def __init__(
        self, model: Model, units: dict[Copy, Unit], simple_units: dict[Copy, SimpleUnit], whole: Machine, setup: Setup
    ) -> None:
        layout = model.layout
        self._layout, self._units, self._simple_units = layout, units, simple_units
        groups = list(layout.groups())
        self._machines = {
            group: Machine(setup_cost=group.block.setup_cost, opportunists=[], idlers=[])
            for group in groups
            if group.block.machine
        }
        self.machines = [whole, *self._machines.values()]
        self.meters, self.teams = Meters(setup), TeamBuilder(model, units, setup)
        self._outlets: dict[Copy | Group, Outlet] = {}
        capacities = [stage.capacity for unit in units.values() for stage in unit.design.stages]
        capacities += [unit.node.full for unit in simple_units.values()]
        capacities += [group.block.capacity for group in groups if group.block.capacity]
        whole_numbers = all(capacity.is_integer() for capacity in capacities) and sum(capacities) < 2**52
        self._sum_kind = state.WHOLE_SUM if whole_numbers and not layout.shared else state.PARALLEL
        self._assign_machines()

    def _assign_machines(self) -> None:
        """Put each unit in the innermost machine that holds all its places."""
        for thing, machines in self._layout.holders(self._machines.get).items() if self._machines else ():
            if machines and isinstance(thing, Copy) and thing in self._units:
                self._units[thing].machine = self._machines[machines[-1]]

    def place(self, thing: Copy | Group) -> Node:
        """Return the node for one place of a thing: its own or, if it is shared or named, one that follows it."""
        name = thing.name if isinstance(thing, Group) else ""
        if not name and thing not in self._layout.shared:
            return self._node(thing)
        if thing not in self._outlets:
            node = self._node(thing)
            meter = self.meters.add(name, node.capacity) if name else None
            node.outlet = self._outlets[thing] = Outlet(node=node, places=[], rank=len(self._outlets), meter=meter)
        outlet = self._outlets[thing]
        node = outlet.node
        outlet.places.append(Node(kind=state.LEAF, capacity=node.capacity, full=node.full, inputs=[], members=[node]))
        return outlet.places[-1]

    def _node(self, thing: Copy | Group) -> Node:
        if isinstance(thing, Copy):
            return self._simple_units[thing].node if thing in self._simple_units else self._units[thing].node
        members = self.teams.enrol(thing, [self.place(member) for member in thing.members])
        node = block_node(thing.block, members, self._sum_kind)
        if machine := self._machines.get(thing):
            node.machine, machine.node, node.is_watched = machine, node, True
        return node if thing.block.capacity is None else _rated(node, thing.block.capacity)


def block_node(block: Block, members: list[Node], sum_kind: int) -> Node:
    """Join nodes as a block says. `sum_kind` is the kind of node that adds capacities up."""
    kind = _KINDS.get(block.kind, sum_kind)
    if kind == state.NETWORK:
        return _join(kind, members, network=_network(block))
    branches, inner_kind = members, state.SERIES if kind == state.SERIES else sum_kind
    while len(branches) > _MOST_MEMBERS and kind != state.WHOLE_SUM:
        starts = range(0, len(branches), _MOST_MEMBERS)
        branches = [_join(inner_kind, branches[start : start + _MOST_MEMBERS]) for start in starts]
    node = _join(kind, branches, missing=(block.k or 0) - sum(member.capacity > 0 for member in members))
    for member in members if kind == state.K_OF_N else ():
        member.voter, member.is_watched = node, True
    return node


def _join(kind: int, members: list[Node], missing: int = 0, network: Network | None = None) -> Node:
    inputs = [member.capacity for member in members]
    node = Node(kind=kind, inputs=inputs, members=members, missing=missing, network=network)
    node.capacity = node.full = combine(node)
    for position, member in enumerate(members):
        member.parent, member.position = node, position
    return node


def _rated(member: Node, capacity: float) -> Node:
    node = member.parent = Node(kind=state.RATED, inputs=[member.capacity, capacity], members=[member])
    node.capacity = node.full = combine(node)
    return node


def _network(block: Block) -> Network:
    links = block.network or ()
    names = dict.fromkeys([block.source, block.sink, *(end for link in links for end in (link.from_, link.to))])
    number = {name: index for index, name in enumerate(names)}
    junctions = [Junction(arcs=[]) for _ in names]
    for index, link in enumerate(links):
        forward = Arc(head=number[link.to], link=index, carries=True)
        forward.reverse = Arc(head=number[link.from_], link=index, carries=link.two_way, reverse=forward)
        junctions[number[link.from_]].arcs.append(forward)
        junctions[number[link.to]].arcs.append(forward.reverse)
    return Network(junctions=junctions, frontier=[0] * len(junctions))
