"""The section that shows what is maintained: diagrams, and tables of components, crews and spares."""

import math
import statistics
from dataclasses import replace

from cbmlab.output.brief import Table
from cbmlab.output.parameters import plain_label
from cbmlab.output.terms import Terms
from cbmlab.output.wording import counted, number, percent, plural, with_unit
from cbmlab.report.drawings.states import MAX_ARROWS, MAX_STATES, graph_diagram, life_cycle_diagram, stages_diagram
from cbmlab.report.drawings.structure import structure_diagram
from cbmlab.report.findings import Measures, by_blame
from cbmlab.report.page import Block, Picture, Section
from sim.model.component import Component
from sim.model.dates import days_in
from sim.model.graph import StateGraph
from sim.model.money import year_of
from sim.model.system import Model
from sim.model.tags import roll_ups

_TITLE = "The system"
_SUMMED = ("cost_rate", "failure_frequency", "downtime")
_MAX_STAGE_DIAGRAMS, _MAX_COMPONENTS = 3, 20


def equipment_section(model: Model | StateGraph, measures: Measures) -> Section:
    """Return the section on a system or a state graph."""
    if isinstance(model, StateGraph):
        return _graph(model)
    summary = _summary(model)
    return Section(
        _TITLE,
        [
            summary,
            *_diagrams(model, summary),
            *_sums(model, measures),
            *_components(model, measures),
            *_resources(model, measures),
        ],
    )


def _graph(graph: StateGraph) -> Section:
    states, transitions = counted(len(graph.states), "state"), counted(len(graph.transitions), "transition")
    summary = f"The system has {states} and {transitions}."
    caption = f"In each state, the first clock to run out decides the next. {_times(graph.time_unit)}"
    if len(graph.states) > MAX_STATES or sum(len(each.to) for each in graph.transitions) > MAX_ARROWS:
        caption += f" At most {MAX_STATES} states and {MAX_ARROWS} arrows are drawn."
    return Section(_TITLE, [summary, Picture(graph_diagram(graph, f"State diagram. {summary}"), caption)])


def _times(unit: str) -> str:
    return f"Times are in {plural(unit)}." * (unit != "time unit")


def _summary(model: Model) -> str:
    demand = model.system.demand
    if demand is None:
        need = "that unit runs" if model.unit_count == 1 else "it has any capacity"
    elif isinstance(demand, int | float):
        need = f"its capacity meets the demand of {number(demand)}"
    else:
        need = f"its capacity meets the demand, which peaks at {number(max(demand.levels))}"
    return f"The system has {counted(model.unit_count, 'unit')}, and is up while {need}."


def _diagrams(model: Model, summary: str) -> list[Picture]:
    pictures, times = [], _times(model.time_unit)
    capacities = {name: max(component.stage_capacities) for name, component in model.components.items()}
    if model.unit_count > 1 or model.stores or model.blocks:
        sized = model.system.demand is not None or set(capacities.values()) != {1}
        details = {name: f"capacity {number(capacity)}" * sized for name, capacity in capacities.items()}
        caption = "Flow runs from left to right. Capacities add up side by side, and the least one counts in series."
        details |= {name: f"holds {number(store.size)}" for name, store in model.stores.items()}
        caption += " A yellow box is one and the same thing wherever it stands." * bool(model.layout.shared)
        caption += " A green drum is a store." * bool(model.stores)
        diagram = structure_diagram(model.layout, details, f"Block diagram. {summary}", model.store_order, model.tags)
        pictures.append(Picture(diagram, caption))
    staged = [(name, component) for name, component in model.components.items() if component.stages]
    for name, component in staged[:_MAX_STAGE_DIAGRAMS]:
        caption = f"The stages of {name}. Green arrows lead back to a better one. {times}"
        pictures.append(Picture(stages_diagram(component, f"State diagram of the stages of {name}."), caption))
    if not pictures:
        ((name, component),) = model.components.items()
        picture = life_cycle_diagram(component, f"State diagram of {name}: running, planned work and failure.")
        pictures.append(Picture(picture, f"What can happen to {name}. {times}"))
    return pictures


def _sums(model: Model, measures: Measures) -> list[Table]:
    """Return what the tags of each type, and of each parent, come to in a year or else in one time unit."""
    per, length = ("year", year_of(model)) if days_in(model.time_unit) else (model.time_unit, 1.0)
    heads = [
        f"Own cost per {per}" + f" ({model.currency})" * bool(model.currency),
        f"Failures per {per}",
        with_unit(f"Downtime per {per}", model.time_unit),
    ]
    tables = []
    for level, groups in roll_ups(model.tags).items():
        rows = [
            [name, f"{len(tags):,}"]
            + [number(length * float(measures.get(f"{level}.{each}.{name}", 0.0)), 3) for each in _SUMMED]
            for name, tags in groups.items()
        ]
        tables += [Table([level.capitalize(), "Tags", *heads], rows)] if rows else []
    return tables


def _components(model: Model, measures: Measures) -> list[Block]:
    names, remark, rows = list(model.components), "", []
    if len(names) > _MAX_COMPONENTS:
        remark = f"These are the {_MAX_COMPONENTS} of the {len(names):,} components that cause the most downtime."
        names = by_blame(model, measures)[:_MAX_COMPONENTS]
    rates = {name: float(measures.get(f"failure_frequency.{name}", 0.0)) for name in names}
    time = Terms(model.time_unit).measure("time", 1 / (statistics.median(rates.values()) or math.inf))
    for name, failures in rates.items():
        component, out = model.components[name], float(measures.get(f"unavailability.{name}", 0.0))
        figures = [f"{component.count:,}", number(time.scale / failures, 3) if failures else "none seen", percent(out)]
        rows.append([name, _ways_to_fail(component), _upkeep(component), *figures])
    between = replace(time, words="Time between failures").heading
    return [remark, Table(["Component", "Fails by", "Upkeep", "Copies", between, "Out of service"], rows, labels=3)]


def _ways_to_fail(component: Component) -> str:
    ways: list[tuple[str, bool | None]] = [(f"{type(component.life).__name__} life", None)] if component.life else []
    bands = tuple(f" ({test})" for test in component.tests)  # the parts into which a test's coverage splits a mode
    ways += [(name, each.hidden) for name, each in component.failure_modes.items() if not name.endswith(bands)]
    ways += [(name, each.hidden) for name, each in component.degradation.items()]
    ways += [(f"decline in {counted(len(component.stages), 'stage')}", None)] * bool(component.stages)
    ways += [("a monitored hazard", None)] * bool(component.hazard)
    return ", ".join(way + " (hidden)" * component.hides(own) for way, own in ways or [("common shocks", None)])


def _upkeep(component: Component) -> str:
    care, preventive = ["inspection"] * bool(component.inspection), component.preventive
    if preventive and (preventive.at_age or preventive.every or preventive.control_limit) != math.inf:
        care.append("preventive work")
    care += [f"test “{plain_label(name)}”" for name, test in component.tests.items() if test.every < math.inf]
    care += ["opportunistic work"] * bool(component.opportunistic)
    return ", ".join(care or ["repair on failure" if any(component.jobs()) else "none"])


def _resources(model: Model, measures: Measures) -> list[Table]:
    def value(family: str, name: str) -> float:
        return float(measures.get(f"{family}.{name}", 0.0))

    crews = [
        [name, f"{crew.size:,}", percent(value("utilisation", name)), number(value("waiting_time", name), 3)]
        for name, crew in model.crews.items()
    ]
    stocks = [
        [name, f"{stock.order_up_to:,}", number(value("stock", name), 3), percent(value("fill_rate", name))]
        for name, stock in model.spares.items()
    ]
    stores = [
        [
            name,
            number(store.size),
            number(value("level", name), 3),
            *(percent(value(key, name)) for key in ("empty", "full")),
        ]
        for name, store in model.stores.items()
    ]
    tables = [
        Table(["Store", "Size", "Mean level", "Empty, of all time", "Full"], stores),
        Table(["Crew", "People", "Busy, of all time", with_unit("Mean wait of a job", model.time_unit)], crews),
        Table(["Spares", "Ordered up to", "Mean on the shelf", "Requests met at once"], stocks),
    ]
    return [table for table in tables if table.rows]
