"""The SimPy processes of a plant: one for each way to age, and for each inspector, job, crew and supplier.

A process waits for its timer, which other rules may move or stop in the meantime: a failure clock stands
still during a repair, and interrupted work is resumed.
"""

from collections.abc import Iterator

from sim.core.mechanics import Process, rings
from sim.core.world import Timer
from sim.plant.ageing import (
    cross_threshold,
    leave_stage,
    reach,
    reach_age_limit,
    reach_block_date,
    read_covariate,
    take_shock,
)
from sim.plant.crews import change_shift
from sim.plant.design import SHOCKS
from sim.plant.failures import fail
from sim.plant.inspections import call_for_inspection
from sim.plant.jobs import carry_on, end_step
from sim.plant.planning import reach_review_date, review
from sim.plant.proof_tests import run_test
from sim.plant.settling import change_demand
from sim.plant.shared_events import deliver, dispatch, offer_outage, offer_visit, strike
from sim.plant.shutdowns import shut_down, start_up
from sim.plant.simple import break_down, restore
from sim.plant.state import (
    Crew,
    Decline,
    Delivery,
    Duty,
    Fault,
    Machine,
    Monitor,
    Path,
    Planner,
    Plant,
    Shutdown,
    SimpleUnit,
    Stock,
    Store,
    Storm,
    Trial,
    Unit,
    Watch,
)
from sim.plant.stores import reach_limit


def processes(plant: Plant) -> Iterator[Process]:
    """Yield every process of a plant."""
    yield from (fail_and_recover(plant, simple) for simple in plant.simple_units)
    for unit in plant.units:
        yield from _unit_processes(plant, unit)
    yield from (start_late(plant, late.unit, late.timer) for late in plant.late_starts if late.unit)
    for crew in plant.crews:
        yield serve_queue(plant, crew)
        yield from (work_shifts(plant, crew, duty) for duty in crew.duties)
    for stock in plant.stocks:
        yield from (supply(plant, stock, delivery) for delivery in stock.deliveries)
    yield from (strike_together(plant, storm) for storm in plant.storms)
    yield from (share_visits(plant, machine, machine.timer) for machine in plant.machines if machine.timer)
    for shutdown in plant.shutdowns:
        yield stop_plant(plant, shutdown)
        yield restart_plant(plant, shutdown)
    yield from (fill_and_drain(plant, store) for store in (plant.line.stores if plant.line else ()))
    if plant.planner:
        yield plan_work(plant, plant.planner)
        yield keep_diary(plant, plant.planner)
    yield use_outages(plant)
    yield follow_demand(plant)


def _unit_processes(plant: Plant, unit: Unit) -> Iterator[Process]:
    yield from (fail_at_random(plant, unit, mode.clock, mode.fault) for mode in unit.modes)
    if decline := unit.decline:
        yield fail_at_random(plant, unit, decline.failure_clock, decline.sudden_fault)
        yield pass_through_stages(plant, unit, decline, decline.wear_clock, 1)
        yield pass_through_stages(plant, unit, decline, decline.recovery_clock, -1)
    for path in unit.paths:
        yield suffer_shocks(plant, unit, path) if path.design.family == SHOCKS else wear_out(plant, unit, path)
    if monitor := unit.monitor:
        yield fail_at_random(plant, unit, monitor.failure_clock, monitor.fault)
        yield monitor_covariate(plant, unit, monitor)
    if unit.watch:
        yield inspect(plant, unit, unit.watch)
    yield from (carry_out_tests(plant, unit, test) for test in unit.tests)
    if unit.age_clock:
        yield maintain_by_age(plant, unit, unit.age_clock)
    if unit.block_timer:
        yield maintain_by_calendar(plant, unit, unit.block_timer)
    yield undergo_jobs(plant, unit)


def fail_and_recover(plant: Plant, unit: SimpleUnit) -> Process:
    """Run until failure, be repaired, and run again."""
    while True:
        yield rings(unit.life_timer)
        break_down(plant, unit)
        yield rings(unit.repair_timer)
        restore(plant, unit)


def fail_at_random(plant: Plant, unit: Unit, clock: Timer, fault: Fault) -> Process:
    """Fail whenever a lifetime runs out."""
    while True:
        yield rings(clock)
        reach(plant, unit, clock)
        fail(plant, unit, fault)
        carry_on(plant, unit)


def pass_through_stages(plant: Plant, unit: Unit, decline: Decline, clock: Timer, step: int) -> Process:
    """Wear on to the next stage, or recover to the one before."""
    while True:
        yield rings(clock)
        reach(plant, unit, clock)
        leave_stage(plant, unit, decline, step)
        carry_on(plant, unit)


def wear_out(plant: Plant, unit: Unit, path: Path) -> Process:
    """Degrade until the threshold is crossed."""
    while True:
        yield rings(path.clock)
        reach(plant, unit, path.clock)
        cross_threshold(plant, unit, path)
        carry_on(plant, unit)


def suffer_shocks(plant: Plant, unit: Unit, path: Path) -> Process:
    """Gather damage, shock by shock."""
    while True:
        yield rings(path.clock)
        reach(plant, unit, path.clock)
        take_shock(plant, unit, path)
        carry_on(plant, unit)


def monitor_covariate(plant: Plant, unit: Unit, monitor: Monitor) -> Process:
    """Read the covariate at each interval, which moves the hazard and the age of replacement."""
    while True:
        yield rings(monitor.reading_clock)
        reach(plant, unit, monitor.reading_clock)
        read_covariate(plant, unit, monitor)
        carry_on(plant, unit)


def inspect(plant: Plant, unit: Unit, watch: Watch) -> Process:
    """Send for an inspection whenever one is due."""
    while True:
        yield rings(watch.timer)
        reach(plant, unit, watch.timer)
        call_for_inspection(plant, unit, watch)
        carry_on(plant, unit)


def carry_out_tests(plant: Plant, unit: Unit, test: Trial) -> Process:
    """Look for some of the hidden failures on each date."""
    while True:
        yield rings(test.timer)
        reach(plant, unit, test.timer)
        run_test(plant, unit, test)
        carry_on(plant, unit)


def maintain_by_age(plant: Plant, unit: Unit, clock: Timer) -> Process:
    """Order preventive work at the age limit, fixed or set by the control limit."""
    while True:
        yield rings(clock)
        reach(plant, unit, clock)
        reach_age_limit(unit, clock)
        carry_on(plant, unit)


def maintain_by_calendar(plant: Plant, unit: Unit, timer: Timer) -> Process:
    """Order block replacement on its dates."""
    while True:
        yield rings(timer)
        reach(plant, unit, timer)
        reach_block_date(plant, unit, timer)
        carry_on(plant, unit)


def start_late(plant: Plant, unit: Unit, timer: Timer) -> Process:
    """Begin to age, some way into the warm-up."""
    while True:
        yield rings(timer)
        reach(plant, unit, timer)
        unit.dormant = False
        carry_on(plant, unit)


def undergo_jobs(plant: Plant, unit: Unit) -> Process:
    """Sit out each job's preparation, its crew's journey and the work itself."""
    while True:
        yield rings(unit.job_timer)
        reach(plant, unit, unit.job_timer)
        end_step(plant, unit)
        carry_on(plant, unit)


def serve_queue(plant: Plant, crew: Crew) -> Process:
    """Send people out whenever a job arrives or people come free."""
    while True:
        yield rings(crew.dispatcher)
        dispatch(plant, crew)


def work_shifts(plant: Plant, crew: Crew, duty: Duty) -> Process:
    """Come on and go off duty, by the clock or by the weather."""
    while True:
        yield rings(duty.timer)
        change_shift(plant, crew, duty)


def stop_plant(plant: Plant, shutdown: Shutdown) -> Process:
    """Shut the plant down on each planned date."""
    while True:
        yield rings(shutdown.start_timer)
        shut_down(plant, shutdown)


def restart_plant(plant: Plant, shutdown: Shutdown) -> Process:
    """Start the plant again after each shutdown."""
    while True:
        yield rings(shutdown.end_timer)
        start_up(plant, shutdown)


def fill_and_drain(plant: Plant, store: Store) -> Process:
    """Run full or empty, as the flows in and out decide."""
    while True:
        yield rings(store.timer)
        reach_limit(plant, store)


def supply(plant: Plant, stock: Stock, delivery: Delivery) -> Process:
    """Bring one order after another."""
    while True:
        yield rings(delivery.timer)
        deliver(plant, stock, delivery)


def strike_together(plant: Plant, storm: Storm) -> Process:
    """Hit several units at once, at random times."""
    while True:
        yield rings(storm.timer)
        strike(plant, storm)


def share_visits(plant: Plant, machine: Machine, timer: Timer) -> Process:
    """Do work that is nearly due while a neighbour is worked on."""
    while True:
        yield rings(timer)
        offer_visit(plant, machine)


def plan_work(plant: Plant, planner: Planner) -> Process:
    """Order work on any unit, whenever there is news."""
    while True:
        yield rings(planner.timer)
        review(plant, planner)


def keep_diary(plant: Plant, planner: Planner) -> Process:
    """Call the planner on its own dates too."""
    while True:
        yield rings(planner.date_timer)
        reach_review_date(plant, planner)


def use_outages(plant: Plant) -> Process:
    """Do work that is nearly due when the system is down anyway."""
    while True:
        yield rings(plant.opportunity_timer)
        offer_outage(plant)


def follow_demand(plant: Plant) -> Process:
    """Step through the demand profile."""
    while True:
        yield rings(plant.demand.timer)
        change_demand(plant)
