"""A standby block of units with any lives, of which one runs and none is repaired."""

from collections.abc import Mapping

from analytic.courses.reserves import Reserve
from analytic.distributions.aged import aged
from cbmlab.exact.method import HEADER, Move, allow_only, refuse
from cbmlab.exact.modules.accounts import Account, Level
from cbmlab.exact.upkeep import check_component, threats
from sim.model.layout import Copy
from sim.model.system import Model
from sim.model.today import of_copy

MAX_MEMBERS = 12


def reserves_of(model: Model) -> tuple[list[Reserve], list[Mapping[Account, float]]]:
    """Return the members that work at time zero, and what each column of their course earns."""
    allow_only(model, "", *HEADER, "components", "system", "blocks")
    *around, group = model.layout.groups()
    units = [member for member in group.members if isinstance(member, Copy)]
    if not group.block.standby or (group.block.k or 1) > 1 or any(len(each.members) > 1 for each in around):
        refuse("it is not one standby block of single units, of which one runs")
    if any(each.block.capacity or each.name for each in around):
        refuse("it is not one standby block of single units, of which one runs")
    allow_only(group.block, "system.structure", "standby", "k", "switch_failure_chance", "preferred", "capacity")
    if len({model.components[unit.component].capacity for unit in units}) > 1 and not group.block.capacity:
        refuse("its members differ in capacity")
    if len(units) > MAX_MEMBERS:
        refuse(f"it has more than {MAX_MEMBERS} members")
    capacity = group.block.capacity or model.components[units[0].component].capacity
    named = [group.name] * bool(group.name)
    up: dict[Account, float] = {Level(capacity): 1.0}
    up |= {f"availability.{name}": 1.0 for name in named}
    up |= {f"mean_capacity.{name}": capacity for name in named}
    down: dict[Account, float] = {Level(0.0): 1.0}
    down |= {f"unavailability.{name}": 1.0 for name in named}
    members, earnings = list[Reserve](), list[Mapping[Account, float]]()
    for unit in units:
        name, component = unit.component, model.components[unit.component]
        if any(component.jobs()):
            refuse(f"components.{name} is repaired or replaced")
        check_component(component, f"components.{name}", "today", "standby_ageing", "start_failure_chance")
        today = of_copy(component.states_today, unit.number)
        lives = tuple(aged(threat.life, today.age) for threat in threats(component))
        if not lives or any(life.is_discrete for life in lives) or today.failure:
            refuse(f"components.{name} is failed today, or its life is fixed or empirical")
        stalls = model.start_failure_chance(group.block, name)
        members.append(Reserve(lives, component.standby_ageing, stalls) if members else Reserve(lives))
        costs = ["cost_rate.downtime", *[f"tag.cost_rate.{name}"] * (name in model.tags)]
        idle = component.downtime_cost_rate + component.failed_cost_rate
        out: dict[Account, float] = dict.fromkeys(costs, idle)
        out |= dict.fromkeys((f"unavailability.{name}", f"unavailability.{name}.unrepaired"), 1 / component.count)
        last: dict[Account, float] = {Move(capacity, 0.0, culprit=name): 1.0}
        last |= {f"failure_frequency.{name}": 1.0 for name in named}
        earnings += [up, out, {f"failure_frequency.{name}": 1 / component.count}, last]
    return members, [*earnings, down]
