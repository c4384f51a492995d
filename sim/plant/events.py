"""The start and end of a replication, and the compiled engine's way from a timer to its rule."""

from sim.core.records import inlined, rule
from sim.core.service import close_service
from sim.core.streams import triangular
from sim.core.world import Timer, schedule
from sim.plant import state
from sim.plant.ageing import (
    cross_threshold,
    leave_stage,
    next_block_date,
    reach,
    reach_age_limit,
    reach_block_date,
    read_covariate,
    take_shock,
)
from sim.plant.crews import change_shift
from sim.plant.duty import take_up_duty
from sim.plant.effects import renew
from sim.plant.failures import fail
from sim.plant.inspections import call_for_inspection, next_calendar_date, restart_interval
from sim.plant.jobs import carry_on, end_step
from sim.plant.planning import await_review, reach_review_date, review
from sim.plant.proof_tests import await_test, run_test
from sim.plant.settling import change_demand
from sim.plant.shared_events import await_storm, deliver, dispatch, offer_outage, offer_visit, strike
from sim.plant.shutdowns import await_shutdown, shut_down, start_up
from sim.plant.simple import break_down, draw_first_life, put_to_work, restore
from sim.plant.spares import review_stock
from sim.plant.state import Plant, Unit
from sim.plant.stores import reach_limit
from sim.plant.structure import unsettle
from sim.plant.teams import settle_teams
from sim.plant.today import resume


@rule
def start(plant: Plant) -> None:
    """Put a plant to work, from the state that it is in today."""
    for simple in plant.simple_units:
        draw_first_life(simple)
    for late in plant.late_starts:
        delay = plant.warm_up * triangular(late.stream) / 2.0
        if late.simple is not None:
            late.simple.next_spell += delay
        elif late.unit is not None:
            late.unit.dormant = True
            schedule(plant, late.timer, delay)
    for simple in plant.simple_units:
        put_to_work(plant, simple)
    for crew in plant.crews:
        take_up_duty(plant, crew)
    for stock in plant.stocks:
        review_stock(plant, stock)
    for unit in plant.units:
        if unit.used is None:
            renew(plant, unit)
        else:
            resume(plant, unit, unit.used)
        if unit.watch is not None:
            restart_interval(plant, unit, unit.watch)
            next_calendar_date(plant, unit.watch)
        for test in unit.tests:
            await_test(plant, test)
        if unit.block_timer is not None:
            next_block_date(plant, unit, unit.block_timer)
        carry_on(plant, unit)
    for team in plant.teams:
        unsettle(plant, team)
    settle_teams(plant, False)
    for shutdown in plant.shutdowns:
        await_shutdown(plant, shutdown)
    for storm in plant.storms:
        await_storm(plant, storm)
    if plant.planner is not None:
        await_review(plant, plant.planner)
    change_demand(plant)


@rule
def finish(plant: Plant) -> None:
    """Close the accounts of the service."""
    close_service(plant, plant.service)


@inlined
def fire(plant: Plant, timer: Timer) -> None:
    """Do what the SimPy process that waits for this timer does."""
    if timer.kind == state.SIMPLE_FAILURE:
        break_down(plant, plant.simple_units[timer.owner])
    elif timer.kind == state.SIMPLE_REPAIR:
        restore(plant, plant.simple_units[timer.owner])
    else:
        _fire_in_general(plant, timer)


@rule
def _fire_in_general(plant: Plant, timer: Timer) -> None:
    kind = timer.kind
    if kind <= state.JOB_STEP:
        unit = plant.units[timer.owner]
        reach(plant, unit, timer)
        _fire_for_unit(plant, unit, timer)
        carry_on(plant, unit)
    elif kind == state.DISPATCH:
        dispatch(plant, plant.crews[timer.owner])
    elif kind == state.SHIFT_CHANGES:
        crew = plant.crews[timer.owner]
        change_shift(plant, crew, crew.duties[timer.index])
    elif kind == state.DELIVERY:
        stock = plant.stocks[timer.owner]
        deliver(plant, stock, stock.deliveries[timer.index])
    elif kind == state.DEMAND_CHANGES:
        change_demand(plant)
    elif kind == state.COMMON_SHOCK:
        strike(plant, plant.storms[timer.owner])
    elif kind == state.SHUTDOWN_STARTS:
        shut_down(plant, plant.shutdowns[timer.owner])
    elif kind == state.SHUTDOWN_ENDS:
        start_up(plant, plant.shutdowns[timer.owner])
    elif kind == state.STORE_LIMIT and plant.line is not None:
        reach_limit(plant, plant.line.stores[timer.owner])
    elif kind == state.REVIEW and plant.planner is not None:
        if timer is plant.planner.timer:
            review(plant, plant.planner)
        else:
            reach_review_date(plant, plant.planner)
    elif timer is plant.opportunity_timer:
        offer_outage(plant)
    else:
        offer_visit(plant, plant.machines[timer.owner])


@rule
def _fire_for_unit(plant: Plant, unit: Unit, timer: Timer) -> None:
    kind, decline, monitor = timer.kind, unit.decline, unit.monitor
    if kind == state.JOB_STEP:
        end_step(plant, unit)
    elif kind == state.LIFE_ENDS:
        fail(plant, unit, unit.modes[timer.index].fault)
    elif kind == state.SHOCK_ARRIVES:
        take_shock(plant, unit, unit.paths[timer.index])
    elif kind == state.THRESHOLD_CROSSED:
        cross_threshold(plant, unit, unit.paths[timer.index])
    elif kind == state.AGE_LIMIT:
        reach_age_limit(unit, timer)
    elif kind == state.LATE_START:
        unit.dormant = False
    elif kind == state.BLOCK_DUE:
        reach_block_date(plant, unit, timer)
    elif kind == state.INSPECTION_DUE and timer.index > 0:
        run_test(plant, unit, unit.tests[timer.index - 1])
    elif kind == state.INSPECTION_DUE and unit.watch is not None:
        call_for_inspection(plant, unit, unit.watch)
    elif kind == state.HAZARD_STRIKES and monitor is not None:
        fail(plant, unit, monitor.fault)
    elif kind == state.COVARIATE_READ and monitor is not None:
        read_covariate(plant, unit, monitor)
    elif kind == state.STAGE_FAILS and decline is not None:
        fail(plant, unit, decline.sudden_fault)
    elif decline is not None:
        leave_stage(plant, unit, decline, 1 if kind == state.STAGE_ENDS else -1)
