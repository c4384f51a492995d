"""The records of a line with stores, and their measures."""

import math
from dataclasses import replace

from sim.core.measures import Measure
from sim.core.setup import Setup
from sim.core.world import DISCOUNTED_COST, TIME
from sim.model.layout import Copy, Group
from sim.model.system import Model
from sim.plant import state
from sim.plant.building.teams import beside
from sim.plant.building.ties import new_timer
from sim.plant.state import Line, Node, Plant, Section, Store, Unit


def shortfall_slot(model: Model, setup: Setup) -> int:
    """Add the total of the production that is lost."""
    return setup.slot(model.system.lost_production_cost, "lost_production")


def build_line(model: Model, nodes: list[Node], units: dict[Copy, Unit], setup: Setup) -> Line:
    """Join the nodes of a line's sections.

    The line can deliver the least, over its sections, of a section's capacity and what the stores after it can add.
    So each section stands in parallel with that backing, and all of them in series with the demand.
    """
    sections = [
        Section(node=node, backing=beside(node, state.PARALLEL, 0.0), idlers=_idlers(model, section, units))
        for node, section in zip(nodes, model.layout.members, strict=True)
    ]
    backed = [node.parent for node in nodes if node.parent is not None]
    inputs = [node.capacity for node in backed]
    whole = Node(kind=state.SERIES, capacity=min(inputs), full=min(inputs), inputs=inputs, members=backed)
    for position, node in enumerate(backed):
        node.parent, node.position = whole, position
    demand = beside(whole, state.SERIES, math.inf)
    if len(sections) == len(model.stores):  # the demand draws on the last store directly
        sections.append(Section(node=demand, backing=demand, idlers=[]))
    return Line(
        root=demand.parent or whole,
        sections=sections,
        stores=[_store(model, name, number, setup) for number, name in enumerate(model.store_order)],
        demand=demand,
        surplus=setup.gauge(shortfall_slot(model, setup)),
    )


def _idlers(model: Model, section: Copy | Group, units: dict[Copy, Unit]) -> list[Unit]:
    copies = [section] if isinstance(section, Copy) else section.copies()
    idlers = [units[copy] for copy in copies if not model.components[copy.component].ages_while_down]
    for unit in idlers:
        unit.flowing_sections = 0
    return idlers


def _store(model: Model, name: str, number: int, setup: Setup) -> Store:
    plan = model.stores[name]
    is_empty, is_full = plan.first_level == 0, plan.first_level == plan.size
    return Store(
        subject=setup.subject(name),
        size=plan.size,
        fill_limit=plan.fill_limit,
        draw_limit=plan.draw_limit,
        level=setup.ramp(plan.first_level),
        is_empty=is_empty,
        is_full=is_full,
        time_empty=setup.gauge(setup.slot(), float(is_empty)),
        time_full=setup.gauge(setup.slot(), float(is_full)),
        timer=new_timer(setup, state.STORE_LIMIT, number),
    )


def line_measures(model: Model, plant: Plant, line: Line) -> list[Measure]:
    """Return the measures of production, and of each store. The line's capacity is the flow that it delivers."""
    flow, lost = {plant.service.capacity.slot: 1.0}, {plant.shortfall.slot: 1.0}
    production = [Measure("production", flow, always=True)]
    if max(plant.demand.levels, default=plant.root.full) > 0:
        wanted = flow | lost if plant.demand.levels else {TIME: plant.root.full}
        production.append(Measure("production_availability", lost, wanted, "share", complement=True, always=True))
    return production + [
        measure
        for name, store in zip(model.store_order, line.stores, strict=True)
        for measure in (
            Measure(f"level.{name}", {store.level.slot: 1.0}, always=True),
            Measure(f"empty.{name}", {store.time_empty.slot: 1.0}, kind="share", always=True),
            Measure(f"full.{name}", {store.time_full.slot: 1.0}, kind="share", always=True),
        )
    ]


def allowing_for_surplus(model: Model, plant: Plant, measures: list[Measure]) -> list[Measure]:
    """Let what counts the shortfall be negative, if a fast last section can run ahead on what a store holds."""

    def ceiling(group: Group, members: list[float]) -> float:
        return group.block.capacity or (min(members) if group.block.series else sum(members))

    ceilings = model.layout.fold(lambda copy: max(model.components[copy.component].stage_capacities), ceiling)
    if plant.demand.levels or ceilings[model.layout.members[-1]] <= plant.root.full:
        return measures
    slots = {plant.shortfall.slot, *[DISCOUNTED_COST] * bool(plant.prices[plant.shortfall.slot])}
    return [replace(each, kind="signed") if slots & set(each.numerator) else each for each in measures]
