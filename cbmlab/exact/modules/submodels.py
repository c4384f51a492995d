"""The model of some of a system's units and blocks alone."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import groupby
from typing import Any

from cbmlab.exact.method import refuse
from cbmlab.exact.structure.laws import Thing
from sim.model.component import Component
from sim.model.layout import Copy, Group, name_of
from sim.model.structure import Block, System
from sim.model.system import Model
from sim.model.today import of_copy

_MOST_NAMES = 3  # in a label


def likeness(model: Model, kind: str, things: Sequence[Thing]) -> Hashable:
    """Return what is the same for things that make the same model."""
    own = (_of_one_copy(model.components[copy.component], copy.number) for copy in copies_in(things))
    places = (thing.component if isinstance(thing, Copy) else thing.name or thing.block for thing in things)
    return (kind * (len(things) > 1), tuple(places), *own)


def part_of(model: Model, kind: str, things: Sequence[Thing], demand: float | None = None) -> Model:
    """Return the model of some things alone, in series or in parallel. Its crews cost nothing while they stand by."""
    numbers: dict[str, list[int]] = {}
    for copy in sorted(copies_in(things), key=lambda copy: copy.number):
        numbers.setdefault(copy.component, []).append(copy.number)
    in_order = numbers if len(numbers) == 1 else (name for name in model.components if name in numbers)
    components = {name: _some_copies(model.components[name], numbers[name]) for name in in_order}
    named = Counter(thing.name for thing in below(things) if isinstance(thing, Group) and thing.name)
    crews = {crew for component in components.values() for crew in crews_of(component)}
    stocks = {work.spare for component in components.values() for _, work in component.jobs()}
    part = Model(
        components=components,
        system=System(structure=_structure(kind, things), demand=demand),
        blocks={name: model.blocks[name].replace(count=count) for name, count in named.items()},
        crews={name: crew.replace(standing_cost_rate=0.0) for name, crew in model.crews.items() if name in crews},
        spares={name: stock for name, stock in model.spares.items() if name in stocks},
        shocks={name: shock for name, shock in model.shocks.items() if numbers.keys() & shock.hits.keys()},
        tags={name: model.tags[name] for name in components if name in model.tags},
        time_unit=model.time_unit,
        **({"start": model.start_date} if model.start_date else {}),
    )
    dealt = [Copy(each.component, numbers[each.component][each.number]) for each in part.layout.copies()]
    if dealt != copies_in(things):
        refuse(f"the copies of {label_of(things)} are dealt out in a way that a module of its own cannot repeat")
    return part


def copies_in(things: Sequence[Thing]) -> list[Copy]:
    """Return the units below some things."""
    return [thing for thing in below(things) if isinstance(thing, Copy)]


def label_of(things: Sequence[Thing]) -> str:
    """Name some things by their components."""
    names = list(dict.fromkeys(copy.component for copy in copies_in(things)))
    return " + ".join(names[:_MOST_NAMES]) + f" + {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)


def _structure(kind: str, things: Sequence[Thing]) -> str | Block:
    """Write things as they were written, where one name or block stood for a run of its copies."""
    places: list[str | Block] = []
    for _, run in groupby(things, lambda thing: name_of(thing) or id(getattr(thing, "block", None))):
        first, *others = run
        places.append(
            name_of(first) if isinstance(first, Copy) or first.name else first.block.replace(count=1 + len(others))
        )
    return places[0] if len(things) == 1 else Block.model_validate({kind: tuple(places)})


def below(things: Sequence[Thing]) -> list[Thing]:
    """Return some things and all that they hold, each once."""
    return list(dict.fromkeys(each for top in things for each in ([top] if isinstance(top, Copy) else top.things())))


def crews_of(component: Component) -> set[str]:
    """Return the crews that work on a component."""
    jobs = [component.inspection, *(work for _, work in component.jobs())]
    return {job.crew for job in jobs if job and job.crew}


def _of_one_copy(component: Component, number: int) -> Hashable:
    firsts = (of_copy(plan.first, number) for _, plan in component.plans() if plan.first)
    return (component.today and component.today.of_copy(number).describe(), *firsts)


def _some_copies(component: Component, numbers: list[int]) -> Component:
    if len(numbers) == component.count:
        return component

    def own(values: Any) -> Any:
        if isinstance(values, Mapping):
            return {name: own(each) for name, each in values.items()}
        return tuple(values[number] for number in numbers) if len(values) > 1 else values

    def dated(plan: Any) -> Any:
        return plan.replace(first=own(plan.first)) if plan and plan.first else plan

    today = component.today and type(component.today)(**own(component.today.changes()))
    plans = {key: dated(getattr(component, key)) for key in ("preventive", "inspection")}
    return component.replace(
        count=len(numbers), today=today, tests={name: dated(test) for name, test in component.tests.items()}, **plans
    )
