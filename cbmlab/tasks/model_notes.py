"""Notes on settings that are allowed, but do nothing or are unlikely to be meant."""

import math
from collections.abc import Iterator

from cbmlab.files.models.formulas import references
from cbmlab.files.models.loading import FileBuilder
from cbmlab.tasks.last_instant import last_instant_notes
from cbmlab.tasks.shock_notes import shock_notes
from sim.model.graph import StateGraph
from sim.model.laws import NEVER
from sim.model.layout import DEMAND_TOLERANCE, Copy, Group
from sim.model.money import year_of
from sim.model.ownership import states_a_price
from sim.model.policy_table import PolicyTable
from sim.model.spec import FREE_TEXT, Header
from sim.model.structure import DemandProfile
from sim.model.study import Study
from sim.model.system import Dynamic, Model
from sim.plant.building.sources import times_bridged

_MOST_DISCOUNTING = 50.0  # rate times horizon; beyond it, the last nine tenths of the horizon count for under 1%


def advisories(study: Study, horizon: float | None) -> list[str]:
    """Return the notes for a run up to `horizon`: the model's own if None, and the long run if inf."""
    model, notes = study.model, [*register_notes(study), *_unused_parameters(study)]
    if isinstance(model, Model):
        notes += [*_unused_resources(model), *_counted_twice(model), *_excess_demand(model), *shock_notes(model)]
        notes += policy_notes(model)
        notes += purchase_notes(model, horizon)
        notes += _start(model, horizon or model.horizon or math.inf)
        notes += last_instant_notes(model, horizon or model.horizon or math.inf)
    if isinstance(model, Dynamic):
        notes += _discounting(model, horizon or model.horizon or math.inf)
    if isinstance(model, StateGraph) and math.isinf(horizon or model.horizon or math.inf):
        notes += _passing_states(model)
    return notes


def register_notes(study: Study) -> list[str]:
    """Return how a model's register was read, if it has one."""
    return list(study.build.register.notes) if isinstance(study.build, FileBuilder) and study.build.register else []


def policy_notes(model: Model) -> list[str]:
    """Return a warning if a saved policy was found for other figures than the model's."""
    if not isinstance(model.policy, PolicyTable):
        return []
    from cbmlab.exact.policies.best import figures_of

    note = "The saved policy was found for other figures. It is followed as it stands, but may no longer be the best."
    return [note] * (model.policy.made_for != figures_of(model))


def purchase_notes(model: Header, horizon: float | None) -> list[str]:
    """Say where a price is left out, and where one is paid for equipment that seems to be there already."""
    if not isinstance(model, Model) or not states_a_price(model):
        return []
    notes, is_long_run = [], math.isinf(horizon or model.horizon or math.inf)
    if is_long_run:
        remedy = "discounted_cost counts it" if model.discount_rate else "give a horizon or a discount_rate to count it"
        notes.append(f"purchase_cost is paid once, so in the long run cost_rate leaves it out; {remedy}.")
    used = [name for name, each in model.components.items() if each.purchase_cost and not each.starts_new]
    if used and (model.discount_rate or not is_long_run):
        names = ", ".join(used[:5]) + f" and {len(used) - 5:,} more" * (len(used) > 5)
        notes.append(f"{names}: not new today, yet every copy's purchase_cost is paid. Leave it out for what you own.")
    return notes


def _start(model: Model, horizon: float) -> Iterator[str]:
    if math.isinf(horizon) and not model.starts_new:
        but = " Only the present value counts it." if model.discount_rate else ""
        yield f"The long run leaves out today's state.{but} Give a horizon to start from it."
    for name, crew in model.crews.items() if horizon < math.inf else ():
        if (
            crew.access
            and crew.access.offsets is None
            and model.rosters(name)["access"].offsets == len(crew.access.series)
        ):
            yield (
                f"crews.{name}.access.series is not two or more whole years, so each replication enters it at any "
                "step, whatever the season. Set offsets to its number of cycles, or to 1 to start at its first value."
            )


def _passing_states(graph: StateGraph) -> Iterator[str]:
    """Name the states that the long run leaves out, in case a transition to them was forgotten."""
    settled = {name for states in graph.closed_classes() for name in states}
    switched_off = any(transition.clock == NEVER for transition in graph.transitions)
    passing = [name for name in (graph.visited_states() if switched_off else graph.states) if name not in settled]
    if passing:
        names = ", ".join(f'"{name}"' for name in passing[:5]) + ", ..." * (len(passing) > 5)
        yield f"Nothing leads back to {names}, so the long run spends no time there. A horizon counts the start too."


def _unused_parameters(study: Study) -> Iterator[str]:
    if not isinstance(study.build, FileBuilder):
        return
    document = study.build.document
    used = references([item for key, item in document.items() if key not in ("parameters", *FREE_TEXT)])
    if study.build.register is not None:
        used.update(*(recipe.sources.values() for recipe in study.build.register.recipes))
    for name in study.parameters:
        if name in used:
            continue
        remedy = f'Write "${name}" where it should count, or remove it.'
        if name in type(study.model).model_fields and name not in document:
            remedy = f"To set the model's {name}, move the line above the first [table]."
        yield f"Nothing uses parameters.{name}. {remedy}"


def _unused_resources(model: Model) -> Iterator[str]:
    components = model.components.values()
    works = [work for component in components for _, work in component.jobs()]
    crews = {work.crew for work in works} | {each.inspection.crew for each in components if each.inspection}
    for table, key, names, used in (
        ("crews", "crew", model.crews, crews),
        ("spares", "spare", model.spares, {work.spare for work in works}),
    ):
        for name in names:
            if name not in used:
                yield f'No job uses {table}.{name}, so none waits for it. Add {key} = "{name}" to the work.'


def _counted_twice(model: Model) -> Iterator[str]:
    """Name a shared unit through which everything passes, though it is too small for the demand."""
    demand, layout = model.system.demand, model.layout
    if demand is None or not layout.shared:
        return
    peak = max(demand.levels) if isinstance(demand, DemandProfile) else demand
    rated = {copy for group in layout.groups() if group.block.capacity for copy in group.copies()}
    vital = times_bridged(model)
    for name in (unit.component for unit in layout.shared if isinstance(unit, Copy) and unit not in rated):
        capacity = max(model.components[name].stage_capacities)
        if name in vital and capacity < peak * (1 - DEMAND_TOLERANCE):
            yield (
                f'"{name}" is one unit in several places, and gives its whole capacity of {capacity:g} to each, so it '
                f"does not limit the total, though the demand reaches {peak:g}. If it should, also put it in series "
                "with the whole. If each place has its own, raise its count."
            )


def _excess_demand(model: Model) -> Iterator[str]:
    demand = model.system.demand
    if demand is None:
        return
    levels = demand.levels if isinstance(demand, DemandProfile) else [demand]
    best = {name: max(component.stage_capacities) for name, component in model.components.items()}
    capacities = model.layout.fold(lambda copy: best[copy.component], _greatest_capacity)
    greatest = capacities[model.layout]
    if model.stores:
        yield from _stores_left_empty(model, [capacities[section] for section in model.layout.members], levels)
        greatest = min((capacities[each] for each in model.layout.members[len(model.stores) :]), default=math.inf)
    if greatest < max(levels) * (1 - DEMAND_TOLERANCE):
        when = "always down" if greatest < min(levels) else "down at those times"
        yield (
            f"system.demand reaches {max(levels):g}, but the greatest capacity is {greatest:g}, so the system is "
            f"{when}. Check the demand, the capacities and the structure."
        )


def _stores_left_empty(model: Model, sections: list[float], levels: list[float]) -> Iterator[str]:
    """Name the first store whose supply has nothing to spare. Stores can meet a peak, but not a lasting excess."""
    mean = math.fsum(levels) / len(levels)
    for number, name in enumerate(model.store_order, 1):
        supply = min(sections[:number])
        if supply <= mean * (1 + DEMAND_TOLERANCE) and (
            number == len(sections) or supply < mean * (1 - DEMAND_TOLERANCE)
        ):
            yield (
                f"What fills stores.{name} has a capacity of {supply:g} at most, and the mean demand is {mean:g}, so "
                "nothing is to spare for refilling it. Check the demand and the capacities."
            )
            return


def _greatest_capacity(group: Group, members: list[float]) -> float:
    block = group.block
    if block.capacity is not None:
        return block.capacity
    if block.network is not None:
        from analytic.ugf import UGF
        from cbmlab.exact.structure.laws import compose

        return compose(block, [UGF.of({member: 1.0}) for member in members]).mean
    if block.standby:
        return sum(sorted(members, reverse=True)[: block.k or 1])
    return min(members) if block.kind == "series" else sum(members)


def _discounting(model: Dynamic, horizon: float) -> Iterator[str]:
    rate, unit = model.discount_rate, model.time_unit
    is_steep = rate * year_of(model) > 1 if math.isinf(horizon) else rate * horizon > _MOST_DISCOUNTING
    if is_steep:
        whole = f" of {horizon:g}" if horizon < math.inf else ""
        yield (
            f"discount_rate is {rate:g} per {unit}, so a cost after time {math.log(100) / rate:.3g}{whole} "
            f"counts for under 1%. If it is a yearly rate, divide it by the length of a year in this unit."
        )
