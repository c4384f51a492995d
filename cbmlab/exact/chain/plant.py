"""What never changes in a system: its units, their machines and standby blocks, its crews and its stocks."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats, floats
from analytic.ugf import UGF
from cbmlab.exact.chain.kinds import FixedPace, Kind, Paces
from cbmlab.exact.chain.states import NONE, PREPARING, TRAVELLING, WORKING, Unit
from cbmlab.exact.chain.teams import Member, gates_of, teams_of
from cbmlab.exact.method import HEADER, allow_only, refuse
from cbmlab.exact.structure.composition import Service, check_structure
from cbmlab.exact.structure.laws import compose
from sim.model.layout import DEMAND_TOLERANCE, Copy, Group
from sim.model.structure import Block
from sim.model.system import Model

Flags = NDArray[np.bool_]

MAX_UNITS = 1000
MAX_FLOWS = 20_000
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
    is_flat: bool = False  # whether its members are just the units of its span


class Plant:
    """A model, checked and numbered for the chain. Units are numbered in the order of the structure, shared first.

    With `ticks`, a step of a job may take a fixed time. It then ends after so many ticks of a Poisson clock.
    With `any_laws`, each clock that has a memory is a timer, whose moves are kept apart.
    A module of a larger system `counts_falls`: each fall in its capacity is an account, from which those of the
    system are composed.
    """

    def __init__(self, model: Model, ticks: int = 0, *, counts_falls: bool = False, any_laws: bool = False) -> None:
        _check(model)
        self.counts_falls = counts_falls
        self.model, self.service, self.ticks = model, Service(model), ticks
        paces = Paces(fixed_steps=ticks > 0, any_laws=any_laws)
        self.components = {name: Kind(name, component, paces) for name, component in model.components.items()}
        self.travel_rates = {
            name: paces.of_step(crew.call_out_delay, f"crews.{name}.call_out_delay")
            for name, crew in model.crews.items()
        }
        self.timer_laws, self.stocks = paces.laws, list(model.spares)
        self.lead_rates = [
            Paces().of_step(stock.lead_time, f"spares.{name}.lead_time") for name, stock in model.spares.items()
        ]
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
        self.root = self._node(model.layout)
        if self.shared:
            self.root = self.root._replace(span=range(model.unit_count), is_flat=False)
        self.teams = teams_of(model, self._things, self.copies)
        self.trains = [member for team in self.teams for member in team.members if member.gate]
        position = {name: index for index, name in enumerate(model.components)}
        self.tie_order = sorted(self.root.span, key=lambda at: (position[self.kinds[at].name], self.copies[at].number))
        self.demands: list[tuple[float, float]] = sorted(
            set(zip(self.service.needed.tolist(), self.service.wanted.tolist(), strict=True))
        )
        self.opportunists = any(kind.opportunistic != NONE for kind in self.components.values())
        self.gates = list(self._gates.values())
        self.units_of_teams = [{at for each in team.members for at in _units_in(each.thing)} for team in self.teams]
        self._flows: dict[tuple[int, bytes], float] = {}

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

    def capacity(self, thing: int | Node, capacities: Floats, known: dict[int, Floats] | None = None) -> Floats:
        """Return the capacity of a unit or a block in some states.

        `capacities` has a row for each unit and gate, and a column for each state. `known` gathers named blocks.
        """
        if isinstance(thing, int):
            return floats(capacities[thing])
        known = {} if known is None else known
        if thing.name and id(thing) in known:
            return known[id(thing)]
        if thing.is_flat:
            parts = capacities[thing.span.start : thing.span.stop]
        else:
            parts = floats([self.capacity(each, capacities, known) for each in thing.members])
        for position, gate in enumerate(thing.gates):
            parts[position] *= capacities[gate] if gate else 1.0
        capacity = self._combine(thing.block, parts)
        if thing.block.capacity:
            capacity = np.where(capacity > 0, thing.block.capacity, 0.0)
        if thing.name:
            known[id(thing)] = capacity
        return capacity

    def named_capacities(self, capacities: Floats) -> list[Floats]:
        """Return the capacity of each copy of a named block."""
        known: dict[int, Floats] = {}
        return [self.capacity(node, capacities, known) for node in self.named]

    def _combine(self, block: Block, parts: Floats) -> Floats:
        if block.network:
            return floats([self._flow(block, links) for links in parts.T])
        if len(parts) == 1 and not block.k_of_n:
            return floats(parts[0])
        if block.series:
            return floats(np.minimum.reduce(parts))
        total = floats(np.add.reduce(parts))
        return total * (np.add.reduce(parts > 0) >= (block.k or 1)) if block.k_of_n else total

    def _flow(self, block: Block, links: Floats) -> float:
        key = (id(block), links.tobytes())
        if key not in self._flows:
            if len(self._flows) == MAX_FLOWS:
                refuse(f"the links of its networks have more than {MAX_FLOWS:,} joint states")
            self._flows[key] = compose(block, [UGF.of({link: 1.0}) for link in links.tolist()]).mean
        return self._flows[key]

    def delivers(self, member: "Member[int | Node]", capacities: Floats) -> Flags:
        """Whether a member of a team gives any capacity."""
        gives = self.capacity(member.thing, capacities) > 0
        return gives & (capacities[member.gate] > 0) if member.gate else gives

    def least_capacity(self, demand: int) -> float:
        """Return the capacity from which the system is up."""
        return self.demands[demand][0] * (1 - DEMAND_TOLERANCE)

    def meets(self, capacity: float, demand: int) -> bool:
        """Whether the system is up."""
        return capacity >= self.least_capacity(demand)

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
        span = range(first, len(self.kinds))
        node = Node(group.block, members, span, group.name, gates if any(gates) else (), members == tuple(span))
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


def _units_in(thing: int | Node) -> Iterator[int]:
    if isinstance(thing, int):
        yield thing
    else:
        for member in thing.members:
            yield from _units_in(member)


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
