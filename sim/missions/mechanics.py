"""From a model and its plan to a tour that the engines can run.

The simulation shares with the exact method only what the plan fixes: who does each job, and the age and hazard
factor that it leaves. Failures, states, capacities and costs all come from drawn times.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Distribution
from analytic.errors import InputError
from analytic.selective.packing import share_out
from sim.core.measures import Measure
from sim.core.mechanics import Mechanics
from sim.core.setup import Run, Setup
from sim.missions import rules, state
from sim.missions.processes import processes
from sim.missions.state import Drop, Mode, Part, Stint, Tour
from sim.model.layout import DEMAND_TOLERANCE, Copy, Group
from sim.model.selective import Schedule, Unit
from sim.model.selective_horizon import Actions, Horizon
from sim.plant.building.blocks import block_node
from sim.plant.state import PARALLEL, Node
from sim.replications.simulator import Simulator

MAX_FAILURES = 1e6  # expected in one replication


@dataclass(frozen=True)
class Campaign:
    """A model and the plan to run it under."""

    horizon: Horizon
    actions: Actions
    weakest: int = 0  # the mission, from 0, whose reliability stands for the plan's

    def __repr__(self) -> str:
        return repr((self.horizon.model.describe(), self.horizon.missions, self.actions))

    def simulator(self) -> Simulator:
        """Return the plan, ready to run."""
        horizon, failures = self.horizon, 0.0
        for unit, actions in zip(horizon.model.units, self.actions, strict=True):
            failures += horizon.two_state(unit).follow(actions).failures.sum() if horizon.repairs_failures else 1.0
        if failures > MAX_FAILURES:
            raise InputError(
                f"the plan's missions see about {failures:.1g} failures; check the lives and the time unit."
            )
        run = Run(
            horizon=horizon.mission * horizon.missions, steps=failures + horizon.missions * (len(self.actions) + 1)
        )
        return Simulator(self, MISSIONS, run)


def build_tour(campaign: Campaign, setup: Setup) -> Tour:
    """Build the tour, and name its measures."""
    horizon, model = campaign.horizon, campaign.horizon.model
    planned = list(zip(model.units, campaign.actions, strict=True))
    durations = np.array([[unit.choices[action].time for action in actions] for unit, actions in planned])
    rosters = [share_out(jobs, model.repair_persons).persons for jobs in durations.T]
    parts = [
        _part(horizon, unit, number, _stints(horizon, unit, actions, [each[number] for each in rosters], setup), setup)
        for number, (unit, actions) in enumerate(planned)
    ]
    tour = Tour(
        parts=parts,
        top=_node(model.layout, {unit.copy: part.node for unit, part in zip(model.units, parts, strict=True)}),
        needed=(model.system.demand or math.ulp(0.0)) * (1 - DEMAND_TOLERANCE),
        mission_length=horizon.mission,
        repairs_failures=horizon.repairs_failures,
        mission_timer=setup.timer(state.MISSION_ENDS, order=1),
        workloads=[0.0] * min(model.repair_persons, len(parts)),
        lost_slots=[setup.slot() for _ in range(horizon.missions)],
        first_prepared=horizon.missions - horizon.breaks,
        shutdown_cost=model.shutdown_cost if isinstance(model, Schedule) else 0.0,
        maintenance_slot=setup.slot(),
        failures_slot=setup.slot(),
        shutdown_slot=setup.slot(),
        break_time_slot=setup.slot(),
        **setup.complete(),
    )
    tour.end = math.inf  # the last mission ends the run, however its length was rounded
    setup.measures += _measures(tour, campaign.weakest)
    return tour


def _measures(tour: Tour, weakest: int) -> list[Measure]:
    def reliability(name: str, slot: int) -> Measure:
        return Measure(name, {slot: 1.0}, None, "share", complement=True, always=True)

    costs = {"maintenance": tour.maintenance_slot, "failures": tour.failures_slot, "shutdown": tour.shutdown_slot}
    measures = [
        reliability("reliability", tour.lost_slots[weakest]),
        Measure("cost", dict.fromkeys(costs.values(), 1.0), None, always=True, spread=tour.repairs_failures),
        Measure("time", {tour.break_time_slot: 1.0}, None, always=True),
    ]
    if tour.repairs_failures:
        measures += [Measure(f"cost.{name}", {slot: 1.0}, None) for name, slot in costs.items()]
        measures += [reliability(f"reliability.mission_{at}", slot) for at, slot in enumerate(tour.lost_slots, 1)]
    return measures


def _stints(horizon: Horizon, unit: Unit, actions: Sequence[int], persons: list[int], setup: Setup) -> list[Stint]:
    component, unprepared = unit.component, [0] * (horizon.missions - horizon.breaks)
    conditions = [[0.0 if actions[0] else component.age, 1.0, 0.0]] if component.life is None else None
    conditions = conditions or horizon.two_state(unit).follow(actions).starts[0].tolist()
    stints = []
    for action, person, (age, factor, service) in zip(
        [*unprepared, *actions], unprepared + persons, conditions, strict=True
    ):
        choice = unit.choices[action]
        stints.append(
            Stint(
                action=setup.word(choice.name) if action else 0,
                cost=choice.cost,
                time=choice.time,
                person=person,
                state=choice.state if component.life is None else int(action > 0 or not component.failed),
                age=age,
                hazard_factor=factor,
                service_age=service,
            )
        )
    return stints


def _part(horizon: Horizon, unit: Unit, number: int, stints: list[Stint], setup: Setup) -> Part:
    component, owner = unit.component, (unit.copy.component, unit.copy.number)

    def mode(life: Distribution | None, kind: int) -> Mode | None:
        if life is None:
            return None
        return Mode(life=setup.sampler(life), stream=setup.stream(*owner, kind), timer=setup.timer(kind, 0, number))

    drops = [
        Drop(origin=origin, target=target, clock=setup.sampler(law), stream=setup.stream(*owner, origin, target))
        for origin, exits in enumerate(component.clocks)
        for target, law in exits.items()
    ]
    return Part(
        subject=setup.subject(*owner),
        node=Node(kind=PARALLEL, inputs=[], members=[]),
        capacities=list(component.capacities or (0.0, component.capacity)),
        stints=stints,
        maintainable=mode(component.life, state.MAINTAINABLE_FAILS),
        non_maintainable=mode(component.non_maintainable, state.NON_MAINTAINABLE_FAILS),
        log_coupling=math.log(component.coupling or horizon.model.coupling),
        failure_cost=component.failure_cost,
        drops=drops,
        drop_timer=setup.timer(state.STATE_DROPS, 0, number) if drops else None,
    )


def _node(member: Copy | Group, leaves: dict[Copy, Node]) -> Node:
    if isinstance(member, Copy):
        return leaves[member]
    return block_node(member.block, [_node(inner, leaves) for inner in member.members], PARALLEL)


MISSIONS = Mechanics(
    build_tour, rules.begin_mission, processes, rules.fire, rules.settle, rules.finish, compiling_seconds=4.5
)
