"""The whole plant, and its measures."""

from sim.core.measures import Measure
from sim.core.service import build_service, service_measures
from sim.core.setup import Setup
from sim.core.world import TIME
from sim.model.laws import INSTANT
from sim.model.layout import Copy
from sim.model.long_run import drifts_apart
from sim.model.structure import DemandProfile
from sim.model.system import Model
from sim.plant import state
from sim.plant.building.blocks import StructureBuilder
from sim.plant.building.calendars import Calendar
from sim.plant.building.designs import Blueprint
from sim.plant.building.lookout import PlantLookout
from sim.plant.building.ownership import open_ownership_accounts
from sim.plant.building.planner import build_planner
from sim.plant.building.resources import build_crew, build_stock, build_storm, crew_measures, stock_measures
from sim.plant.building.roll_ups import roll_up_measures
from sim.plant.building.safety import safety_measures
from sim.plant.building.sources import sources_of
from sim.plant.building.stores import allowing_for_surplus, build_line, line_measures, shortfall_slot
from sim.plant.building.ties import new_timer
from sim.plant.building.units import UnitBuilder
from sim.plant.design import CAUSES, SHUTDOWN
from sim.plant.state import Demand, LateStart, Machine, Plant, SimpleUnit, Unit


def build_plant(model: Model, setup: Setup) -> Plant:
    """Build a new plant, and name its measures."""
    cost_slots = {name: setup.slot(1.0, name) for name in ("corrective", "preventive", "inspection", "setup")}
    service = build_service(setup, model.system.downtime_cost_rate)
    crews = {name: build_crew(model, name, number, setup) for number, name in enumerate(model.crews)}
    stocks = {name: build_stock(model, name, number, setup) for number, name in enumerate(model.spares)}
    blueprints = [Blueprint(name, component, setup, cost_slots) for name, component in model.components.items()]
    open_ownership_accounts(model, setup)
    calendar = Calendar(model, setup)
    whole = Machine(setup_cost=model.system.setup_cost, opportunists=[], idlers=[])
    units: dict[Copy, Unit] = {}
    simple_units: dict[Copy, SimpleUnit] = {}
    entangled = _entangled(model)
    for blueprint in blueprints:
        simple = (
            None if blueprint.name in entangled or setup.run.cycles or setup.run.tuning else blueprint.simple_design()
        )
        for number in range(blueprint.component.count):
            copy = Copy(blueprint.name, number)
            if simple:
                simple_units[copy] = UnitBuilder(blueprint, number, len(simple_units), setup).build_simple(simple)
            else:
                units[copy] = UnitBuilder(blueprint, number, len(units), setup).build(crews, stocks, whole, calendar)
    structure = StructureBuilder(model, units, simple_units, whole, setup)
    sections = [structure.place(section) for section in model.layout.members] if model.stores else []
    line = build_line(model, sections, units, setup) if model.stores else None
    root = calendar.behind_gate(line.root if line else structure.place(model.layout))
    cause_slots = [setup.slot() for _ in range(len(CAUSES) + bool(model.shutdowns))]
    plant = Plant(
        simple_units=list(simple_units.values()),
        units=list(units.values()),
        late_starts=_late_starts(model, units, simple_units, setup) if setup.run.warm_up else [],
        root=root,
        whole=whole,
        service=service,
        crews=list(crews.values()),
        stocks=list(stocks.values()),
        storms=[build_storm(model, name, number, units, setup) for number, name in enumerate(model.shocks)],
        machines=structure.machines,
        teams=structure.teams.built,
        line=line,
        keeps_step=setup.run.keeps_step,
        demand=_demand(model, setup),
        shortfall=setup.gauge(line.surplus.slot if line else shortfall_slot(model, setup)),
        blamed_cause=setup.gauge(cause_slots[0]),
        blamed_component=setup.gauge(blueprints[0].design.blame_slot),
        cause_slot=cause_slots[0],
        setup_slot=cost_slots["setup"],
        reading_slot=cost_slots["inspection"],
        opportunists=_enrol(model, units, structure.machines, setup),
        opportunity_timer=new_timer(setup, state.OPPORTUNITY),
        shutdowns=list(calendar.shutdowns.values()),
        gate=calendar.gate,
        planner=build_planner(model, units, setup),
        **setup.complete(model.discount_rate),
    )
    setup.summands[service.downtime.slot] = [blueprint.design.blame_slot for blueprint in blueprints]
    setup.summands[service.downtime.slot] += [calendar.gate.blame_slot] if calendar.gate else []
    setup.summands[service.failures_slot] = [blueprint.design.criticality_slot for blueprint in blueprints]
    costs = setup.cost_measures(model.discount_rate)
    setup.measures += service_measures(service, costs, _can_stay_down(model))
    setup.measures += _plant_measures(plant, blueprints)
    setup.measures += structure.meters.measures(model.blocks, _can_stay_down(model))
    setup.measures += [measure for name, crew in crews.items() for measure in crew_measures(name, crew)]
    setup.measures += [measure for name, stock in stocks.items() for measure in stock_measures(name, stock)]
    setup.measures += roll_up_measures(model, setup)
    setup.measures += safety_measures(model, setup.measures)
    if line:
        setup.measures[:] = allowing_for_surplus(model, plant, [*setup.measures, *line_measures(model, plant, line)])
    setup.lookout = PlantLookout(model, plant, blueprints, setup.run)
    return plant


def _entangled(model: Model) -> set[str]:
    """Return the components whose failures or repairs are bound up with something outside them."""
    groups = list(model.layout.groups())
    shares_visits = model.system.setup_cost or any(group.block.setup_cost for group in groups)
    opportunists = any(component.opportunistic for component in model.components.values())
    if model.shutdowns or model.policy or shares_visits or opportunists:
        return set(model.components)
    in_teams = {copy.component for team in model.teams for member in team.members for copy in member.own}
    return in_teams | {name for shock in model.shocks.values() for name in shock.hits}


def _late_starts(
    model: Model, units: dict[Copy, Unit], simple: dict[Copy, SimpleUnit], setup: Setup
) -> list[LateStart]:
    drifting = {name for name, component in model.components.items() if drifts_apart(component)}
    numbers = {copy: number for number, copy in enumerate(units)}
    return [
        LateStart(
            unit=units.get(copy),
            simple=simple.get(copy),
            timer=new_timer(setup, state.LATE_START, numbers.get(copy, 0)),
            stream=setup.stream(copy.component, copy.number, "late start"),
        )
        for copy in (*simple, *units)
        if copy.component in drifting
    ]


def _demand(model: Model, setup: Setup) -> Demand:
    demand, timer = model.system.demand, new_timer(setup, state.DEMAND_CHANGES)
    if isinstance(demand, DemandProfile):
        return Demand(levels=demand.levels, step=demand.step, timer=timer)
    return Demand(levels=[] if demand is None else [float(demand)], step=0.0, timer=timer)


def _enrol(model: Model, units: dict[Copy, Unit], machines: list[Machine], setup: Setup) -> list[Unit]:
    """Tell each machine which units react to it, and return those that react to the system going down."""
    waiting_for_outage: list[Unit] = []
    for copy, unit in units.items():
        component = model.components[copy.component]
        if not component.ages_while_down:
            unit.machine.idlers.append(unit)
        if component.opportunistic:
            neighbourly = component.opportunistic.when == "neighbour"
            (unit.machine.opportunists if neighbourly else waiting_for_outage).append(unit)
    for number, machine in enumerate(machines):
        if machine.opportunists:
            machine.timer = new_timer(setup, state.OPPORTUNITY, number)
    return waiting_for_outage


def _can_stay_down(model: Model) -> bool:
    """Say whether anything can keep the system down for a while, so that seeing no downtime proves little."""
    if model.crews or model.spares or model.shutdowns or model.policy or model.system.demand is not None:
        return True
    struck = bool(model.shocks) or bool(model.failing_to_start)
    for component in model.components.values():
        waits = [law for _, work in component.jobs() for law in (work.duration, work.delay)]
        waits += component.inspection.duration if component.inspection and component.inspection.stops_unit else []
        unnoticed = component.may_hide_failures or 0.0 in component.stage_capacities
        needs_usual_repair = struck or any(source.repair == "corrective" for source in sources_of(component))
        if unnoticed or (needs_usual_repair and component.corrective is None) or any(law != INSTANT for law in waits):
            return True
    return False


def _plant_measures(plant: Plant, blueprints: list[Blueprint]) -> list[Measure]:
    measures = [Measure("expected_shortfall", {plant.shortfall.slot: 1.0})]
    for index, cause in enumerate(CAUSES):
        measures.append(Measure(f"downtime.cause.{cause}", {plant.cause_slot + index: 1.0}, kind="share"))
    if plant.shutdowns:
        measures.append(Measure("downtime.cause.shutdown", {plant.cause_slot + SHUTDOWN: 1.0}, kind="share"))
    for blueprint in blueprints:
        measures.append(
            Measure(f"downtime.component.{blueprint.name}", {blueprint.design.blame_slot: 1.0}, kind="share")
        )
    failures = {plant.service.failures_slot: 1.0}
    for blueprint in blueprints:
        caused = {blueprint.design.criticality_slot: 1.0}
        measures.append(Measure(f"criticality.{blueprint.name}", caused, failures, "share"))
    return measures + [measure for blueprint in blueprints for measure in _component_measures(plant, blueprint)]


def _component_measures(plant: Plant, blueprint: Blueprint) -> list[Measure]:
    name, design = blueprint.name, blueprint.design
    unit_time = {TIME: float(blueprint.component.count)}
    sound, failed = design.outage_slot, design.outage_slot + len(CAUSES)
    out = dict.fromkeys(range(sound, failed + len(CAUSES)), 1.0)
    measures = [
        Measure(f"failure_frequency.{name}", {design.failures_slot: 1.0}, unit_time, "count"),
        Measure(f"unavailability.{name}", out, unit_time, "share"),
    ]
    possible = _possible_causes(blueprint) | ({"unrepaired"} if plant.planner else set())
    for index, cause in enumerate(CAUSES):
        if cause in possible:
            slots = {sound + index: 1.0, failed + index: 1.0}
            measures.append(Measure(f"unavailability.{name}.{cause}", slots, unit_time, "share"))
    for label, stage in zip(blueprint.component.stage_names, design.stages, strict=False):
        measures.append(Measure(f"stage.{name}.{label}", {stage.slot: 1.0}, unit_time, "share"))
    return measures


def _possible_causes(blueprint: Blueprint) -> set[str]:
    """Leave out the causes that plainly cannot arise: a large plant has many measures as it is."""
    component, works = blueprint.component, blueprint.works.values()
    crewed = any(work.crew for work in works) or bool(component.inspection and component.inspection.crew)
    possible = {
        "work": True,
        "inspection": component.inspection is not None,
        "undetected": component.may_hide_failures,
        "preparation": crewed or any(work.delay != INSTANT for work in works),
        "crew": crewed,
        "shift": crewed,
        "spare": any(work.spare for work in works),
        "unrepaired": component.corrective is None or any(work.shutdown for work in works),
    }
    return {cause for cause, can_arise in possible.items() if can_arise}
