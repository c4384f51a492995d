"""Advice on the assets of a model's own register: as they are today, or as a table of readings shows their tags."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from analytic.errors import InputError
from cbmlab.files.tables import Table
from cbmlab.tasks.advise.assets import Asset
from sim.model.component import Component
from sim.model.spec import suggest
from sim.model.system import Model
from sim.model.tags import roll_ups
from sim.model.today import UnitToday
from sim.prognosis.survival import Condition


def chosen_components(model: Model, chosen: str | None) -> list[str]:
    """Return the components that a name stands for: itself, a type's or a parent's; or all of them."""
    groups = roll_ups(model.tags)
    known = groups["parent"] | groups["type"] | {name: [name] for name in model.components}
    if chosen is not None and chosen not in known:
        raise InputError(f'--component is "{chosen}", which the model lacks. {suggest(chosen, known)}')
    return list(model.components) if chosen is None else known[chosen]


def assets_today(name: str, component: Component) -> Iterator[Asset]:
    """Yield the copies of a component in their state at time zero."""
    states = component.states_today
    for copy in range(component.count):
        state = states[copy if len(states) > 1 else 0]
        condition = _condition(component, state)
        shown: dict[str, Any] = {"age": state.age} | dict(zip(component.degradation, condition.levels, strict=True))
        shown |= {"stage": component.stage_names[state.stage]} if component.stages else {}
        yield Asset(f"{name}[{copy + 1}]" if component.count > 1 else name, condition, shown)


def _condition(component: Component, state: UnitToday) -> Condition:
    levels = []
    for process, wear in zip(
        component.degradation.values(), state.wear or [0.0] * len(component.degradation), strict=True
    ):
        initial = getattr(process, "initial", 0.0)
        levels.append(initial + wear if process.wear_at(initial + 1.0) > 0 else initial - wear)
    return Condition(
        age=state.age,
        stage=state.stage,
        time_in_stage=state.time_in_stage,
        levels=tuple(levels),
        covariate_state=state.covariate,
        since_preventive=state.since_service,
        failed=state.failure is not None,
    )


def tag_column(table: Table, model: Model, named: str | None) -> str:
    """Return the column of a table of readings that holds the tags of the model's register."""
    tags = {tag.casefold() for tag in model.tags}
    columns = [table.column(named)] if named and table.find(named) else table.columns
    counts = {column: sum(text.casefold() in tags for text in table.text(column)) for column in columns}
    column = max(counts, key=counts.__getitem__)
    if not counts[column]:
        raise InputError(f"{table.source}: no column holds tags of the register, such as {next(iter(model.tags))}.")
    return column


def by_type(table: Table, model: Model, column: str, chosen: str | None) -> Iterator[tuple[str, Table]]:
    """Yield the rows of each type, with one of its tags, which tells what there is to read."""
    tags = {tag.casefold(): tag for tag in model.tags}
    names = [tags.get(text.casefold(), "") for text in table.text(column)]
    table.require(np.array(names) != "", column, "the register has no such tag")
    wanted = set(chosen_components(model, chosen))
    table = table.drop(np.array([name not in wanted for name in names]), "about other assets")
    names = [name for name in names if name in wanted]
    if unread := len(wanted - set(names)):
        table.note(f"has no row for {unread:,} of the register's assets; advise with no readings covers them all.")
    kinds = np.array([model.tags[name].type or name for name in names])
    for kind in dict.fromkeys(kinds.tolist()):
        yield names[int((kinds == kind).argmax())], table.take(kinds == kind)
