"""The numbers that a model rests on, each with a way to make it larger or smaller."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from analytic.distributions import Fixed, Shifted, Weibull
from analytic.errors import InputError
from cbmlab.output.parameters import unit_of
from sim.model.component import Stage
from sim.model.graph import Transition
from sim.model.laws import FAMILIES, stretched
from sim.model.rosters import Access
from sim.model.selective_component import StateDrop
from sim.model.spec import Header, Spec
from sim.model.study import Study
from sim.model.system import Model

Place = tuple[str | int, ...]

MAX_PARAMETERS = 100

# What is settled by design or by the question, and chances that must sum to 1 and so cannot move alone.
_SETTLED = frozenset(
    ("horizon", "discount_rate", "capacity", "capacities", "demand", "covariate_values", "covariate", "chances", "to")
) | {"policy"}
_UNSPOKEN = frozenset(("components", "degradation", "failure_modes", "work", "structure", "system", "effect", "states"))
_LAWS = tuple(family for family, _ in FAMILIES.values())
_PROBES = (0.9, 1.1)


@dataclass(frozen=True)
class Input:
    """One number of a model. `scaled(factor)` builds the model with it multiplied, or raises `InputError`."""

    label: str
    value: float
    scaled: Callable[[float], Header]
    unit: str = ""


def inputs_of(study: Study, components: Sequence[str] = ()) -> list[Input]:
    """Return the parameters that are not decisions, and then every other real number in the model.

    A number that merely follows a parameter is left out, so that nothing is listed twice. The numbers of
    `components` come last and in that order, since a budget may not reach the end of the list.
    """
    own = {place: (words, value) for place, words, value in _numbers(study.model, (), ())}
    decisions = study.goal.decisions if study.goal else {}
    numeric = [name for name, value in study.parameters.items() if type(value) in (int, float) and _can_scale(value)]
    found = []
    # The decisions of a register's tags are many, and are probed together.
    if shared := [name for name in numeric if "." in name and study.groups]:
        together = Input("", 1.0, partial(_with_parameters, study, shared))
        followers = _followers(together, {place: value for place, (_, value) in own.items()})
        own = {place: each for place, each in own.items() if place not in (followers or ())}
        numeric = [name for name in numeric if "." not in name]
    for name in sorted(numeric, key=lambda name: name not in decisions)[:MAX_PARAMETERS]:
        parameter = Input(name, study.parameters[name], partial(_with_parameters, study, [name]))
        followers = _followers(parameter, {place: value for place, (_, value) in own.items()})
        if followers is not None:
            own = {place: each for place, each in own.items() if place not in followers}
            found += [parameter] * (name not in decisions)
    ranks: dict[Place, int] = {("components", name): rank for rank, name in enumerate(components)}
    tags = study.model.tags if isinstance(study.model, Model) else {}
    alike: dict[object, list[Place]] = {}  # the same number in each tag of a type is one input
    for place in sorted(own, key=lambda place: ranks.get(place[:2], -1)):
        tag = tags.get(str(place[1])) if place[0] == "components" else None
        alike.setdefault((tag.type, place[2:]) if tag and tag.type else place, []).append(place)
    for places in alike.values():
        words, value = own[places[0]]
        unit = unit_of(tuple(step for step in places[0] if isinstance(step, str) and step != "law"), study.model)
        if len(places) == 1:
            found.append(Input(_label(words), value, partial(_scaled, study.model, places[0]), unit))
        else:
            label = f"{_label((tags[str(places[0][1])].type or '', *words[1:]))}, in {len(places):,} tags"
            mean = math.fsum(own[place][1] for place in places) / len(places)
            found.append(Input(label, mean, partial(_with_tags_scaled, study.model, places), unit))
    return found


def _with_tags_scaled(model: Any, places: Sequence[Place], factor: float) -> Any:
    changed = {name: _scaled(model.components[name], tuple(below), factor) for _, name, *below in places}
    return model.replace(components=model.components | changed)


def _can_scale(value: float) -> bool:
    return value != 0 and math.isfinite(value)


def _with_parameters(study: Study, names: Sequence[str], factor: float) -> Header:
    return study.with_parameters({name: float(f"{study.parameters[name] * factor:.12g}") for name in names}).model


def _followers(parameter: Input, before: Mapping[Place, float]) -> set[Place] | None:
    """Return the places that are in proportion to a parameter or its inverse, or None if it cannot be scaled."""
    for factor in _PROBES:
        try:
            after = list(_numbers(parameter.scaled(factor), (), ()))
        except (InputError, TypeError):  # a function that builds the model may need a whole number
            continue
        ratios = {place: value / before[place] for place, _, value in after if place in before}
        return {
            place for place, ratio in ratios.items() if math.isclose(ratio, factor) or math.isclose(ratio * factor, 1)
        }
    return None


def _numbers(item: object, place: Place, words: tuple[str, ...]) -> Iterator[tuple[Place, tuple[str, ...], float]]:
    """Yield the place, the words and the value of each number below an item. A distribution gives its mean."""
    if isinstance(item, float) and _can_scale(item):
        yield place, words, item
    elif isinstance(item, Shifted):
        yield (*place, "shift"), (*words, "(shift)"), item.shift
        yield from _numbers(item.law, (*place, "law"), (*words, "beyond the shift"))
    elif isinstance(item, _LAWS) and _can_scale(item.mean):
        yield (*place, "mean"), words if isinstance(item, Fixed) else (*words, "(mean)"), item.mean
        if isinstance(item, Weibull):
            yield (*place, "shape"), (*words, "(Weibull shape)"), item.shape
    elif isinstance(item, Spec):
        for key, value in vars(item).items():
            is_record = isinstance(item, Access) and key in ("series", "step")
            if key in item.model_fields_set and key not in _SETTLED and not is_record:
                silent = key in _UNSPOKEN or (isinstance(value, tuple) and key in ("stages", "transitions"))
                yield from _numbers(value, (*place, key), words if silent else (*words, key.replace("_", " ")))
    elif isinstance(item, Mapping):
        for name, value in item.items():
            yield from _numbers(value, (*place, name), (*words, name))
    elif isinstance(item, tuple) and not (item and isinstance(item[0], tuple)):  # a matrix holds chances
        for index, value in enumerate(item):
            yield from _numbers(value, (*place, index), (*words, *_entry_words(value, index, len(item))))


def _entry_words(entry: object, index: int, count: int) -> tuple[str, ...]:
    if isinstance(entry, Stage):
        return (f"stage {entry.name or index}",)
    if isinstance(entry, Transition):
        return (f"{entry.from_} → {' or '.join(entry.to)}",)
    if isinstance(entry, StateDrop):
        return (f"state {entry.from_} → {entry.to}",)
    return (f"no. {index + 1}",) if count > 1 else ()


def _label(words: tuple[str, ...]) -> str:
    return f"{words[0]}: {' '.join(words[1:])}" if len(words) > 1 else words[0]


def _scaled(item: Any, place: Place, factor: float) -> Any:
    """Return a checked copy of an item, with the number at a place below it multiplied."""
    if not place:
        return item * factor
    step, below = place[0], place[1:]
    if isinstance(item, Weibull) and step == "shape":
        return Weibull(shape=item.shape * factor, scale=item.scale)
    if isinstance(item, Shifted):
        return replace(item, **{str(step): _scaled(getattr(item, str(step)), below, factor)})
    if isinstance(item, _LAWS):
        return stretched(item, factor)
    if isinstance(item, Spec):
        return item.replace(**{str(step): _scaled(getattr(item, str(step)), below, factor)})
    if isinstance(item, Mapping):
        return {**item, step: _scaled(item[step], below, factor)}
    return tuple(_scaled(entry, below, factor) if index == step else entry for index, entry in enumerate(item))
