"""Stocks of spares: taking a part, reordering, and deliveries."""

from sim.core.ledger import add_to_gauge, charge, log, word
from sim.core.records import rule
from sim.core.samplers import draw
from sim.core.world import schedule, schedule_in
from sim.plant.queues import begin_wait, end_wait, take_ticket
from sim.plant.state import AWAITING_SPARE, SUPPLIED, Delivery, Plant, Stock, Unit

_TAKEN = word("spare taken")
_RETURNED = word("spare returned")
_ORDERED = word("spares ordered")
_DELIVERED = word("spares delivered")


@rule
def request_spare(plant: Plant, unit: Unit, stock: Stock) -> None:
    """Take a part from the shelf, or else queue for one; and reorder if that is due."""
    plant.totals[stock.requests_slot] += 1.0
    if stock.shelf.amount > 0.0:
        _hand_over(plant, unit, stock)
    else:
        plant.totals[stock.misses_slot] += 1.0
        take_ticket(plant, unit)
        begin_wait(plant, stock.queue, stock.owed, unit)
        unit.step = AWAITING_SPARE
    stock.position -= 1
    review_stock(plant, stock)


@rule
def review_stock(plant: Plant, stock: Stock) -> None:
    """Reorder, if the position has reached the reorder point."""
    if stock.position <= stock.reorder_point:
        _reorder(plant, stock)


@rule
def withdraw_request(plant: Plant, unit: Unit, stock: Stock) -> None:
    """Leave the queue without a part."""
    end_wait(plant, stock.queue, stock.owed, unit)
    stock.position += 1


@rule
def give_back(plant: Plant, unit: Unit, stock: Stock) -> None:
    """Return the part of a dropped job, as a delivery due now."""
    unit.spare = None
    stock.position += 1
    stock.deliveries[0].quantity += 1
    log(plant, unit.gauge.subject, _RETURNED, stock.name, 1.0, 0.0)
    schedule(plant, stock.deliveries[0].timer, plant.now)


@rule
def shelve(plant: Plant, stock: Stock, delivery: Delivery) -> None:
    """Take in a delivery."""
    add_to_gauge(plant, stock.shelf, float(delivery.quantity))
    log(plant, stock.shelf.subject, _DELIVERED, stock.name, float(delivery.quantity), 0.0)
    delivery.quantity = 0


@rule
def supply_next(plant: Plant, stock: Stock) -> Unit | None:
    """Give a part, if there is one, to the first job in the queue, and return its unit."""
    unit = stock.queue.first
    if unit is None or stock.shelf.amount == 0.0:
        return None
    end_wait(plant, stock.queue, stock.owed, unit)
    _hand_over(plant, unit, stock)
    return unit


@rule
def _hand_over(plant: Plant, unit: Unit, stock: Stock) -> None:
    add_to_gauge(plant, stock.shelf, -1.0)
    log(plant, unit.gauge.subject, _TAKEN, stock.name, 1.0, 0.0)
    unit.spare = stock
    unit.step = SUPPLIED


@rule
def _reorder(plant: Plant, stock: Stock) -> None:
    free = 1
    while stock.deliveries[free].quantity > 0:  # there are as many as can ever be on their way
        free += 1
    delivery = stock.deliveries[free]
    delivery.quantity = stock.order_up_to - stock.position
    stock.position = stock.order_up_to
    cost = stock.order_cost + stock.part_cost * delivery.quantity
    charge(plant, stock.cost_slot, cost)
    log(plant, stock.shelf.subject, _ORDERED, stock.name, float(delivery.quantity), cost)
    schedule_in(plant, delivery.timer, draw(stock.lead_time, stock.stream))
