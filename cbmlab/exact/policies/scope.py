"""Which models are decision processes: what each table may hold, the dates, and the units that are alike."""

from collections import defaultdict
from typing import NamedTuple

from analytic.rounding import simple_fraction, ties
from cbmlab.exact.method import COMPOSED, HEADER, allow_only, refuse
from cbmlab.exact.structure.composition import Service, check_structure
from sim.model.component import Component
from sim.model.degradation import Shocks
from sim.model.laws import INSTANT
from sim.model.layout import Copy, Group
from sim.model.system import Model
from sim.model.under_policy import dates_of, keeps_step, planned_works, without_own_rules

_COMPONENT = (*COMPOSED, "hidden", "today")
_AGEING = ("life", "failure_modes", "stages", "degradation", "hazard")
_UPKEEP = ("corrective", "preventive", "opportunistic", "inspection", "work")
_WEAR = ("process", "threshold", "initial", "drift", "sigma", "shape_rate", "scale", "time_exponent")
_HAZARD = ("shape", "scale", "covariate_values", "coefficient", "transitions", "interval", "reading_cost")
_RULES = ("thresholds", "chances", "remaining_life", "policy")
_TRIGGERS = ("at_age", "every", "first", "control_limit", "only_at_readings", "when", "min_age", "above_stage", "level")
_MOST_PHASES = 400
_MOST_STAGES = 200


class Dates(NamedTuple):
    """When decisions are taken."""

    every: float
    first: float
    own_clock: bool  # the one unit's inspections count from its last work
    phases: int  # the dates after which the demand repeats


class Alike(NamedTuple):
    """Units that can be exchanged, and the number of their machine."""

    units: list[Copy]
    component: Component
    machine: int

    @property
    def name(self) -> str:
        """The first of their components."""
        return self.units[0].component

    @property
    def is_mixed(self) -> bool:
        """Whether they belong to several components."""
        return self.units[-1].component != self.name


def require_covered(model: Model) -> None:
    """Refuse every key but those that the decision process takes into account."""
    if model.crews:
        refuse("it does not cover crews (--max-jobs caps the jobs at one date)")
    allow_only(model, "", *HEADER, "components", "system", "blocks", "policy")
    allow_only(
        model.system, "system", "structure", "demand", "downtime_cost_rate", "lost_production_cost", "setup_cost"
    )
    check_structure(model, "sharing", "capacity", "setup_cost")
    for name, component in model.components.items():
        place = f"components.{name}"
        allow_only(component, place, *_COMPONENT, *_AGEING, *_UPKEEP)
        _require_ageing_covered(component, place)
        _require_upkeep_covered(component, place)
        if not component.ages_while_down:
            service = Service(model)
            if not service.is_one_unit or min(component.stage_capacities) < service.needed.max():
                refuse(f"{place}.ages_while_down is false, so how fast it ages depends on the rest of the system")


def _require_ageing_covered(component: Component, place: str) -> None:
    if len(component.stages) > _MOST_STAGES:
        refuse(f"{place} has {len(component.stages)} stages, and the limit is {_MOST_STAGES}")
    for index, stage in enumerate(component.stages):
        allow_only(stage, f"{place}.stages[{index}]", "name", "time", "failure", "recovery", "capacity", "cost_rate")
    for name, mode in component.failure_modes.items():
        allow_only(mode, f"{place}.failure_modes.{name}", "life", "hidden", "corrective")
    for name, process in component.degradation.items():
        if isinstance(process, Shocks):
            refuse(f'it does not cover {place}.degradation.{name}.process = "shocks"')
        allow_only(process, f"{place}.degradation.{name}", *_WEAR, "hidden", "corrective")
    allow_only(component.hazard, f"{place}.hazard", *_HAZARD, "parts", "failed_parts")
    if component.hazard and component.hazard.parts > 1 and component.hazard.failed_parts != "restored":
        refuse(f'it does not cover {place}.hazard.failed_parts = "stay_failed", since no reading shows a failed part')


def _require_upkeep_covered(component: Component, place: str) -> None:
    timing = ("interval", "every", "first", "cost", "stops_unit", "priority")
    allow_only(component.inspection, f"{place}.inspection", *timing, *_RULES)
    for key, work in component.jobs():
        allow_only(work, f"{place}.{key}", "duration", "cost", "effect", "priority", "process", *_TRIGGERS)
        effects = ("new", "renew", "to_stage", "stages_back", "level_fraction", "process")
        allow_only(work.effect, f"{place}.{key}.effect", *effects)
    if (early := component.opportunistic) is not None:
        works = [work for key, work in component.jobs() if key in planned_works(component).values()]
        if not any(
            (work.effect, work.duration) == (early.effect, early.duration) and work.cost <= early.cost for work in works
        ):
            refuse(f"{place}.opportunistic is work that can be had only at an opportunity; list it under work too")


def dates_in(model: Model) -> Dates:
    """Return the calendar that all inspections share."""
    found: dict[str, tuple[float, float]] = {}
    own_clock = False
    for name, component in model.components.items():
        place, plan = f"components.{name}.inspection", component.inspection
        if plan is None:
            if component.stages or component.degradation or component.may_hide_failures:
                refuse(f"{place} is missing, so its condition is never seen; add one, as in {{ every = 30 }}")
            if component.hazard and model.unit_count == 1:
                found[name], own_clock = (component.hazard.interval,) * 2, True
            continue
        found[name] = dates_of(plan, model.time_at) or refuse(f"{place} has no fixed dates that hold for all copies")
        if plan.interval is not None and not keeps_step(without_own_rules(component)):
            if model.unit_count > 1:
                refuse(
                    f"{place}.interval counts from each unit's own work, so the units fall out of step; "
                    "write inspection.every in its place, which keeps to the calendar"
                )
            own_clock = True
    if not found:
        refuse("nothing is inspected, so there are no dates at which to decide; add inspection = { every = ... }")
    (leader, (every, first)), *others = found.items()
    for name, dates in others:
        if not (ties(dates[0], every) and ties(dates[1], first)):
            refuse(f"components.{name}.inspection does not fall on the same dates as components.{leader}.inspection")
    return Dates(every, first, own_clock, _phases(model, every, own_clock))


def _phases(model: Model, every: float, own_clock: bool) -> int:
    service = Service(model)
    if service.profile is None or not service.varies:
        return 1
    cycle = service.profile.step * len(service.needed)
    phases = simple_fraction(every / cycle).denominator
    if own_clock or phases > _MOST_PHASES:
        refuse(f"system.demand repeats after {cycle:g}, which does not fit the dates within {_MOST_PHASES} of them")
    return phases


def machines_in(model: Model) -> tuple[list[float], dict[Copy, int]]:
    """Return the set-up cost of the system and of each machine, and which of those each unit pays."""
    layout = model.layout
    machines = [group for group in layout.groups() if group.block.machine]
    holders = layout.holders(lambda group: group.block.machine)
    numbers = {copy: machines.index(holders[copy][-1]) + 1 if holders[copy] else 0 for copy in layout.copies()}
    return [model.system.setup_cost, *(group.block.setup_cost for group in machines)], numbers


def alike_in(model: Model) -> list[Alike]:
    """Return the units, with those together that have equal figures and stand side by side wherever they stand."""
    places: defaultdict[Copy | Group, list[object]] = defaultdict(list)
    for group in model.layout.groups():
        for link, member in enumerate(group.members):
            places[member].append((group, link) if group.block.network else group)
    machines, found = machines_in(model)[1], dict[object, Alike]()
    for name, component in model.components.items():
        figures = without_own_rules(component).model_copy(update={"count": 1, "today": None}).describe()
        key = name if "<python>" in figures else figures
        for copy in (Copy(name, number) for number in range(component.count)):
            found.setdefault((key, *places[copy]), Alike([], component, machines[copy])).units.append(copy)
    return list(found.values())


def takes_time(component: Component) -> bool:
    """Say whether any of a component's work takes time."""
    return any(work.duration != INSTANT for key, work in component.jobs() if key != "opportunistic")
