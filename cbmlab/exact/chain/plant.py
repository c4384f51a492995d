"""What never changes in a system: its units, their machines and standby blocks, its crews and its stocks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from analytic.ugf import UGF
from cbmlab.exact.chain.kinds import FixedPace, Kind, pace_of
from cbmlab.exact.chain.states import NONE, PREPARING, TRAVELLING, WORKING, Shelf, State, Unit
from cbmlab.exact.chain.teams import Member, gates_of, loads, teams_of
from cbmlab.exact.composition import Service, check_structure
from cbmlab.exact.method import HEADER, allow_only, refuse
from cbmlab.exact.structure import compose
from sim.model.layout import DEMAND_TOLERANCE, Copy, Group
from sim.model.structure import Block
from sim.model.system import Model

MAX_UNITS = 1000
WHOLE = 0  # the number of the machine that stands for the system

_CREW_KEYS = ("size", "preemptive", "shifts", "overtime", "call_out_delay")
_CREW_COSTS = ("call_out_cost", "cost_rate", "standing_cost_rate")
_TEAM_KEYS = ("standby", "switch_failure_chance", "preferred", "load_exponent")
STOCK_KEYS = ("order_up_to", "reorder_point", "lead_time", "holding_cost_rate", "order_cost", "part_cost")


class Node(NamedTuple):
    """A block. Its units, less what is shared, are those numbered in `span`; a member is a unit's number or a block."""

    block: Block
    members: "tuple[int | Node, ...]"
    span: range
    name: str = ""
    gates: tuple[int, ...] = ()  # of each member, if any is a train in standby


class Plant:
    """A model, checked and numbered for the chain. Units are numbered in the order of the structure, shared first.

    With `ticks`, a step of a job may take a fixed time. It then ends after so many ticks of a Poisson clock.
    A module of a larger system `counts_falls`: each fall in its capacity is an account, from which those of the
    system are composed.
    """

    def __init__(self, model: Model, ticks: int = 0, *, counts_falls: bool = False) -> None:
        _check(model)
        self.counts_falls = counts_falls
        self.model, self.service, self.ticks = model, Service(model), ticks
        self.components = {name: Kind(name, component, ticks > 0) for name, component in model.components.items()}
        self.travel_rates = {
            name: pace_of(crew.call_out_delay, f"crews.{name}.call_out_delay", ticks > 0)
            for name, crew in model.crews.items()
        }
        self.stocks = list(model.spares)
        self.lead_rates = [pace_of(stock.lead_time, f"spares.{name}.lead_time") for name, stock in model.spares.items()]
        self.interrupting = {
            name for name, crew in model.crews.items() if crew.preemptive or (crew.shifts and not crew.overtime)
        }
        self._check_inspections()
        if model.unit_count > MAX_UNITS:
            refuse(f"there are {model.unit_count:,} units; the limit is {MAX_UNITS:,}")
        self.kinds: list[Kind] = []
        self.copies: list[Copy] = []
        self.machine_of: list[int] = []
        machines = [group for group in model.layout.groups() if group.block.machine]
        self.setup_costs = [model.system.setup_cost, *(group.block.setup_cost for group in machines)]
        self._machine_numbers = {group: number for number, group in enumerate(machines, WHOLE + 1)}
        self._holders = model.layout.holders(self._machine_numbers.get)
        self.machines: dict[int, Node] = {}
        self._gates = gates_of(model)
        self._things: dict[Copy | Group, int | Node] = {}
        self.named: list[Node] = []
        self.shared: dict[Copy | Group, int | Node] = {}
        for thing in filter(model.layout.shared.get, model.layout.things(members_first=True)):
            self.shared[thing] = self._member(thing)
        self.root = self._node(model.layout)._replace(span=range(model.unit_count))
        self.teams = teams_of(model, self._things, self.copies)
        self.trains = [member for team in self.teams for member in team.members if member.gate]
        position = {name: index for index, name in enumerate(model.components)}
        self.tie_order = sorted(self.root.span, key=lambda at: (position[self.kinds[at].name], self.copies[at].number))
        self.demands: list[tuple[float, float]] = sorted(
            set(zip(self.service.needed.tolist(), self.service.wanted.tolist(), strict=True))
        )
        self.opportunists = any(kind.opportunistic != NONE for kind in self.components.values())
        self._flows: dict[tuple[float, ...], float] = {}

    def first_state(self, off_duty: frozenset[str]) -> State:
        """Return the state of the plant when new."""
        waiting = [member for team in self.teams for member in team.members[team.needed :]]
        reserves = {member.thing for member in waiting if isinstance(member.thing, int)}
        units = [Unit(reserve=at in reserves, fresh=kind.opportunistic != NONE) for at, kind in enumerate(self.kinds)]
        shelves = tuple(Shelf(stock.order_up_to) for stock in self.model.spares.values())
        closed = frozenset(member.gate for member in waiting if member.gate)
        return State(tuple(units), shelves, off_duty, self.demand_number(0), closed)

    def capacities(self, state: State) -> list[float]:
        """Return the capacity of each unit, and then of each train's gate."""
        units = [kind.capacity(unit) for kind, unit in zip(self.kinds, state.units, strict=True)]
        return units + [float(gate not in state.closed) for gate in self._gates.values()]

    def delivers(self, member: "Member[int | Node]", capacities: Sequence[float]) -> bool:
        """Whether a member of a team gives any capacity."""
        return (not member.gate or capacities[member.gate] > 0) and self.capacity_of(member.thing, capacities) > 0

    def resting(self, capacities: Sequence[float]) -> set[int]:
        """Return the gates of the trains that do not run."""
        return {train.gate for train in self.trains if not self.delivers(train, capacities)}

    def units_behind(self, gates: set[int]) -> set[int]:
        """Return the own units of some trains."""
        return {number for train in self.trains if train.gate in gates for number in train.own}

    def capacity_of(self, member: int | Node, capacities: Sequence[float]) -> float:
        """Return the capacity of a unit or a block."""
        return capacities[member] if isinstance(member, int) else self.capacity(member, capacities)

    def step_rate(self, number: int, unit: Unit) -> float:
        """Return the rate at which the present step of a unit's job ends; 0 if it waits for something else."""
        if unit.step not in (PREPARING, TRAVELLING, WORKING):
            return 0.0
        job = self.kinds[number].jobs[unit.job]
        if unit.step == TRAVELLING:
            return self.travel_rates[job.crew or ""]
        return job.delay_rate if unit.step == PREPARING else job.rates[unit.stage]

    @property
    def longest_fixed_time(self) -> float:
        """The most that the fixed steps of one job add up to."""
        jobs = (job for kind in self.components.values() for job in kind.jobs)
        steps = ((job.delay_rate, self.travel_rates.get(job.crew or "", 0.0), job.rates[0]) for job in jobs)
        return max((sum(1 / rate for rate in rates if isinstance(rate, FixedPace)) for rates in steps), default=0.0)

    def demand_number(self, step: int) -> int:
        """Return the place, among the different demands, of the demand in a step of the profile."""
        return self.demands.index((self.service.needed[step], self.service.wanted[step]))

    def capacity(self, node: Node, capacities: Sequence[float], known: dict[int, float] | None = None) -> float:
        """Return a block's capacity, given those of all units. `known` gathers those of named blocks."""
        known = {} if known is None else known
        if node.name and id(node) in known:
            return known[id(node)]
        parts = [
            capacities[each] if isinstance(each, int) else self.capacity(each, capacities, known)
            for each in node.members
        ]
        if node.gates:
            parts = [part * capacities[gate] if gate else part for part, gate in zip(parts, node.gates, strict=True)]
        capacity = self._combine(node.block, parts)
        if capacity and node.block.capacity:
            capacity = node.block.capacity
        if node.name:
            known[id(node)] = capacity
        return capacity

    def named_capacities(self, capacities: Sequence[float]) -> list[float]:
        """Return the capacity of each copy of a named block."""
        known: dict[int, float] = {}
        return [self.capacity(node, capacities, known) for node in self.named]

    def _combine(self, block: Block, parts: list[float]) -> float:
        if block.series:
            return min(parts)
        if block.network:
            key = (id(block), *parts)
            if key not in self._flows:
                self._flows[key] = compose(block, [UGF.of({part: 1.0}) for part in parts]).mean
            return self._flows[key]
        return 0.0 if block.k_of_n and len(parts) - parts.count(0.0) < (block.k or 1) else sum(parts)

    def meets(self, capacity: float, demand: int) -> bool:
        """Whether the system is up."""
        return capacity >= self.demands[demand][0] * (1 - DEMAND_TOLERANCE)

    def paces(self, state: State, capacities: Sequence[float], up: bool) -> list[float]:
        """Return how fast each unit ages."""
        running = {WHOLE: up} | {key: self.capacity(node, capacities) > 0 for key, node in self.machines.items()}
        paces = loads(self.teams, lambda member: self.delivers(member, capacities), len(self.kinds))
        resting = self.units_behind(self.resting(capacities))
        for number, (unit, kind, machine) in enumerate(zip(state.units, self.kinds, self.machine_of, strict=True)):
            ages = kind.can_fail(unit) and (kind.component.ages_while_down or running[machine])
            paces[number] *= (kind.component.standby_ageing if unit.reserve or number in resting else 1.0) * ages
            if unit.held:  # it is failed, so it neither carries a load nor waits in reserve
                paces[number] = float(ages)
        return paces

    def _member(self, thing: Copy | Group) -> int | Node:
        if thing in self.shared:
            return self.shared[thing]
        if isinstance(thing, Group):
            return self._node(thing)
        self.kinds.append(self.components[thing.component])
        self.copies.append(thing)
        self.machine_of.append(self._machine_numbers[self._holders[thing][-1]] if self._holders[thing] else WHOLE)
        return len(self.kinds) - 1

    def _node(self, group: Group) -> Node:
        first = len(self.kinds)
        members = tuple(self._member(member) for member in group.members)
        self._things.update(zip(group.members, members, strict=True))
        gates = tuple(self._gates.get(member, 0) for member in group.members)
        node = Node(group.block, members, range(first, len(self.kinds)), group.name, gates if any(gates) else ())
        if group.block.machine:
            self.machines[self._machine_numbers[group]] = node
        if group.name:
            self.named.append(node)
        return node

    def _check_inspections(self) -> None:
        hits = [each for shock in self.model.shocks.values() for each in shock.hits.items()]
        struck = {(name, hit.mode) for name, hit in hits}
        struck |= {(name, None) for name in self.model.failing_to_start}
        for kind in self.components.values():
            inspection = kind.inspection
            if inspection is None:
                continue
            if inspection.crew in self.interrupting and len(inspection.duration) > 1 and not inspection.stops_unit:
                refuse(f"{kind.place} can change its stage while an inspection is interrupted")
            announced = any(not way.hidden and (kind.name, mode) in struck for mode, way in kind.ways.items())
            if inspection.interval is not None and kind.inspected_every < math.inf and announced:
                refuse(f"{kind.place}.inspection.interval is not exponential")


def _check(model: Model) -> None:
    allow_only(model, "", *HEADER, "components", "system", "blocks", "crews", "spares", "shocks")
    costs = ("downtime_cost_rate", "lost_production_cost", "setup_cost")
    allow_only(model.system, "system", "structure", "demand", *costs)
    check_structure(model, "sharing", "capacity", "setup_cost", *_TEAM_KEYS)
    for name, crew in model.crews.items():
        allow_only(crew, f"crews.{name}", *_CREW_KEYS, *_CREW_COSTS)
    for name, stock in model.spares.items():
        allow_only(stock, f"spares.{name}", *STOCK_KEYS, "today")
    for name, shock in model.shocks.items():
        allow_only(shock, f"shocks.{name}", "rate", "hits")
        for target, hit in shock.hits.items():
            allow_only(hit, f"shocks.{name}.hits.{target}", "chance", "mode")
