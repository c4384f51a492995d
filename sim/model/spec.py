"""The base of every model object: frozen, strict, and with errors that say where and why."""

import dataclasses
import datetime
import inspect
import json
import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, NoReturn, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic._internal._model_construction import ModelMetaclass
from pydantic_core import ErrorDetails

from analytic.errors import InputError
from sim.model.displays import briefly, signature_of, with_fields
from sim.model.near_misses import near_misses

Item = TypeVar("Item")

MAX_PROBLEMS_SHOWN = 5
CHANCE_TOLERANCE = 1e-6
LARGEST = 1e50
FREE_TEXT = ("title", "description")

_MOST_CHOICES = 40
_ONLY_LABELS = (*FREE_TEXT, "currency")


class PlacedError(ValueError):
    """A complaint about the value at `key`, a dotted path below the table being checked."""

    def __init__(self, key: str, complaint: str) -> None:
        super().__init__(complaint)
        self.key = key


def reject(key: str, complaint: str) -> NoReturn:
    """Refuse a value from inside a validator. `complaint` continues the sentence that its path starts."""
    raise PlacedError(key, complaint)


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the name that was nearly hit, or else lists the known ones."""
    names = list(known)
    if near := near_misses(name, names):
        return f"Did you mean {' or '.join(map(_quoted, near))}?"
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:_MOST_CHOICES])}{', ...' if len(names) > _MOST_CHOICES else ''}."


def _quoted(name: str) -> str:
    return f'"{name}"'


def require_known(key: str, name: str | None, known: Iterable[str], what: str) -> None:
    """Refuse a name that refers to nothing."""
    if name is not None and name not in known:
        reject(key, f'names "{name}", but there is no such {what}. {suggest(name, known)}')


def require_sum_of_one(key: str, chances: Iterable[float], hint: str = "") -> None:
    """Refuse chances that do not cover every outcome exactly once."""
    total = math.fsum(chances)
    if abs(total - 1.0) > CHANCE_TOLERANCE:
        reject(key, f"has chances that sum to {total:.9g}; they must sum to 1{hint}.")


class FrozenDict(dict[str, Item]):
    """A dictionary that cannot change once built. Unlike a mapping proxy, it can be pickled."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a model cannot be changed; build a new one")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def require_ordinary(key: str, value: float) -> None:
    """Refuse a number so large or small that products of a few such would overflow."""
    if value != 0 and math.isfinite(value) and not 1 / LARGEST <= abs(value) <= LARGEST:
        reject(key, f"is {value:g}; its size must lie between {1 / LARGEST:g} and {LARGEST:g}.")


def _ordinary(value: float) -> float:
    require_ordinary("", value)
    return value


def _printable(name: str) -> str:
    if not name.strip() or not name.isprintable():
        reject("", f"is {name!r}; a name must be printable text on one line.")
    return name


Real = Annotated[float, Field(strict=True, allow_inf_nan=False), AfterValidator(_ordinary)]
Positive = Annotated[float, Field(strict=True, gt=0, allow_inf_nan=False), AfterValidator(_ordinary)]
NonNegative = Annotated[float, Field(strict=True, ge=0, allow_inf_nan=False), AfterValidator(_ordinary)]
PositiveOrNever = Annotated[float, Field(strict=True, gt=0), AfterValidator(_ordinary)]
NonNegativeOrNever = Annotated[float, Field(strict=True, ge=0), AfterValidator(_ordinary)]
Chance = Annotated[float, Field(strict=True, ge=0, le=1)]
Whole = Annotated[int, Field(strict=True, ge=-(10**9), le=10**9), BeforeValidator(_whole)]
Index = Annotated[int, Field(strict=True, ge=0, le=10**9), BeforeValidator(_whole)]
Count = Annotated[int, Field(strict=True, ge=1, le=10**9), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(strict=True, max_length=200), AfterValidator(_printable)]
Named = Annotated[Mapping[Name, Item], AfterValidator(FrozenDict)]


class _ExplainsErrors(ModelMetaclass):
    """Gives objects built in Python the same messages as files. An `__init__` would lose nested paths."""

    def __call__(self, *args: Any, **fields: Any) -> Any:
        try:
            return super().__call__(*args, **fields)
        except ValidationError as error:
            raise InputError(explain(error, f"{self.__name__}: ")) from None

    @property
    def __signature__(self) -> inspect.Signature:
        return signature_of(self)  # type: ignore[arg-type]

    @__signature__.setter
    def __signature__(self, _: object) -> None:
        """Ignore pydantic's own, which comes only with the first object and spells out every validator."""


class Spec(BaseModel, metaclass=_ExplainsErrors):
    """One table of a model file."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", populate_by_name=True, use_attribute_docstrings=True, defer_build=True
    )

    file_keys: ClassVar[tuple[str, ...]] = ()  # keys beside the fields, which the file's reader consumes

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        cls.__doc__ = with_fields(cls)

    def __repr__(self) -> str:
        return briefly(self, stated_fields)

    __str__ = __repr__

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in keys and key not in cls.model_fields:
                    reject("", f'has no key "{key}". {suggest(str(key), [*keys, *cls.file_keys])}')
        return data

    @classmethod
    def read(cls, table: object, source: str = "", place: str = "") -> Self:
        """Build from plain data. Errors start with `source`, and their paths with `place`."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            raise InputError(explain(error, f"{source}: " if source else "", place)) from None

    def replace(self, **changes: Any) -> Self:
        """Return a checked copy with some fields changed."""
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)

    def changes(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults."""
        fields = type(self).model_fields
        values = {name: getattr(self, name) for name in self.model_fields_set}
        defaults: dict[str, Any] = {
            name: {} if fields[name].default_factory else fields[name].default for name in values
        }
        return {name: value for name, value in values.items() if value != defaults[name]}

    def describe(self) -> str:
        """Return text that differs between any two models that differ, and is the same in later releases.

        It leaves out fields at their default, so that a new field changes nothing. Python code shows as <python>.
        """
        return json.dumps(_plain(self))

    def given(self, *keys: str) -> list[str]:
        """Return those of `keys` that have a value."""
        return [key for key in keys if getattr(self, key) not in (None, (), {})]

    def require_one_of(self, *keys: str, optional: bool = False) -> None:
        """Refuse keys that exclude each other and, unless `optional`, the absence of all."""
        given = self.given(*keys)
        if len(given) > 1:
            reject("", f"has both {given[0]} and {given[1]}; keep one.")
        if not given and not optional:
            reject("", f"needs one of: {', '.join(keys)}.")


class Header(Spec):
    """What every kind of model has in common."""

    file_keys = ("format", "kind", "include", "parameters", "labels", "optimize", "uncertainty")

    title: str = ""
    """A heading for listings and reports."""
    description: str = ""
    """What the model is, and where its figures come from."""
    time_unit: Name = "time unit"
    """The unit of every time and rate. Shifts need second, minute, hour, day, week or year."""


def stated_fields(item: object) -> dict[str, Any] | None:
    """Return the fields of a model object that are not at their defaults, in their order, less its description."""
    if not isinstance(item, Spec):
        return None
    changes = item.changes()
    return {name: changes[name] for name in type(item).model_fields if name in changes and name != "description"}


def _plain(value: object) -> object:
    if isinstance(value, Spec):
        changes = {name: item for name, item in sorted(value.changes().items()) if name not in _ONLY_LABELS}
        return [type(value).__name__, _plain(changes)]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if dataclasses.is_dataclass(value) and type(value).__module__.startswith(("analytic.", "sim.")):
        return [type(value).__name__, _plain(vars(value))]
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value if isinstance(value, str | int | float | None) else "<python>"


_REQUIREMENTS = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "string_too_long": "at most {max_length} characters long",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table",
    "mapping_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
    "callable_type": "a Python function, which a file cannot hold",
    "literal_error": "{expected}",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "too_short": "a list of at least {min_length}",
    "too_long": "a list of at most {max_length}",
}
_PLAINER = {"above 0": "positive", "at least 0": "zero or more"}


def explain(error: ValidationError, prefix: str = "", place: str = "") -> str:
    """Turn pydantic's findings into one sentence each: the place, the value, the remedy."""
    problems = error.errors()
    # A list whose only item is bad is also reported as too short, which would mislead.
    problems = [problem for problem in problems if problem["type"] != "too_short"] or problems
    lines = [prefix + _sentence(problem, place) for problem in problems[:MAX_PROBLEMS_SHOWN]]
    if len(problems) > MAX_PROBLEMS_SHOWN:
        lines.append(f"... and {len(problems) - MAX_PROBLEMS_SHOWN} more.")
    return "\n".join(lines)


def show(value: object) -> str:
    """Write a value briefly, as it would stand in a model file."""
    if isinstance(value, bool):
        return str(value).lower()
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def dotted(steps: Iterable[object]) -> str:
    """Write the keys and list positions that lead to a place, as in `stages[0].time`."""
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).removeprefix(".")


def _sentence(problem: ErrorDetails, place: str) -> str:
    context = problem.get("ctx", {})
    cause = context.get("error")
    steps = [place, *problem["loc"], cause.key if isinstance(cause, PlacedError) else ""]
    path = dotted(step for step in steps if step != "").removesuffix(".[key]") or "the model"
    if isinstance(cause, PlacedError):
        return f"{path} {cause}"
    if cause is not None:
        return f"{path}: {cause}"
    if problem["type"] == "missing":
        return f"{path} is missing; add it."
    value = problem["input"]
    if isinstance(value, float) and math.isnan(value):
        return f"{path} is nan; it must be a number."
    if problem["type"] not in _REQUIREMENTS:
        return f"{path} is {show(value)}; {problem['msg'].lower()}."
    requirement = _REQUIREMENTS[problem["type"]].format(**context).replace("'", '"')
    return f"{path} is {show(value)}; it must be {_PLAINER.get(requirement, requirement)}."
