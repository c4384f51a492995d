"""The event that takes a new plant to today's state. Ages do not matter, since every life is exponential."""

from cbmlab.exact.chain import jobs
from cbmlab.exact.chain.moment import Moment
from cbmlab.exact.chain.standby import switch_over
from cbmlab.exact.chain.states import NONE, SOUND, Shelf
from sim.model.today import UnitToday, of_copy


def begin_today(now: Moment) -> None:
    """Set every stock and unit, and order the repairs of those that are known to be failed."""
    plant = now.plant
    for place, stock in enumerate(plant.model.spares.values()):
        now.shelves[place] = Shelf(stock.on_shelf)
        if stock.on_shelf <= stock.reorder_at:
            size = stock.order_up_to - stock.on_shelf
            now.shelves[place] = Shelf(stock.on_shelf, (size,))
            now.accounts["cost_rate.spares"] += stock.order_cost + size * stock.part_cost
    states = {name: kind.component.states_today for name, kind in plant.components.items()}
    for number, copy in enumerate(plant.copies):
        _set_unit(now, number, of_copy(states[copy.component], copy.number))
    switch_over(now, may_fail=False)
    now.up = True  # so that being down from the start fails the mission
    now.assess()
    for number in plant.tie_order:
        if now.units[number].fault != SOUND and not now.units[number].hidden:
            jobs.order_repair(now, number)


def _set_unit(now: Moment, number: int, today: UnitToday) -> None:
    kind = now.plant.kinds[number]
    fresh = kind.opportunistic != NONE and today.since_service == 0
    planned_in = kind.inspection_rates.index(kind.inspection_rates[today.stage])
    now.change(number, stage=today.stage, planned_in=planned_in, fresh=fresh)
    if today.failure is not None:
        jobs.set_fault(now, number, kind.ways.get(today.failure, kind.ways[None]))
