"""The plain columns of a plan's register or table of components, and where each goes in a component."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from analytic.errors import InputError
from cbmlab.files.models.register.assets import Vocabulary
from cbmlab.files.models.register.columns import HISTORY, IDENTITY, MEAN, Meaning, Place
from cbmlab.files.models.register.plain_names import PLAIN, complete_life, means_failed
from cbmlab.files.models.register.recipes import Recipe, with_value
from cbmlab.files.models.register.rows import Row
from cbmlab.files.tables import Table
from sim.model.selective import MAX_UNITS
from sim.model.selective_component import BreakComponent

_NUMBERED = "(numbered)"
_OWN = {
    "subsystem": Meaning(("subsystem",), "name"),
    "count": Meaning(("count",), "number"),
    "age": HISTORY["age"],
    "service_age": Meaning(("service_age",), "time"),
    "failed": Meaning(("failed",), "status"),
    **{name: Meaning((name,), "number") for name in ("capacity", "state", "coupling", "hazard_constant")},
    "fixed_cost": Meaning(("fixed_cost",), "cost"),
    "fixed_time": Meaning(("fixed_time",), "time"),
    "failure_cost": Meaning(("failure_cost",), "cost"),
    "shape": PLAIN["shape"],
    "scale": PLAIN["scale"],
    "non_maintainable_shape": Meaning(("non_maintainable", "shape"), "number"),
    "non_maintainable_scale": Meaning(("non_maintainable", "scale"), "time"),
    "minimal_repair_cost": Meaning(("minimal_repair", "cost"), "cost"),
    "minimal_repair_time": Meaning(("minimal_repair", "time"), "time"),
    "replacement_cost": Meaning(("replacement", "cost"), "cost"),
    "replacement_time": Meaning(("replacement", "time"), "time"),
}


def _numbered(column: str) -> Meaning | None:
    """Recognise a column such as capacity_2, imperfect_1_cost or rate_2_1, however it is spaced or cased."""
    words = re.findall(r"[a-z]+|[0-9]{1,6}", re.sub(r"[(\[].*", "", column).lower())
    match [int(word) if word.isdigit() else word for word in words]:
        case ["capacity", int(state)]:
            return Meaning((_NUMBERED, "capacities", state), "number")
        case ["imperfect", int(number), "cost" | "time" as field]:
            return Meaning((_NUMBERED, "imperfect", number, field), "cost" if field == "cost" else "time")
        case ["rate" | "shape" | "scale" as field, int(origin), int(target)]:
            return Meaning((_NUMBERED, "transitions", origin, target, field), "number")
    return None


def _fill_in(recipe: Recipe, row: Row) -> list[str]:
    numbered: dict[Any, Any] = {}
    for place, cell in sorted(row.items(), key=lambda entry: entry[0][-1] != "distribution"):
        if place[0] == _NUMBERED:
            inner = numbered
            for step in place[1:-1]:
                inner = inner.setdefault(step, {})
            inner[place[-1]] = cell.value
        elif place != ("condition",):
            recipe.put(place, cell)
        elif means_failed(cell):
            recipe.put(("failed",), replace(cell, value=True))
    recipe.table = recipe.table | _as_lists(numbered, recipe)
    for law in ("life", "non_maintainable"):
        if isinstance(table := recipe.at(law), dict) and (law, MEAN) not in row:
            recipe.table = with_value(recipe.table, (law,), {"distribution": "weibull"} | table)
    return complete_life(recipe)


def _as_lists(numbered: dict[str, Any], recipe: Recipe) -> dict[str, Any]:
    lists: dict[str, Any] = {}
    if "capacities" in numbered:
        lists["capacities"] = _in_order(numbered["capacities"], 0, f"{recipe.where}: capacity_{{}}")
    if actions := numbered.get("imperfect"):
        # A multistate component's imperfect work is numbered by the state that it leads to.
        if lists or recipe.at("capacities"):
            lists["imperfect"] = [action | {"to_state": state} for state, action in sorted(actions.items())]
        else:
            lists["imperfect"] = _in_order(actions, 1, f"{recipe.where}: imperfect_{{}}_cost")
    if drops := numbered.get("transitions"):
        lists["transitions"] = [_drop(at, to, drops[at][to]) for at in sorted(drops) for to in sorted(drops[at])]
    return lists


def _in_order(numbered: dict[int, Any], first: int, column: str) -> list[Any]:
    for number in range(first, first + len(numbered)):
        if number not in numbered:
            raise InputError(f"{column.replace('{}', str(number))} is empty; number these from {first} without gaps.")
    return [numbered[number] for number in sorted(numbered)]


def _drop(origin: int, target: int, clock: dict[str, float]) -> dict[str, Any]:
    weibull = {field: value for field, value in clock.items() if field != "rate"}
    time = {"distribution": "weibull", **weibull} if weibull else None
    return {"from": origin, "to": target, "rate": clock.get("rate"), "time": time}


def _note_gaps(table: Table, meanings: Mapping[str, Meaning]) -> None:
    """Note the empty cells that count as zero where a figure was more likely forgotten, and the columns left out."""
    columns = {meaning.place: column for column, meaning in meanings.items()}
    names = {meaning.place: name for name, meaning in _OWN.items() if meaning.place in columns}
    for place, name in (names | {at: column for at, column in columns.items() if at not in names}).items():
        partners: dict[object, Place] = {"time": (*place[:-1], "cost"), "age": ("life", "shape")}
        if partner := columns.get(partners.get(place[-1], ())):
            table.flag(table.missing(columns[place]) & ~table.missing(partner), f"with no {name}, taken as 0")
    for column in table.columns:
        if column not in meanings and not table.missing(column).all():
            table.note(f'the column "{column}" is not one that plans use, and was left out.')


def plan_register(kind: str) -> Vocabulary:
    """Return how a plan reads a register."""
    plain = IDENTITY | HISTORY | {"life": PLAIN["life"]} | _OWN
    return Vocabulary(kind, BreakComponent, plain, _fill_in, MAX_UNITS, _numbered)


def plan_components(kind: str, has_calendar: bool) -> Vocabulary:
    """Return how a plan reads a table given as `components`: with no types, no guesses, and its numbers as they are.

    Only an age or a life whose header names another unit than the model's is converted.
    """

    def as_written(meaning: Meaning) -> Meaning:
        converts = has_calendar and meaning.place[-1] in ("age", "service_age", "scale")
        return Meaning(meaning.place, "number" if meaning.holds in ("time", "cost") and not converts else meaning.holds)

    def numbered(column: str) -> Meaning | None:
        return as_written(meaning) if (meaning := _numbered(column)) else None

    plain = {"name": Meaning(("tag",), "name")} | {name: as_written(meaning) for name, meaning in _OWN.items()}
    return Vocabulary(kind, BreakComponent, plain, _fill_in, MAX_UNITS, numbered, _note_gaps)
