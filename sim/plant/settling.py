"""What follows every event: teams and machines settle, the flow adjusts, and the system goes up or down."""

from sim.core.ledger import log, set_gauge, word
from sim.core.records import inlined, rare, rule
from sim.core.service import come_up, go_down
from sim.core.world import schedule
from sim.model.layout import DEMAND_TOLERANCE
from sim.plant.design import DEGRADED
from sim.plant.running_time import catch_up
from sim.plant.state import Machine, Plant
from sim.plant.stores import regulate
from sim.plant.structure import count_block_failures, set_capacity, weakest_unit
from sim.plant.teams import settle_teams
from sim.plant.units import keep_pace

_CAPACITY = word("capacity")


@inlined
def settle(plant: Plant) -> None:
    """Draw the consequences of an event. Only the state that it ends in counts, not those on the way."""
    if plant.unsettled_teams is not None or plant.unsettled_machines is not None:
        _settle_blocks(plant)
    if plant.unsettled_meters is not None:
        count_block_failures(plant)
    if plant.line is not None:
        regulate(plant, plant.line)
    service = plant.service
    if plant.root.capacity != service.capacity.amount or not service.up:
        assess(plant)
    plant.last_loss = None


@rule
def change_demand(plant: Plant) -> None:
    """Take the next level of demand."""
    demand = plant.demand
    if len(demand.levels) == 0:
        plant.target, plant.required = plant.root.full, 5e-324
    else:
        plant.target = demand.levels[plant.demand_step % len(demand.levels)]
        plant.required = plant.target * (1.0 - DEMAND_TOLERANCE)
    plant.demand_step += 1
    if len(demand.levels) > 1:
        schedule(plant, demand.timer, plant.demand_step * demand.step)
    line = plant.line
    if line is not None:
        if len(demand.levels) > 0:
            set_capacity(plant, line.demand, plant.target)
        regulate(plant, line)
    assess(plant)


@inlined
def assess(plant: Plant) -> None:
    """Book the system's capacity, and whether that keeps it up."""
    service, capacity = plant.service, plant.root.capacity
    if plant.tracing and capacity != service.capacity.amount:
        log(plant, 0, _CAPACITY, 0, capacity, 0.0)
    set_gauge(plant, service.capacity, service.capacity.slot, capacity)
    missing = plant.target - capacity if capacity < plant.target * (1.0 - DEMAND_TOLERANCE) else 0.0
    if missing != plant.shortfall.amount:
        set_gauge(plant, plant.shortfall, plant.shortfall.slot, missing)
    if capacity < plant.required:
        _be_down(plant)
    elif not service.up:
        _come_back(plant)


@rare
def _come_back(plant: Plant) -> None:
    come_up(plant, plant.service)
    set_gauge(plant, plant.blamed_cause, plant.blamed_cause.slot, 0.0)
    set_gauge(plant, plant.blamed_component, plant.blamed_component.slot, 0.0)
    _set_machine(plant, plant.whole, False)


@rare
def _be_down(plant: Plant) -> None:
    falling = plant.service.up
    culprit = plant.last_loss if falling else plant.culprit
    planned = falling and culprit is not None and culprit.planned
    if plant.standstills > 0:
        culprit, planned = plant.gate, falling
    if culprit is None or (culprit.cause == DEGRADED and culprit.capacity >= culprit.full):
        culprit = weakest_unit(plant.root)
    plant.culprit = culprit
    set_gauge(plant, plant.blamed_cause, plant.cause_slot + culprit.cause, 1.0)
    set_gauge(plant, plant.blamed_component, culprit.blame_slot, 1.0)
    if falling and not planned and plant.now > 0.0:
        plant.totals[culprit.criticality_slot] += 1.0
    if falling:
        go_down(plant, plant.service, planned)
        _set_machine(plant, plant.whole, True)
        if len(plant.opportunists) > 0:
            schedule(plant, plant.opportunity_timer, plant.now)


@rule
def _settle_blocks(plant: Plant) -> None:
    settle_teams(plant, True)
    while plant.unsettled_machines is not None:
        machine = plant.unsettled_machines
        plant.unsettled_machines = machine.next_unsettled
        machine.unsettled = False
        _set_machine(plant, machine, machine.node is not None and machine.node.capacity == 0.0)


@rule
def _set_machine(plant: Plant, machine: Machine, down: bool) -> None:
    if machine.down != down:
        machine.down = down
        for unit in machine.idlers:
            catch_up(plant, unit)
            keep_pace(plant, unit)
