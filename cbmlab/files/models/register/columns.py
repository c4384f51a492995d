"""What each column of a register stands for: a plain name, a dotted key of a component, or a parameter."""

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from analytic.errors import InputError
from cbmlab.files.models.register.quantities import without_units
from cbmlab.files.models.table_files import Sheet
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import key
from cbmlab.files.toml_text import MAX_NESTING
from sim.model.spec import Spec, dotted, show, suggest

Place = tuple[str | int, ...]  # the keys and list positions that lead to a value in a component

MEAN = "(mean)"  # as the last step of a place: the law is stretched to this mean, and keeps its shape
PARAMETER = "(parameter)"  # as the first: the value is that of a parameter, for this row alone

_DOTTED = re.compile(r"([A-Za-z_]+)((?:\.[\w-]+(?: [\w-]+)*|\[\d{1,3}\])*)(?: ?[(\[][^\d].*[)\]]| ?\(.*\))?")
_BY_NAME = ("failure_modes", "degradation", "tests", "work", "level", "repair_by", "chances")  # a user's names follow
_NEAR = 0.86


@dataclass(frozen=True)
class Meaning:
    """What a column holds. `spellings` lists its usual headers; those after a | count only if none before does."""

    place: Place
    holds: Literal["name", "date", "time", "cost per time", "cost", "number", "status", "anything"]
    spellings: str = ""

    @property
    def words(self) -> str:
        """The meaning, for a note."""
        if self.holds == "date":
            return f"the date {self.place[0]}, and so the age"
        if self.place[-1] == MEAN:
            return f"the mean of {dotted(self.place[:-1])}"
        if self.place[0] == PARAMETER:
            return f"the parameter {self.place[1]}"
        return dotted(self.place[1:] if str(self.place[0]).startswith("(") else self.place)


_TAGS = "asset tag, tag no, tag number, tag id, equipment tag | asset id, asset no, asset number, equipment id, "
_TAGS += "equipment no, equipment number | asset, equipment | id, name, asset name, unit"
_TYPES = "asset type, equipment type, component type | class, asset class, equipment class | component, category, kind"
_PARENTS = "parent system, parent tag, parent id, parent asset | system | area, plant area"
_INSTALLED = "installation date, install date, date installed, installed on, installation, date of installation, "
_INSTALLED += "year installed, install year, installation year | commissioned, commissioning date, date commissioned, "
_INSTALLED += "in service date, in service since, start up date"
_AGES = "current age, age today, asset age | running hours, operating hours, run hours, hours run, service hours, "
_AGES += "years in service, hours in service, time in service, running time, operating time, runtime"
_RENEWED = "last renewed, last renewal, last replaced, last replacement, last overhaul, last overhauled, replaced"

# What every kind of model reads from a register.
IDENTITY = {
    "tag": Meaning(("tag",), "name", _TAGS),
    "type": Meaning(("type",), "name", _TYPES),
    "parent": Meaning(("parent",), "name", _PARENTS),
}
HISTORY = {
    "age": Meaning(("age",), "time", _AGES),
    "installed": Meaning(("installed",), "date", _INSTALLED),
    "renewed": Meaning(("renewed",), "date", _RENEWED),
    "condition": Meaning(("condition",), "name", "current condition, condition grade, condition today"),
}


def find_meanings(
    table: Table, sheet: Sheet, plain: Mapping[str, Meaning], spec: type[Spec], parameters: Collection[str], key_of: str
) -> dict[str, Meaning]:
    """Return the meaning of each column that has one. `key_of` is where the model file names the table."""
    found: dict[str, Meaning] = {}
    for name, header in sheet.columns.items():
        meaning = _parameter(name, parameters, plain) or plain.get(name) or _key(name, spec)
        if meaning is None:
            raise InputError(f'{key_of}.columns has no key "{name}". {suggest(name, [*plain, *spec.model_fields])}')
        if (column := table.column(header)) in found:
            raise InputError(f'{key_of}.columns names the column "{column}" twice; give it one meaning.')
        found[column] = meaning
    ignored = {table.column(header) for header in sheet.ignore}
    free = [column for column in table.columns if column not in found and column not in ignored]
    # A plain name's spellings come before a key: "Beta" is a shape, and no beta factor.
    spelt = {key(each) for name, meaning in plain.items() for each in (name, *re.split("[,|]", meaning.spellings))}
    for column in free:
        bare = re.sub(r" ?[(\[].*", "", column)
        as_key = _key(column, spec) if "." in bare else None if key(bare) in spelt else _number_key(bare, spec)
        if meaning := _parameter(bare, parameters, plain) or as_key:
            found[table.column(column)] = meaning
    for name, meaning in plain.items():
        if not any(other.place == meaning.place for other in found.values()):
            found |= _guess(table, [column for column in free if column not in found], name, meaning, key_of)
    _require_distinct(table, found, key_of)
    absent = [name for name, meaning in plain.items() if meaning not in found.values()]
    for column in free:
        if column not in found and column.lower() not in spec.model_fields and not table.missing(column).all():
            _require_no_slip(table, column, absent, spec, key_of)
    return {column: found[column] for column in table.columns if column in found}


def _parameter(name: str, parameters: Collection[str], plain: Mapping[str, Meaning]) -> Meaning | None:
    """A plain name keeps its meaning, whatever the parameters are called."""
    return Meaning((PARAMETER, name), "anything") if name in parameters and name not in plain else None


def _key(header: str, spec: type[Spec]) -> Meaning | None:
    parts = _DOTTED.fullmatch(header)
    if parts is None or parts[1].lower() not in spec.model_fields:
        return None
    steps = re.findall(r"[^.\[\]]+", parts[2])
    if len(steps) >= MAX_NESTING:
        raise InputError(f"the column {show(header)} has a key of over {MAX_NESTING} parts, which is the limit.")
    place: list[str | int] = [parts[1].lower()]
    for step in steps:
        above = next(each for each in reversed(place) if isinstance(each, str))
        place.append(int(step) if step.isdecimal() else step if above in _BY_NAME else step.lower())
    return Meaning(tuple(place), "anything")


def _number_key(header: str, spec: type[Spec]) -> Meaning | None:
    """Only keys of one number or flag are known without a dot: a register's own "Stages" is not that table.

    Nor is its "Purchase cost", which was paid long ago, a price to pay at time zero.
    """
    for name, field in spec.model_fields.items():
        is_named = header.lower() == name or (key(header) == key(name) and name != "purchase_cost")
        if is_named and isinstance(field.default, int | float):
            return Meaning((name,), "anything")
    return None


def _guess(table: Table, columns: list[str], name: str, meaning: Meaning, key_of: str) -> dict[str, Meaning]:
    timed = meaning.holds not in ("name", "date", "status", "number")
    forms = {column: {key(re.sub(r"[(\[].*", "", column)), without_units(column) * timed} for column in columns}
    for rank in (name, *meaning.spellings.split("|")):
        wanted = {key(spelling) for spelling in rank.split(",") if spelling.strip()}
        matches = [column for column in columns if forms[column] & wanted]
        if len(matches) > 1:
            table.find(matches[0])  # which refuses two columns of one name
            raise InputError(
                f'{table.source}: both "{matches[0]}" and "{matches[1]}" may be the {name.replace("_", " ")}; '
                f'rename one, or choose with {key_of}.columns.{name} = "{matches[0]}".'
            )
        if matches:
            return {matches[0]: meaning}
    return {}


def _require_distinct(table: Table, found: Mapping[str, Meaning], key_of: str) -> None:
    seen: dict[Place, str] = {}
    for column, meaning in found.items():
        if (other := seen.setdefault(meaning.place, column)) != column:
            raise InputError(
                f'{table.source}: both "{other}" and "{column}" give {meaning.words}; '
                f'remove one, or write {key_of}.ignore = ["{column}"].'
            )


def _require_no_slip(table: Table, column: str, absent: list[str], spec: type[Spec], key_of: str) -> None:
    """Refuse a column that looks like a misspelling, whose values would otherwise be lost."""
    head, dot, rest = column.partition(".")
    known = {key(name): name for name in (spec.model_fields if dot and rest[:1].isalpha() else absent)}
    for spelling in (key(head), without_units(head)):
        if near := difflib.get_close_matches(spelling, known, n=1, cutoff=_NEAR):
            raise InputError(
                f'{table.source}: has an unknown column "{column}". Did you mean "{known[near[0]]}{dot}{rest}"? '
                f'If not, write {key_of}.ignore = ["{column}"].'
            )
