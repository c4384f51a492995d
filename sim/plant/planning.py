"""The planner's decisions: a saved table and a Python function both fill in orders, which are then carried out."""

import math
from collections.abc import Mapping

from analytic.errors import InputError
from sim.core.records import python_only, rare, rule
from sim.core.world import schedule
from sim.model.inspection import NOTHING
from sim.model.plant_policy import CrewView, PlantView, StockView, UnitView
from sim.model.spec import suggest
from sim.plant.design import NONE
from sim.plant.failures import reveal
from sim.plant.findings import call_planner, known_age
from sim.plant.jobs import carry_on
from sim.plant.running_time import catch_up
from sim.plant.state import Batch, Dossier, Lookup, Planner, Plant, Scale, Unit

REPAIR = -2  # in place of a task: whatever repairs the unit's failure


@rule
def await_review(plant: Plant, planner: Planner) -> None:
    """Set the timer for the planner's next own date."""
    if planner.every < math.inf:
        planner.dates += 1
        schedule(plant, planner.date_timer, planner.dates * planner.every)


@rule
def reach_review_date(plant: Plant, planner: Planner) -> None:
    """Answer that timer."""
    call_planner(plant)
    await_review(plant, planner)


@rare
def review(plant: Plant, planner: Planner) -> None:
    """Decide for all units on what is known of them, and then order the work."""
    for unit in plant.units:
        catch_up(plant, unit)
    if planner.lookup is not None:
        _look_up(plant, planner, planner.lookup)
    else:
        _ask(plant, planner)
    for number in range(len(plant.units)):
        unit, order = plant.units[number], planner.orders[number]
        fault = unit.fault
        if order == REPAIR and fault is not None and unit.undetected:
            reveal(plant, unit, fault)
            carry_on(plant, unit)
        elif order >= 0 and unit.job is not unit.tasks[order]:
            unit.tasks[order].wanted = True
            carry_on(plant, unit)


@rule
def _look_up(plant: Plant, planner: Planner, lookup: Lookup) -> None:
    joint = math.floor((plant.now - lookup.first) / lookup.every + 0.5) % lookup.phases
    for batch in planner.batches:
        joint = joint * batch.joint_states + _joint_state(plant, batch)
    column = lookup.rows[joint]
    for batch in planner.batches:
        for place in range(len(batch.units)):
            dossier, action = batch.units[batch.order[place]].dossier, lookup.actions[column + place]
            if dossier is None:
                continue
            if batch.states[place] >= batch.working:
                planner.orders[dossier.number] = REPAIR if action > 0 else NONE
            elif dossier.failed:  # in a way that the table does not know
                planner.orders[dossier.number] = REPAIR
            else:
                planner.orders[dossier.number] = batch.tasks[action - 1] if 0 < action <= len(batch.tasks) else NONE
        column += len(batch.units)


@rule
def _joint_state(plant: Plant, batch: Batch) -> int:
    """Put the states of like units in rising order, and return the number of that row."""
    for index in range(len(batch.units)):
        unit, place = batch.units[index], index
        state = 0 if unit.dossier is None else _state_of(plant, batch, unit, unit.dossier)
        while place > 0 and batch.states[place - 1] > state:
            batch.states[place], batch.order[place] = batch.states[place - 1], batch.order[place - 1]
            place -= 1
        batch.states[place], batch.order[place] = state, index
    number, states = 0, batch.working + len(batch.failures)
    for place in range(len(batch.units)):
        number += batch.place_values[place * states + batch.states[place]]
    return number


@rule
def _state_of(plant: Plant, batch: Batch, unit: Unit, dossier: Dossier) -> int:
    fault = unit.fault
    if fault is not None and not unit.undetected:  # it is being repaired, and will most likely be new
        return 0
    if fault is not None and dossier.failed:
        for index in range(len(batch.failures)):
            failure = batch.failures[index]
            if fault.repair is unit.tasks[failure.task] and (failure.stage == NONE or failure.stage == unit.stage):
                return batch.working + index
    state = dossier.stage * batch.covariate_states + (0 if unit.monitor is None else unit.monitor.state)
    for index in range(len(batch.levels)):
        state = _refined(state, batch.levels[index], unit.paths[index].reading)
    return _refined(state, batch.ages, known_age(plant, unit, dossier))


@rule
def _refined(state: int, scale: Scale, value: float) -> int:
    """Add the cell of a value to a state, as its last digit."""
    low, high = 0, len(scale.edges)
    while low < high:
        middle = (low + high) // 2
        if scale.edges[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return state * (len(scale.edges) + 1) + low


@python_only
def _ask(plant: Plant, planner: Planner) -> float:
    decide, names = planner.adviser[:2]
    view = _view(plant, planner)
    answer = decide(view)
    if not isinstance(answer, Mapping | None):
        example = f'{{"{next(iter(names))}": "corrective"}}'
        raise InputError(f"the policy returned {answer!r}; it must return None or work by unit, such as {example}.")
    planner.orders[:] = [NONE] * len(names)
    for name, work in (answer or {}).items():
        if name not in names:
            raise InputError(f"the policy ordered work on {name!r}, which is no unit. {suggest(str(name), names)}")
        if work is None or work == NOTHING:
            continue
        number, _, tasks, _ = names[name]
        choices = {"corrective": REPAIR} if view.units[name].failed else tasks
        if not isinstance(work, str) or work not in choices:
            state = "failed" if view.units[name].failed else "not known to be failed"
            raise InputError(f"the policy ordered {work!r} on {name}, which is {state}. {suggest(str(work), choices)}")
        planner.orders[number] = choices[work]
    return 0.0


def _view(plant: Plant, planner: Planner) -> PlantView:
    _, names, crews, stocks = planner.adviser
    units = {}
    for (name, (_, component, tasks, processes)), unit in zip(names.items(), plant.units, strict=True):
        assert unit.dossier is not None
        in_repair = unit.fault is not None and not unit.undetected
        jobs = [work for work, task in tasks.items() if unit.tasks[task] is unit.job]
        jobs += [work for work, task in tasks.items() if unit.tasks[task].wanted]
        jobs += ["opportunistic"] * (unit.job is not None and unit.job is unit.opportunistic)
        readings = (path.design.origin + path.design.direction * path.reading for path in unit.paths)
        units[name] = UnitView(
            name=name,
            component=component,
            failed=in_repair or unit.dossier.failed,
            job="corrective" if in_repair else next(iter(jobs), None),
            age=known_age(plant, unit, unit.dossier),
            stage=unit.dossier.stage,
            levels=dict(zip(processes, readings, strict=True)),
            seen_at=unit.dossier.seen_at,
            covariate_state=unit.monitor.state if unit.monitor else 0,
            repairs=unit.repairs,
        )
    people = (
        CrewView(each.size, int(each.busy.amount), int(each.waiting.amount), each.on_duty) for each in plant.crews
    )
    parts = (
        StockView(int(each.shelf.amount), sum(order.quantity for order in each.deliveries), int(each.owed.amount))
        for each in plant.stocks
    )
    return PlantView(plant.now, units, dict(zip(crews, people, strict=True)), dict(zip(stocks, parts, strict=True)))
