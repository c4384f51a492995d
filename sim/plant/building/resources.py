"""The records of crews, stocks and common shocks."""

from sim.core.measures import Measure
from sim.core.setup import Setup
from sim.core.world import TIME
from sim.model.laws import INSTANT
from sim.model.layout import Copy
from sim.model.system import Model
from sim.plant import state
from sim.plant.building.calendars import build_duties
from sim.plant.building.ties import new_timer
from sim.plant.design import NONE
from sim.plant.state import Crew, Delivery, Queue, Stock, Storm, Target, Unit


def build_crew(model: Model, name: str, number: int, setup: Setup) -> Crew:
    """Build a crew."""
    crew = model.crews[name]
    subject = setup.subject(name)
    setup.gauge(setup.slot(crew.standing_cost_rate, "crew"), crew.size, subject)
    return Crew(
        name=setup.word(name),
        size=crew.size,
        preemptive=crew.preemptive,
        call_out_delay=setup.sampler(crew.call_out_delay),
        call_out_cost=crew.call_out_cost,
        cost_slot=setup.slot(float(crew.call_out_cost > 0), "crew"),
        jobs_slot=setup.slot(),
        dispatcher=new_timer(setup, state.DISPATCH, number),
        busy=setup.gauge(setup.slot(crew.cost_rate, "crew"), 0.0, subject),
        waiting=setup.gauge(setup.slot()),
        queue=Queue(),
        active=Queue(),
        duties=build_duties(model, name, number, setup),
        keeps_time=setup.run.counts_all_steps,
        plans_ahead=crew.plans_ahead,
        planned_journey=crew.call_out_delay.mean if crew.plans_ahead else 0.0,
    )


def crew_measures(name: str, crew: Crew) -> list[Measure]:
    """Return a crew's measures."""
    return [
        Measure(f"utilisation.{name}", {crew.busy.slot: 1.0}, {TIME: crew.size}, "share"),
        Measure(f"waiting_time.{name}", {crew.waiting.slot: 1.0}, {crew.jobs_slot: 1.0}, always=True),
    ]


def build_stock(model: Model, name: str, number: int, setup: Setup) -> Stock:
    """Build a stock, with a delivery for every order that can be on its way at once."""
    stock = model.spares[name]
    users = sum(each.count for each in model.components.values() if any(job.spare == name for _, job in each.jobs()))
    most_orders = (stock.order_up_to + users) // (stock.order_up_to - stock.reorder_at) + 1
    on_shelf = stock.order_up_to if setup.run.horizon is None else stock.on_shelf
    return Stock(
        name=setup.word(name),
        order_up_to=stock.order_up_to,
        reorder_point=stock.reorder_at,
        lead_time=setup.sampler(stock.lead_time),
        order_cost=stock.order_cost,
        part_cost=stock.part_cost,
        cost_slot=setup.slot(float(stock.order_cost + stock.part_cost > 0), "spares"),
        requests_slot=setup.slot(),
        misses_slot=setup.slot(),
        stream=setup.stream("stock", name),
        position=on_shelf,
        shelf=setup.gauge(setup.slot(stock.holding_cost_rate, "spares"), on_shelf, setup.subject(name)),
        owed=setup.gauge(setup.slot()),
        queue=Queue(),
        deliveries=[
            Delivery(timer=new_timer(setup, state.DELIVERY, number, index)) for index in range(1 + most_orders)
        ],
    )


def stock_measures(name: str, stock: Stock) -> list[Measure]:
    """Return a stock's measures."""
    misses, requests = {stock.misses_slot: 1.0}, {stock.requests_slot: 1.0}
    return [
        Measure(f"fill_rate.{name}", misses, requests, "share", complement=True, always=True),
        Measure(f"stock.{name}", {stock.shelf.slot: 1.0}),
        Measure(f"backorders.{name}", {stock.owed.slot: 1.0}),
    ]


def build_storm(model: Model, name: str, number: int, units: dict[Copy, Unit], setup: Setup) -> Storm:
    """Build a common shock."""
    shock = model.shocks[name]
    targets = []
    for target in (each for each in model.components if each in shock.hits):  # in the order of ties
        component, hit = model.components[target], shock.hits[target]
        process = (
            NONE if hit.damage is None else list(component.degradation).index(component.process_named(hit.process))
        )
        damage = setup.sampler(hit.damage or INSTANT)
        for copy in range(component.count):
            unit, stream = units[Copy(target, copy)], setup.stream(target, copy, "common shock", name)
            fault = unit.outside_fault if hit.mode is None else unit.modes[list(component.modes).index(hit.mode)].fault
            targets.append(
                Target(unit=unit, chance=hit.chance, fault=fault, damage=damage, process=process, stream=stream)
            )
    return Storm(
        name=setup.word(name),
        mean_gap=1.0 / shock.rate,
        timer=new_timer(setup, state.COMMON_SHOCK, number),
        stream=setup.stream("common shock", name),
        targets=targets,
    )
